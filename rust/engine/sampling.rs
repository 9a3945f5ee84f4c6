// SPDX-License-Identifier: GPL-2.0

//! Turning counts into samples.
//!
//! It is the count that decides whether a sample is due. A PMI or the timer is only the occasion to
//! check, so a PMI that is late, lost or spurious changes when a sample comes, never what it says.

use super::{
    boxes::Boxes,
    platform::{Interrupt, Platform, Port},
    pmi::Pmi,
    slot::Slot,
    throttle::Throttle,
    trial::{self, Trial},
    uncore_box::UncoreBox,
};
use crate::hw::set::Set;

/// How often the timer looks for a PMI that was lost.
const WATCHDOG: u64 = 10_000_000;

pub(super) struct Sampling<T: Platform> {
    pub(super) pmi: Pmi<T>,
    throttle: Throttle,
    /// How often sampling was held back.
    pub(super) throttles: u64,
    /// The boxes that have sampling events, and those of them that can signal an overflow.
    units: Set,
    signalling: Set,
    /// When the timer has to come next, if at all.
    pub(super) deadline: Option<u64>,
    /// No sample is taken, and the PMI is left alone.
    pub(super) paused: bool,
}

/// The slots of a box whose events sample and stay.
fn samplers(the_box: &UncoreBox<impl Port>) -> Set {
    let counting_only = the_box
        .slots
        .such_that(|slot| slot.event.sampling.is_none());
    the_box.slots.staying().without(counting_only)
}

impl<T: Platform> Sampling<T> {
    pub(super) fn new(interrupt: T::Interrupt, by_timer: bool) -> Self {
        Self {
            pmi: Pmi::new(interrupt, by_timer),
            throttle: Throttle::default(),
            throttles: 0,
            units: Set::default(),
            signalling: Set::default(),
            deadline: None,
            paused: false,
        }
    }

    /// Makes a box's registers match its events, and sees to it that those that sample will cause
    /// an interrupt, one way or the other.
    pub(super) fn commit(&mut self, boxes: &mut Boxes<T>, unit: u8, now: u64) {
        let Some(the_box) = boxes.get(unit) else {
            return;
        };
        let samples = !samplers(the_box).is_empty();
        if self.units.is_empty() && !samples {
            return boxes.commit(unit, now, false);
        }
        self.units.put(unit, samples);
        self.signalling
            .put(unit, samples && the_box.unit.spec.overflow_bits != 0);
        self.note_freeze_so_far(boxes);
        self.program(boxes, Set::of(unit), now, false);
        self.schedule(boxes, now);
    }

    /// Takes no samples, and gives up the PMI, until [`Self::resume`].
    pub(super) fn pause(&mut self, boxes: &mut Boxes<T>, now: u64) {
        (self.paused, self.deadline) = (true, None);
        self.program(boxes, self.signalling, now, false);
        self.pmi.forget_trial();
        boxes.changed = true;
    }

    pub(super) fn resume(&mut self, boxes: &mut Boxes<T>, now: u64) {
        self.paused = false;
        self.program(boxes, self.signalling, now, false);
        self.schedule(boxes, now);
    }

    /// Commits some boxes, with their counters set to overflow if they can and may. The PMI is
    /// enabled before the first that needs it, and disabled after the last.
    fn program(&mut self, boxes: &mut Boxes<T>, units: Set, now: u64, has_overflowed: bool) {
        let wants_pmi = !self.signalling.is_empty() && !self.paused;
        if wants_pmi {
            self.pmi.enable(boxes, now);
        }
        let by_pmi = wants_pmi && self.pmi.works() && !self.throttle.holds(now);
        for unit in units {
            let by_pmi = by_pmi && self.signalling.has(unit);
            if let Some(the_box) = boxes.get_mut(unit) {
                the_box.samples_by_pmi = by_pmi;
            }
            boxes.commit(unit, now, has_overflowed);
        }
        if !(wants_pmi && (self.pmi.works() || self.pmi.trial.is_some())) {
            self.note_freeze_so_far(boxes);
            self.pmi.disable(boxes);
        }
    }

    /// Takes the freeze that holds now, if any, as unmeasured for the events that have been counting.
    /// It can last long if its PMI is lost, and they may be about to change.
    pub(super) fn note_freeze_so_far(&mut self, boxes: &mut Boxes<T>) {
        if boxes.global.is_claimed() && self.pmi.trial.is_none() && boxes.global.status() != 0 {
            let now = boxes.global.msrs.now();
            boxes.note_freeze(self.frozen_since(boxes, now), now);
        }
    }

    /// Brings the deadline forward to when the timer has to come next.
    fn schedule(&mut self, boxes: &Boxes<T>, now: u64) {
        let tick_of = |the_box: &UncoreBox<T::Port>| {
            if self.signalling.has(the_box.unit.index) && self.pmi.works() {
                return Some(WATCHDOG);
            }
            let samplers = the_box.slots.iter(samplers(the_box));
            samplers
                .filter_map(|(_, slot)| Some(slot.event.sampling?.0.tick()))
                .min()
        };
        let ticks = self.units.filter_map(|unit| tick_of(boxes.get(unit)?));
        let next = ticks.min().filter(|_| !self.paused).map(|tick| {
            match self.pmi.trial.as_ref().is_some_and(Trial::is_pressing) {
                true => now.saturating_add(trial::STEP),
                false => now.saturating_add(tick).max(self.throttle.until()),
            }
        });
        self.deadline = next.map(|next| next.min(self.deadline.unwrap_or(next)));
    }

