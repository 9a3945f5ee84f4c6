// SPDX-License-Identifier: GPL-2.0

//! The format of a file of metrics, ours or a user's.
//!
//! `value` is a formula, which is worked out for each box and added up over the boxes. If there is
//! an `over`, that is added up in the same way, and the metric is the first sum over the second.
//! An [`Entry`] can stand for several metrics.

use super::entry::{bracketed, Entry};
use super::formula::Parser;
use super::metric::{Group, Metric, LONGEST_NAME};
use super::unit::Unit;
use crate::events::Kind;
use crate::problem::Problem;
use serde::Deserialize;
use toml::Spanned;

/// Of the user's own, in all files. A twin in nanoseconds counts too.
pub const MOST_METRICS: usize = 2000;
/// In all their formulas. An event counts once for each metric that has it.
const MOST_EVENTS: usize = 5000;
/// In the formulas of a file, with each metric that they name written out.
const MOST_BYTES: usize = 4 << 20;

const SHAPE: &str = "a metric is a line [[metric]], and under it name = \"...\", box = \"...\", \
                     unit = \"...\", value = \"...\" and, for a ratio, over = \"...\"";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    metric: Vec<Entry>,
}

/// The formula that stands for a metric within one of this kind of box.
fn as_a_part(metric: &Metric, kind: Kind) -> Result<&str, Problem> {
    let name = &metric.name;
    if metric.kind != kind {
        let (own, other) = (kind.name(), metric.kind.name());
        let cause = format!("{name} is counted on the {other}, and this metric on the {own}");
        Err(Problem::new(cause, "keep a formula to one kind of box"))
    } else if metric.is_written_as_a_ratio {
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

/// What a formula in % without an `over` gives for the whole: 1 if it is a fraction, or 100.
///
/// People write both. The two are a hundred times apart, so the size of the formula tells.
fn whole(metric: &Metric, divides: bool) -> Result<f64, Problem> {
    match metric.value.size() {
        // Of several boxes, a number may be the whole of each or that of all.
        Some(0.1..=16.0) if divides || !metric.kind.is_numbered() => Ok(1.0),
        Some(25.0..=1600.0) => Ok(100.0),
        _ => Err(Problem::new(
            format!("{} is in %, but does not make clear of what", metric.name),
            "put the whole into a key of its own, as in over = \"CLOCKTICKS\"",
        )),
    }
}

/// Gives a user's ratio that lacks an `over` one, lest it be added up over the boxes.
fn with_over(mut metric: Metric) -> Result<Metric, Problem> {
    let by_event = metric.value.divides_by_an_event();
    let divides = by_event || metric.value.divides_by_a_clock();
    let whole = match metric.unit {
        _ if metric.over.is_some() => return Ok(metric),
        Unit::Percent => whole(&metric, divides)?,
        Unit::Ratio if divides => 1.0,
        Unit::Cycles | Unit::Nanoseconds if by_event => 1.0,
        _ => return Ok(metric),
    };
    // Percentages of a number, such as a socket's peak, are each box's part of it.
    if divides || !metric.kind.is_numbered() {
        let (value, over) = metric.value.into_fraction(whole);
        (metric.value, metric.over) = (value, Some(over));
    }
    Ok(metric)
}

fn check_name(name: &str, is_taken: bool) -> Result<(), Problem> {
    let is_word = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if name.len() > LONGEST_NAME {
        let cause = format!("a name is longer than {LONGEST_NAME} bytes");
        Err(Problem::new(cause, "choose a shorter one"))
    } else if !is_word {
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
    let line_ends = Vec::from_iter(text.match_indices('\n').map(|(offset, _)| offset));
    let place = |offset: usize| {
        let before = line_ends.partition_point(|&end| end < offset);
        format!("{}, line {}", path.unwrap_or_default(), before + 1)
    };
    let file: File = toml::from_str(text).map_err(|error| {
        let start = error.span().unwrap_or_default().start;
        Problem::new(error.message().trim_end(), SHAPE).at(place(start))
    })?;
    let mut metrics: Vec<Metric> = Vec::new();
    let earlier = known.iter().filter(|metric| metric.origin.is_some());
    let mut events: usize = earlier.clone().map(|metric| metric.events.len()).sum();
    let (room, mut bytes) = (MOST_METRICS - earlier.count(), 0);
    for entry in file.metric.into_iter().flat_map(Entry::expand) {
        let entry = entry.map_err(|(offset, problem)| problem.at(place(offset)))?;
        // Where a user's metric has the name of one of ours, it is the later.
        let find = |name: &str| {
            let mut all = known.iter().copied().chain(&metrics);
            all.rfind(|metric| metric.name == name)
        };
        let lookup = |name: &str| Some(as_a_part(find(name)?, entry.kind));
        let mut parser = Parser::new(entry.kind, &lookup);
        let mut parse = |formula: &Spanned<String>| {
            let parsed = parser.parse(formula.get_ref());
            parsed.map_err(|problem| problem.at(place(formula.span().start)))
        };
        let value = parse(&entry.value)?;
        let over = entry.over.as_ref().map(parse).transpose()?;
        bytes += parser.bytes;
        if bytes > MOST_BYTES {
            let cause = format!("the formulas have more than {MOST_BYTES} bytes, written out");
            return Err(Problem::new(cause, "shorten them").at(place(entry.value.span().start)));
        }
        let (written, divisor) = (entry.value.get_ref(), entry.over.as_ref());
        let mut metric = Metric {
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
            gives_way: entry.gives_way && path.is_none(),
            is_written_as_a_ratio: over.is_some(),
            kind: entry.kind,
            unit: entry.unit,
            value,
            over,
            events: parser.events,
            clocks: parser.clocks,
        };
        if let Some(origin) = &metric.origin.clone() {
            let name = &*metric.name;
            let is_set = ["all", "summary"].contains(&name)
                || Group::named(name).is_some_and(|group| group != Group::Health);
            check_name(name, is_set || find(name).is_some_and(|it| !it.gives_way))
                .map_err(|problem| problem.at(place(entry.name.span().start)))?;
            check(&metric).map_err(|problem| problem.at(origin))?;
            metric = with_over(metric).map_err(|problem| problem.at(origin))?;
            events += metric.events.len();
            if metrics.len() == room || events > MOST_EVENTS {
                let cause = format!(
                    "there are more than {MOST_METRICS} metrics, or {MOST_EVENTS} events in them"
                );
                return Err(Problem::new(cause, "count fewer at a time").at(origin));
            }
        }
        metrics.push(metric);
    }
    Ok(metrics)
}
