// SPDX-License-Identifier: GPL-2.0

//! Which task has run most on each CPU, by sampling the CPU's clock.

use super::meter::allow_files;
use crate::text::plain;
use perf_event::data::Record;
use perf_event::events::Software;
use perf_event::{Builder, SampleFlag, Sampler};
use std::collections::BTreeMap;
use std::io;
use std::time::Duration;

/// In each interval. A sample wakes an idle CPU, so they are few. The odd number keeps them out of
/// step with periodic work.
const SAMPLES: u32 = 47;
const LEAST_PERIOD: Duration = Duration::from_micros(997);
/// Room for the samples of many intervals.
const RING_BYTES: usize = 8192;

/// A task that has run on a CPU.
pub struct Task {
    /// The ID of its process.
    pub pid: u32,
    /// That of its thread, unless that has ended.
    pub name: Option<String>,
}

pub struct Tasks {
    period: Duration,
    /// For each online CPU, unless it cannot be sampled.
    samplers: BTreeMap<u32, Option<Sampler>>,
}

/// The kernel ends the event of a CPU that goes offline, if only for a moment. Its clock then stands still.
fn has_ended(sampler: &mut Sampler) -> bool {
    sampler.read().ok() == sampler.read().ok()
}

fn open(cpu: u32, period: Duration) -> io::Result<Sampler> {
    allow_files(1);
    let mut builder = Builder::new(Software::CPU_CLOCK);
    builder
        .any_pid()
        .one_cpu(cpu as usize)
        .include_kernel()
        .include_hv();
    builder.exclude_idle(true).enabled(true);
    builder
        .sample(SampleFlag::TID)
        .sample_period(period.as_nanos() as u64);
    builder.build()?.sampled(RING_BYTES)
}

/// A task chooses its own name, so that may hold anything.
fn name_of(pid: u32, tid: u32) -> Option<String> {
    let name = std::fs::read(format!("/proc/{pid}/task/{tid}/comm")).ok()?;
    let name = String::from_utf8_lossy(name.strip_suffix(b"\n").unwrap_or(&name));
    Some(plain(&name))
}

fn busiest(sampler: &mut Sampler) -> Option<Task> {
    let mut counts = BTreeMap::<(u32, u32), u32>::new();
    while let Some(record) = sampler.next_record() {
        if let Ok(Record::Sample(sample)) = record.parse_record() {
            // A task outside this process's namespace has no number.
            if let Some(task @ (1.., _)) = sample.pid().zip(sample.tid()) {
                *counts.entry(task).or_default() += 1;
            }
        }
    }
    let ((pid, tid), _) = counts.into_iter().max_by_key(|&(_, count)| count)?;
    let name = name_of(pid, tid);
    Some(Task { pid, name })
}

impl Tasks {
    /// It samples no CPU yet.
    pub fn new(interval: Duration) -> Self {
        Self {
            period: (interval / SAMPLES).max(LEAST_PERIOD),
            samplers: BTreeMap::new(),
        }
    }

    /// Samples these CPUs from now on. A failure is only a warning, as the misses are worth showing.
    pub fn follow(&mut self, cpus: &[u32]) -> Option<String> {
        self.samplers
            .retain(|cpu, it| cpus.contains(cpu) && !it.as_mut().is_some_and(has_ended));
        let mut failure = None;
        for &cpu in cpus {
            self.samplers.entry(cpu).or_insert_with(|| {
                let cause = |error| format!("cannot tell what runs on CPU {cpu}: {error}");
                let opened = open(cpu, self.period);
                opened.map_err(|error| failure = Some(cause(error))).ok()
            });
        }
        failure
    }

    /// For each CPU that has not been idle since the last call.
    pub fn take(&mut self) -> BTreeMap<u32, Task> {
        let samplers = self.samplers.iter_mut();
        samplers
            .filter_map(|(&cpu, sampler)| Some((cpu, busiest(sampler.as_mut()?)?)))
            .collect()
    }
}
