// SPDX-License-Identifier: GPL-2.0

//! One value, as it is read.

use crate::problem::Problem;
use crate::recording::native::Line;
use serde::{Deserialize, Deserializer};

pub const MEND: &str = "mend or remove the line. A command's own output stays out with -o FILE";

/// What people call the field that they add when they merge the files of several machines.
pub const HOST: [&str; 6] = ["host", "hostname", "server", "machine", "instance", "node"];

fn whole() -> f64 {
    1.0
}

fn present<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Option<u32>>, D::Error> {
    Option::deserialize(input).map(Some)
}

fn any<'de, D: Deserializer<'de>>(input: D) -> Result<Option<String>, D::Error> {
    let value = serde_json::Value::deserialize(input)?;
    Ok(Some(value.as_str().map_or(value.to_string(), Into::into)))
}

#[derive(Debug, Default, Deserialize, PartialEq)]
pub struct Row {
    /// The interval's end.
    pub time: f64,
    /// Its length, which only `record` writes. Its sockets have values beside those of their boxes.
    #[serde(skip)]
    pub seconds: Option<f64>,
    #[serde(default, deserialize_with = "any")]
    #[serde(alias = "hostname", alias = "server", alias = "machine")]
    #[serde(alias = "instance", alias = "node")]
    pub host: Option<String>,
    pub socket: Option<u32>,
    #[serde(rename = "box")]
    pub box_name: Option<String>,
    /// Only `top` has this field. It is null for the traffic of no thread.
    #[serde(default, deserialize_with = "present")]
    pub cpu: Option<Option<u32>>,
    pub metric: String,
    /// It may be null, but has to be there.
    #[serde(deserialize_with = "Option::deserialize")]
    pub value: Option<f64>,
    pub unit: Option<String>,
    #[serde(default = "whole")]
    pub coverage: f64,
}

impl Row {
    /// Those in a line of `record`'s file.
    pub(super) fn of_line(line: Line) -> Result<Vec<Self>, Problem> {
        let row = |(metric, value)| Self {
            time: line.start + line.seconds,
            seconds: Some(line.seconds),
            socket: line.socket,
            box_name: line.box_name.clone(),
            coverage: line.coverage.get(&metric).copied().unwrap_or(1.0),
            metric,
            value,
            ..Self::default()
        };
        let rows = line.values.into_iter().map(row);
        rows.map(Self::checked).collect()
    }

    /// Fails if ivtstat cannot have written it.
    pub(super) fn checked(self) -> Result<Self, Problem> {
        let numbers = [
            ("time", self.time, 0.0..=1e11),
            ("length", self.seconds.unwrap_or(0.0), 0.0..=self.time),
            ("value", self.value.unwrap_or(0.0), -1e30..=1e30),
            ("coverage", self.coverage, 0.0..=1.0),
        ];
        for (field, number, range) in numbers {
            if !range.contains(&number) {
                let (least, most) = range.into_inner();
                let cause = format!("the {field} {number:?} is not from {least:?} to {most:?}");
                return Err(Problem::new(cause, MEND));
            }
        }
        match self.metric.is_empty() {
            true => Err(Problem::new("the metric has no name", MEND)),
            false => Ok(self),
        }
    }
}
