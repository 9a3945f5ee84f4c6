// SPDX-License-Identifier: GPL-2.0

//! The means and the totals of each run of a recording, and their spread from run to run.

use super::figure::{Figure, Key};
use super::stretch::Stretch;
use crate::measure::Calls;
use crate::stream::{Interval, Outcome};
use std::collections::BTreeMap;

/// In seconds, by which a run's time and the sum of its intervals can differ.
const ROUNDING: f64 = 0.002;

/// For each region, and for all the time.
type Stretches = BTreeMap<Option<String>, Stretch>;

/// Those of the runs that are whole. If none is, they are those of the last.
#[derive(Default)]
pub struct Figures {
    /// Each has the runs in which it has a value. A run without a region has none of its calls.
    pub all: BTreeMap<Key, Figure>,
    /// How many runs count.
    pub runs: u32,
    /// The same for each region.
    with_region: BTreeMap<Option<String>, u32>,
    /// The file says how each run has ended. Otherwise all are taken to be whole.
    has_outcomes: bool,
    /// How many runs have failed, and how many the file has only a part of.
    left_out: [u32; 2],
    has_none_whole: bool,
    present: Stretches,
    /// The last that was left out.
    spare: Stretches,
    /// Of the last interval.
    last: (u32, Option<Outcome>),
}

impl Figures {
    pub(super) fn new(has_outcomes: bool) -> Self {
        Self {
            has_outcomes,
            ..Self::default()
        }
    }

    pub(super) fn add(&mut self, interval: &Interval) {
        if interval.run != self.last.0 {
            self.end_run();
        }
        self.last = (interval.run, interval.outcome);
        let calls = Calls {
            seconds: interval.seconds,
            ..Calls::default()
        };
        self.present.entry(None).or_default().add(interval, &calls);
        // Without its length, a region's values have no weight.
        for region in interval.regions.iter().filter(|it| it.calls.seconds > 0.0) {
            let stretch = self.present.entry(Some(region.name.clone())).or_default();
            stretch.add(&region.interval, &region.calls);
        }
    }

    fn count(&mut self, run: Stretches) {
        self.runs += 1;
        for (region, stretch) in run {
            *self.with_region.entry(region.clone()).or_default() += 1;
            for (key, own) in stretch.figures(region) {
                self.all
                    .entry(key)
                    .and_modify(|all| all.add(&own))
                    .or_insert(own);
            }
        }
    }

    fn end_run(&mut self) {
        let run = std::mem::take(&mut self.present);
        let Some(seconds) = run.get(&None).map(|it| it.calls.seconds) else {
            return;
        };
        match self.last.1 {
            None if !self.has_outcomes => self.count(run),
            Some(Outcome::Took(time)) if (time - seconds).abs() <= ROUNDING + 1e-4 * time => {
                self.count(run)
            }
            outcome => {
                self.left_out[usize::from(outcome != Some(Outcome::Failed))] += 1;
                self.spare = run;
            }
        }
    }

    pub(super) fn finish(&mut self) {
        self.end_run();
        let spare = std::mem::take(&mut self.spare);
        self.has_none_whole = self.runs == 0;
        if self.has_none_whole {
            self.count(spare);
        }
        for (key, figure) in self.all.iter_mut().filter(|(key, _)| key.is_amount()) {
            figure
                .spread
                .add_zeros(self.runs - self.with_region[&key.region]);
        }
    }

    pub(super) fn has_a_whole_run(&self) -> bool {
        !self.has_none_whole
    }

    /// Says which runs do not count, if any.
    pub(crate) fn note(&self) -> Option<String> {
        let reasons = [
            "in which the command failed or was interrupted",
            "of which there is only a part",
        ];
        let parts = self
            .left_out
            .into_iter()
            .zip(reasons)
            .filter(|&(count, _)| count > 0);
        let parts = parts
            .map(|(count, why)| format!("{count} run{} {why}", if count > 1 { "s" } else { "" }));
        let parts = Some(Vec::from_iter(parts).join(", and ")).filter(|it| !it.is_empty())?;
        Some(match (self.has_none_whole, self.left_out.iter().sum()) {
            (true, 1) => format!("This is {parts}."),
            (true, _) => {
                format!("No run is whole, so means are those of the last: there are {parts}.")
            }
            _ => format!("Means leave out {parts}."),
        })
    }

    /// Those of a region or of all the time: for the whole machine, or for each socket where the
    /// machine's would only be their plain mean.
    pub fn coarsest<'a>(
        &'a self,
        region: Option<&'a str>,
    ) -> impl Iterator<Item = (&'a Key, &'a Figure)> {
        let first = Key {
            region: region.map(Into::into),
            ..Key::default()
        };
        let own = self
            .all
            .range(first..)
            .take_while(move |(key, _)| key.region.as_deref() == region);
        own.filter(|(key, _)| self.is_by_socket(key) == key.socket.is_some())
    }

    /// Whether it has this figure for sockets, and for the machine has none that is right.
    pub(crate) fn is_by_socket(&self, key: &Key) -> bool {
        let whole = key.with_socket(None);
        self.has_sockets(key) && self.all.get(&whole).is_none_or(|it| it.is_averaged)
    }

    pub(crate) fn has_sockets(&self, key: &Key) -> bool {
        let [first, last] = [0, u32::MAX].map(|socket| key.with_socket(Some(socket)));
        self.all.range(first..=last).next().is_some()
    }
}
