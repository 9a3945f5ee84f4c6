// SPDX-License-Identifier: GPL-2.0

//! One perf group on one box.

use crate::events::{Event, Kind};
use crate::machine::{energy, Place};
use crate::measure::plan::Events;
use crate::measure::sample::Counted;
use ivt_pmu::{Encoded, Pmu};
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

struct Member {
    event: &'static Event,
    /// There is none if the box does not take the event.
    encoded: Option<Encoded>,
    /// What a count stands for.
    scale: f64,
}

pub struct Group {
    members: Vec<Member>,
    /// The leader comes first.
    counters: Vec<Counter>,
    last: Option<Reading>,
}

/// An event that cannot be counted.
pub struct Failure(pub &'static Event, pub io::Error);

impl Group {
    pub fn new(wanted: &Events, place: Place, pmu: &Pmu) -> Self {
        let member = |&event: &&'static Event| {
            let (words, scale) = match place.kind {
                Kind::Rapl => {
                    let words = pmu.encode(&event.terms).ok().map(|encoded| encoded.words);
                    words.zip(energy::scale(pmu, &event.terms)).unzip()
                }
                _ => (Some(event.words), None),
            };
            let is_possible = !event.matches_packets() || place.can_match_packets();
            let words = words.filter(|_| is_possible && event.is_for(place.number));
            let type_id = pmu.type_id;
            Member {
                event,
                encoded: words.map(|words| Encoded { type_id, words }),
                scale: scale.unwrap_or(1.0),
            }
        };
        let members = wanted.iter().map(member).collect();
        let (counters, last) = (Vec::new(), None);
        Self {
            members,
            counters,
            last,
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
                Err(error) if errno(&error) == Errno::EOPNOTSUPP => member.encoded = None,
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

    /// Whether a box with this number cannot count an event that is meant for it.
    pub fn is_limited(&self, number: u8) -> bool {
        let mut members = self.members.iter();
        members.any(|member| member.encoded.is_none() && member.event.is_for(number))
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
        let mut counted = Counted::default();
        if running > LEAST_COVERAGE * seconds {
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

pub fn errno(error: &io::Error) -> Errno {
    Errno::from_raw(error.raw_os_error().unwrap_or(0))
}
