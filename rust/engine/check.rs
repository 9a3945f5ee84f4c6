// SPDX-License-Identifier: GPL-2.0

//! Finding out whether another program has changed or frozen a box.
//!
//! A clock that stands still does not show a freeze: those of the ring and of memory stop while the
//! package sleeps, that of an idle QPI link stops, and an unwired channel has none. So a box counts
//! as frozen only if it stands still while a clock that would stop with it runs, and unfreezing
//! gets it going.
//!
//! That has gaps. A box whose counters are all in use has none to spare for its clock, so slow events
//! can hide its freeze. A full PCU shows a freeze of the socket late. And if the PCU or the UBox is
//! dead, a package that wakes just during a check can pass for one that was frozen.

use super::{
    clock::Ticks,
    fault::Fault,
    global::Global,
    platform::Port,
    pmon::Pmon,
    slot::Slot,
    uncore_box::{UncoreBox, RECHECK},
};
use crate::hw::boxes::Kind;

/// A counter that gains so much between two readings is likely to move between two accesses.
const FAST: u64 = 1 << 28;

/// How long the events of a full box are given to move, in microseconds.
const WAIT_FOR_EVENTS: u8 = 3;

/// The steps of a check. Each is short enough to be made with interrupts off.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Step {
    /// Are the controls and filters as they were written?
    Registers,
    /// Does the box count? If so, the check ends here.
    Clock,
    /// Is the whole socket frozen?
    GlobalFreeze,
    /// Is the box frozen by itself?
    BoxFreeze,
}

/// What a step has found.
pub(super) enum Finding {
    Next(Step),
    InOrder,
    Fault(Fault),
    /// Every box was frozen, and is no longer.
    SocketWasFrozen,
}

impl Step {
    /// The most register accesses that it makes in a box that is in order.
    pub(super) fn accesses(self, the_box: &UncoreBox<impl Port>) -> u32 {
        let events = the_box.slots.used.len();
        match self {
            Self::Registers => events.saturating_add(the_box.filter_registers().len()),
            // Two for a fast counter, and six for a spare one that has no reset bit.
            Self::Clock => 8,
            Self::GlobalFreeze | Self::BoxFreeze => 16,
        }
    }

    /// Makes this step for one of a socket's `boxes`.
    pub(super) fn make<P: Port>(
        self,
        the_box: &UncoreBox<P>,
        boxes: &[UncoreBox<P>],
        global: &Global<P>,
        now: u64,
    ) -> Finding {
        let Some(pmon) = the_box.working() else {
            return Finding::InOrder;
        };
        match self {
            Self::Registers => match the_box.verify(pmon) {
                Ok(()) => Finding::Next(Self::Clock),
                Err(fault) => Finding::Fault(fault),
            },
            // A freeze could be our own.
            _ if global.is_claimed() => Finding::InOrder,
            Self::Clock if counts(the_box, pmon, now) => Finding::InOrder,
            Self::Clock => Finding::Next(Self::GlobalFreeze),
            Self::GlobalFreeze if end_global_freeze(the_box, pmon, boxes, global) => {
                Finding::SocketWasFrozen
            }
            Self::GlobalFreeze => Finding::Next(Self::BoxFreeze),
            Self::BoxFreeze if end_box_freeze(the_box, pmon, boxes) => {
                Finding::Fault(Fault::Frozen)
            }
            Self::BoxFreeze => Finding::InOrder,
        }
    }
}

fn ticks<P: Port>(the_box: &UncoreBox<P>) -> Option<Ticks<'_, P>> {
    Ticks::start(the_box.working()?, &the_box.slots)
}

/// The socket's UBox or PCU, if it works.
fn find<P: Port>(kind: Kind, boxes: &[UncoreBox<P>]) -> Option<(&UncoreBox<P>, &Pmon<P>)> {
    let the_box = boxes.iter().find(|other| other.unit.spec.kind == kind)?;
    Some((the_box, the_box.working()?))
}

/// The ring's clock. The UBox tells, as it has no freeze of its own.
fn ring_ticks<P: Port>(boxes: &[UncoreBox<P>]) -> Option<Ticks<'_, P>> {
    ticks(find(Kind::Ubox, boxes)?.0)
}

/// Whether a counter of the box differs from its last reading.
fn has_moved<P: Port>(the_box: &UncoreBox<P>, pmon: &Pmon<P>) -> bool {
    has_gained(1, the_box, pmon)
}

