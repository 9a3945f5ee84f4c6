// SPDX-License-Identifier: GPL-2.0

//! An event as perf has it, with all that it has been told.

use super::audit::{Audit, Source};
use crate::{
    engine::{
        account::Reading,
        events::Place,
        period::{Period, Rate},
        slot,
        socket::Report,
    },
    hw::{encode::Setting, set::Set, unit::Unit},
};

pub struct Event {
    pub id: u64,
    pub group: u64,
    pub source: Source,
    pub setting: Setting,
    pub rate: Option<Rate>,
    /// Its period is to begin anew.
    pub restarts: bool,
    pub is_active: bool,
    pub audit: Option<Audit>,

    pub count: u64,
    pub unmeasured: u64,
    pub period: Period,
    /// The events that each of its samples stands for, and their sum.
    pub samples: Vec<u64>,
    pub sampled: u64,
}

impl Event {
    pub fn new(id: u64, group: u64, source: Source, setting: Setting, rate: Option<Rate>) -> Self {
        Self {
            id,
            group,
            source,
            setting,
            rate,
            restarts: true,
            is_active: false,
            audit: None,
            count: 0,
            unmeasured: 0,
            period: Period::default(),
            samples: Vec::new(),
            sampled: 0,
        }
    }

    pub fn unit(&self) -> u8 {
        self.source.unit.index
    }

    /// The boxes that it counts in.
    pub fn units(&self) -> Set {
        Set(((1 << self.source.span) - 1) << self.unit())
    }

    /// Those that a change to it can freeze for a moment. The IRP's halves have one freeze.
    pub fn neighbourhood(&self) -> Set {
        let Unit { index, number, .. } = self.source.unit;
        match self.source.unit.is_half() {
            true => Set(0b11 << (index - number)),
            false => self.units(),
        }
    }

    pub fn is_running_in(&self, unit: u8) -> bool {
        self.is_active && self.unit() == unit
    }

    pub fn place(&self) -> Place {
        Place {
            unit: self.unit(),
            id: self.id,
        }
    }

    pub fn for_engine(&self) -> slot::Event {
        slot::Event {
            id: self.id,
            group: self.group,
            setting: self.setting,
            sampling: self.rate.map(|rate| (rate, self.period)),
            has_second_half: self.source.span == 2,
            samples_group: self.rate.is_some(),
        }
    }

    pub fn book(&mut self, reading: Reading, now: u64) {
        self.count += reading.events;
        self.unmeasured += self.audit.as_mut().unwrap().book(reading, now);
    }

    /// Books a report, and checks that the samples add up to the count.
    pub fn update(&mut self, report: Report, now: u64) {
        self.book(report.reading, now);
        assert_eq!(report.period.is_some(), self.rate.is_some());
        if report.sample != 0 {
            self.samples.push(report.sample);
            self.sampled += report.sample;
        }
        if let Some(period) = report.period {
            self.period = period;
            assert_eq!(
                self.sampled + unsampled(period),
                self.count,
                "the samples do not add up"
            );
        }
    }
}

/// The events since the last sample, which the next would stand for.
fn unsampled(mut period: Period) -> u64 {
    let sample = period.end(Rate::Frequency(1), u64::MAX, 0);
    sample.map_or(0, |sample| sample.events)
}
