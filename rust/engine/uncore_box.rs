// SPDX-License-Identifier: GPL-2.0

//! One box of one socket, with the events that are in it.
//!
//! Whatever goes wrong with a box, the answer is the same: what has not been read yet is given up,
//! the time since then is unmeasured, and the box is set up afresh as soon as it can be.

use super::{
    fault::{Fault, Trouble},
    placement::Placement,
    platform::Port,
    pmon::Pmon,
    slot::{Event, Slot},
    slots::{Slots, SLOTS},
};
use crate::hw::{filter::Filter, regs::BoxControl, schedule::place_alone, set::Set, unit::Unit};
use core::mem::take;

/// The least time between two looks at a box whose counters stand still, or that is out of order.
pub(super) const RECHECK: u64 = 100_000_000;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Working,
    OutOfOrder,
    /// It is not to be touched until it is revived.
    Halted,
}

pub(crate) struct UncoreBox<P> {
    pub(super) unit: Unit,
    /// The registers, if the socket has this box.
    pub(super) pmon: Option<Pmon<P>>,
    state: State,
    pub(super) slots: Slots,
    /// What the filter registers are known to hold.
    filter: Filter,
    /// When it was last found in order, or tried.
    pub(super) checked_at: u64,
    /// Its events sample by overflow.
    pub(super) samples_by_pmi: bool,
    /// It was seen to count on while the socket was frozen.
    pub(super) ignores_freeze: bool,
    /// Its control has been written since its last overflow, which may have ended the next freeze.
    may_have_thawed: bool,
    /// Any event can leave without that changing anything for the others.
    is_simple: bool,
    /// What has gone wrong and has not been reported yet.
    pub(super) incident: Option<Fault>,
}

impl<P: Port> UncoreBox<P> {
    pub(crate) fn new(unit: Unit) -> Self {
        Self {
            unit,
            pmon: None,
            state: State::OutOfOrder,
            slots: Slots::default(),
            filter: Filter::default(),
            checked_at: 0,
            samples_by_pmi: false,
            ignores_freeze: false,
            may_have_thawed: false,
            is_simple: false,
            incident: None,
        }
    }

    /// Its registers, if it works.
    pub(super) fn working(&self) -> Option<&Pmon<P>> {
        self.pmon.as_ref().filter(|_| self.state == State::Working)
    }

    pub(super) fn is_out_of_order(&self) -> bool {
        self.state == State::OutOfOrder
    }

    pub(super) fn is_busy(&self) -> bool {
        !self.slots.used.is_empty()
    }

    pub(super) fn is_due_for_check(&self, now: u64) -> bool {
        now.saturating_sub(self.checked_at) >= RECHECK
    }

    /// Starts an event as the only one, and returns its slot. If a write fails, the box is left idle.
    #[inline(always)]
    pub(super) fn add_simply(&mut self, event: &Event, now: u64) -> Option<u8> {
        let is_idle = self.state == State::Working && !self.is_busy();
        let pmon = self.pmon.as_ref().filter(|_| is_idle && event.is_plain())?;
        let number = place_alone(&event.setting, None)?;
        let (index, _) = self.slots.insert(event, now)?;
        let (slot, filter) = (self.slots.get_mut(index)?, &event.setting.filter);
        let mut registers = filter.changes(&Filter::default());
        let has_started = slot.is_served_by(pmon)
            && registers.all(|register| pmon.write_filter(register, filter).is_ok())
            && slot.start(pmon, number, false, now).is_ok();
        if !has_started {
            self.slots.free(index);
            return None;
        }
        (self.filter, self.is_simple) = (*filter, true);
        Some(index)
    }

    /// Reads an event, calls `then` with its counter, and returns the events since its last reading.
    /// If there is more to say than that, or `then` fails, nothing is booked.
    #[inline(always)]
    pub(super) fn read_simply(
        &mut self,
        index: u8,
        id: u64,
        now: u64,
        then: impl FnOnce(&Pmon<P>, u8) -> Option<()>,
    ) -> Option<u64> {
        let (slot, pmon) = (self.slots.of_event(index, id)?, self.pmon.as_ref()?);
        slot.read_simply(
            pmon,
            now,
            #[inline(always)]
            |number, events| {
                let is_due_for_check = || now.saturating_sub(self.checked_at) >= RECHECK;
                (events != 0 || !is_due_for_check()).then_some(())?;
                then(pmon, number)
            },
        )
    }

    /// Reads some counters, and books all of them or none. Those that were read at this very time
    /// are left out.
    pub(super) fn read(&mut self, slots: Set, now: u64) -> Result<(), Trouble> {
        let Some(pmon) = &self.pmon else {
            return Ok(());
        };
        let mut steps = [None; SLOTS];
        for ((_, slot), step) in self.slots.iter(slots).zip(&mut steps) {
            if slot.counter.is_some_and(|counter| counter.read_at != now) {
                *step = slot.measure(pmon, now)?;
            }
            if step.is_some_and(|step| step.events == 0) && self.is_due_for_check(now) {
                return Err(Trouble::StandsStill);
            }
        }
        for (index, step) in slots.zip(steps) {
            if let Some((slot, step)) = self.slots.get_mut(index).zip(step) {
                slot.book(step, now, self.checked_at);
            }
        }
        Ok(())
    }

