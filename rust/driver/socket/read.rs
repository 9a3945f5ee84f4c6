// SPDX-License-Identifier: GPL-2.0

//! Reading an event, which can be asked for in any context and under any lock.
//!
//! A read that gives the last count cannot tell that the box has died since. So without ECAM, a pinned
//! event on a dead box in config space gains up to 1 ms of running time with each `read()`.

use super::{
    event::{self, Event},
    Locked, Socket,
};
use crate::{
    abstractions::{clock, irq_lock::is_nested, published},
    hw::{set::Set, unit::Unit},
};

/// Without ECAM, a read waits so many microseconds for the lock. Its holder may be waiting for that of
/// config space, under which a probe has made the read.
const PATIENCE: u32 = 10_000;

impl Socket {
    /// Answers a read of an event in the box `unit`: with the last count if a new one could deadlock.
    pub(crate) fn read(&self, unit: Unit, event: &Event) {
        let (irqs_off, lacks_ecam) = (event.irqs_off(), self.lacks_ecam.get());
        if is_nested(irqs_off) || lacks_ecam && unit.device().is_some() {
            return event.answer_with_last();
        }
        let answer = |locked: &mut Locked| {
            // It has just been deleted, or is only being added.
            if !locked.engine.has(event::place(event)) {
                return event.answer_with_last();
            }
            event.answer(|time| {
                if time.is_none() {
                    locked.engine.read_locklessly.put(unit.index, true);
                }
                let with_group = time.is_some() && event.config().is_read_with_group;
                let now = time.unwrap_or_else(clock::now);
                let reading = locked.engine.read(event::place(event), with_group, now);
                (reading.events, reading.unmeasured)
            });
            self.note_changes(locked);
        };
        let patience = lacks_ecam.then_some(PATIENCE);
        let answered = self.locked.with_within(irqs_off, patience, answer);
        if answered.is_none() {
            event.answer_with_last();
        }
    }

    /// Keeps reads off config space, as they might come from under its lock. The timer then refreshes
    /// those counts. Says whether that is new. May sleep.
    pub(crate) fn do_without_ecam(&self) -> bool {
        if self.lacks_ecam.get() {
            return false;
        }
        let in_config_space = Unit::all().filter(|unit| unit.device().is_some());
        let units: Set = in_config_space.map(|unit| unit.index).collect();
        self.locked
            .with(|locked| locked.engine.keep_readers_off(units));
        self.lacks_ecam.set(true);
        // Reads that have begun have interrupts off.
        published::wait_for_readers();
        true
    }
}
