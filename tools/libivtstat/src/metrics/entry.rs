// SPDX-License-Identifier: GPL-2.0

//! An entry of a file of metrics, and the metrics that it stands for.
//!
//! An entry with `each` stands for one metric for each row, with that row's fields in place of
//! `{0}`, `{1}` and so on; `count = N` is short for the rows 0 to N - 1. Every metric in cycles has
//! a twin in nanoseconds.

use super::metric::{Group, Level};
use super::unit::Unit;
use crate::events::Kind;
use crate::problem::Problem;
use serde::de::{Deserializer, IntoDeserializer};
use serde::Deserialize;
use toml::Spanned;

/// In bytes, with the fields of a row filled in.
const LONGEST_TEXT: usize = 16_384;
const MOST_FIELDS: usize = 32;

fn in_any_case<'de, D: Deserializer<'de>>(input: D) -> Result<Kind, D::Error> {
    let name = String::deserialize(input)?.to_lowercase();
    Kind::deserialize(name.into_deserializer())
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    #[serde(default)]
    each: Vec<Vec<String>>,
    count: Option<u8>,
    pub name: Spanned<String>,
    pub label: Option<[String; 2]>,
    #[serde(default)]
    pub about: String,
    pub group: Option<Group>,
    #[serde(rename = "box", deserialize_with = "in_any_case")]
    pub kind: Kind,
    pub unit: Unit,
    pub value: Spanned<String>,
    pub over: Option<Spanned<String>>,
    #[serde(default)]
    pub level: Level,
    /// Each metric that we add has this, as a user's file may have its name already.
    #[serde(default)]
    pub gives_way: bool,
}

pub fn bracketed(formula: &str) -> String {
    match formula.contains([' ', '+', '-', '>']) {
        true => format!("({formula})"),
        false => formula.into(),
    }
}

/// A field may name a later one, so a text can grow tenfold with each.
fn fill_in(text: &mut String, row: &[String]) -> Result<(), Problem> {
    let check = |length| match length <= LONGEST_TEXT {
        true => Ok(()),
        false => Err(Problem::new(
            format!("a text of this entry would be longer than {LONGEST_TEXT} bytes"),
            "shorten it, or the fields of 'each' that go into it",
        )),
    };
    if row.len() > MOST_FIELDS {
        let cause = format!("a row of 'each' has more than {MOST_FIELDS} fields");
        return Err(Problem::new(cause, "split the entry"));
    }
    check(text.len())?;
    for (index, field) in row.iter().enumerate() {
        let mark = format!("{{{index}}}");
        let count = text.matches(&mark).count();
        check(text.len() - count * mark.len() + count * field.len())?;
        *text = text.replace(&mark, field);
    }
    Ok(())
}

impl Entry {
    /// The entry for a row, and its twin if it has one.
    fn of_row(&self, row: &[String]) -> Result<Vec<Self>, Problem> {
        let mut entry = self.clone();
        let spanned = [&mut entry.name, &mut entry.value].into_iter();
        let texts = spanned.chain(&mut entry.over).map(Spanned::get_mut);
        texts
            .chain([&mut entry.about])
            .chain(entry.label.iter_mut().flatten())
            .try_for_each(|text| fill_in(text, row))?;
        entry.name.get_mut().make_ascii_lowercase();
        let twin = (entry.unit == Unit::Cycles).then(|| entry.in_nanoseconds());
        if twin.is_some() && entry.level == Level::Summary {
            entry.level = Level::Main;
        }
        Ok([entry].into_iter().chain(twin).collect())
    }

    /// Makes them one by one, as they may be too many. A mistake comes with its offset in the file.
    pub fn expand(mut self) -> impl Iterator<Item = Result<Self, (usize, Problem)>> {
        let rows = match (self.count, std::mem::take(&mut self.each)) {
            (Some(count), _) => (0..count).map(|n| vec![n.to_string()]).collect(),
            (None, rows) if rows.is_empty() => vec![Vec::new()],
            (None, rows) => rows,
        };
        rows.into_iter()
            .flat_map(move |row| match self.of_row(&row) {
                Ok(entries) => entries.into_iter().map(Ok).collect(),
                Err(problem) => vec![Err((self.name.span().start, problem))],
            })
    }

    fn in_nanoseconds(&self) -> Self {
        let mut twin = self.clone();
        twin.name.get_mut().push_str("_ns");
        twin.unit = Unit::Nanoseconds;
        *twin.value.get_mut() = format!("1e9 * {} / AWAKE_CLOCK", bracketed(self.value.get_ref()));
        twin
    }
}
