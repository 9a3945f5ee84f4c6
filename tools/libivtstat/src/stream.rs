// SPDX-License-Identifier: GPL-2.0

//! Intervals with their values, which are the same whether they come from the counters or from a file.
//!
//! Findings and totals know nothing else, so `stat` and `report` cannot disagree.

use crate::events::Kind;
use crate::measure::{Calls, Estimate, RegionSample, Sample, Scope, Value};
use std::fmt;
use std::sync::Arc;

/// The name and the unit of the row with the length of an interval, in a run that is repeated.
pub const INTERVAL_SECONDS: (&str, &str) = ("interval_seconds", "s");
/// The same for the time of a run that has ended well.
pub const RUN_SECONDS: (&str, &str) = ("run_seconds", "s");
pub(crate) const RUN_FAILED: (&str, &str) = ("run_failed", "runs");

/// What a value is for.
#[derive(Clone, Debug, Default, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub struct Location {
    /// None stands for the whole machine.
    pub socket: Option<u32>,
    /// A part of the socket, such as `imc_2` or `cpu 3`.
    pub part: Option<String>,
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.part {
            Some(part) if part.starts_with("imc_") => write!(f, "channel {part} of ")?,
            Some(part) => write!(f, "{part} of ")?,
            None => {}
        }
        match self.socket {
            Some(socket) => write!(f, "socket {socket}"),
            None => write!(f, "the machine"),
        }
    }
}

/// A metric at one location.
#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub struct Series {
    /// The metric's name.
    pub metric: String,
    /// Its symbol, which in a file may be one that no [`Unit`](crate::metrics::Unit) has.
    pub unit: String,
    /// What its values are for.
    pub location: Location,
    /// Its socket has a series too, which includes this one.
    pub is_detail: bool,
    /// It is of a process or a cgroup, which has no row in an interval without traffic.
    pub is_sparse: bool,
}

/// The value of a series in one interval.
pub struct Reading {
    /// Which it belongs to.
    pub series: Arc<Series>,
    /// A number that is not measured is the last rate, and serves for totals only.
    pub value: Value,
}

/// The part of an interval in which a region was open.
#[derive(Default)]
pub struct Region {
    /// As the program has given it.
    pub name: String,
    /// How often it was open, and for how long.
    pub calls: Calls,
    /// When, in seconds since the interval's start. Only `record` keeps that.
    pub spans: Vec<[f64; 2]>,
    /// Its values, with that length.
    pub interval: Interval,
}

/// How a run has ended.
#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    /// Well, after so many seconds.
    Took(f64),
    /// The command has failed, or was interrupted.
    Failed,
}

impl Outcome {
    /// The name and the unit of the row that says so, and its value.
    pub fn row(self) -> ((&'static str, &'static str), f64) {
        match self {
            Self::Took(seconds) => (RUN_SECONDS, seconds),
            Self::Failed => (RUN_FAILED, 1.0),
        }
    }
}

/// All values of one stretch of time.
#[derive(Default)]
pub struct Interval {
    /// In seconds, since 1970 or since the start.
    pub end: f64,
    /// Its length.
    pub seconds: f64,
    /// In no set order.
    pub readings: Vec<Reading>,
    /// Those that were open in it.
    pub regions: Vec<Region>,
    /// How many runs come before its own.
    pub run: u32,
    /// There is one if it is the last of a command's run.
    pub outcome: Option<Outcome>,
}

impl Interval {
    /// The values for each socket and each memory channel, and for each box if the plan has those.
    /// Regions have them for each socket.
    pub fn of(sample: &Sample, end: f64) -> Self {
        let region = |region: &RegionSample| {
            let last = region.spans.last().map_or(sample.seconds, |span| span[1]);
            Region {
                name: region.name.clone(),
                calls: region.calls,
                spans: region.spans.clone(),
                interval: Self::with(&region.sample, end - sample.seconds + last, false),
            }
        };
        Self {
            regions: sample.regions.iter().map(region).collect(),
            ..Self::with(sample, end, true)
        }
    }

    fn with(sample: &Sample, end: f64, has_boxes: bool) -> Self {
        let (plan, mut readings) = (&sample.plan, Vec::new());
        for planned in plan.all().filter(|planned| sample.applies(planned)) {
            let metric = planned.metric;
            let is_of_channels = metric.kind == Kind::Imc && !metric.events.is_empty();
            let has_details = is_of_channels || plan.is_per_box && metric.kind.is_numbered();
            for &socket in &sample.sockets {
                let boxes = (has_boxes && has_details).then(|| sample.boxes_of(planned, socket));
                let scopes = [Scope::Socket(socket)].into_iter();
                readings.extend(scopes.chain(boxes.into_iter().flatten()).map(|scope| {
                    let (socket, part) = (scope.socket(), scope.box_name());
                    Reading {
                        series: Arc::new(Series {
                            metric: metric.name.clone(),
                            unit: metric.unit.symbol().into(),
                            is_detail: part.is_some(),
                            is_sparse: false,
                            location: Location { socket, part },
                        }),
                        value: sample.value_or_last(planned, scope),
                    }
                }));
            }
        }
        Self {
            end,
            seconds: sample.seconds,
            readings,
            ..Self::default()
        }
    }
}

/// What the values of a series add up to.
#[derive(Clone, Copy, Default)]
pub struct Total {
    /// Their integral over time.
    pub sum: f64,
    /// The time in which there was one.
    pub seconds: f64,
    /// That time, weighted by their coverage.
    pub covered: f64,
    /// The time in which each kind of [`Estimate`] was made, or there was no value at all.
    estimated: [f64; 3],
}

impl Total {
    /// That of several series together. Its times are the means of theirs.
    pub fn of_all<'a>(totals: impl ExactSizeIterator<Item = &'a Self>) -> Self {
        let count = totals.len() as f64;
        totals.fold(Self::default(), |all, own| all.with(own, 1.0 / count))
    }

    /// With another added, whose times count by a `weight`.
    pub(crate) fn with(self, other: &Self, weight: f64) -> Self {
        Self {
            sum: self.sum + other.sum,
            seconds: self.seconds + weight * other.seconds,
            covered: self.covered + weight * other.covered,
            estimated: std::array::from_fn(|it| self.estimated[it] + weight * other.estimated[it]),
        }
    }

    /// The worst kind of estimate that it has for more than a moment, such as a last interval that is
    /// too short for every turn.
    pub fn estimate(&self) -> Estimate {
        let least = self.estimated.iter().sum::<f64>() / 100.0;
        let mut kinds = [Estimate::Uneven, Estimate::Time].into_iter();
        let kind = kinds.find(|&kind| self.estimated[kind as usize] > least);
        kind.unwrap_or(Estimate::Slices)
    }

    /// Counts those of so many seconds in which it had no row as 0.
    pub(crate) fn fill(&mut self, seconds: f64) {
        let absent = (seconds - self.estimated.iter().sum::<f64>()).max(0.0);
        if self.seconds > 0.0 {
            self.covered += absent * self.covered / self.seconds;
            self.seconds += absent;
        }
    }

    /// Adds the value of an interval of this length.
    pub fn add(&mut self, value: Value, seconds: f64) {
        self.estimated[value.estimate as usize] += seconds;
        if let Some(rate) = value.number {
            self.sum += rate * seconds;
            self.seconds += seconds;
            self.covered += value.coverage * seconds;
        }
    }
}
