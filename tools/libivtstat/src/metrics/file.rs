// SPDX-License-Identifier: GPL-2.0

//! The format of a file of metrics, ours or a user's.
//!
//! `value` is a formula, which is worked out for each box and added up over the boxes. If there is
//! an `over`, that is added up in the same way, and the metric is the first sum over the second.
//! An entry with `each` stands for one metric for each row, with that row's fields in place of
//! `{0}`, `{1}` and so on; `count = N` is short for the rows 0 to N - 1. Every metric in cycles has
//! a twin in nanoseconds.

use super::formula::Parser;
use super::metric::{Group, Level, Metric};
use super::unit::Unit;
use crate::events::Kind;
use crate::problem::Problem;
use serde::de::{Deserializer, IntoDeserializer};
use serde::Deserialize;
use toml::Spanned;

const SHAPE: &str = "a metric is a line [[metric]], and under it name = \"...\", box = \"...\", \
                     unit = \"...\", value = \"...\" and, for a ratio, over = \"...\"";

fn in_any_case<'de, D: Deserializer<'de>>(input: D) -> Result<Kind, D::Error> {
    let name = String::deserialize(input)?.to_lowercase();
    Kind::deserialize(name.into_deserializer())
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    #[serde(default)]
    each: Vec<Vec<String>>,
    count: Option<u8>,
    name: Spanned<String>,
    label: Option<[String; 2]>,
    #[serde(default)]
    about: String,
    group: Option<Group>,
    #[serde(rename = "box", deserialize_with = "in_any_case")]
    kind: Kind,
    unit: Unit,
    value: Spanned<String>,
    over: Option<Spanned<String>>,
    #[serde(default)]
    level: Level,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    metric: Vec<Entry>,
}

impl Entry {
    fn expand(mut self) -> Vec<Self> {
        let rows = match (self.count, std::mem::take(&mut self.each)) {
            (Some(count), _) => (0..count).map(|n| vec![n.to_string()]).collect(),
            (None, rows) if rows.is_empty() => vec![Vec::new()],
            (None, rows) => rows,
        };
        let mut entries = Vec::new();
        for row in rows {
            let mut entry = self.clone();
            let spanned = [&mut entry.name, &mut entry.value].into_iter();
            let texts = spanned.chain(&mut entry.over).map(Spanned::get_mut);
            for text in texts
                .chain([&mut entry.about])
                .chain(entry.label.iter_mut().flatten())
            {
                for (index, field) in row.iter().enumerate() {
                    *text = text.replace(&format!("{{{index}}}"), field);
                }
            }
            entry.name.get_mut().make_ascii_lowercase();
            let twin = (entry.unit == Unit::Cycles).then(|| entry.in_nanoseconds());
            if twin.is_some() && entry.level == Level::Summary {
                entry.level = Level::Main;
            }
            entries.push(entry);
            entries.extend(twin);
        }
        entries
    }

    fn in_nanoseconds(&self) -> Self {
        let mut twin = self.clone();
        twin.name.get_mut().push_str("_ns");
        twin.unit = Unit::Nanoseconds;
        *twin.value.get_mut() = format!("1e9 * {} / AWAKE_CLOCK", bracketed(self.value.get_ref()));
        twin
    }
}

fn bracketed(formula: &str) -> String {
    match formula.contains([' ', '+', '-', '>']) {
        true => format!("({formula})"),
        false => formula.into(),
    }
}

/// The formula that stands for a metric within one of this kind of box.
fn as_a_part(metric: &Metric, kind: Kind) -> Result<&str, Problem> {
    let name = &metric.name;
    if metric.kind != kind {
        let (own, other) = (kind.name(), metric.kind.name());
        let cause = format!("{name} is counted on the {other}, and this metric on the {own}");
        Err(Problem::new(cause, "keep a formula to one kind of box"))
    } else if metric.over.is_some() {
        let cure = format!("write out its events; it is {}", metric.text);
        Err(Problem::new(
            format!("{name} is a ratio, and so cannot be a part of a formula"),
            cure,
        ))
    } else {
        Ok(&metric.text)
    }
}

/// The mistakes of a user's metric that would otherwise give a wrong number, or none.
fn check(metric: &Metric) -> Result<(), Problem> {
    let name = &metric.name;
    if metric.events.is_empty() && metric.clocks.is_empty() {
        Err(Problem::new(
            format!("{name} counts nothing"),
            "put an event into its value",
        ))
    } else if metric.over.is_none()
        && metric.kind.is_numbered()
        && metric.value.divides_by_an_event()
    {
        Err(Problem::new(
            format!("{name} would add up the ratios of all boxes"),
            "put the divisor into a key of its own: over = \"...\"",
        ))
    } else {
        Ok(())
    }
}

fn check_name(name: &str, is_taken: bool) -> Result<(), Problem> {
    let is_word = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if !is_word {
        let cure = "begin with a letter, and go on with letters, digits and _";
        Err(Problem::new(format!("{name:?} is no name"), cure))
    } else if is_taken {
        Err(Problem::new(
            format!("the name {name} is taken"),
            "choose another",
        ))
    } else {
        Ok(())
    }
}

/// The formulas may name the metrics that come before them, and the `known` ones. A user's file has
/// a `path`, and is checked more strictly.
pub fn load(text: &str, path: Option<&str>, known: &[&Metric]) -> Result<Vec<Metric>, Problem> {
    let place = |offset: usize| {
        let before = text.bytes().take(offset).filter(|&byte| byte == b'\n');
        format!("{}, line {}", path.unwrap_or_default(), before.count() + 1)
    };
    let file: File = toml::from_str(text).map_err(|error| {
        let start = error.span().unwrap_or_default().start;
        Problem::new(error.message().trim_end(), SHAPE).at(place(start))
    })?;
    let mut metrics: Vec<Metric> = Vec::new();
    for entry in file.metric.into_iter().flat_map(Entry::expand) {
        let find = |name: &str| {
            metrics
                .iter()
                .chain(known.iter().copied())
                .find(|m| m.name == name)
        };
        let lookup = |name: &str| Some(as_a_part(find(name)?, entry.kind));
        let mut parser = Parser::new(entry.kind, &lookup);
        let mut parse = |formula: &Spanned<String>| {
            let parsed = parser.parse(formula.get_ref());
            parsed.map_err(|problem| problem.at(place(formula.span().start)))
        };
        let value = parse(&entry.value)?;
        let over = entry.over.as_ref().map(parse).transpose()?;
        let (written, divisor) = (entry.value.get_ref(), entry.over.as_ref());
        let metric = Metric {
            text: match divisor.map(|over| over.get_ref().as_str()) {
                None => written.clone(),
                Some("1") => format!("the mean of {written}"),
                Some(over) => format!("{} / {}", bracketed(written), bracketed(over)),
            },
            origin: path.map(|_| place(entry.value.span().start)),
            group: entry.group,
            name: entry.name.get_ref().clone(),
            label: entry.label.clone(),
            about: entry.about.clone(),
            level: entry.level,
            kind: entry.kind,
            unit: entry.unit,
            value,
            over,
            events: parser.events,
            clocks: parser.clocks,
        };
        if let Some(origin) = &metric.origin {
            let name = &*metric.name;
            let is_set = ["all", "summary"].contains(&name) || Group::named(name).is_some();
            check_name(name, is_set || find(name).is_some())
                .map_err(|problem| problem.at(place(entry.name.span().start)))?;
            check(&metric).map_err(|problem| problem.at(origin))?;
        }
        metrics.push(metric);
    }
    Ok(metrics)
}
