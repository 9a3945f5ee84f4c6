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

fn present<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    input: D,
) -> Result<Option<Option<T>>, D::Error> {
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
    /// Without a `cpu`, these say whose traffic it is. They are null for the rest.
    #[serde(default, deserialize_with = "present")]
    pub pid: Option<Option<u32>>,
    #[serde(default, deserialize_with = "any")]
    pub task: Option<String>,
    #[serde(default, deserialize_with = "present")]
    pub cgroup: Option<Option<String>>,
    /// What tells its run from the next. It is null for a mean of runs.
    #[serde(default, deserialize_with = "present")]
    pub run: Option<Option<f64>>,
    pub region: Option<String>,
    /// A time in which that was open, in place of a value.
    #[serde(skip)]
    pub span: Option<[f64; 2]>,
    pub metric: String,
    /// It may be null, but has to be there.
    #[serde(deserialize_with = "Option::deserialize")]
    pub value: Option<f64>,
    #[serde(skip)]
    pub weight: Option<f64>,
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
            weight: line.weights.get(&metric).copied(),
            run: line.run.map(Some),
            region: line.region.clone(),
            metric,
            value,
            ..Self::default()
        };
        let span = |&span: &[f64; 2]| Self {
            span: Some(span),
            ..row(("span".into(), None))
        };
        let spans = Vec::from_iter(line.spans.iter().map(span));
        let rows = line.values.into_iter().map(row);
        rows.chain(spans).map(Self::checked).collect()
    }

    /// The part of its socket that it is for, and whether that is a process or a cgroup.
    pub fn part(&self) -> (Option<String>, bool) {
        let task = self.task.as_deref().filter(|&it| it != "null");
        let process = |pid| {
            format!("{pid} {}", task.unwrap_or_default())
                .trim_end()
                .to_owned()
        };
        match (
            self.cpu,
            self.cgroup.clone().or(self.pid.map(|pid| pid.map(process))),
        ) {
            _ if self.box_name.is_some() => (self.box_name.clone(), false),
            (Some(Some(cpu)), _) => (Some(format!("cpu {cpu}")), false),
            (Some(None), _) => (Some("no thread".into()), false),
            (None, Some(Some(owner))) => (Some(owner), true),
            (None, owner) => (owner.map(|_| "the rest".into()), false),
        }
    }

    /// Fails if ivtstat cannot have written it.
    pub(super) fn checked(self) -> Result<Self, Problem> {
        let numbers = [
            ("time", self.time, 0.0..=1e11),
            ("length", self.seconds.unwrap_or(0.0), 0.0..=self.time),
            ("value", self.value.unwrap_or(0.0), -1e30..=1e30),
            ("run", self.run.flatten().unwrap_or(0.0), 0.0..=1e11),
            ("weight", self.weight.unwrap_or(0.0), 0.0..=1e30),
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
