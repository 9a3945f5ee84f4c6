// SPDX-License-Identifier: GPL-2.0

//! One figure in two recordings.

use crate::recording::{Figure, Key};

/// The counters' own error can be this large a share, and need not vary from run to run.
pub const LEAST_CHANGE: f64 = 0.01;

/// What a difference means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    /// It is beyond the noise.
    Changed,
    /// It could be chance.
    Noise,
    /// It is less than the error of the measurement.
    Small,
    /// There is no telling, for this reason.
    Unknown(&'static str),
}

pub const SINGLE_RUN: Verdict = Verdict::Unknown("a single run");
pub const UNCLEAR_RUNS: Verdict = Verdict::Unknown("the runs are unclear");

impl Verdict {
    /// Whether it is beyond the noise, if that is known.
    pub fn is_significant(self) -> Option<bool> {
        (!matches!(self, Self::Unknown(_))).then_some(self == Self::Changed)
    }

    /// In a few words.
    pub fn words(self) -> String {
        match self {
            Self::Changed => "beyond the noise".into(),
            Self::Noise => "within the noise".into(),
            Self::Small => format!("below {}%", 100.0 * LEAST_CHANGE),
            Self::Unknown(why) => format!("unknown: {why}"),
        }
    }
}

/// One figure in both recordings.
pub struct Change {
    /// Which.
    pub key: Key,
    /// Before and after, unless one lacks it.
    pub figures: [Option<Figure>; 2],
    /// What their difference means.
    pub verdict: Verdict,
}

impl Change {
    pub(super) fn both(&self) -> Option<[Figure; 2]> {
        Some([self.figures[0]?, self.figures[1]?])
    }

    /// After less before.
    pub(super) fn difference(&self) -> Option<f64> {
        self.both()
            .map(|[before, after]| after.spread.mean - before.spread.mean)
    }

    /// The larger of its two values.
    pub(super) fn size(&self) -> f64 {
        let means = self.figures.iter().flatten().map(|it| it.spread.mean.abs());
        means.fold(0.0, f64::max)
    }

    /// In percent of the value before, unless that is 0.
    pub fn percent(&self) -> Option<f64> {
        let percent = 100.0 * self.difference()? / self.figures[0]?.spread.mean.abs();
        Some(percent).filter(|it| it.is_finite())
    }

    /// That for people, such as `-12.5%`.
    pub fn change(&self) -> String {
        match self.percent() {
            Some(percent) if percent.abs() < 0.05 => "0.0%".into(),
            Some(percent @ 1e4..) => format!("{:.0} times", 1.0 + percent / 100.0),
            Some(percent) => format!("{percent:+.1}%"),
            None if self.difference().is_some_and(|it| it != 0.0) => "from 0".into(),
            None => String::new(),
        }
    }

    /// Whether it is 0 in both.
    pub fn is_zero(&self) -> bool {
        self.both().is_some() && self.size() == 0.0
    }

    /// How likely its difference is by chance, or else its verdict.
    pub(super) fn chance(&self, is_uncertain: bool) -> Result<f64, Verdict> {
        let unknown = |why| Err(Verdict::Unknown(why));
        let Some([before, after]) = self.both() else {
            return unknown(if self.figures[0].is_some() {
                "only before"
            } else {
                "only after"
            });
        };
        if is_uncertain && self.key.is_amount() {
            return unknown("lengths are uncertain");
        } else if before.is_incomplete || after.is_incomplete {
            return unknown("not measured all the time");
        } else if before.is_averaged != after.is_averaged {
            return unknown("one is a plain mean");
        }
        let chance = before.spread.chance(&after.spread).ok_or(SINGLE_RUN)?;
        if is_uncertain {
            return Err(UNCLEAR_RUNS);
        }
        // What hardly moves at all is no test, and so does not raise the bar for the others.
        let noise: f64 = [before, after]
            .iter()
            .filter_map(|it| it.spread.stddev())
            .sum();
        let range = self.difference().unwrap_or(0.0).abs() + 2.0 * noise;
        match range > LEAST_CHANGE * self.size() {
            true => Ok(chance),
            false => Err(Verdict::Small),
        }
    }

    pub(super) fn is_small(&self) -> bool {
        self.difference()
            .is_some_and(|it| it.abs() <= LEAST_CHANGE * self.size())
    }
}
