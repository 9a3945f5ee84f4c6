// SPDX-License-Identifier: GPL-2.0

//! The figures of a command's runs, or of one of its regions.

use super::table::Row;
use libivtstat::findings::Digest;
use libivtstat::measure::{Calls, Scope};
use libivtstat::spread::Spread;
use libivtstat::times::exact;
use std::collections::BTreeMap;

#[derive(Default)]
pub struct Means {
    /// The coverage of each is the sum of the runs'.
    rows: BTreeMap<(bool, usize, Scope), Row>,
    /// How many runs count. One without this region has none of its calls, time and totals.
    pub runs: u32,
    seconds: Spread,
    count: Spread,
    /// The sum of those runs'.
    pub calls: Calls,
    pub digest: Digest,
}

impl Means {
    pub fn add_run(&mut self, calls: &Calls, rows: impl IntoIterator<Item = Row>) {
        self.runs += 1;
        self.calls.add(calls);
        self.seconds.add(calls.seconds);
        self.count.add(calls.count);
        for row in rows {
            let all = self
                .rows
                .entry((row.is_total, row.index, row.scope))
                .and_modify(|all| {
                    all.value.coverage += row.value.coverage;
                    all.value.estimate = all.value.estimate.max(row.value.estimate);
                });
            let all = all.or_insert(row);
            row.value.number.inspect(|&number| all.spread.add(number));
        }
    }

    /// How many of the runs have it.
    pub fn own_runs(&self) -> u32 {
        self.seconds.count
    }

    fn of_all_runs(&self, mut spread: Spread) -> Spread {
        spread.add_zeros(self.runs - self.own_runs());
        spread
    }

    pub fn seconds(&self) -> Spread {
        self.of_all_runs(self.seconds)
    }

    pub fn count(&self) -> Spread {
        self.of_all_runs(self.count)
    }

    /// The rates, or the totals.
    pub fn rows(&self, is_total: bool) -> Vec<Row> {
        let mean = |mut row: Row| {
            if is_total && row.spread.count > 0 {
                row.spread = self.of_all_runs(row.spread);
            }
            row.value.number = (row.spread.count > 0).then_some(row.spread.mean);
            row.value.coverage /= f64::from(self.own_runs());
            row
        };
        let wanted = self.rows.values().filter(|row| row.is_total == is_total);
        wanted.copied().map(mean).collect()
    }

    /// Such as `2.005 s ±0.3%`.
    pub fn time(&self) -> String {
        exact(self.seconds().mean) + &self.seconds().suffix()
    }
}
