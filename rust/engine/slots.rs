// SPDX-License-Identifier: GPL-2.0

//! The events of one box. Each keeps its slot for as long as it is there.

use super::slot::{Event, Slot};
use crate::hw::{boxes::MAX_COUNTERS, set::Set};

/// A full set of events can be leaving while another arrives.
pub(super) const SLOTS: usize = 2 * MAX_COUNTERS;

/// What there is to know of an event that has been given a slot.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Added {
    /// When it left its last CPU, if it has counted on since.
    pub(crate) migrating_since: Option<u64>,
}

#[derive(Default)]
pub(super) struct Slots {
    slots: [Slot; SLOTS],
    /// The slots that have an event.
    pub(super) used: Set,
    /// Those whose events have been deleted, and have a counter that has yet to be stopped.
    pub(super) leaving: Set,
    /// The same, where the counter is to go on until the event is added on another CPU.
    pub(super) migrating: Set,
}

impl Slots {
    pub(super) fn get(&self, index: u8) -> Option<&Slot> {
        self.slots.get(usize::from(index))
    }

    pub(super) fn get_mut(&mut self, index: u8) -> Option<&mut Slot> {
        self.slots.get_mut(usize::from(index))
    }

    /// Which slot of a set has the event with this ID.
    pub(super) fn find(&self, set: Set, id: u64) -> Option<u8> {
        let found = self.iter(set).find(|(_, slot)| slot.event.id == id);
        found.map(|(index, _)| index)
    }

    /// The slots of a set, each with its index.
    pub(super) fn iter(&self, set: Set) -> impl Iterator<Item = (u8, &Slot)> + Clone {
        set.filter_map(|index| Some((index, self.get(index)?)))
    }

    pub(super) fn for_each(&mut self, set: Set, mut action: impl FnMut(&mut Slot)) {
        for index in set {
            self.get_mut(index).map(&mut action);
        }
    }

    /// The slots in use of which `holds` is true.
    pub(super) fn such_that(&self, holds: impl Fn(&Slot) -> bool) -> Set {
        let chosen = self.iter(self.used).filter(|(_, slot)| holds(slot));
        chosen.map(|(index, _)| index).collect()
    }

    /// The slots whose events perf has as running.
    pub(super) fn staying(&self) -> Set {
        self.used.without(self.leaving).without(self.migrating)
    }

    /// The counters that the events are on.
    pub(super) fn counters(&self) -> Set {
        self.iter(self.used)
            .filter_map(|(_, slot)| slot.number())
            .collect()
    }

    /// The slots that are running in one group with that at `index`, which is among them.
    pub(super) fn group_of(&self, index: u8) -> Set {
        let group = self.get(index).map(|slot| slot.event.group);
        let members = self.iter(self.staying());
        let members = members.filter(|(_, slot)| Some(slot.event.group) == group);
        members.map(|(index, _)| index).collect()
    }

    /// Gives an event a slot. If it was deleted and its counter is still running, that is its old one.
    pub(super) fn insert(&mut self, event: &Event, now: u64) -> Option<Added> {
        if let Some(index) = self.find(self.leaving.with(self.migrating), event.id) {
            let has_migrated = self.migrating.has(index);
            self.leaving.put(index, false);
            self.migrating.put(index, false);
            let slot = self.get_mut(index)?;
            slot.event.group = event.group;
            let migrating_since = has_migrated.then_some(slot.deleted_at);
            return Some(Added { migrating_since });
        }
        let index = Set(u64::MAX).without(self.used).next()?;
        *self.get_mut(index)? = Slot::new(event, now);
        self.used.put(index, true);
        Some(Added::default())
    }

    /// Takes note that an event has been deleted, be it only to migrate.
    pub(super) fn delete(&mut self, index: u8, migrates: bool, now: u64) {
        self.for_each(Set::of(index), |slot| slot.deleted_at = now);
        self.migrating.put(index, migrates);
        self.leaving.put(index, !migrates);
        self.free_stopped();
    }

    /// Frees the slots of the deleted events that have no counter any more.
    pub(super) fn free_stopped(&mut self) {
        for index in self.leaving.with(self.migrating) {
            if self.get(index).is_some_and(|slot| slot.counter.is_none()) {
                for set in [&mut self.used, &mut self.leaving, &mut self.migrating] {
                    set.put(index, false);
                }
            }
        }
    }
}
