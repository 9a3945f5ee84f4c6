// SPDX-License-Identifier: GPL-2.0

//! Events opened with `perf_event_open`.

use super::wait;
use ivt_pmu::{socket_of, Pmu};
use perf_event::{Builder, Counter, ReadFormat};

/// A builder for an event written as for perf, such as `ivt_cbo_0/event=0x34/`.
pub fn builder(event: &str, socket: usize) -> Builder<'static> {
    let (pmu, terms) = event.trim_end_matches('/').split_once('/').unwrap();
    let encoded = Pmu::named(pmu).unwrap().encode(terms).unwrap();
    let mut builder = encoded.on(cpu_of(socket));
    builder.read_format(ReadFormat::TOTAL_TIME_ENABLED | ReadFormat::TOTAL_TIME_RUNNING);
    builder
}

/// The online CPUs of a socket.
pub fn cpus_of(socket: usize) -> Vec<u32> {
    let online = ivt_pmu::read("/sys/devices/system/cpu/online").unwrap();
    let mut cpus = ivt_pmu::parse_list(&online).unwrap();
    cpus.retain(|&cpu| socket_of(cpu).is_ok_and(|id| id as usize == socket));
    cpus
}

/// The CPU that serves a socket.
pub fn cpu_of(socket: usize) -> u32 {
    let ubox = Pmu::named("ivt_ubox").or_else(|_| Pmu::named("uncore_ubox"));
    let mut cpus = ubox.unwrap().cpus().unwrap().into_iter();
    cpus.find(|&cpu| socket_of(cpu).unwrap() as usize == socket)
        .unwrap()
}

/// Opens an event, disabled.
pub fn open(event: &str, socket: usize) -> Counter {
    let counter = builder(event, socket).build();
    counter.unwrap_or_else(|error| panic!("{event}: {error}"))
}

pub fn start(event: &str, socket: usize) -> Counter {
    let mut counter = open(event, socket);
    counter.enable().unwrap();
    counter
}

/// Opens a group on socket 0, whose leader is disabled and whose members follow it.
pub fn group(events: &[&str]) -> Vec<Counter> {
    let mut counters = vec![open(events[0], 0)];
    for event in &events[1..] {
        let member = builder(event, 0)
            .enabled(true)
            .build_with_group(&mut counters[0]);
        counters.push(member.unwrap_or_else(|error| panic!("{event}: {error}")));
    }
    counters
}

/// A count, and its times in seconds.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub count: u64,
    pub enabled: f64,
    pub running: f64,
}

impl Reading {
    /// What it has gained since an earlier one.
    pub fn since(self, before: Self) -> Self {
        Self {
            count: self.count - before.count,
            enabled: self.enabled - before.enabled,
            running: self.running - before.running,
        }
    }

    /// Fails unless it gained `rate` a second, to within a share, in the time it claims to have run.
    pub fn assert_rate(self, rate: u64, tolerance: f64) {
        let ratio = self.count as f64 / self.running / rate as f64;
        assert!(
            (ratio - 1.0).abs() <= tolerance,
            "{self:?} is {ratio} times {rate} a second"
        );
    }
}

pub trait Count {
    fn reading(&mut self) -> Reading;

    fn count(&mut self) -> u64 {
        self.reading().count
    }

    /// The first reading in which it has run for more than `running` seconds. That may take `seconds`.
    #[track_caller]
    fn once_it_has_run(&mut self, running: f64, seconds: f64) -> Reading {
        wait::find(&format!("{running} s of running time"), seconds, || {
            Some(self.reading()).filter(|reading| reading.running > running)
        })
    }
}

impl Count for Counter {
    fn reading(&mut self) -> Reading {
        let data = self.read_full().unwrap();
        Reading {
            count: data.count(),
            enabled: data.time_enabled().unwrap().as_secs_f64(),
            running: data.time_running().unwrap().as_secs_f64(),
        }
    }
}
