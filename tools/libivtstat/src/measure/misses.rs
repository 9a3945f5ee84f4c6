// SPDX-License-Identifier: GPL-2.0

//! Counting each thread's misses.
//!
//! A slice filters one thread at a time. So each slice watches all threads in turn, and begins with
//! another one. A thread's rate is its mean on the slices that have watched it, times the number of
//! slices. Once all have, that does not depend on how evenly its addresses spread.

use super::meter::Meter;
use super::plan::{Plan, Planned};
use super::sample::Sample;
use super::tasks::{Task, Tasks};
use super::value::Value;
use crate::machine::cpus::online_cpus;
use crate::machine::threads::{self, Numbering, Outcome, Thread, NO_THREAD};
use crate::machine::{access, Machine};
use crate::metrics::{catalog, Metric};
use anyhow::Result;
use std::collections::BTreeSet;
use std::time::{Duration, Instant};

/// A logical CPU, or a socket's traffic with no thread.
pub struct Row {
    /// The physical package ID.
    pub socket: u32,
    /// None stands for no thread.
    pub cpu: Option<u32>,
    /// What has run most on that CPU, unless it was idle.
    pub task: Option<Task>,
    /// Data reads that missed, all misses, and their bytes.
    pub values: Vec<(&'static Metric, Value)>,
}

/// Whom a value of the filter stands for on a socket.
struct Source {
    socket: u32,
    cpu: Option<u32>,
    tid: u8,
}

/// Counts the misses of every online CPU.
pub struct Misses {
    /// As the user has given it.
    numbering: Option<Numbering>,
    interval: Duration,
    /// The CPUs that were online at the start.
    known: Vec<u32>,
    sources: Vec<Source>,
    tids: BTreeSet<u8>,
    meter: Meter,
    tasks: Tasks,
    warnings: Vec<String>,
}

/// Asks each socket with gaps in turn, as they are all of one model.
fn find_numbering(
    machine: &Machine,
    sockets: &[Vec<Thread>],
    warnings: &mut Vec<String>,
) -> Numbering {
    let mut with_gaps = sockets
        .iter()
        .filter(|threads| threads::have_gaps(threads))
        .peekable();
    if with_gaps.peek().is_none() {
        return Numbering::Apic;
    }
    let found = with_gaps.find_map(|threads| match threads::probe(machine, threads) {
        Ok((thread, Outcome::Seen(numbering))) if threads::have_gaps(&[thread]) => Some(numbering),
        _ => None,
    });
    if found.is_none() {
        warnings.push(
            "the core IDs have gaps, and how the thread filter numbers them could not be found \
             out, so traffic may be shown on the wrong CPU. 'ivtstat doctor --selftest' on a quiet \
             machine tells what to give as --numbering; apic is assumed"
                .into(),
        );
    }
    found.unwrap_or(Numbering::Apic)
}

fn estimate(planned: &Planned, sample: &Sample, socket: u32) -> Value {
    let slices = sample.boxes_of(planned, socket);
    let values: Vec<_> = slices
        .iter()
        .map(|&slice| sample.value(planned, slice))
        .collect();
    let rates: Vec<_> = values.iter().filter_map(|value| value.number).collect();
    let all = slices.len().max(1) as f64;
    Value {
        number: (!rates.is_empty()).then(|| rates.iter().sum::<f64>() * all / rates.len() as f64),
        coverage: values.iter().map(|value| value.coverage).sum::<f64>() / all,
        withheld: None,
    }
}

impl Misses {
    /// Starts counting for intervals of about this length. Without a `numbering`, it finds that out.
    pub fn start(numbering: Option<Numbering>, interval: Duration) -> Result<Self> {
        let (known, machine) = (online_cpus(), Machine::discover()?);
        if machine.driver.is_none() {
            return Err(access::cpu().err().unwrap_or_else(access::no_driver).into());
        }
        access::permission(&machine)?;
        let sockets = machine.sockets().into_iter().map(threads::of_socket);
        let sockets = sockets.collect::<Result<Vec<_>>>()?;
        let mut warnings = Vec::new();
        let found = numbering.unwrap_or_else(|| find_numbering(&machine, &sockets, &mut warnings));
        let of_threads = sockets.iter().flatten().map(|thread| Source {
            socket: thread.socket,
            cpu: Some(thread.cpu),
            tid: thread.tid(found),
        });
        let of_none = machine.sockets().into_iter().map(|socket| Source {
            socket,
            cpu: None,
            tid: NO_THREAD,
        });
        let sources: Vec<_> = of_threads.chain(of_none).collect();
        let tids: BTreeSet<_> = sources.iter().map(|source| source.tid).collect();
        let metrics: Vec<_> = tids.iter().copied().flat_map(catalog::of_thread).collect();
        let mut plan = Plan::new(&metrics);
        plan.is_staggered = true;
        let mut meter = Meter::start(plan, &[])?;
        let mut tasks = Tasks::new(known.len(), interval);
        warnings.extend(meter.take_warnings());
        warnings.extend(tasks.follow(&known));
        Ok(Self {
            meter,
            tasks,
            numbering,
            interval,
            known,
            sources,
            tids,
            warnings,
        })
    }

