// SPDX-License-Identifier: GPL-2.0

//! The file of `ivtstat record`: JSON lines, of which the first is an [`About`] and each other a [`Line`].

use super::record::{round, significant};
use crate::events::Kind;
use crate::machine::access::release;
use crate::machine::{cpus, Machine};
use crate::measure::{Calls, Sample, Scope};
use crate::metrics::Unit;
use crate::stream::{Interval, Location, Outcome};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fmt;

/// A reader takes every version up to its own. Further fields need no new one.
pub const VERSION: u64 = 1;
/// What every such file begins with.
pub const START: &str = "{\"ivtstat_recording\":";
/// In bytes. The rest of a longer command is left out.
const LONGEST_COMMAND: usize = 16_384;

/// The memory of one socket.
#[derive(Clone, Default, Deserialize, PartialEq, Serialize)]
#[serde(default)]
pub struct Fitted {
    /// The physical package ID.
    pub socket: u32,
    /// Those that have memory, unless that could not be measured.
    pub channels: Option<Vec<String>>,
    /// In transfers a second.
    pub dram_speed: Option<f64>,
}

/// What a recording is of.
#[derive(Clone, Default, Deserialize, Serialize)]
#[serde(default)]
pub struct About {
    /// The version of the format.
    pub ivtstat_recording: u64,
    /// That of the program that wrote it.
    pub ivtstat: String,
    /// The machine's name.
    pub host: String,
    /// Its processor.
    pub cpu: String,
    /// It is the project's emulated machine, whose traffic is simulated.
    pub emulated: bool,
    /// The release of Linux.
    pub kernel: String,
    /// The uncore's driver, if one was loaded.
    pub driver: Option<String>,
    /// As they were in the first interval.
    pub sockets: Vec<Fitted>,
    /// What ran meanwhile, with its arguments.
    pub command: Vec<String>,
    /// The symbol of each metric's unit.
    pub units: BTreeMap<String, String>,
}

impl Fitted {
    /// The sample's plan has to have the metric `dram_speed`, if only as an extra.
    pub fn of(sample: &Sample, socket: u32) -> Self {
        let mut all = sample.plan.all();
        let speed = all.find(|it| it.metric.name == "dram_speed" && it.metric.kind == Kind::Imc);
        let whole = speed.map(|speed| (speed, sample.value(speed, Scope::Socket(socket))));
        let whole = whole.filter(|(_, value)| value.is_measured());
        let channels = whole.map(|(speed, _)| {
            let boxes = sample.boxes_of(speed, socket).into_iter();
            let wired = boxes.filter(|&own| sample.value(speed, own).number.is_some());
            wired.filter_map(Scope::box_name).collect()
        });
        let dram_speed = whole.and_then(|(_, value)| value.number);
        Self {
            socket,
            channels,
            dram_speed: dram_speed.map(|speed| (speed / 1e6).round() * 1e6),
        }
    }
}

impl fmt::Display for Fitted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "socket {}: ", self.socket)?;
        let count = self.channels.as_ref().map(Vec::len);
        match count {
            None => write!(f, "not measured"),
            Some(1) => write!(f, "1 channel"),
            Some(count) => write!(f, "{count} channels"),
        }?;
        count.zip(self.dram_speed).map_or(Ok(()), |(count, speed)| {
            // A transfer has 8 bytes.
            let peak = Unit::Bytes.show(8.0 * speed * count as f64);
            write!(f, " at {:.0} MT/s, a peak of {peak}", speed / 1e6)
        })
    }
}

