// SPDX-License-Identifier: GPL-2.0

//! All boxes of a socket: finding them, losing them, and dealing with their faults.

use super::{
    check::{self, Finding, Step},
    fault::{Fault, Trouble},
    global::Global,
    platform::Platform,
    slot::Slot,
    uncore_box::UncoreBox,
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
    /// The CBos that answer but do not exist.
    fused_off: Set,
    freezes_booked_until: u64,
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
            fused_off: Set::default(),
            freezes_booked_until: 0,
            changed: false,
        }
    }

    pub(super) fn get(&self, unit: u8) -> Option<&UncoreBox<T::Port>> {
        self.all.get(usize::from(unit))
    }

    #[inline(always)]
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
        Some(result)
    }

    /// Does something that reads counters. If one stands still, checks the box and does it again.
    pub(super) fn attempt(
        &mut self,
        unit: u8,
        now: u64,
        action: impl Fn(&mut UncoreBox<T::Port>) -> Result<(), Trouble>,
    ) {
        // After a check, none is due.
        for _ in 0..2 {
            match self.change(unit, &action) {
                Some(Err(trouble)) if self.deal_with(trouble, unit, now) => {}
                _ => return,
            }
        }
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

    /// Reads some events of a box, with their second halves.
    pub(super) fn read_events(&mut self, unit: u8, slots: Set, now: u64) {
        self.attempt(unit, now, |the_box| the_box.read(slots, now));
        for index in slots {
            if let Some((other, other_index)) = self.second_half(unit, index) {
                self.attempt(other, now, |it| it.read(Set::of(other_index), now));
                self.add_up_halves(unit, index, now);
            }
        }
    }

    /// Reads the events of a group, all at once.
    pub(super) fn read_group(&mut self, unit: u8, group: u64, now: u64) {
        let members = self
            .get(unit)
            .map(|it| it.slots.such_that(|slot| slot.event.group == group));
        self.read_events(unit, members.unwrap_or_default(), now);
    }

    pub(super) fn slot(&mut self, unit: u8, index: u8) -> Option<&mut Slot> {
        self.get_mut(unit)?.slots.get_mut(index)
    }

    /// The box and the slot of an event's second half, if it has one.
    pub(super) fn second_half(&self, unit: u8, index: u8) -> Option<(u8, u8)> {
        let event = &self.get(unit)?.slots.get(index)?.event;
        let other = self.get(unit.checked_add(1).filter(|_| event.has_second_half)?)?;
        let other_index = other
            .slots
            .such_that(|slot| slot.event.id == event.id)
            .next()?;
        Some((other.unit.index, other_index))
    }

    /// Moves what an event's second half has booked, if it has one, to its first.
    pub(super) fn add_up_halves(&mut self, unit: u8, index: u8, now: u64) -> Option<()> {
        let (other, other_index) = self.second_half(unit, index)?;
        let second = &mut self.slot(other, other_index)?.account;
        let (events, unmeasured) = second.collect_as_half(now);
        let first = self.slot(unit, index)?;
        first.add(events);
        first.account.lose_at_least(unmeasured, now);
        Some(())
    }

    pub(super) fn read_all(&mut self, unit: u8, now: u64) {
        self.attempt(unit, now, |the_box| the_box.read(the_box.slots.used, now));
    }

    /// Makes one step of a box's check, and returns the next.
    pub(super) fn check(&mut self, unit: u8, step: Step, now: u64) -> Option<Step> {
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

    /// Books an overflow's freeze, which has lasted from `since` until `now`, as far as it has not
    /// been booked yet.
    pub(super) fn note_freeze(&mut self, since: u64, now: u64) {
        let since = since.max(self.freezes_booked_until);
        self.freezes_booked_until = now;
        for unit in self.busy {
            if let Some(the_box) = self.get_mut(unit).filter(|it| !it.ignores_freeze) {
                let slots = &mut the_box.slots;
                slots.for_each(slots.used, |slot| slot.note_freeze(since, now));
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
