// SPDX-License-Identifier: GPL-2.0

//! Trying the way of an overflow from the UBox to the CPU that serves the socket.
//!
//! No source confirms that way for this CPU, nor how `pmi_core_sel` numbers the cores. So an
//! overflow is forced for each bit that may stand for the core, until its PMI arrives. Each such
//! attempt takes a few microseconds, and interrupts are on in between.

use super::{
    boxes::Boxes,
    check, clock,
    platform::{Interrupt, Platform, Port},
    pmon::Pmon,
};
use crate::hw::{boxes::Kind, count, regs::GlobalControl, set::Set};

/// The pause between two attempts.
pub(super) const STEP: u64 = 100_000;
/// How many microseconds a counter is given to tick, and then its PMI to arrive.
const WAIT_FOR_TICK: u8 = 1;
const WAIT_FOR_PMI: u8 = 3;

/// How a trial has ended.
pub(super) enum Verdict {
    /// The PMI arrives by this bit.
    Arrives(u32),
    Absent,
}

/// How an attempt has ended.
enum Outcome {
    Arrived,
    /// The socket froze, and no PMI came.
    Missed,
    /// The counter overflowed, and the socket did not freeze.
    Unreported,
    /// The box does not work as it should.
    Failed,
    /// The box's clock stood still, or the core's PMU got in the way.
    Undecided,
}

#[derive(Default)]
pub(super) struct Trial {
    /// How many bits have been tried in vain, and how many boxes.
    bits: usize,
    boxes: usize,
    /// It is waiting for a counter or a clock, so its next attempt need not come soon.
    is_waiting: bool,
}

impl Trial {
    /// Begins one. The global registers are claimed, and the interrupt is enabled.
    pub(super) fn new<T: Platform>(boxes: &mut Boxes<T>, interrupt: &T::Interrupt) -> Self {
        let trial = Self::default();
        boxes.global.route(trial.bit(interrupt.core()).unwrap_or(0));
        trial
    }

    /// The bit to try now, unless all have been.
    fn bit(&self, core: u32) -> Option<u32> {
        const CORES: u32 = GlobalControl::PMI_CORE_SEL.count_ones();
        // The number in the APIC ID, or a place among the cores that exist, which is no higher.
        // Those get a second chance, as a PMI can be lost.
        let likely = (0..CORES).rev().filter(|&bit| bit <= core);
        let others = (0..CORES).filter(|&bit| bit > core);
        likely.clone().chain(likely).chain(others).nth(self.bits)
    }

    /// Makes the next attempt.
    pub(super) fn step<T: Platform>(
        &mut self,
        boxes: &mut Boxes<T>,
        interrupt: &mut T::Interrupt,
    ) -> Option<Verdict> {
        let outcome = self.attempt(boxes, interrupt).unwrap_or(Outcome::Undecided);
        self.is_waiting = matches!(outcome, Outcome::Undecided);
        match outcome {
            Outcome::Arrived => return self.bit(interrupt.core()).map(Verdict::Arrives),
            Outcome::Unreported => return Some(Verdict::Absent),
            Outcome::Failed | Outcome::Undecided => self.boxes = self.boxes.wrapping_add(1),
            Outcome::Missed => {
                self.bits = self.bits.saturating_add(1);
                let Some(bit) = self.bit(interrupt.core()) else {
                    return Some(Verdict::Absent);
                };
                boxes.global.route(bit);
            }
        }
        None
    }

    /// Whether the next attempt should come soon.
    pub(super) fn is_pressing(&self) -> bool {
        !self.is_waiting
    }

    /// The box whose turn it is, with a counter that it can spare and the control for its clock.
    fn choose<'a, T: Platform>(&self, boxes: &'a Boxes<T>) -> Option<(&'a Pmon<T::Port>, u8, u32)> {
        let spare = |unit| {
            let the_box = boxes.get(unit)?;
            let pmon = the_box
                .working()
                .filter(|pmon| pmon.unit.spec.overflow_bits != 0)?;
            let (counter, control) = clock::spare(pmon, &the_box.slots)?;
            Some((pmon, counter, control))
        };
        // The PCU comes first, as its clock does not stop in sleep.
        let pcu = Kind::Pcu.units();
        let units = pcu.chain(boxes.such_that(|_| true).without(pcu));
        let mut choices = units.filter_map(spare);
        choices.nth(self.boxes.checked_rem(choices.clone().count())?)
    }

    /// Has a counter overflow at its first tick, if there is one to spare, and puts all back.
    fn attempt<T: Platform>(
        &self,
        boxes: &mut Boxes<T>,
        interrupt: &mut T::Interrupt,
    ) -> Option<Outcome> {
        let (pmon, counter, control) = self.choose(boxes)?;
        let (unit, global) = (pmon.unit.index, &boxes.global);
        interrupt.begin_attempt();
        // If that fails, the counter is found not to be as it should be.
        let _ = pmon.start_preloaded(counter, control, 1);
        let began = global.msrs.now();
        let mut is_frozen = global.status() != 0;
        let mut has_carried = Some(true);
        if !is_frozen {
            global.msrs.delay(WAIT_FOR_TICK);
            has_carried = carry_of(pmon, counter, control);
        }
        let _ = pmon.stop(counter).and(pmon.acknowledge_counter(counter));
        // The carry may have come only just now.
        is_frozen = is_frozen || global.status() != 0;
        if is_frozen && interrupt.arrival().is_none() {
            global.msrs.delay(WAIT_FOR_PMI);
        }

        let arrival = interrupt.arrival().filter(|_| is_frozen);
        if arrival.is_some() {
            find_who_ignores_the_freeze(boxes, unit);
        } else if is_frozen {
            interrupt.forget_lost();
        }
        boxes.global.unfreeze_all();
        if is_frozen {
            boxes.note_freeze(began, boxes.global.msrs.now());
        }
        let was_clear = interrupt.end_attempt();
        Some(match (is_frozen, has_carried) {
            _ if arrival.is_some() => Outcome::Arrived,
            (true, _) if was_clear => Outcome::Missed,
            (false, Some(true)) => Outcome::Unreported,
            (false, None) => Outcome::Failed,
            _ => Outcome::Undecided,
        })
    }
}

/// Whether a counter has overflowed, if it is still set up as it was.
fn carry_of(pmon: &Pmon<impl Port>, counter: u8, control: u32) -> Option<bool> {
    pmon.verify_control(counter, control).ok()?;
    Some(pmon.read_low(counter).ok()? != count::preload(1) as u32)
}

/// No source says whether the UBox and the IRP stop with the other boxes. This looks at them while
/// the box `overflowed` has the socket frozen.
fn find_who_ignores_the_freeze<T: Platform>(boxes: &mut Boxes<T>, overflowed: u8) {
    for kind in [Kind::Ubox, Kind::Irp] {
        let units = kind.units().without(Set::of(overflowed));
        // The halves of the IRP have one freeze.
        let first = units.filter_map(|unit| boxes.get(unit)).next();
        let ignores = first.is_some_and(check::ignores_freeze);
        for unit in units {
            boxes.change(unit, |the_box| the_box.ignores_freeze = ignores);
        }
    }
}
