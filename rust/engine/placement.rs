// SPDX-License-Identifier: GPL-2.0

//! Making the registers of a box match its events, with as few accesses as can be.

use super::{
    fault::Fault,
    platform::Port,
    pmon::Pmon,
    slot::Slot,
    slots::{Slots, SLOTS},
};
use crate::hw::{encode::Wire, filter::Filter, regs::BoxControl, schedule::Demand, set::Set};

/// Which event is to be on which counter.
#[derive(Default)]
pub(super) struct Placement {
    /// By slot.
    counters: [Option<u8>; SLOTS],
    filter: Filter,
    /// The slots whose counters are to overflow.
    overflowing: Set,
    /// The slots that give up the counter that they have, if only to start on it anew.
    pub(super) stopping: Set,
}

impl Placement {
    /// Places as many events as can count. With `by_pmi`, the counters of those that sample are to
    /// overflow.
    pub(super) fn new(slots: &Slots, pmon: &Pmon<impl Port>, by_pmi: bool) -> Self {
        let staying = slots.staying();
        let mut this = Self::default();
        // A migrating event keeps its counter only if no other needs it. And while the socket changes
        // its owner, two CPUs add events, so that not even all of those may fit.
        let without_counter = || slots.such_that(|slot| slot.counter.is_none());
        let mut place = |chosen| this.place(slots, able(slots, pmon, chosen));
        place(staying.with(slots.migrating))
            .or_else(|| place(staying))
            .or_else(|| place(staying.without(without_counter())));
        for (index, slot) in slots.iter(slots.used) {
            let overflows = by_pmi && slot.event.sampling.is_some();
            let stops = slot.counter.is_some_and(|counter| {
                this.counter(index) != Some(counter.number)
                    || counter.overflows != overflows
                    || overflows && slot.needs_reload
            });
            this.overflowing.put(index, overflows);
            this.stopping.put(index, stops);
        }
        this
    }

    fn counter(&self, slot: u8) -> Option<u8> {
        *self.counters.get(usize::from(slot))?
    }

    /// Places the `chosen` slots, if they all fit.
    fn place(&mut self, slots: &Slots, chosen: Set) -> Option<()> {
        let mut demand = Demand::default();
        for (_, slot) in slots.iter(chosen) {
            demand.add(&slot.event.setting, slot.number()).ok()?;
        }
        for (index, counter) in chosen.zip(demand.place().ok()?) {
            *self.counters.get_mut(usize::from(index))? = Some(counter);
        }
        self.filter = demand.filter;
        Some(())
    }

    /// Whether two events of one group both begin to count.
    pub(super) fn starts_a_group(&self, slots: &Slots) -> bool {
        let starts =
            |&(index, slot): &(u8, &Slot)| self.counter(index).is_some() && slot.counter.is_none();
        let starting = slots.iter(slots.staying()).filter(starts);
        let mut groups = starting.map(|(_, slot)| slot.event.group);
        while let Some(first) = groups.next() {
            if groups.clone().any(|other| other == first) {
                return true;
            }
        }
        false
    }

    /// Whether the box's own reset can stand in for stopping each counter.
    pub(super) fn leaves_it_to_reset(&self, slots: &Slots, pmon: &Pmon<impl Port>) -> bool {
        let spec = pmon.unit.spec;
        let is_plain = |(index, slot): (u8, &Slot)| {
            let counter = slot.counter;
            self.counter(index).is_none()
                && counter.is_none_or(|it| !it.overflows && it.number < spec.general_counters)
        };
        spec.box_control.is_some() && !pmon.unit.is_half() && slots.iter(slots.used).all(is_plain)
    }

    /// Stops all counters by the box's reset, which ends its freeze too. They have been read.
    pub(super) fn reset(&self, slots: &mut Slots, pmon: &Pmon<impl Port>) -> Result<(), Fault> {
        slots.for_each(self.stopping, |slot| slot.counter = None);
        pmon.control_box(BoxControl::RST_CTRL | BoxControl::RST_CTRS)
    }

    /// Takes events off the counters that they are to give up. These have been read.
    /// `has_overflowed` says that an overflow has frozen the box, and has been acknowledged.
    pub(super) fn stop(
        &self,
        slots: &mut Slots,
        pmon: &Pmon<impl Port>,
        has_overflowed: bool,
    ) -> Result<(), Fault> {
        for index in self.stopping {
            let Some(counter) = slots.get_mut(index).and_then(|slot| slot.counter.take()) else {
                continue;
            };
            let may_overflow = counter.overflows && !has_overflowed;
            // The next event may be able to start the counter as it is.
            let mut next = slots
                .used
                .filter(|&next| self.counter(next) == Some(counter.number));
            let is_taken_over = next.any(|next| {
                has_overflowed || !self.overflowing.has(next) && pmon.starts_at_once(counter.number)
            });
            if may_overflow || !is_taken_over {
                pmon.stop(counter.number)?;
            }
            if may_overflow {
                pmon.acknowledge_counter(counter.number)?;
            }
        }
        Ok(())
    }

    /// Starts the events that get a counter. `known` is what the filter registers are known to hold.
    pub(super) fn start(
        &self,
        slots: &mut Slots,
        pmon: &Pmon<impl Port>,
        known: &mut Filter,
        now: u64,
    ) -> Result<(), Fault> {
        for register in self.filter.changes(known) {
            pmon.write_filter(register, &self.filter)?;
        }
        *known = self.filter;
        for index in slots.used.without(slots.leaving) {
            match (slots.get_mut(index), self.counter(index)) {
                (Some(slot), None) => slot.interrupt(),
                (Some(slot), Some(number)) if slot.counter.is_none() => {
                    slot.start(pmon, number, self.overflowing.has(index), now)?;
                }
                _ => {}
            }
        }
        Ok(())
    }
}

/// Those of the `chosen` slots that have all that they need, if the others do not count. A group
/// has one running time, so it counts as a whole or not at all.
fn able(slots: &Slots, pmon: &Pmon<impl Port>, mut chosen: Set) -> Set {
    loop {
        let wires = || slots.iter(chosen).map(|(_, slot)| slot.event.setting.wire);
        let lacks_something = |(_, slot): &(u8, &Slot)| match slot.event.setting.wire {
            Wire::Follows(source) => !wires().any(|wire| wire == Wire::Drives(source)),
            Wire::FollowsAny => !wires().any(|wire| matches!(wire, Wire::Drives(_))),
            _ => !slot.is_served_by(pmon),
        };
        let Some((_, lacking)) = slots.iter(chosen).find(lacks_something) else {
            return chosen;
        };
        chosen = chosen.without(slots.such_that(|slot| slot.event.group == lacking.event.group));
    }
}