    /// What the user has to be told, since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    /// When the last interval ended.
    pub fn last(&self) -> Instant {
        self.meter.last()
    }

    /// What has happened since the last call, the busiest first.
    pub fn take(&mut self) -> Vec<Row> {
        let (sample, mut tasks) = (self.meter.sample(), self.tasks.take());
        self.warnings.extend(self.meter.take_warnings());
        let each = sample.plan.metrics.len() / self.tids.len();
        let row = |&Source { socket, cpu, tid }: &Source| {
            let own = &sample.plan.metrics[each * self.tids.range(..tid).count()..][..each];
            Row {
                socket,
                cpu,
                task: cpu.and_then(|cpu| tasks.remove(&cpu)),
                values: own
                    .iter()
                    .map(|p| (p.metric, estimate(p, &sample, socket)))
                    .collect(),
            }
        };
        let online = online_cpus();
        let is_there = |source: &&Source| source.cpu.is_none_or(|cpu| online.contains(&cpu));
        let mut rows: Vec<_> = self.sources.iter().filter(is_there).map(row).collect();
        let misses = |row: &Row| row.values[1].1.number.unwrap_or(-1.0);
        rows.sort_by(|a, b| misses(b).total_cmp(&misses(a)));

        // A core that leaves does not change the numbers of the others, so those are kept.
        if online.iter().all(|cpu| self.known.contains(cpu)) {
            self.warnings.extend(self.tasks.follow(&online));
        } else if let Ok(misses) = Self::start(self.numbering, self.interval) {
            *self = misses;
        }
        rows
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::events::Kind;
    use crate::measure::invented::invent;

    #[test]
    fn a_thread_takes_one_turn() {
        let plan = Plan::new(&Vec::from_iter((0..32).flat_map(catalog::of_thread)));
        assert_eq!(plan.groups(Kind::Cbo).len(), 32);
        assert!(plan.metrics[3 * 7..][..3]
            .iter()
            .all(|p| p.metric.text.contains("tid=7]")));
    }

    #[test]
    fn the_slices_that_have_watched_stand_for_the_others() {
        let plan = Plan::new(&Vec::from_iter(catalog::of_thread(0))).into();
        let of = |rates: [Option<f64>; 4]| {
            let sample = invent(&plan, 1, |_| 4, |place, _| rates[usize::from(place.number)]);
            let value = estimate(&sample.plan.metrics[0], &sample, 0);
            (value.number, value.coverage)
        };
        assert_eq!(of([8.0, 0.0, 1.0, 0.0].map(Some)), (Some(9.0), 1.0));
        assert_eq!(of([Some(1.0), None, Some(2.0), None]), (Some(6.0), 0.5));
        assert_eq!(of([None; 4]), (None, 0.0));
    }
}