/// Whether a counter of the box has gained so much since its last reading, or does not answer.
fn has_gained<P: Port>(least: u32, the_box: &UncoreBox<P>, pmon: &Pmon<P>) -> bool {
    let slots = the_box.slots.iter(the_box.slots.used);
    let mut counters = slots.filter_map(|(_, slot)| slot.counter);
    counters.any(|counter| {
        let low = pmon.read_low(counter.number).ok();
        low.is_none_or(|low| low.wrapping_sub(counter.value as u32) >= least)
    })
}

/// Whether the box is seen to count, or there is no way to tell.
fn counts<P: Port>(the_box: &UncoreBox<P>, pmon: &Pmon<P>, now: u64) -> bool {
    let slots = &the_box.slots;
    let mut counters = slots.iter(slots.used).filter_map(|(_, slot)| slot.counter);
    if let Some(fast) = counters.find(|counter| counter.gain > FAST) {
        if pmon.read_low(fast.number) != pmon.read_low(fast.number) {
            return true;
        }
    }
    // With no counter to spare for the clock, those of the events have to tell.
    let moved_lately = |slot: &Slot| {
        slot.counter
            .is_some_and(|it| it.gain != 0 && now.saturating_sub(it.read_at) < RECHECK)
    };
    match ticks(the_box) {
        Some(ticks) => !ticks.stay_none(),
        None => !slots.such_that(moved_lately).is_empty() || has_moved(the_box, pmon),
    }
}

/// Calls `unfreeze`, and says whether a box that stood still then counts.
fn is_cured_by<P: Port>(
    the_box: &UncoreBox<P>,
    pmon: &Pmon<P>,
    ticks: Option<Ticks<'_, P>>,
    unfreeze: impl FnOnce(),
) -> bool {
    let stands_still = match &ticks {
        Some(ticks) => ticks.are_none(),
        None => {
            // The package may have woken only just now, so the events get as long as afterwards.
            pmon.port.delay(WAIT_FOR_EVENTS);
            !has_moved(the_box, pmon)
        }
    };
    if !stands_still {
        return false;
    }
    unfreeze();
    match ticks {
        Some(ticks) => ticks.pick_up(),
        None => {
            pmon.port.delay(WAIT_FOR_EVENTS);
            // One event can be chance.
            has_gained(2, the_box, pmon)
        }
    }
}

/// Ends a freeze of the whole socket, and says whether there was one.
///
/// The PCU tells, as its clock does not stop in sleep. That may be frozen in both ways at once, so
/// a freeze of the PCU alone is taken for one of the socket. Without a PCU, the box has to tell.
fn end_global_freeze<P: Port>(
    the_box: &UncoreBox<P>,
    pmon: &Pmon<P>,
    boxes: &[UncoreBox<P>],
    global: &Global<P>,
) -> bool {
    let Some((pcu, pcu_pmon)) = find(Kind::Pcu, boxes) else {
        return is_cured_by(the_box, pmon, ticks(the_box), || global.unfreeze_all());
    };
    let clock = match ticks(pcu) {
        None if has_moved(pcu, pcu_pmon) => None,
        None => Ticks::borrow(pcu_pmon, &pcu.slots),
        clock => clock,
    };
    clock.filter(Ticks::stay_none).is_some_and(|clock| {
        global.unfreeze_all();
        let _ = pcu_pmon.control_box(0);
        clock.pick_up()
    })
}

/// Ends a freeze of one box, and says whether there was one.
fn end_box_freeze<P: Port>(the_box: &UncoreBox<P>, pmon: &Pmon<P>, boxes: &[UncoreBox<P>]) -> bool {
    if pmon.unit.spec.box_control.is_none() {
        return false;
    }
    let own = ticks(the_box);
    is_awake(boxes) && is_cured_by(the_box, pmon, own, || _ = pmon.control_box(0))
}

/// Whether the ring's clock runs for a moment. A package whose UBox does not work is taken to be
/// awake.
fn is_awake<P: Port>(boxes: &[UncoreBox<P>]) -> bool {
    ring_ticks(boxes).is_none_or(|ring| ring.pick_up())
}

/// Whether a CBo is fused off. Its registers may answer all the same, but it cannot count.
pub(super) fn is_fused_off<P: Port>(cbo: &UncoreBox<P>, boxes: &[UncoreBox<P>]) -> bool {
    let ring_runs = || ring_ticks(boxes).is_some_and(|ring| ring.pick_up());
    ticks(cbo).is_some_and(|own| own.are_none() && ring_runs() && own.are_none())
}

/// Whether a box counts, at a time when the socket is frozen.
pub(super) fn ignores_freeze<P: Port>(the_box: &UncoreBox<P>) -> bool {
    ticks(the_box).is_some_and(|ticks| ticks.pick_up())
}
