// SPDX-License-Identifier: GPL-2.0

//! One perf group on one box.

use crate::events::Event;
use crate::machine::{errno, Driver};
use crate::measure::sample::Counted;
use ivt_pmu::Encoded;
use nix::errno::Errno;
use perf_event::{Counter, ReadFormat};
use std::io;
use std::time::Instant;

/// A group that ran for less than this share of an interval says nothing about it.
const LEAST_COVERAGE: f64 = 0.001;

#[derive(Clone)]
struct Reading {
    at: Instant,
    enabled: f64,
    running: f64,
    counts: Vec<u64>,
}

pub struct Member {
    pub event: &'static Event,
    /// There is none if the box does not take the event.
    pub encoded: Option<Encoded>,
    /// What a count stands for.
    pub scale: f64,
}

pub struct Group {
    members: Vec<Member>,
    /// That of a box. The power PMU is not in doubt.
    driver: Option<Driver>,
    /// The leader comes first.
    counters: Vec<Counter>,
    last: Option<Reading>,
    /// The driver has said that the box cannot count one of the events.
    pub is_limited: bool,
}

/// An event that cannot be counted.
pub struct Failure(pub &'static Event, pub io::Error);

impl Group {
    pub fn new(members: Vec<Member>, driver: Option<Driver>) -> Self {
        Self {
            members,
            driver,
            counters: Vec::new(),
            last: None,
            is_limited: false,
        }
    }

    pub fn open(&mut self, cpu: u32) -> Result<(), Failure> {
        self.last = None;
        let mut counters: Vec<Counter> = Vec::new();
        for member in &mut self.members {
            let Some(encoded) = member.encoded else {
                continue;
            };
            let mut builder = encoded.on(cpu);
            let times = ReadFormat::TOTAL_TIME_ENABLED | ReadFormat::TOTAL_TIME_RUNNING;
            builder.read_format(ReadFormat::GROUP | times);
            let opened = match counters.first_mut() {
                Some(leader) => builder.enabled(true).build_with_group(leader),
                None => builder.build(),
            };
            match opened {
                Ok(counter) => counters.push(counter),
                Err(error) if errno(&error) == Errno::EOPNOTSUPP => {
                    (member.encoded, self.is_limited) = (None, true)
                }
                Err(error) => return Err(Failure(member.event, error)),
            }
        }
        self.counters = counters;
        let enabled = self.counters.first_mut().map_or(Ok(()), Counter::enable);
        enabled.map_err(|error| Failure(self.members[0].event, error))
    }

    pub fn has_been_open(&self) -> bool {
        !self.counters.is_empty()
    }

    fn read(&mut self) -> Option<Reading> {
        let data = self.counters.first_mut()?.read_group().ok()?;
        let reading = Reading {
            at: Instant::now(),
            enabled: data.time_enabled()?.as_secs_f64(),
            running: data.time_running()?.as_secs_f64(),
            counts: data.iter().map(|entry| entry.value()).collect(),
        };
        (reading.counts.len() == self.counters.len()).then_some(reading)
    }

    /// Whether the step between two readings can be true.
    fn is_believable(&mut self, before: &Reading, now: &Reading) -> Option<bool> {
        let (driver, kind) = (self.driver, self.members[0].event.kind);
        let again = match driver.is_some_and(|driver| driver.may_tear(kind)) {
            true => Some(self.read()?),
            false => None,
        };
        let now = again.as_ref().unwrap_or(now);
        let most =
            driver.and_then(|driver| driver.largest_step(kind, now.running - before.running));
        let mut steps = now
            .counts
            .iter()
            .zip(&before.counts)
            .map(|(now, before)| now.wrapping_sub(*before));
        Some(most.is_none_or(|most| steps.all(|step| step <= most)))
    }

    /// What it has counted since the last call, or nothing if the kernel has ended it.
    pub fn advance(&mut self) -> Option<Counted> {
        let now = self.read()?;
        let Some(before) = self.last.replace(now.clone()) else {
            return Some(Counted::default());
        };
        let (enabled, running) = (now.enabled - before.enabled, now.running - before.running);
        // The times of an event stand still once its socket has lost its last CPU.
        let elapsed = (now.at - before.at).as_secs_f64();
        let seconds = if enabled < 0.9 * elapsed {
            elapsed
        } else {
            enabled
        };
        let mut counted = Counted {
            has_jumped: !self.is_believable(&before, &now)?,
            ..Counted::default()
        };
        if !counted.has_jumped && running > LEAST_COVERAGE * seconds {
            counted.coverage = (running / seconds).min(1.0);
            let slots = counted.rates.iter_mut().zip(&self.members);
            let slots = slots.filter(|(_, member)| member.encoded.is_some());
            for ((rate, member), (now, before)) in slots.zip(now.counts.iter().zip(before.counts)) {
                let step = now.checked_sub(before);
                *rate = step.map(|step| step as f64 * member.scale / running);
            }
        }
        (enabled > 0.0).then_some(counted)
    }
}
