// SPDX-License-Identifier: GPL-2.0

//! All boxes of a socket: finding them, losing them, and dealing with their faults.

use super::{
    account::Reading,
    check::{self, Finding, Step},
    fault::{Fault, Trouble},
    global::Global,
    platform::Platform,
    slot::Slot,
    uncore_box::{Freeze, UncoreBox},
};
use crate::hw::{boxes::Kind, set::Set};

pub(super) struct Boxes<T: Platform> {
    /// By the index of their units.
    pub(super) all: T::Array<UncoreBox<T::Port>>,
    pub(super) global: Global<T::Port>,
    /// The boxes that have events.
    pub(super) busy: Set,
    /// The boxes that no read may touch.
    pub(super) unreadable: Set,
    /// The boxes that may be frozen for a group, as their commits have yet to end.
    frozen: Set,
    /// The CBos that answer but do not exist.
    fused_off: Set,
    /// A box has come, gone, failed or recovered, or there is something else to report.
    pub(super) changed: bool,
}

impl<T: Platform> Boxes<T> {
    pub(super) fn new(all: T::Array<UncoreBox<T::Port>>, msrs: T::Port) -> Self {
        Self {
            all,
            global: Global::new(msrs),
            busy: Set::default(),
            unreadable: Set::default(),
            frozen: Set::default(),
            fused_off: Set::default(),
            changed: false,
        }
    }

    pub(super) fn get(&self, unit: u8) -> Option<&UncoreBox<T::Port>> {
        self.all.get(usize::from(unit))
    }

    pub(super) fn get_mut(&mut self, unit: u8) -> Option<&mut UncoreBox<T::Port>> {
        self.all.get_mut(usize::from(unit))
    }

    /// The boxes of which `holds` is true.
    pub(super) fn such_that(&self, holds: impl Fn(&UncoreBox<T::Port>) -> bool) -> Set {
        let chosen = self.all.iter().filter(|the_box| holds(the_box));
        chosen.map(|the_box| the_box.unit.index).collect()
    }

    /// Does something to a box, and takes note of how that leaves it.
    pub(super) fn change<R>(
        &mut self,
        unit: u8,
        action: impl FnOnce(&mut UncoreBox<T::Port>) -> R,
    ) -> Option<R> {
        let the_box = self.all.get_mut(usize::from(unit))?;
        let was_out_of_order = the_box.is_out_of_order();
        let result = action(the_box);
        self.changed |= the_box.incident.is_some() || the_box.is_out_of_order() != was_out_of_order;
        self.busy.put(unit, the_box.is_busy());
        if let Some((freeze, until)) = the_box.ended_freeze.take() {
            self.note_box_freeze(unit, freeze, until);
        }
        Some(result)
    }

    /// Does something that reads counters. If one stands still, checks the box and does it again.
    pub(super) fn attempt(
        &mut self,
        unit: u8,
        now: u64,
        action: impl Fn(&mut Self) -> Option<Result<(), Trouble>>,
    ) {
        // After a check, none is due.
        for _ in 0..2 {
            match action(self) {
                Some(Err(trouble)) if self.deal_with(trouble, unit, now) => {}
                _ => return,
            }
        }
    }

    /// Makes the registers of a box match its events. `frozen` says that an overflow has frozen the
    /// socket.
    pub(super) fn commit(&mut self, unit: u8, now: u64, frozen: bool) {
        self.attempt(unit, now, |this| {
            this.frozen.put(unit, true);
            this.change(unit, |the_box| the_box.commit(now, frozen))
        });
        self.frozen.put(unit, false);
    }

    /// Says whether what ran into the trouble has to be done again.
    #[cold]
    fn deal_with(&mut self, trouble: Trouble, unit: u8, now: u64) -> bool {
        if let Trouble::Fault(fault) = trouble {
            self.change(unit, |the_box| the_box.fail(fault, now));
            return false;
        }
        let mut next = Some(Step::Registers);
        while let Some(step) = next {
            next = self.check(unit, step, now);
        }
        true
    }

    fn read(&mut self, unit: u8, slots: Set, now: u64) {
        self.attempt(unit, now, |this| Some(this.get_mut(unit)?.read(slots, now)));
    }

    /// Reads some events of a box, with their second halves.
    pub(super) fn read_events(&mut self, unit: u8, slots: Set, now: u64) {
        self.read(unit, slots, now);
        for index in slots {
            if let Some((other, other_index)) = self.second_half(unit, index) {
                self.read(other, Set::of(other_index), now);
                self.add_up_halves(unit, index, now);
            }
        }
    }

    /// Freezes a box until its next commit, and reads the events of one group in that freeze.
    pub(super) fn read_frozen(&mut self, unit: u8, slots: Set, now: u64) {
        self.attempt(unit, now, |this| {
            this.frozen.put(unit, true);
            let the_box = this.get_mut(unit)?;
            let group = the_box.slots.iter(slots).next().map(|it| it.1.event.group);
            let frozen = the_box.freeze(group, now).map_err(Trouble::from);
            Some(frozen.and_then(|()| the_box.read(slots, now)))
        });
    }

    /// The slots that are running in one group with that at `index`.
    pub(super) fn group_of(&self, unit: u8, index: u8) -> Set {
        self.get(unit)
            .map_or(Set::default(), |it| it.slots.group_of(index))
    }

    /// The slot of an event that is running in a box.
    pub(super) fn find(&self, unit: u8, id: u64) -> Option<u8> {
        let slots = &self.get(unit)?.slots;
        slots.find(slots.staying(), id)
    }

    pub(super) fn slot(&mut self, unit: u8, index: u8) -> Option<&mut Slot> {
        self.get_mut(unit)?.slots.get_mut(index)
    }