    /// Serves the PMI that has arrived. Returns the boxes that have samples to collect.
    pub(super) fn serve_pmi(&mut self, boxes: &mut Boxes<T>, now: u64) -> Set {
        if self.pmi.trial.is_some() {
            self.pmi.interrupt.acknowledge();
            return Set::default();
        }
        self.serve_overflows(boxes, now)
    }

    /// Serves an overflow whose PMI has not come, and takes the samples that have no PMI. Returns
    /// the boxes that have something to collect.
    pub(super) fn tick(&mut self, boxes: &mut Boxes<T>, now: u64) -> Set {
        let is_pressing = self.pmi.trial.as_ref().is_some_and(Trial::is_pressing);
        self.pmi.try_further(boxes, now);
        // While the trial's attempts follow each other closely, one is enough for an interrupt.
        if is_pressing {
            self.deadline = Some(now.saturating_add(trial::STEP));
            return Set::default();
        }
        let mut sampled = Set::default();
        if self.pmi.works() && boxes.global.is_claimed() {
            sampled = self.serve_overflows(boxes, now);
        }
        let now = boxes.global.msrs.now();
        if !self.throttle.holds(now) {
            sampled = sampled.with(self.take_samples(boxes, self.units, now, None));
        }
        self.program(boxes, self.units, now, false);
        self.deadline = None;
        self.schedule(boxes, now);
        sampled
    }

    /// The manual's sequence for a frozen socket, if it is that.
    fn serve_overflows(&mut self, boxes: &mut Boxes<T>, now: u64) -> Set {
        // A box that ignores the freeze can overflow meanwhile, and its PMI must not be forgotten.
        let arrival = self.pmi.take_arrival();
        let status = boxes.global.status();
        if status == 0 {
            self.pmi.running_at = now;
            return Set::default();
        }
        let since = arrival.unwrap_or_else(|| self.frozen_since(boxes, now));
        let mut units = Set::default();
        for the_box in self.signalling.filter_map(|unit| boxes.get(unit)) {
            if the_box.unit.spec.overflow_bits & status != 0 {
                // A box that fails this fails the read that comes next as well.
                let _ = the_box.working().map(|pmon| pmon.acknowledge());
                units.put(the_box.unit.index, true);
            }
        }
        let mut sampled = self.take_samples(boxes, units, now, Some(since));
        self.program(boxes, units, now, true);
        // By now a PMI has had the time of several accesses to arrive.
        let is_lost = arrival.or_else(|| self.pmi.take_arrival()).is_none();
        if is_lost {
            self.pmi.interrupt.forget_lost();
        }
        boxes.global.unfreeze(status);
        self.pmi.running_at = boxes.global.msrs.now();
        boxes.note_freeze(since, self.pmi.running_at);

        if is_lost {
            self.pmi.note_loss(now);
            self.program(boxes, self.signalling, self.pmi.running_at, false);
            // The freeze was long enough for every event to be told at once.
            (sampled, boxes.changed) = (boxes.busy, true);
        }
        sampled
    }

    /// When the freeze began that holds `now`.
    ///
    /// Without its PMI, all that is known is that it was after the last check. Within that span, it
    /// is put where the sampler's latest rate has the overflow, or else in the middle.
    fn frozen_since(&self, boxes: &Boxes<T>, now: u64) -> u64 {
        let earliest = self.pmi.running_at;
        let slots = self.signalling.filter_map(|unit| boxes.get(unit));
        let slots = slots.flat_map(|the_box| the_box.slots.iter(the_box.slots.used));
        let expected = slots.filter_map(|(_, slot)| slot.forecast.due());
        let expected = || {
            expected
                .filter(|time| (earliest..=now).contains(time))
                .min()
        };
        let middle = earliest.saturating_add(now.saturating_sub(earliest) / 2);
        self.pmi
            .interrupt
            .arrival()
            .or_else(expected)
            .unwrap_or(middle)
    }

    /// Reads the sampling events of some boxes, and takes the samples that are due. Returns the
    /// boxes that had any.
    fn take_samples(
        &mut self,
        boxes: &mut Boxes<T>,
        units: Set,
        now: u64,
        frozen: Option<u64>,
    ) -> Set {
        let frozen = now.saturating_sub(frozen.unwrap_or(now));
        let mut sampled = Set::default();
        for unit in units {
            let slots = boxes.get(unit).map_or(Set::default(), samplers);
            boxes.read_events(unit, slots, now);
            for index in slots {
                let slot = boxes.slot(unit, index);
                let take = |slot: &mut Slot| Some((slot.take_sample(now, frozen)?, slot.event));
                let Some((sample, event)) = slot.and_then(take) else {
                    continue;
                };
                sampled.put(unit, true);
                if event.samples_group {
                    boxes.read_events(unit, boxes.group_of(unit, index), now);
                }
                // The timer cannot keep up with the period.
                if sample.late && !(self.signalling.has(unit) && self.pmi.works()) {
                    self.note_throttle(boxes);
                }
            }
        }
        sampled
    }

    /// Accounts for an interrupt, and stops the overflows for a while if it was one too many.
    pub(super) fn charge(&mut self, boxes: &mut Boxes<T>, began: u64, now: u64) {
        if self.throttle.charge(began, now) {
            self.note_throttle(boxes);
            self.program(boxes, self.signalling, now, false);
        }
    }

    fn note_throttle(&mut self, boxes: &mut Boxes<T>) {
        self.throttles = self.throttles.saturating_add(1);
        // It can happen a thousand times a second, and the log need not hear of each.
        boxes.changed |= self.throttles.is_power_of_two();
    }
}