    /// Reads and stops an event and frees its slot, if that is all that it takes.
    #[inline(always)]
    pub(super) fn remove_simply(&mut self, index: u8, id: u64, now: u64) -> Option<u64> {
        self.is_simple.then_some(())?;
        let events = self.read_simply(
            index,
            id,
            now,
            #[inline(always)]
            |pmon, number| pmon.stop(number).ok(),
        )?;
        self.slots.free(index);
        // Fields that no event looks at are not checked, so they have to be written again.
        if !self.is_busy() {
            self.filter = Filter::default();
        } else if !self.filter.is_empty() {
            self.filter = self.slots.filter();
        }
        Some(events)
    }

    /// Makes the registers match the events. `frozen` says that an overflow has frozen the socket.
    pub(super) fn commit(&mut self, now: u64, frozen: bool) -> Result<(), Trouble> {
        if self.state == State::Working {
            let is_frozen = frozen && !take(&mut self.may_have_thawed) && !self.ignores_freeze;
            return self.program(now, is_frozen);
        }
        self.interrupt(self.state);
        self.retry(now);
        Ok(())
    }

    /// If it is out of order and has not been tried lately, sees whether it has recovered.
    pub(super) fn retry(&mut self, now: u64) {
        if self.is_out_of_order() && self.is_due_for_check(now) {
            self.revive(now);
        }
    }

    fn program(&mut self, now: u64, frozen: bool) -> Result<(), Trouble> {
        let pmon = self.pmon.as_ref().ok_or(Fault::Silent)?;
        let placement = Placement::new(&self.slots, pmon, self.samples_by_pmi);
        // Freezing costs the box's other events a little, so it is only done for a group.
        let freeze =
            !frozen && self.slots.used.len() > 1 && placement.switches_a_group(&self.slots);
        if freeze {
            self.may_have_thawed = self.samples_by_pmi;
            pmon.control_box(BoxControl::FRZ)?;
        }
        let read = match placement.stopping {
            Set(0) => Ok(()),
            stopping => self.read(stopping, now),
        };

        let (pmon, slots) = (self.pmon.as_ref().ok_or(Fault::Silent)?, &mut self.slots);
        let resets = freeze && read.is_ok() && placement.leaves_it_to_reset(slots, pmon);
        if resets {
            placement.reset(slots, pmon)?;
        }
        if read.is_ok() {
            placement.stop(slots, pmon, frozen)?;
            placement.start(slots, pmon, &mut self.filter, now)?;
        }
        if freeze && !resets {
            pmon.control_box(0)?;
        }
        self.tidy();
        read
    }

    /// Forgets the migrating events that have lost their counters, and with them what they counted
    /// on the way.
    fn tidy(&mut self) {
        let slots = &mut self.slots;
        for index in slots.migrating {
            if slots.get(index).is_some_and(|slot| slot.counter.is_none()) {
                slots.free(index);
            }
        }
        let is_simple = |(_, slot): (u8, &Slot)| {
            let event = &slot.event;
            slot.counter.is_some() && event.sampling.is_none() && !event.setting.needs_occupancy()
        };
        self.is_simple = slots.iter(slots.used.without(slots.leaving)).all(is_simple);
    }

    /// Compares the controls and filters with what was written.
    pub(super) fn verify(&self, pmon: &Pmon<P>) -> Result<(), Fault> {
        for (_, slot) in self.slots.iter(self.slots.used) {
            if let Some(number) = slot.number() {
                pmon.verify_control(number, slot.event.setting.control)?;
            }
        }
        self.filter_registers()
            .try_for_each(|register| pmon.verify_filter(register, &self.filter))
    }

    /// The filter registers that are in use.
    pub(super) fn filter_registers(&self) -> Set {
        self.filter.changes(&Filter::default())
    }

    /// Takes the box into use, unless it turns out not to work.
    pub(super) fn attach(&mut self, port: P, now: u64) {
        self.pmon = Some(Pmon::new(self.unit, port));
        self.revive(now);
        self.pmon.take_if(|_| self.state != State::Working);
    }

    /// Lets go of a box that is halted.
    pub(super) fn detach(&mut self) {
        (self.pmon, self.state) = (None, State::OutOfOrder);
    }

    /// Stops the box until it is revived. Its counters have been read.
    pub(super) fn halt(&mut self, now: u64) {
        if let Some(pmon) = self.working() {
            // There is nothing more to do about a box that fails this.
            let _ = pmon.reset();
            let counting = self.slots.such_that(|slot| slot.counter.is_some());
            self.slots
                .for_each(counting, |slot| slot.account.confirm(now));
        }
        self.interrupt(State::Halted);
    }

    /// Sets the box up afresh, and starts its events again.
    #[cold]
    pub(super) fn revive(&mut self, now: u64) {
        self.interrupt(State::OutOfOrder);
        self.checked_at = now;
        if self
            .pmon
            .as_mut()
            .is_some_and(|pmon| pmon.examine().is_ok())
        {
            self.state = State::Working;
            if self.program(now, false).is_err() {
                let _ = self.working().map(Pmon::reset);
                self.interrupt(State::OutOfOrder);
            }
        }
    }

    #[cold]
    pub(super) fn fail(&mut self, fault: Fault, now: u64) {
        self.revive(now);
        self.incident = Some(match fault {
            Fault::Reprogrammed if self.is_out_of_order() => Fault::IgnoresWrites,
            _ => fault,
        });
    }

    /// As [`Self::fail`], without an access. The next [`Self::retry`] sets the box up.
    pub(super) fn fail_untouched(&mut self, fault: Fault) {
        self.interrupt(State::OutOfOrder);
        (self.checked_at, self.incident) = (0, Some(fault));
    }

    fn interrupt(&mut self, state: State) {
        (self.state, self.filter) = (state, Filter::default());
        self.slots.for_each(self.slots.used, Slot::interrupt);
        self.tidy();
    }
}
