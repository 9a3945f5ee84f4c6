// SPDX-License-Identifier: GPL-2.0

//! One mean, total or time of a recording's runs.

use crate::metrics::{with_prefix, Unit};
use crate::spread::Spread;
use crate::times::exact;

#[derive(Clone, Copy, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
pub enum Kind {
    /// A time, or a number of calls.
    #[default]
    Timing,
    Mean,
    Total,
}

/// What a figure is of. They are in the order in which people get to see them.
#[derive(Clone, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
pub struct Key {
    /// None stands for all the time.
    pub region: Option<String>,
    /// With its place among those of its kind.
    pub(super) rank: (Kind, usize),
    /// A metric's name, perhaps after `total `, or that of a time or of the calls.
    pub name: String,
    /// Its symbol.
    pub unit: String,
    /// None stands for the whole machine.
    pub socket: Option<u32>,
}

impl Key {
    pub(crate) fn with_socket(&self, socket: Option<u32>) -> Self {
        Self {
            socket,
            ..self.clone()
        }
    }

    /// Whether it grows with the length of a run.
    pub fn is_amount(&self) -> bool {
        self.rank.0 != Kind::Mean
    }

    /// Whether it is a time, or a number of calls.
    pub fn is_timing(&self) -> bool {
        self.rank.0 == Kind::Timing
    }

    /// Its name for people.
    pub fn label(&self) -> String {
        let name = match (self.is_timing(), &*self.unit) {
            (true, "s") => "time",
            (true, unit) => unit,
            _ => &self.name,
        };
        self.socket
            .map_or(name.into(), |socket| format!("{name}, socket {socket}"))
    }

    /// A value of it as people like to read that.
    pub fn show(&self, value: f64) -> String {
        match (self.rank.0, Unit::from_symbol(&self.unit)) {
            (Kind::Timing, _) if self.unit == "s" => exact(value),
            (Kind::Timing, _) => format!("{}", (value * 10.0).round() / 10.0),
            (Kind::Mean, Some(unit)) => unit.show(value),
            (Kind::Mean, None) => format!("{value:.3} {}", self.unit),
            _ => {
                let (number, prefix) = with_prefix(value);
                format!("{number:.2} {prefix}{}", self.unit)
                    .trim_end()
                    .into()
            }
        }
    }
}

/// Its values in the runs that have one.
#[derive(Clone, Copy, Default)]
pub struct Figure {
    /// Their mean and their spread.
    pub spread: Spread,
    /// The lowest coverage that a run has had.
    pub coverage: f64,
    /// It is the plain mean of a ratio's intervals or sockets, as the file lacks what they weigh.
    pub is_averaged: bool,
    /// It is a total that lacks some of a run's time.
    pub is_incomplete: bool,
}

impl Figure {
    /// Adds that of one more run.
    pub(super) fn add(&mut self, other: &Self) {
        self.spread.add(other.spread.mean);
        self.coverage = self.coverage.min(other.coverage);
        self.is_averaged |= other.is_averaged;
        self.is_incomplete |= other.is_incomplete;
    }

    /// Whether it is scaled up from a part of the traffic, or is otherwise not exact.
    pub fn is_estimate(&self) -> bool {
        self.coverage < 0.995 || self.is_averaged
    }

    /// For people, such as `~1.50 GB/s ±2.0%`.
    pub fn show(&self, key: &Key) -> String {
        let mark = if self.is_estimate() { "~" } else { "" };
        format!(
            "{mark}{}{}",
            key.show(self.spread.mean),
            self.spread.suffix()
        )
    }
}
