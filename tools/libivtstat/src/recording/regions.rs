// SPDX-License-Identifier: GPL-2.0

//! What a report shows of a region, apart from its figures.

use crate::findings::Digest;
use crate::measure::Calls;
use crate::stream::{self, Interval};
use std::collections::BTreeSet;

/// A region in all runs of a recording.
#[derive(Default)]
pub struct Region {
    /// As the program has given it.
    pub name: String,
    /// How often it was open, and for how long.
    pub calls: Calls,
    /// What stands out in that time.
    pub digest: Digest,
    /// The run's columns in which it was open.
    pub columns: BTreeSet<u16>,
    /// The file has only the intervals in which it was open, and those are its columns.
    pub is_coarse: bool,
    /// When it first began, as far as that is known.
    pub(super) first: f64,
}

impl Region {
    /// Adds its part of an interval. `column` gives that of a time.
    pub(super) fn add(
        &mut self,
        part: &stream::Region,
        whole: &Interval,
        column: impl Fn(f64) -> u16,
    ) {
        let (start, all) = (whole.end - whole.seconds, [[0.0, whole.seconds]]);
        let spans = if part.spans.is_empty() {
            &all[..]
        } else {
            &part.spans
        };
        if self.columns.is_empty() {
            let first = spans.iter().map(|span| span[0]).fold(f64::MAX, f64::min);
            (self.name, self.first) = (part.name.clone(), start + first);
        }
        for span in spans {
            let [first, last] = span.map(|time| column(start + time.clamp(0.0, whole.seconds)));
            self.columns.extend(first..=last.max(first));
        }
        self.is_coarse |= part.spans.is_empty();
        self.calls.add(&part.calls);
        self.digest.add(&part.interval);
    }
}
