// SPDX-License-Identifier: GPL-2.0

//! What the driver keeps in a perf event, and how the engine sees that event.

use crate::{
    abstractions::perf::{self, EventData, Sampling},
    engine::{
        self,
        account::Reading,
        events::Place,
        period::{Period, Rate},
        socket::Report,
    },
    hw::{boxes::MAX_COUNTERS, encode::Setting},
};
use kernel::static_assert;

pub(crate) type ActiveEvents = perf::ActiveEvents<Data>;
pub(crate) type Event = perf::Event<Data>;
pub(crate) type LocalEvent = perf::LocalEvent<Data>;
pub(crate) type LocalEvents<'a> = perf::LocalEvents<'a, Data>;
pub(crate) type NewEvent<'a> = perf::NewEvent<'a, Data>;

static_assert!(MAX_COUNTERS <= perf::MAX_ACTIVE);
// A reading's unmeasured time goes to perf as it is.
static_assert!(Reading::ALWAYS == perf::ALL_THE_TIME);

pub(crate) struct Data;

impl EventData for Data {
    type Config = Config;
    type Period = Period;
}

/// All that is worked out when an event is opened.
#[derive(Clone, Copy)]
pub(crate) struct Config {
    pub(crate) setting: Setting,
    pub(crate) socket: u8,
    pub(crate) unit: u8,
    /// It counts in the next unit too.
    pub(crate) has_second_half: bool,
    /// A `read()` of it is one of its whole group.
    pub(crate) is_read_with_group: bool,
    /// How often the socket had changed its owner.
    pub(crate) migrations: u32,
}

pub(crate) fn place(event: &Event) -> Place {
    Place {
        unit: event.config().unit,
        id: event.id(),
    }
}

pub(crate) fn rate(event: &LocalEvent) -> Option<Rate> {
    event.sampling().map(|sampling| match sampling {
        Sampling::Period(events) => Rate::Period(events),
        Sampling::Frequency(hertz) => Rate::Frequency(hertz),
    })
}

pub(crate) fn for_engine(event: &LocalEvent) -> engine::slot::Event {
    engine::slot::Event {
        id: event.id(),
        group: event.group(),
        setting: event.config().setting,
        sampling: rate(event).map(|rate| (rate, event.period())),
        has_second_half: event.config().has_second_half,
        samples_group: event.samples_counts(),
    }
}

/// Gives an event a report, but for its sample, which is returned.
pub(crate) fn update(event: &LocalEvent, report: Report, now: u64) -> u64 {
    event.update(report.reading.events, report.reading.unmeasured, now);
    if let Some(period) = report.period {
        event.set_period(period);
    }
    report.sample
}
