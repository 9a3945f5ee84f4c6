// SPDX-License-Identifier: GPL-2.0

//! What has changed from one recording to another, and whether that is beyond the noise.
//!
//! The noise is how a figure varies from run to run. One run says nothing of that, however many
//! intervals it has. Each figure gets Welch's t-test. As one of many would pass that by chance, the
//! verdicts are made together, by the procedure of Benjamini and Hochberg.

mod machines;
mod summary;
#[cfg(test)]
mod tests;

use crate::recording::{Figure, Key, Run};
use std::collections::BTreeSet;

/// The share of the verdicts "changed" that may be chance. If nothing has changed, it is also the share
/// of the comparisons that find something.
const FALSE_DISCOVERIES: f64 = 0.05;
/// The counters' own error can be this large a share, and need not vary from run to run.
const LEAST_CHANGE: f64 = 0.01;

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

const SINGLE_RUN: Verdict = Verdict::Unknown("a single run");
const UNCLEAR_RUNS: Verdict = Verdict::Unknown("the runs are unclear");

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
    fn both(&self) -> Option<[Figure; 2]> {
        Some([self.figures[0]?, self.figures[1]?])
    }

    /// After less before.
    fn difference(&self) -> Option<f64> {
        self.both()
            .map(|[before, after]| after.spread.mean - before.spread.mean)
    }

    /// The larger of its two values.
    fn size(&self) -> f64 {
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
    fn chance(&self, is_uncertain: bool) -> Result<f64, Verdict> {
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

    fn is_small(&self) -> bool {
        self.difference()
            .is_some_and(|it| it.abs() <= LEAST_CHANGE * self.size())
    }
}

/// The highest of these chances that is still a discovery.
fn bar(mut chances: Vec<f64>) -> Option<f64> {
    chances.sort_by(f64::total_cmp);
    let step = FALSE_DISCOVERIES / chances.len() as f64;
    let ranked = chances.into_iter().enumerate();
    let mut passing = ranked.filter(|&(rank, chance)| chance <= step * (rank + 1) as f64);
    Some(passing.next_back()?.1)
}

/// Two recordings, side by side.
pub struct Comparison {
    /// A sentence on what has changed most, and one on what cannot be known.
    pub summary: String,
    /// Every figure of either.
    pub changes: Vec<Change>,
    /// Why the two may not be comparable.
    pub warnings: Vec<String>,
    /// What else a reader has to know.
    pub notes: Vec<String>,
}

impl Comparison {
    /// Figures are for the whole machine unless `per_socket`, or that would need what the files lack.
    pub fn of(runs: [&Run; 2], per_socket: bool) -> Self {
        let all = runs.map(|run| &run.figures);
        let is_shown = |key: &&Key| {
            let whole = key.with_socket(None);
            let mut having = all
                .iter()
                .filter(|it| it.has_sockets(key) || it.all.contains_key(&whole));
            let is_by_socket = having.all(|it| it.has_sockets(key))
                && (per_socket || all.iter().any(|it| it.is_by_socket(key)));
            is_by_socket == key.socket.is_some()
        };
        let keys = BTreeSet::from_iter(all.iter().flat_map(|it| it.all.keys()).filter(is_shown));
        let change = |key: &Key| Change {
            key: key.clone(),
            figures: all.map(|it| it.all.get(key).copied()),
            verdict: Verdict::Noise,
        };
        let mut changes = Vec::from_iter(keys.into_iter().map(change));

        let is_uncertain = runs.iter().any(|run| run.is_uncertain);
        let chances = Vec::from_iter(changes.iter().map(|it| it.chance(is_uncertain)));
        let bar = bar(chances.iter().flatten().copied().collect());
        for (change, chance) in changes.iter_mut().zip(chances) {
            change.verdict = match chance {
                Err(verdict) => verdict,
                Ok(chance) if Some(chance) > bar => Verdict::Noise,
                Ok(_) if change.is_small() => Verdict::Small,
                Ok(_) => Verdict::Changed,
            };
        }
        Self {
            summary: summary::of(&changes, runs),
            warnings: machines::warnings(runs),
            notes: [summary::findings(runs), machines::notes(runs)].concat(),
            changes,
        }
    }
}
