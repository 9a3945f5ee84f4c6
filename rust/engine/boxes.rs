// SPDX-License-Identifier: GPL-2.0

//! All boxes of a socket: finding them, losing them, and dealing with their faults.

use super::{
    check::{self, Finding, Step},
    fault::{Fault, Trouble},
    global::Global,
    platform::Platform,
    slot::Slot,
    uncore_box::{Freeze, UncoreBox},
};
use crate::hw::{boxes::Kind, set::Set};

/// What comes of reading counters of a box, if the socket has that.
type Outcome = Option<Result<(), Trouble>>;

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
    fn attempt(&mut self, unit: u8, now: u64, action: impl Fn(&mut Self) -> Outcome) {
        if let Some(Err(trouble)) = action(self) {
            self.recover(trouble, unit, now, &action);
        }
    }

    #[cold]
    fn recover(
        &mut self,
        trouble: Trouble,
        unit: u8,
        now: u64,
        action: &dyn Fn(&mut Self) -> Outcome,
    ) {
        let outcome = match trouble {
            Trouble::Fault(_) => Some(Err(trouble)),
            Trouble::StandsStill => {
                self.check_wholly(unit, now);
                // After a check, none is due.
                action(self)
            }
        };
        if let Some(Err(Trouble::Fault(fault))) = outcome {
            self.change(unit, |the_box| the_box.fail(fault, now));
        }
    }

    /// Makes the registers of a box match its events. `has_overflowed` says that an overflow has frozen
    /// the socket.
    pub(super) fn commit(&mut self, unit: u8, now: u64, has_overflowed: bool) {
        self.attempt(unit, now, |this| {
            this.change(unit, |the_box| the_box.commit(now, has_overflowed))
        });
    }

    /// Tries a box again if it is out of order, unless it has been tried lately.
    pub(super) fn retry(&mut self, unit: u8, now: u64) {
        if self.get(unit).is_some_and(UncoreBox::is_out_of_order) {
            self.change(unit, |the_box| the_box.retry(now));
        }
    }

    pub(super) fn read(&mut self, unit: u8, slots: Set, now: u64) {
        self.attempt(unit, now, |this| Some(this.get_mut(unit)?.read(slots, now)));
    }

    /// Freezes a box until its next commit, and reads the events of one group in that freeze.
    pub(super) fn read_frozen(&mut self, unit: u8, slots: Set, now: u64) {
        self.attempt(unit, now, |this| {
            let the_box = this.get_mut(unit)?;
            let group = the_box.slots.iter(slots).next().map(|it| it.1.event.group);
            let frozen = the_box.freeze(group, now).map_err(Trouble::from);
            Some(frozen.and_then(|()| the_box.read(slots, now)))
        });
    }

    pub(super) fn read_all(&mut self, unit: u8, now: u64) {
        let used = self.get(unit).map(|the_box| the_box.slots.used);
        self.read(unit, used.unwrap_or_default(), now);
    }

    /// Makes all steps of a box's check.
    pub(super) fn check_wholly(&mut self, unit: u8, now: u64) {
        let mut next = Some(Step::Registers);
        while let Some(step) = next {
            next = self.check(unit, step, now);
        }
    }

    /// Makes one step of a box's check, and returns the next.
    pub(super) fn check(&mut self, unit: u8, step: Step, now: u64) -> Option<Step> {
        // A freeze for a group would pass for another program's.
        let watched = match step {
            Step::Registers => Set::default(),
            Step::Clock | Step::BoxFreeze => self.get(unit)?.unit.frozen_together(),
            Step::GlobalFreeze => Kind::Pcu.units(),
        };
        for other in watched {
            self.change(other, |it| {
                it.unfreeze().map_err(|fault| it.fail(fault, now))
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

        // Every socket has the first.
        for unit in Kind::Cbo.units().skip(1) {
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
