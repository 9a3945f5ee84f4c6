// SPDX-License-Identifier: GPL-2.0

//! Who has run, and what they did.

use std::collections::BTreeMap;
use std::iter::Sum;
use std::ops::AddAssign;

/// The IDs of a thread's process, and of the thread.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Ids {
    pub pid: u32,
    pub tid: u32,
}

/// The default stands for whoever is not known.
#[derive(Clone, Copy, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
pub struct Task {
    /// A task outside this process's namespace has none.
    pub ids: Option<Ids>,
    /// The ID of its cgroup.
    pub cgroup: Option<u64>,
}

/// Without the core's counters, it has no misses.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Usage {
    pub nanoseconds: u64,
    pub misses: u64,
    /// Those that another socket has answered.
    pub remote: u64,
}

/// Those of one CPU.
pub type Usages = BTreeMap<Task, Usage>;

impl Usage {
    pub fn seconds(&self) -> f64 {
        self.nanoseconds as f64 / 1e9
    }

    /// What has been added to running totals since they were `earlier`.
    pub fn since(self, earlier: Self) -> Self {
        Self {
            nanoseconds: self.nanoseconds.saturating_sub(earlier.nanoseconds),
            misses: self.misses.saturating_sub(earlier.misses),
            remote: self.remote.saturating_sub(earlier.remote),
        }
    }
}

impl<'a> Sum<&'a Self> for Usage {
    fn sum<I: Iterator<Item = &'a Self>>(usages: I) -> Self {
        let mut all = Self::default();
        usages.for_each(|&usage| all += usage);
        all
    }
}

impl AddAssign for Usage {
    fn add_assign(&mut self, other: Self) {
        self.nanoseconds += other.nanoseconds;
        self.misses += other.misses;
        self.remote += other.remote;
    }
}
