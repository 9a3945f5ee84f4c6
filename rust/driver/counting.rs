// SPDX-License-Identifier: GPL-2.0

//! Passing between perf's events and the engine: changes one way, counts and samples the other.

use super::{
    event::{self, Event, LocalEvent, LocalEvents},
    log::Notice,
    platform::Engine,
    state::State,
};
use crate::{
    abstractions::{clock, perf::Change},
    engine::socket::Report,
    hw::unit::Unit,
};

/// Answers a read.
#[inline(always)]
pub(super) fn read(state: &State, event: &Event) {
    let has_read = state.with_for_read(event.irqs_off(), event.config().unit, |engine| {
        let mut simply = || event.report_simply(|now| engine.read_simply(event::place(event), now));
        if event.config().is_read_with_group || simply().is_none() {
            read_fully(state, engine, event);
        }
    });
    if has_read.is_none() {
        event.report_nothing();
    }
}

#[cold]
#[inline(never)]
fn read_fully(state: &State, engine: &mut Engine, event: &Event) {
    let (place, config) = (event::place(event), event.config());
    let reading = match event.read_time() {
        Some(now) => engine.read(place, config.is_read_with_group, now),
        None => {
            state.looked_at.put(config.unit, true);
            engine.read(place, false, clock::now())
        }
    };
    event.report(reading.events, reading.unmeasured);
    state.note_changes(engine);
}

/// Makes a batch that only adds or deletes one event, if the engine has a short cut for that.
#[inline(always)]
pub(super) fn commit_simply(engine: &mut Engine, event: &LocalEvent) -> Option<()> {
    match event.change() {
        Change::Deleted => {
            let events = engine.remove_simply(event::place(event), event.changed_at())?;
            event::set_slot(event, None);
            event.update(events, 0);
            Some(())
        }
        Change::Added => add_simply(engine, event),
        Change::None | Change::Migrating => None,
    }
}

#[inline(never)]
fn add_simply(engine: &mut Engine, event: &LocalEvent) -> Option<()> {
    let unit = event.config().unit;
    let slot = engine.add_simply(unit, &event::for_engine(event), event.changed_at())?;
    event::set_slot(event, Some(slot));
    Some(())
}

/// Makes any batch of the PMU of `unit`, which counts in so many boxes.
pub(super) fn commit(
    state: &State,
    engine: &mut Engine,
    unit: Unit,
    span: u8,
    events: &LocalEvents<'_>,
) {
    let now = clock::now();
    let mut has_samples = false;
    for event in events.iter() {
        match event.change() {
            Change::Deleted => engine.del(event::place(event)),
            Change::Migrating => {
                let report = engine.del_to_migrate(event::place(event), event.changed_at(), now);
                has_samples |= leave(event, report);
            }
            Change::None if event::has_slot(event) => restart_period(engine, event, now),
            Change::None | Change::Added => add(engine, event, now),
        }
    }
    for index in (unit.index..).take(span.into()) {
        engine.commit(index, now);
    }
    for event in events
        .iter()
        .filter(|event| event.change() == Change::Deleted)
    {
        has_samples |= leave(
            event,
            engine.remove(event::place(event), !event.is_limited(), now),
        );
    }
    if has_samples {
        write_samples(state, events);
    }
    if !engine.busy().has(unit.index) {
        state.looked_at.put(unit.index, false);
    }
}

fn add(engine: &mut Engine, event: &LocalEvent, now: u64) {
    let added = engine.add(event.config().unit, &event::for_engine(event), now);
    event::set_slot(event, added.map(|(slot, _)| slot));
    if let Some((_, Some(since))) = added {
        event.has_counted_since(since);
    }
    if added.is_some() {
        restart_period(engine, event, now);
    }
}

fn restart_period(engine: &mut Engine, event: &LocalEvent, now: u64) {
    if let Some(rate) = event::rate(event).filter(|_| event.take_restart()) {
        engine.restart_period(event::place(event), rate, now);
    }
}

/// Gives an event its last report. Says whether that has a sample.
fn leave(event: &LocalEvent, report: Report) -> bool {
    event::set_slot(event, None);
    update(event, report)
}

fn update(event: &LocalEvent, report: Report) -> bool {
    event.update(report.reading.events, report.reading.unmeasured);
    if let Some(period) = report.period {
        let sample = report.sample;
        event.set_state(event::State { period, sample });
    }
    report.sample != 0
}

/// Gives the events of one PMU what an interrupt has brought them. If it has refreshed their counts,
/// that stands for a read.
pub(super) fn collect(state: &State, events: &LocalEvents<'_>, refreshed_at: Option<u64>) {
    state.with(|engine| {
        let now = clock::now();
        let mut has_samples = false;
        for event in events.iter() {
            if let Some(time) = refreshed_at {
                let reading = engine.read_refreshed(event::place(event), time);
                event.update(reading.events, reading.unmeasured);
            }
            has_samples |= update(event, engine.collect(event::place(event), now));
        }
        if has_samples {
            write_samples(state, events);
        }
    });
}

/// The reads that this makes of a group find the lock held and do nothing, so they show the counts
/// as they were when the sample was taken.
fn write_samples(state: &State, events: &LocalEvents<'_>) {
    for event in events.iter() {
        let event::State { period, sample } = event.state();
        if sample == 0 {
            continue;
        }
        event.set_state(event::State { period, sample: 0 });
        if !state.rings.may_write(event.config().migrations) {
            event.disable();
            state.report(Notice::RingShared);
        } else if event.sample(sample).is_err() {
            state.report(Notice::BpfProgram);
        }
    }
}
