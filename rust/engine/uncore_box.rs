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
    slot::Slot,
    slots::Slots,
};
use crate::hw::{filter::Filter, set::Set, unit::Unit};
use core::mem::take;

/// The least time between two checks of a box whose counters stand still, or that is out of order.
pub(super) const RECHECK: u64 = 100_000_000;

#[derive(Clone, Copy, PartialEq)]
enum Condition {
    Working,
    OutOfOrder,
    /// It is not to be touched until it is revived.
    Halted,
}

/// A freeze of one box, so that the events of a group start or stop at once.
#[derive(Clone, Copy)]
pub(super) struct Freeze {
    pub(super) since: u64,
    /// The time of the batch. Events that start with that have missed nothing.
    pub(super) batch: u64,
    /// The group whose last reading it is for, until that has been made. Its time has ended before.
    pub(super) stopping: Option<u64>,
}

pub(crate) struct UncoreBox<P> {
    pub(super) unit: Unit,
    /// The registers, if the socket has this box.
    pub(super) pmon: Option<Pmon<P>>,
    condition: Condition,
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
    freeze: Option<Freeze>,
    /// A freeze that the other events have yet to be told of, and when it ended.
    pub(super) ended_freeze: Option<(Freeze, u64)>,
    /// What has gone wrong and has not been reported yet.
    pub(super) incident: Option<Fault>,
}

impl<P: Port> UncoreBox<P> {
    pub(crate) fn new(unit: Unit) -> Self {
        Self {
            unit,
            pmon: None,
            condition: Condition::OutOfOrder,
            slots: Slots::default(),
            filter: Filter::default(),
            checked_at: 0,
            samples_by_pmi: false,
            ignores_freeze: false,
            may_have_thawed: false,
            freeze: None,
            ended_freeze: None,
            incident: None,
        }
    }

    /// Its registers, if it works.
    pub(super) fn working(&self) -> Option<&Pmon<P>> {
        self.pmon
            .as_ref()
            .filter(|_| self.condition == Condition::Working)
    }

    pub(super) fn is_out_of_order(&self) -> bool {
        self.condition == Condition::OutOfOrder
    }

    pub(super) fn is_busy(&self) -> bool {
        !self.slots.used.is_empty()
    }

    pub(super) fn is_due_for_check(&self, now: u64) -> bool {
        now.saturating_sub(self.checked_at) >= RECHECK
    }

    /// Reads some counters, and accepts all of them or none.
    pub(super) fn read(&mut self, slots: Set, now: u64) -> Result<(), Trouble> {
        let Some(pmon) = &self.pmon else {
            return Ok(());
        };
        for index in slots {
            let measured = self.slots.get_mut(index).map(|it| it.measure(pmon, now));
            if measured.transpose()? == Some(true) && self.is_due_for_check(now) {
                return Err(Trouble::StandsStill);
            }
        }
        let checked_at = self.checked_at;
        self.slots.for_each(slots, |it| it.accept(now, checked_at));
        Ok(())
    }

    /// Stops all its counters at once, if it can, until the next commit at the latest.
    pub(super) fn freeze(&mut self, stopping: Option<u64>, now: u64) -> Result<(), Fault> {
        if let Some(pmon) = self
            .working()
            .filter(|_| self.unit.spec.box_control.is_some())
        {
            let since = match self.freeze {
                Some(freeze) => freeze.since,
                None => pmon.set_frozen(true)?,
            };
            self.freeze = Some(Freeze {
                since,
                batch: now,
                stopping,
            });
            self.may_have_thawed = self.samples_by_pmi;
        }
        Ok(())
    }

    /// Ends that freeze, if there is one.
    pub(super) fn unfreeze(&mut self) -> Result<(), Fault> {
        if let Some((freeze, pmon)) = self.freeze.take().zip(self.working()) {
            self.ended_freeze = Some((freeze, pmon.set_frozen(false)?));
        }
        Ok(())
    }

    /// Makes the registers match the events. `has_overflowed` says that an overflow has frozen the
    /// socket.
    pub(super) fn commit(&mut self, now: u64, has_overflowed: bool) -> Result<(), Trouble> {
        if self.condition == Condition::Working {
            let is_frozen =
                has_overflowed && !take(&mut self.may_have_thawed) && !self.ignores_freeze;
            return self.program(now, is_frozen);
        }
        self.interrupt(self.condition);
        self.retry(now);
        Ok(())
    }

    /// If it is out of order and has not been tried lately, sees whether it has recovered.
    pub(super) fn retry(&mut self, now: u64) {
        if self.is_out_of_order() && self.is_due_for_check(now) {
            self.revive(now);
        }
    }

    fn program(&mut self, now: u64, has_overflowed: bool) -> Result<(), Trouble> {
        let pmon = self.pmon.as_ref().ok_or(Fault::Silent)?;
        let placement = Placement::new(&self.slots, pmon, self.samples_by_pmi);
        if let Some(freeze) = &mut self.freeze {
            freeze.stopping = None;
        }
        if !has_overflowed && placement.starts_a_group(&self.slots) {
            self.freeze(None, now)?;
        }
        // Deleted events have had their last reading. Those that go on have counted since theirs.
        let moving = placement.stopping.without(self.slots.leaving);
        if let Some(pmon) = self.pmon.as_ref().filter(|_| !moving.is_empty()) {
            self.read(moving, if has_overflowed { now } else { pmon.port.now() })?;
        }

        let (pmon, slots) = (self.pmon.as_ref().ok_or(Fault::Silent)?, &mut self.slots);
        if self.freeze.is_some() && placement.leaves_it_to_reset(slots, pmon) {
            placement.reset(slots, pmon)?;
            self.freeze = None;
        }
        placement.stop(slots, pmon, has_overflowed)?;
        placement.start(slots, pmon, &mut self.filter, now)?;
        slots.free_stopped();
        Ok(self.unfreeze()?)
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
        self.pmon.take_if(|_| self.condition != Condition::Working);
    }

    /// Lets go of a box that is halted.
    pub(super) fn detach(&mut self) {
        (self.pmon, self.condition) = (None, Condition::OutOfOrder);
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
        self.interrupt(Condition::Halted);
    }

    /// Sets the box up afresh, and starts its events again.
    #[cold]
    pub(super) fn revive(&mut self, now: u64) {
        self.interrupt(Condition::OutOfOrder);
        self.checked_at = now;
        if self
            .pmon
            .as_mut()
            .is_some_and(|pmon| pmon.examine().is_ok())
        {
            self.condition = Condition::Working;
            if self.program(now, false).is_err() {
                let _ = self.working().map(Pmon::reset);
                self.interrupt(Condition::OutOfOrder);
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
        self.interrupt(Condition::OutOfOrder);
        (self.checked_at, self.incident) = (0, Some(fault));
    }

    fn interrupt(&mut self, condition: Condition) {
        (self.condition, self.filter) = (condition, Filter::default());
        self.freeze = None;
        self.slots.for_each(self.slots.used, Slot::interrupt);
        self.slots.free_stopped();
    }
}
