// SPDX-License-Identifier: GPL-2.0

//! From the records of one CPU to what each task has done there.
//!
//! A sample has running totals, and is taken while a task still has the CPU. So all since the sample
//! before is that task's.

use super::group::FIRST_COUNT;
use super::members::Members;
use super::names::{Name, Names};
use super::spread::Spread;
use super::usage::{Ids, Task, Usage, Usages};
use perf_event::data::{Record, Sample};
use perf_event::Sampler;
use std::os::unix::fs::MetadataExt;

/// In one interval. Further threads of a CPU are known by their cgroup only, and after as many more of
/// those not at all.
const MOST_TASKS: usize = 16_384;
/// In one interval. Further ones are known only if they outlast it.
const MOST_CREATED: usize = 4096;
/// A CPU that switches as fast as its records are read must not keep the reader for ever.
const MOST_AT_ONCE: usize = 4096;
/// The cgroup of the idle task.
const ROOT: u64 = 1;
/// The inode number of the first PID namespace.
const FIRST_NAMESPACE: u64 = 0xefff_fffc;
/// What a task has for an ID in its last moments.
const RELEASED: u32 = u32::MAX;

/// What the records of all CPUs tell besides.
pub struct Notes {
    pub names: Names,
    /// The IDs and paths of new cgroups.
    pub created: Vec<(u64, Vec<u8>)>,
    /// While cgroups are wanted, and the samples lack them.
    pub members: Option<Members>,
}

#[derive(Default)]
pub struct Reader {
    /// The process that measures.
    own_pid: u32,
    /// It is in a container, from which a task outside looks like the idle task.
    is_contained: bool,
    /// Records have been lost in this interval.
    pub has_lost: bool,
    usages: Usages,
    spread: Spread,
    /// The totals of the last sample.
    last: Option<Usage>,
    /// Since then, records have been lost.
    has_gap: bool,
    /// Since then, this thread has begun to exit.
    exiting: Option<Ids>,
}

fn totals(sample: &Sample) -> Usage {
    let entry = |place| sample.values()?.get(FIRST_COUNT + place);
    let [misses, remote] = [0, 1].map(|place| entry(place).map_or(0, |entry| entry.value()));
    Usage {
        nanoseconds: sample.time().unwrap_or(0),
        misses,
        remote,
    }
}

impl Reader {
    pub fn new() -> Self {
        Self {
            own_pid: std::process::id(),
            is_contained: std::fs::metadata("/proc/self/ns/pid")
                .is_ok_and(|it| it.ino() != FIRST_NAMESPACE),
            ..Self::default()
        }
    }

    fn add_sample(&mut self, ids: Ids, cgroup: Option<u64>, totals: Usage) {
        let (has_gap, exiting) = (std::mem::take(&mut self.has_gap), self.exiting.take());
        let Some(last) = self.last.replace(totals) else {
            return;
        };
        self.has_lost |= has_gap;
        let mut usage = totals.since(last);
        self.spread.add(usage.nanoseconds, usage.misses);
        let mut task = Task { ids: None, cgroup };
        match (ids.pid, ids.tid) {
            _ if has_gap => task = Task::default(),
            // The idle task's misses are those of interrupts, and its time is nobody's.
            (0, _) if cgroup.map_or(!self.is_contained, |id| id == ROOT) => {
                (task, usage.nanoseconds) = (Task::default(), 0);
            }
            (0, _) => {}
            (RELEASED, _) | (_, RELEASED) => task.ids = exiting,
            _ => task.ids = Some(ids),
        }
        // Changing the turns would otherwise make a shared CPU of one that a task has to itself.
        if ids.pid == self.own_pid {
            usage.nanoseconds = 0;
        }
        if self.usages.len() >= MOST_TASKS && !self.usages.contains_key(&task) {
            task.ids = None;
            task.cgroup = task.cgroup.filter(|_| self.usages.len() < 2 * MOST_TASKS);
        }
        *self.usages.entry(task).or_default() += usage;
    }

