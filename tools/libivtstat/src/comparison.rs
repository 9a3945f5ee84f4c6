// SPDX-License-Identifier: GPL-2.0

//! What has changed from one recording to another, and whether that is beyond the noise.
//!
//! The noise is how a figure varies from run to run. One run says nothing of that, however many
//! intervals it has. Each figure gets Welch's t-test. As one of many would pass that by chance, the
//! verdicts are made together, by the procedure of Benjamini and Hochberg.

mod change;
mod machines;
mod summary;
#[cfg(test)]
mod tests;

use crate::recording::{Key, Run};
pub use change::{Change, Verdict};
use std::collections::BTreeSet;

/// The share of the verdicts "changed" that may be chance. If nothing has changed, it is also the share
/// of the comparisons that find something.
const FALSE_DISCOVERIES: f64 = 0.05;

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
