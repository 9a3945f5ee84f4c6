// SPDX-License-Identifier: GPL-2.0

//! What a group has counted in one interval.

use super::value::Estimate;
use ivt_hw::boxes::MAX_COUNTERS;

/// A group that ran for less than this share of an interval says nothing about it.
pub const LEAST_COVERAGE: f64 = 0.001;

/// The mean of the rates that there are, by their weights, and the sum of those weights.
pub fn mean(rates: impl Iterator<Item = (Option<f64>, f64)>) -> (Option<f64>, f64) {
    let known = rates.filter_map(|(rate, weight)| Some((rate?, weight)));
    let (sum, weights) = known.fold((0.0, 0.0), |(sum, weights), (rate, weight)| {
        (sum + rate * weight, weights + weight)
    });
    ((weights > 0.0).then(|| sum / weights), weights)
}

/// On one box, or on the average slice.
#[derive(Clone, Copy, Default)]
pub struct Counted {
    /// Events for each second in which it ran.
    pub rates: [Option<f64>; MAX_COUNTERS],
    /// The share of the interval in which it had its turn.
    pub enabled: f64,
    /// The share in which it ran. That is less beside other programs' events, and in a dead box.
    pub coverage: f64,
    /// What each rate is, if the coverage is not full.
    pub estimates: [Estimate; MAX_COUNTERS],
    /// It has no rates, as a count has made a step that cannot be true.
    pub has_jumped: bool,
}

impl Counted {
    /// That of a group whose turn it was, and which has not counted.
    pub fn failed() -> Self {
        Self {
            enabled: 1.0,
            ..Self::default()
        }
    }

    /// What it has counted in this interval and the next, which has a `share` of their time.
    pub fn joined(self, next: Self, share: f64) -> Self {
        let both = [(self, 1.0 - share), (next, share)];
        let rate = |place| both.map(|(it, share)| (it.rates[place], it.coverage * share));
        Self {
            rates: std::array::from_fn(|place| mean(rate(place).into_iter()).0),
            enabled: both.iter().map(|(it, share)| it.enabled * share).sum(),
            coverage: both.iter().map(|(it, share)| it.coverage * share).sum(),
            ..Self::default()
        }
    }

    /// Gives a group that has had no turn the rates of its `last`, with no coverage.
    pub fn or_last(self, last: Option<&Self>) -> Self {
        match self.enabled > LEAST_COVERAGE {
            true => self,
            false => Self {
                rates: last.map(|last| last.rates).unwrap_or_default(),
                has_jumped: self.has_jumped,
                ..Self::default()
            },
        }
    }
}