impl About {
    /// That of this machine, from a first sample.
    pub fn new(sample: &Sample, command: &[OsString]) -> Self {
        let mut length = 0;
        let words = command.iter().map(|word| word.to_string_lossy());
        let words = words.take_while(|word| {
            length += word.len() + 1;
            length <= LONGEST_COMMAND
        });
        let mut words: Vec<_> = words.map(String::from).collect();
        words.extend((words.len() < command.len()).then(|| "...".into()));
        let metrics = sample.plan.all();
        let units = metrics.map(|it| (it.metric.name.clone(), it.metric.unit.symbol().into()));
        let driver = Machine::discover().unwrap_or_default().driver;
        let (cpu, sockets) = (cpus::cpu_name(), sample.sockets.iter());
        Self {
            ivtstat_recording: VERSION,
            ivtstat: env!("CARGO_PKG_VERSION").into(),
            host: ivt_pmu::read("/proc/sys/kernel/hostname").unwrap_or_default(),
            cpu: cpu.clone(),
            emulated: cpus::is_emulated(&cpu),
            kernel: release(),
            driver: driver.map(|driver| driver.name().into()),
            sockets: sockets.map(|&socket| Fitted::of(sample, socket)).collect(),
            command: words,
            units: units.collect(),
        }
    }

    /// As the file has it.
    pub fn line(&self) -> String {
        serde_json::to_string(self).expect("its keys are strings") + "\n"
    }
}

/// The values of one socket, or of one of its boxes, in one interval.
#[derive(Clone, Default, Deserialize, Serialize)]
pub struct Line {
    pub start: f64,
    pub seconds: f64,
    /// When the command's run began.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub run: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub region: Option<String>,
    pub socket: Option<u32>,
    #[serde(rename = "box", skip_serializing_if = "Option::is_none")]
    pub box_name: Option<String>,
    pub values: BTreeMap<String, Option<f64>>,
    /// Only of those that have less than 1.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub coverage: BTreeMap<String, f64>,
    /// Only of ratios, and not for a box.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub weights: BTreeMap<String, f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub spans: Vec<[f64; 2]>,
}

/// A line for each location, which is otherwise like `blank`.
fn of_readings(interval: &Interval, blank: &Line) -> Vec<Line> {
    let mut lines = BTreeMap::<&Location, Line>::new();
    for reading in &interval.readings {
        let (series, value) = (&reading.series, reading.value);
        let line = lines.entry(&series.location).or_insert_with(|| Line {
            socket: series.location.socket,
            box_name: series.location.part.clone(),
            ..blank.clone()
        });
        let (name, coverage) = (&series.metric, round(value.coverage, 4));
        line.values
            .insert(name.clone(), value.number.map(significant));
        line.coverage
            .extend((coverage < 1.0).then(|| (name.clone(), coverage)));
        let weight = value
            .weight
            .filter(|_| value.number.is_some() && !series.is_detail);
        line.weights
            .extend(weight.map(|it| (name.clone(), significant(it))));
    }
    lines.into_values().collect()
}

/// What the file has for an interval whose end is in seconds since 1970. `run` is when the command began.
pub fn lines(interval: &Interval, run: Option<f64>) -> String {
    let blank = Line {
        start: round(interval.end - interval.seconds, 6),
        seconds: round(interval.seconds, 6),
        run: run.map(|run| round(run, 6)),
        ..Line::default()
    };
    let mut lines = of_readings(interval, &blank);
    for region in &interval.regions {
        let blank = Line {
            region: Some(region.name.clone()),
            ..blank.clone()
        };
        let names = Calls::FIELDS.into_iter().map(|(name, _)| name.into());
        let values = region.calls.values().map(|value| Some(significant(value)));
        let spans = region.spans.iter().map(|span| span.map(|it| round(it, 6)));
        lines.push(Line {
            values: names.zip(values).collect(),
            spans: spans.collect(),
            ..blank.clone()
        });
        lines.extend(of_readings(&region.interval, &blank));
    }
    // It comes last, so that a file which has it has the whole run.
    let outcome = interval.outcome.filter(|_| run.is_some()).map(Outcome::row);
    lines.extend(outcome.map(|((name, _), value)| Line {
        values: [(name.into(), Some(significant(value)))].into(),
        ..blank
    }));
    let text = |line| serde_json::to_string(line).expect("its keys are strings") + "\n";
    lines.iter().map(text).collect()
}
