// SPDX-License-Identifier: GPL-2.0

//! What a row has, and the rows of the CPUs.

use super::interval::Interval;
use super::shares::{by_owner, explains, has_run, share_out};
use super::sources::{scaled, Traffic, LINE};
use crate::measure::tasks::{Ids, Usage, Usages};
use crate::measure::Value;
use crate::metrics::{catalog, Metric};

/// Fewer misses in a second are not worth asking who has caused them.
const QUIET: f64 = 10_000.0;

/// Whom some traffic is put down to. All its text is [plain](crate::text::plain).
#[derive(Debug, PartialEq)]
pub enum Owner {
    /// A process, or in a CPU's row one of its threads.
    Task {
        /// The ID of the process.
        pid: u32,
        /// There is none if it has ended unseen.
        name: Option<String>,
    },
    /// A cgroup, with all those below it.
    Cgroup {
        /// From the root of the hierarchy.
        path: String,
        /// What its owner calls it.
        name: String,
    },
}

/// Some of a socket's misses.
pub struct Row {
    /// The physical package ID.
    pub socket: u32,
    /// Only a row of one logical CPU has this.
    pub cpu: Option<u32>,
    /// A row with neither has the rest of the socket's misses.
    pub owner: Option<Owner>,
    /// It is a guess, such as by running time on a CPU that several have used, and so shows no cause.
    pub is_shared: bool,
    /// Data reads that missed, all misses, and their bytes. A row of a process or of a cgroup also has
    /// the bytes that went to another socket.
    pub values: Vec<(&'static Metric, Value)>,
}

/// The three values that every row has.
pub(super) fn values(reads: Value, misses: Value) -> Vec<(&'static Metric, Value)> {
    let values = [reads, misses, scaled(misses, LINE)];
    catalog::of_thread(0).zip(values).collect()
}

/// The thread to name for a CPU's misses, and whether running time leaves the cause open.
///
/// Where there is no traffic to speak of, there is no cause. It is then the one that ran most.
fn cause(usages: Option<&Usages>, misses: f64, seconds: f64) -> (Option<Ids>, bool) {
    let threads = by_owner(usages, |task| task.ids);
    let most = |pid: Option<u32>, measure: fn(&Usage) -> u64| {
        let is_wanted = |ids: &Option<Ids>| pid.is_none() || pid == ids.map(|ids| ids.pid);
        let wanted = threads.iter().filter(|(ids, _)| is_wanted(ids));
        *wanted.max_by_key(|(_, usage)| measure(usage))?.0
    };
    let counted: u64 = threads.values().map(|usage| usage.misses).sum();
    if explains(counted as f64 / seconds, misses) {
        return (most(None, |usage| usage.misses), false);
    }
    let longest = most(None, |usage| usage.nanoseconds);
    let longest = longest.filter(|_| has_run(&threads[&longest], seconds));
    if misses < QUIET {
        return (longest, false);
    }
    let processes = by_owner(usages, |task| Some(task.ids?.pid));
    let shares = share_out(processes, [misses, 0.0], seconds).into_iter();
    match shares.max_by(|a, b| a.1.misses.total_cmp(&b.1.misses)) {
        Some((pid @ Some(_), share)) => match share.shared > 0.0 {
            true => (None, true),
            false => (most(pid, |usage| usage.nanoseconds), false),
        },
        _ => (None, false),
    }
}

/// A row for each CPU, and for each socket's traffic with no thread.
pub(super) fn of_cpus(interval: &Interval, name_of: impl Fn(u32) -> Option<String>) -> Vec<Row> {
    let row = |traffic: &Traffic| {
        let usages = traffic.cpu.and_then(|cpu| interval.tasks.usages.get(&cpu));
        let misses = traffic.misses.number.unwrap_or(0.0);
        let (thread, is_shared) = cause(usages, misses, interval.seconds);
        Row {
            socket: traffic.socket,
            cpu: traffic.cpu,
            owner: thread.map(|Ids { pid, tid }| Owner::Task {
                pid,
                name: name_of(tid),
            }),
            is_shared,
            values: values(traffic.reads, traffic.misses),
        }
    };
    let mut rows: Vec<_> = interval.traffic.iter().map(row).collect();
    let misses = |row: &Row| row.values[1].1.number.unwrap_or(-1.0);
    rows.sort_by(|a, b| misses(b).total_cmp(&misses(a)));
    rows
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::tasks::Task;

    /// Each thread has a process, its milliseconds and its misses. Its ID is its place in the list.
    fn named(threads: &[(u32, u64, u64)], misses: f64) -> (Option<u32>, bool) {
        let task = |(tid, &(pid, milliseconds, misses)): (u32, &(u32, u64, u64))| {
            let (ids, cgroup) = (Some(Ids { pid, tid }), None);
            let usage = Usage {
                nanoseconds: milliseconds * 1_000_000,
                misses,
                remote: 0,
            };
            (Task { ids, cgroup }, usage)
        };
        let usages = (0..).zip(threads).map(task).collect();
        let (thread, is_shared) = cause(Some(&usages), misses, 1.0);
        (thread.map(|ids| ids.tid), is_shared)
    }

    #[test]
    fn a_cpu_names_a_task_only_on_evidence() {
        let [spinner, hog] = [(7, 700, 3), (8, 300, 900_000)];
        assert_eq!(named(&[spinner, hog], 1e6), (Some(1), false));
        assert_eq!(named(&[spinner, hog], 1e8), (None, true));
        assert_eq!(named(&[(7, 300, 0), spinner], 1e8), (Some(1), false));
        assert_eq!(named(&[(9, 1, 3)], 1e8), (None, false));
    }

    #[test]
    fn a_quiet_cpu_names_the_task_that_ran_most() {
        assert_eq!(named(&[(7, 300, 0), (8, 700, 0)], 0.0), (Some(1), false));
        assert_eq!(named(&[(7, 1, 0)], 0.0), (None, false));
    }
}
