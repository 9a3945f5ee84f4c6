// SPDX-License-Identifier: GPL-2.0

//! Checking and reading every box in use now and then, so that no counter wraps unseen; and
//! refreshing the counts of boxes that their readers cannot reach.
//!
//! Both are made in portions, with interrupts on in between. A portion that finds a fault sets the box
//! up afresh, and so takes longer than the others.

use super::{boxes::Boxes, check::Step, platform::Platform};
use crate::hw::{
    count::{self, POLL_INTERVAL},
    set::Set,
    unit::Unit,
};

/// The most register accesses of a portion.
const ACCESSES: u32 = 16;
/// The time between two portions of a poll, and of a refresh.
const PAUSE: u64 = 100_000;
const SHORT_PAUSE: u64 = 20_000;
const REFRESH_INTERVAL: u64 = 1_000_000;

pub(super) struct Poll {
    /// The boxes that are read twice as often as the others.
    fast: Set,
    /// When the next poll of all boxes is due, and whether that of the fast ones comes before it.
    due: u64,
    halfway_due: bool,
    round: Round,
}

impl Poll {
    pub(super) fn new() -> Self {
        let fast = Unit::all().filter(|unit| count::wraps_fast(unit.spec));
        Self {
            fast: fast.map(|unit| unit.index).collect(),
            due: 0,
            halfway_due: false,
            round: Round::new(PAUSE, true),
        }
    }

    /// Begins an interval, as the socket's first event starts or a poll does.
    pub(super) fn restart(&mut self, now: u64) {
        (self.due, self.halfway_due) = (now.saturating_add(POLL_INTERVAL), true);
    }

    /// When the next portion is due, if these boxes are in use.
    pub(super) fn deadline(&self, busy: Set) -> u64 {
        if !self.round.left.is_empty() {
            self.round.goes_on_at
        } else if self.halfway_due && busy.without(self.fast) != busy {
            self.due.saturating_sub(POLL_INTERVAL / 2)
        } else {
            self.due
        }
    }

    /// Makes the portion that is due, and returns the boxes that it has read.
    pub(super) fn run<T: Platform>(&mut self, boxes: &mut Boxes<T>, now: u64) -> Set {
        if self.round.left.is_empty() {
            if now >= self.due {
                self.round.left = boxes.busy;
                self.restart(now);
            } else {
                (self.round.left, self.halfway_due) = (self.fast, false);
            }
        }
        self.round.run(boxes, now)
    }
}

pub(super) struct Refresh {
    due: u64,
    round: Round,
}

impl Refresh {
    pub(super) fn new() -> Self {
        Self {
            due: 0,
            round: Round::new(SHORT_PAUSE, false),
        }
    }

    fn units<T: Platform>(boxes: &Boxes<T>) -> Set {
        boxes.busy.and(boxes.unreadable)
    }

    /// When the next portion is due, if any is.
    pub(super) fn deadline<T: Platform>(&self, boxes: &Boxes<T>) -> Option<u64> {
        (!Self::units(boxes).is_empty()).then_some(match self.round.left.is_empty() {
            true => self.due,
            false => self.round.goes_on_at,
        })
    }

    /// Makes the portion that is due, and returns the boxes that it has read.
    pub(super) fn run<T: Platform>(&mut self, boxes: &mut Boxes<T>, now: u64) -> Set {
        if self.round.left.is_empty() {
            (self.round.left, self.due) =
                (Self::units(boxes), now.saturating_add(REFRESH_INTERVAL));
        }
        self.round.run(boxes, now)
    }
}

/// Going through some boxes once.
struct Round {
    /// The boxes that it has yet to finish, and when it goes on.
    left: Set,
    goes_on_at: u64,
    pause: u64,
    /// What comes next for the first of them: a step of its check, or else reading it.
    step: Option<Step>,
    /// Otherwise it checks only those that a read would.
    checks_all: bool,
}

impl Round {
    fn new(pause: u64, checks_all: bool) -> Self {
        Self {
            left: Set::default(),
            goes_on_at: 0,
            pause,
            step: Some(Step::Registers),
            checks_all,
        }
    }

    /// Makes one portion, and returns the boxes that it has read.
    fn run<T: Platform>(&mut self, boxes: &mut Boxes<T>, now: u64) -> Set {
        self.goes_on_at = now.saturating_add(self.pause);
        let (before, mut accesses) = (self.left, 0u32);
        for unit in before {
            if !self.checks_all {
                let working = boxes.get(unit).filter(|it| it.working().is_some());
                let is_due = working.is_some_and(|it| it.is_due_for_check(now));
                self.step = self.step.or(Some(Step::Registers)).filter(|_| is_due);
            }
            while self.left.has(unit) {
                accesses = accesses.saturating_add(self.accesses(boxes, unit));
                if accesses > ACCESSES {
                    return before.without(self.left);
                }
                self.advance(boxes, unit, now);
            }
        }
        before
    }

    /// The most accesses that the next thing to do can make, but no more than a portion has.
    fn accesses<T: Platform>(&self, boxes: &Boxes<T>, unit: u8) -> u32 {
        let accesses = match (boxes.get(unit).filter(|it| it.is_busy()), self.step) {
            (None, _) => 0,
            (Some(the_box), _) if the_box.is_out_of_order() => ACCESSES,
            (Some(the_box), Some(step)) => step.accesses(the_box),
            (Some(the_box), None) => {
                let each = if the_box.unit.device().is_some() {
                    3
                } else {
                    1
                };
                the_box.slots.counters().len().saturating_mul(each)
            }
        };
        accesses.min(ACCESSES)
    }

    fn advance<T: Platform>(&mut self, boxes: &mut Boxes<T>, unit: u8, now: u64) {
        match (boxes.get(unit).filter(|it| it.is_busy()), self.step) {
            (None, _) => {}
            (Some(the_box), _) if the_box.is_out_of_order() => {
                boxes.change(unit, |the_box| the_box.retry(now));
            }
            (Some(_), Some(step)) => {
                self.step = boxes.check(unit, step, now);
                return;
            }
            (Some(_), None) => boxes.read_all(unit, now),
        }
        self.left.put(unit, false);
        self.step = Some(Step::Registers);
    }
}