    /// Reads the records that are there, and says whether there was a sample among them.
    pub fn drain(&mut self, sampler: &mut Sampler, notes: &mut Notes) -> bool {
        let mut has_sample = false;
        for _ in 0..MOST_AT_ONCE {
            let Some(record) = sampler.next_record() else {
                break;
            };
            match record.parse_record() {
                Ok(Record::Sample(sample)) => {
                    let [pid, tid] = [sample.pid(), sample.tid()].map(|id| id.unwrap_or(0));
                    let totals = totals(&sample);
                    self.add_sample(Ids { pid, tid }, sample.cgroup(), totals);
                    if let (Some(members), false) =
                        (&mut notes.members, tid == 0 || tid == RELEASED)
                    {
                        members.note_run(tid, totals.nanoseconds);
                    }
                    has_sample = true;
                }
                Ok(Record::Comm(comm)) => {
                    // The record ends in its time, which the parser leaves out.
                    let time = record.to_contiguous().last_chunk().copied();
                    let name = Name::Own(comm.comm.into());
                    notes
                        .names
                        .add(comm.tid, time.map_or(0, u64::from_ne_bytes), name);
                }
                Ok(Record::Fork(fork)) => {
                    notes.names.add(fork.tid, fork.time, Name::Of(fork.ptid));
                    if let Some(members) = &mut notes.members {
                        members.note_fork(fork.tid, fork.ptid);
                    }
                }
                Ok(Record::Exit(exit)) if exit.pid != 0 => {
                    let (pid, tid) = (exit.pid, exit.tid);
                    self.exiting = Some(Ids { pid, tid });
                }
                Ok(Record::CGroup(cgroup)) if notes.created.len() < MOST_CREATED => {
                    notes.created.push((cgroup.id, cgroup.path.into()));
                }
                Ok(Record::Lost(_)) | Err(_) => self.has_gap = true,
                Ok(_) => {}
            };
        }
        has_sample
    }

    /// All since the last call.
    pub fn take(&mut self) -> (Usages, Spread) {
        (
            std::mem::take(&mut self.usages),
            std::mem::take(&mut self.spread),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A task in cgroup 5, or the idle task, has run for 10 ns and has missed once.
    fn run(reader: &mut Reader, pid: u32) {
        let mut totals = reader.last.unwrap_or_default();
        (totals.nanoseconds, totals.misses) = (totals.nanoseconds + 10, totals.misses + 1);
        let cgroup = if pid == 0 { ROOT } else { 5 };
        reader.add_sample(Ids { pid, tid: pid }, Some(cgroup), totals);
    }

    #[test]
    fn what_is_not_known_to_be_a_tasks_goes_to_none() {
        let mut reader = Reader::default();
        [9, 7, 0].into_iter().for_each(|pid| run(&mut reader, pid));
        reader.exiting = Some(Ids { pid: 7, tid: 7 });
        run(&mut reader, RELEASED);
        run(&mut reader, RELEASED);
        reader.has_gap = true;
        run(&mut reader, 8);
        let found = reader.take().0.into_iter().map(|(task, usage)| {
            let pid = task.ids.map(|ids| ids.pid);
            (pid, task.cgroup, usage.nanoseconds, usage.misses)
        });
        let expected = [
            (None, None, 10, 2),
            (None, Some(5), 10, 1),
            (Some(7), Some(5), 20, 2),
        ];
        assert_eq!(Vec::from_iter(found), expected);
    }

    #[test]
    fn in_a_container_the_time_without_an_id_may_be_another_tasks() {
        for (is_contained, nanoseconds) in [(false, 0), (true, 10)] {
            let mut reader = Reader {
                own_pid: 1,
                is_contained,
                last: Some(Usage::default()),
                ..Reader::default()
            };
            let totals = Usage {
                nanoseconds: 10,
                ..Usage::default()
            };
            reader.add_sample(Ids { pid: 0, tid: 0 }, None, totals);
            assert_eq!(reader.take().0[&Task::default()].nanoseconds, nanoseconds);
        }
    }

    #[test]
    fn tasks_beyond_the_limit_still_count_for_their_cgroup() {
        let mut reader = Reader::default();
        (0..=20_000).for_each(|pid| run(&mut reader, pid));
        let (usages, _) = reader.take();
        assert_eq!(usages.len(), MOST_TASKS + 1);
        assert!(usages.keys().all(|task| task.cgroup == Some(5)));
        assert_eq!(usages.values().map(|it| it.misses).sum::<u64>(), 20_000);
    }
}
