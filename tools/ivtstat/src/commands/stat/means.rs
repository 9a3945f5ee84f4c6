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
    /// Of the runs that count.
    pub seconds: Spread,
    pub count: Spread,
    /// Of all runs.
    pub calls: Calls,
    pub digest: Digest,
}

impl Means {
    pub fn add_run(&mut self, calls: &Calls, rows: impl IntoIterator<Item = Row>) {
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

    /// The rates, or the totals.
    pub fn rows(&self, is_total: bool) -> Vec<Row> {
        let mean = |mut row: Row| {
            row.value.number = (row.spread.count > 0).then_some(row.spread.mean);
            row.value.coverage /= f64::from(self.seconds.count);
            row
        };
        let wanted = self.rows.values().filter(|row| row.is_total == is_total);
        wanted.copied().map(mean).collect()
    }

    /// Such as `2.005 s ±0.3%`.
    pub fn time(&self) -> String {
        exact(self.seconds.mean) + &self.seconds.suffix()
    }
}
