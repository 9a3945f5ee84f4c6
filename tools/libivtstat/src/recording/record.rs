// SPDX-License-Identifier: GPL-2.0

//! One value, as it is written.

use crate::measure::Value;
use crate::metrics::Metric;
use serde::Serialize;

/// A time from here on is since 1970. No run lasts 31 years.
pub const UNIX_TIMES: f64 = 1e9;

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
    /// The process that has run most on that CPU.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pid: Optional<u32>,
    /// The name of its thread.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub task: Optional<&'a str>,
    /// The metric's name.
    pub metric: &'a str,
    /// In that unit.
    pub value: Option<f64>,
    /// The unit's symbol.
    pub unit: &'a str,
    /// As in [`Value`].
    pub coverage: f64,
}

fn round(number: f64, places: i32) -> f64 {
    (number * 10f64.powi(places)).round() / 10f64.powi(places)
}

/// To nine digits, which is more than a measurement of time has.
fn significant(number: f64) -> f64 {
    format!("{number:.8e}").parse().unwrap_or(number)
}

fn field(field: &Option<impl ToString>) -> String {
    let text = field.as_ref().map_or(String::new(), ToString::to_string);
    match text.contains([',', '"']) {
        true => format!("\"{}\"", text.replace('"', "\"\"")),
        false => text,
    }
}

impl<'a> Record<'a> {
    /// A record with none of the optional fields.
    pub fn new(time: f64, socket: Option<u32>, metric: &'a Metric, value: Value) -> Self {
        Self {
            time: round(time, 6),
            socket,
            metric: &metric.name,
            value: value.number.map(significant),
            unit: metric.unit.symbol(),
            coverage: round(value.coverage, 4),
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
            self.task.as_ref().map(field),
            Some(field(&Some(self.metric))),
            Some(field(&self.value)),
            Some(self.unit.into()),
            Some(self.coverage.to_string()),
        ];
        Vec::from_iter(fields.into_iter().flatten()).join(",") + "\n"
    }
}