    /// The box and the slot of an event's second half, if it has one.
    pub(super) fn second_half(&self, unit: u8, index: u8) -> Option<(u8, u8)> {
        let event = &self.get(unit)?.slots.get(index)?.event;
        let other = unit.checked_add(1).filter(|_| event.has_second_half)?;
        Some((other, self.find(other, event.id)?))
    }

    /// Moves what an event's second half has in its account, if it has one, to its first.
    pub(super) fn add_up_halves(&mut self, unit: u8, index: u8, now: u64) -> Option<()> {
        let (other, other_index) = self.second_half(unit, index)?;
        let second = &mut self.slot(other, other_index)?.account;
        let (events, unmeasured) = second.collect_as_half(now);
        let first = self.slot(unit, index)?;
        first.add(events);
        first.account.lose_at_least(unmeasured, now);
        Some(())
    }

    /// What an event has to tell a reader, if its counter has been read at `now`.
    pub(super) fn take_reading(&mut self, unit: u8, index: u8, now: u64) -> Option<Reading> {
        if let Some((other, other_index)) = self.second_half(unit, index) {
            self.add_up_halves(unit, index, now);
            // The first half has all of its account, but the time of both has been seen.
            self.slot(other, other_index)?.account.read(now);
        }
        Some(self.slot(unit, index)?.account.read(now))
    }

    pub(super) fn read_all(&mut self, unit: u8, now: u64) {
        let used = self.get(unit).map(|the_box| the_box.slots.used);
        self.read(unit, used.unwrap_or_default(), now);
    }

    /// Makes one step of a box's check, and returns the next.
    pub(super) fn check(&mut self, unit: u8, step: Step, now: u64) -> Option<Step> {
        // A freeze for a group would pass for another program's. Of the other boxes, a check relies
        // only on some behind MSRs.
        let out_of_reach = self
            .unreadable
            .without(self.get(unit)?.unit.frozen_together());
        for frozen in self.frozen.without(out_of_reach) {
            self.change(frozen, |the_box| {
                the_box.unfreeze().map_err(|it| the_box.fail(it, now))
            });
        }
        let (units, fault) = match step.make(self.get(unit)?, &self.all, &self.global, now) {
            Finding::Next(next) => return Some(next),
            Finding::InOrder => {
                self.get_mut(unit)
                    .filter(|it| it.working().is_some())?
                    .checked_at = now;
                return None;
            }
            Finding::Fault(fault) => (Set::of(unit), fault),
            Finding::SocketWasFrozen => {
                let counting = self.such_that(|it| it.is_busy() && it.working().is_some());
                (counting, Fault::Frozen)
            }
        };
        for other in units {
            match other != unit && self.unreadable.has(other) {
                true => self.change(other, |the_box| the_box.fail_untouched(fault)),
                false => self.change(other, |the_box| the_box.fail(fault, now)),
            };
        }
        // A program that has written to a box may have left the socket frozen too.
        (step == Step::Registers).then_some(Step::Clock)
    }

    /// Takes an overflow's freeze, which has lasted from `since` until `now`, as unmeasured.
    pub(super) fn note_freeze(&mut self, since: u64, now: u64) {
        for unit in self.busy {
            if let Some(the_box) = self.get_mut(unit).filter(|it| !it.ignores_freeze) {
                let slots = &mut the_box.slots;
                slots.for_each(slots.used, |slot| slot.note_freeze(since, now));
            }
        }
    }

    /// The same for the freeze of one box, and the events that were counting there before it.
    fn note_box_freeze(&mut self, unit: u8, freeze: Freeze, until: u64) {
        let units = self.get(unit).map(|it| it.unit.frozen_together());
        for unit in units.unwrap_or_default() {
            if let Some(UncoreBox { slots, .. }) = self.get_mut(unit) {
                let was_counting = |slot: &Slot| {
                    slot.counting_since < Some(freeze.batch)
                        && Some(slot.event.group) != freeze.stopping
                };
                slots.for_each(slots.such_that(was_counting), |slot| {
                    slot.note_freeze(freeze.since, until)
                });
            }
        }
    }

    /// Reads a box a last time, and stops it.
    pub(super) fn halt(&mut self, unit: u8, now: u64) {
        self.read_all(unit, now);
        self.change(unit, |the_box| the_box.halt(now));
    }

    /// The same, and lets go of it.
    pub(super) fn detach(&mut self, unit: u8, now: u64) {
        self.halt(unit, now);
        self.change(unit, UncoreBox::detach);
    }

    /// Sets every box up afresh, and finds those that are behind MSRs.
    pub(super) fn revive(&mut self, now: u64) {
        for unit in self.such_that(|_| true) {
            let (msrs, may_exist) = (self.global.msrs.clone(), !self.fused_off.has(unit));
            self.change(unit, |the_box| match the_box.unit.msr_offset() {
                Some(_) if may_exist && the_box.pmon.is_none() => the_box.attach(msrs, now),
                _ => the_box.revive(now),
            });
        }
        self.end_foreign_freeze();

        let cbos = self.such_that(|it| it.unit.spec.kind == Kind::Cbo && it.unit.number != 0);
        for unit in cbos {
            if self
                .get(unit)
                .is_some_and(|cbo| check::is_fused_off(cbo, &self.all))
            {
                self.detach(unit, now);
                self.fused_off.put(unit, true);
            }
        }
    }

    /// Clears the global registers of a freeze and of a PMI that an earlier user has left.
    pub(super) fn end_foreign_freeze(&self) {
        if !self.global.is_claimed() {
            self.global.unfreeze_all();
        }
    }
}
