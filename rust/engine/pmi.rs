// SPDX-License-Identifier: GPL-2.0

//! Whether a socket's overflows interrupt the CPU that serves it.
//!
//! Nothing of the PMI's way is touched until an event samples, and all is put back afterwards.

use super::{
    boxes::Boxes,
    platform::{Interrupt, Platform},
    trial::{Trial, Verdict},
};

/// A socket that loses so many PMIs within so long goes over to the timer.
const LOSSES: usize = 3;
const WITHIN: u64 = 60_000_000_000;

/// How a socket's events come by their samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mode {
    /// By the timer, until a trial has shown more.
    Untried,
    /// By a PMI to this bit of `pmi_core_sel`.
    Pmi(u32),
    /// By the timer, as the user has chosen that.
    Timer,
    /// By the timer, as the trial's PMI did not arrive.
    PmiAbsent,
    /// By the timer, as PMIs kept being lost.
    PmisLost,
}

pub(super) struct Pmi<T: Platform> {
    pub(super) mode: Mode,
    pub(super) interrupt: T::Interrupt,
    pub(super) trial: Option<Trial>,
    /// When the socket was last seen not to be frozen.
    pub(super) running_at: u64,
    /// How many PMIs have been lost, and when the last few were.
    pub(super) lost: u64,
    lost_at: [Option<u64>; LOSSES],
}

impl<T: Platform> Pmi<T> {
    pub(super) fn new(interrupt: T::Interrupt, by_timer: bool) -> Self {
        Self {
            mode: if by_timer { Mode::Timer } else { Mode::Untried },
            interrupt,
            trial: None,
            running_at: 0,
            lost: 0,
            lost_at: [None; LOSSES],
        }
    }

    /// Whether counters may overflow, once it is enabled.
    pub(super) fn works(&self) -> bool {
        matches!(self.mode, Mode::Pmi(_))
    }

    /// Has overflows interrupt this CPU, or begins to try that.
    pub(super) fn enable(&mut self, boxes: &mut Boxes<T>, now: u64) {
        if boxes.global.is_claimed() || !self.works() && self.mode != Mode::Untried {
            return;
        }
        self.interrupt.enable();
        boxes.global.claim();
        self.running_at = now;
        match self.mode {
            Mode::Pmi(bit) => boxes.global.route(bit),
            _ => self.trial = Some(Trial::new(boxes, &self.interrupt)),
        }
    }

    /// Puts back all that enabling has changed. No event's counter may be set to overflow.
    pub(super) fn disable(&mut self, boxes: &mut Boxes<T>) {
        self.trial = None;
        if boxes.global.is_claimed() {
            boxes.global.release();
            self.interrupt.disable();
            self.interrupt.acknowledge();
        }
    }

    /// Makes the next attempt of the trial, if there is one.
    pub(super) fn try_further(&mut self, boxes: &mut Boxes<T>, now: u64) {
        let step = |trial: &mut Trial| trial.step(boxes, &mut self.interrupt);
        self.mode = match self.trial.as_mut().and_then(step) {
            None => return,
            Some(Verdict::Arrives(bit)) => Mode::Pmi(bit),
            Some(Verdict::Absent) => Mode::PmiAbsent,
        };
        (self.trial, self.running_at, boxes.changed) = (None, now, true);
    }

    /// When a PMI has arrived, if one has since the last call.
    pub(super) fn take_arrival(&mut self) -> Option<u64> {
        let arrival = self.interrupt.arrival()?;
        self.interrupt.acknowledge();
        Some(arrival)
    }

    /// Takes note of an overflow that brought no PMI.
    pub(super) fn note_loss(&mut self, now: u64) {
        self.lost = self.lost.saturating_add(1);
        self.lost_at.rotate_left(1);
        let [first, .., last] = &mut self.lost_at;
        *last = Some(now);
        if first.is_some_and(|first| now.saturating_sub(first) < WITHIN) {
            self.mode = Mode::PmisLost;
        }
    }

    /// Forgets what the trial has shown, which held for one CPU and until the system slept.
    pub(super) fn forget_trial(&mut self) {
        if self.works() || self.mode == Mode::PmiAbsent {
            self.mode = Mode::Untried;
        }
    }
}
