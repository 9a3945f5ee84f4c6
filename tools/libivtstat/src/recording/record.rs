// SPDX-License-Identifier: GPL-2.0

//! One value, as `stat` and `top` write it.

use crate::measure::Value;
use crate::metrics::Metric;
use serde::Serialize;

/// How values are written.
#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
pub enum Format {
    /// For people
    Table,
    /// A header, and a line for each value
    Csv,
    /// An object on each line, with time, socket, metric, value, unit and coverage
    #[cfg_attr(feature = "clap", value(alias = "jsonl", alias = "ndjson"))]
    Json,
}

/// A field that only some recordings have, and that may be null in those.
type Optional<T> = Option<Option<T>>;

/// One line of a recording.
#[derive(Default, Serialize)]
pub struct Record<'a> {
    /// The end of the interval, in seconds.
    pub time: f64,
    /// None stands for the whole machine.
    pub socket: Option<u32>,
    /// The box.
    #[serde(rename = "box", skip_serializing_if = "Option::is_none")]
    pub box_name: Optional<String>,
    /// The logical CPU.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cpu: Optional<u32>,
    /// The process.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pid: Optional<u32>,
    /// Its name, or that of its thread.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub task: Optional<&'a str>,
    /// The path of a cgroup.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cgroup: Optional<&'a str>,
    /// What its owner calls that.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Optional<&'a str>,
    /// The value goes by running time, on a CPU that others have used too.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shared: Option<bool>,
    /// The metric's name.
    pub metric: &'a str,
    /// In that unit.
    pub value: Option<f64>,
    /// The unit's symbol.
    pub unit: &'a str,
    /// As in [`Value`].
    pub coverage: f64,
    /// Which of a command's repeated runs it is of, from 1. None stands for their mean.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub run: Optional<u32>,
    /// How far the runs are from that mean.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stddev: Optional<f64>,
    /// None stands for all the time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub region: Optional<&'a str>,
}

/// The columns that can follow `coverage`.
pub(super) const OF_RUNS: &str = ",run,stddev";
pub(super) const OF_REGIONS: &str = ",region";

/// The line before a header that begins no new run.
pub(super) const GOES_ON: &str = "# The rows go on with one more column.";

/// That of CSV. `columns` are the fields between `socket` and `metric`, each with its comma.
pub(super) fn header(columns: &str) -> String {
    format!("time,socket,{columns}metric,value,unit,coverage")
}

pub(super) fn round(number: f64, places: i32) -> f64 {
    (number * 10f64.powi(places)).round() / 10f64.powi(places)
}

/// To nine digits, which is more than a measurement of time has.
pub fn significant(number: f64) -> f64 {
    format!("{number:.8e}").parse().unwrap_or(number)
}

fn field(field: &Option<impl ToString>) -> String {
    field.as_ref().map_or(String::new(), ToString::to_string)
}

/// Or one that a cell has in place of that.
fn is_formula(name: &str) -> bool {
    name.trim_start_matches('\'')
        .trim_start()
        .starts_with(['=', '+', '-', '@'])
}

/// The cell for a name that a user or a task has chosen. A spreadsheet would run one that looks like a formula.
pub fn text(name: Option<&str>) -> String {
    let name = name.unwrap_or_default();
    let name = format!("{}{name}", if is_formula(name) { "'" } else { "" });
    match name.contains([',', ';', '"']) {
        true => format!("\"{}\"", name.replace('"', "\"\"")),
        false => name,
    }
}

/// The name in such a cell.
pub(super) fn name_in(cell: &str) -> &str {
    cell.strip_prefix('\'')
        .filter(|rest| is_formula(rest))
        .unwrap_or(cell)
}

impl<'a> Record<'a> {
    /// A record with none of the optional fields.
    pub fn new(time: f64, socket: Option<u32>, metric: &'a Metric, value: Value) -> Self {
        Self {
            socket,
            value: value.number.map(significant),
            coverage: round(value.coverage, 4),
            ..Self::plain(time, (&metric.name, metric.unit.symbol()), 0.0)
        }
    }

    /// The same for a number that no counter gives, with its name and unit.
    pub fn plain(time: f64, (metric, unit): (&'a str, &'a str), number: f64) -> Self {
        Self {
            time: round(time, 6),
            metric,
            value: Some(significant(number)),
            unit,
            coverage: 1.0,
            ..Self::default()
        }
    }

    /// As JSON, or else as CSV.
    pub fn line(&self, format: Format) -> String {
        if format == Format::Json {
            return serde_json::to_string(self).expect("its keys are strings") + "\n";
        }
        let fields = [
            Some(format!("{:.6}", self.time)),
            Some(field(&self.socket)),
            self.box_name.as_ref().map(field),
            self.cpu.as_ref().map(field),
            self.pid.as_ref().map(field),
            self.task.map(text),
            self.cgroup.map(text),
            self.name.map(text),
            self.shared.map(|shared| shared.to_string()),
            Some(text(Some(self.metric))),
            Some(field(&self.value)),
            Some(self.unit.into()),
            Some(self.coverage.to_string()),
            self.run.as_ref().map(field),
            self.stddev.as_ref().map(field),
            self.region.map(text),
        ];
        Vec::from_iter(fields.into_iter().flatten()).join(",") + "\n"
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_name_is_no_formula_in_a_spreadsheet() {
        for (name, cell) in [
            ("=1+1", "'=1+1"),
            (" @a", "' @a"),
            ("-bash", "'-bash"),
            ("+a,\"b", "\"'+a,\"\"b\""),
            ("a=1", "a=1"),
            ("'=1", "''=1"),
        ] {
            assert_eq!(super::text(Some(name)), cell);
        }
    }
}
