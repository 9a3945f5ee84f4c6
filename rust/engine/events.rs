// SPDX-License-Identifier: GPL-2.0

//! Adding, reading and deleting the events in a socket's boxes.
//!
//! An event of the IRP can be the sum of both its halves. It then has a slot in each, and the first
//! speaks for both.

use super::{
    boxes::Boxes,
    platform::Platform,
    slot::{Event, Slot},
    slots::Added,
    uncore_box::RECHECK,
};
use crate::hw::set::Set;

/// Where an event is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub(crate) unit: u8,
    pub(crate) id: u64,
}

/// What is read for an event. A group has one running time, so when that is seen, a fault of one of
/// its events has to be a fault of all.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Scope {
    Event,
    Group,
    /// The box is frozen for that until its next commit, so that the counts are of one moment.
    FrozenGroup,
}

impl<T: Platform> Boxes<T> {
    /// The slot of an event that is running.
    pub(super) fn find(&self, Place { unit, id }: Place) -> Option<u8> {
        let slots = &self.get(unit)?.slots;
        slots.find(slots.staying(), id)
    }

    pub(super) fn slot(&mut self, unit: u8, index: u8) -> Option<&mut Slot> {
        self.get_mut(unit)?.slots.get_mut(index)
    }

    /// The slots that are running in one group with that at `index`.
    pub(super) fn group_of(&self, unit: u8, index: u8) -> Set {
        self.get(unit)
            .map_or(Set::default(), |it| it.slots.group_of(index))
    }

    /// The box and the slot of an event's second half, if it has one.
    fn second_half(&self, unit: u8, index: u8) -> Option<(u8, u8)> {
        let event = &self.get(unit)?.slots.get(index)?.event;
        let unit = unit.checked_add(1).filter(|_| event.has_second_half)?;
        Some((unit, self.find(Place { unit, id: event.id })?))
    }

    pub(super) fn add(&mut self, unit: u8, event: &Event, now: u64) -> Option<Added> {
        let added = self.get_mut(unit)?.slots.insert(event, now)?;
        self.busy.put(unit, true);
        if event.has_second_half {
            let half = Event {
                sampling: None,
                has_second_half: false,
                ..*event
            };
            self.change(unit.saturating_add(1), |it| it.slots.insert(&half, now));
        }
        Some(added)
    }

    /// Takes note that an event has been deleted, be it only to migrate. A commit has to follow.
    pub(super) fn delete(&mut self, unit: u8, index: u8, migrates: bool, now: u64) {
        for (unit, index) in [Some((unit, index)), self.second_half(unit, index)]
            .into_iter()
            .flatten()
        {
            if let Some(the_box) = self.get_mut(unit) {
                the_box.slots.delete(index, migrates, now);
            }
        }
    }

    /// Checks an event's box, if that is due and the event has not been read for as long.
    pub(super) fn check_if_long_unread(&mut self, place: Place, now: u64) {
        let counter = self
            .find(place)
            .and_then(|it| self.slot(place.unit, it)?.counter);
        let is_long = counter.is_some_and(|it| now.saturating_sub(it.read_at) >= RECHECK);
        if is_long
            && self
                .get(place.unit)
                .is_some_and(|it| it.is_due_for_check(now))
        {
            self.check_wholly(place.unit, now);
        }
    }

    /// Reads an event for someone who is about to see its count and its time. Returns its slot.
    pub(super) fn read_event(&mut self, place: Place, scope: Scope, now: u64) -> Option<u8> {
        let (unit, index) = (place.unit, self.find(place)?);
        self.read_half(unit, index, scope, now);
        if let Some((other, other_index)) = self.second_half(unit, index) {
            // A freeze of the first half holds for both.
            self.read_half(other, other_index, scope.min(Scope::Group), now);
            self.add_up_halves(unit, index, now);
            // The first half has all of its account now, but the time of both will have been seen.
            self.slot(other, other_index)?.account.read(now);
        }
        Some(index)
    }

    fn read_half(&mut self, unit: u8, index: u8, scope: Scope, now: u64) {
        self.retry(unit, now);
        let slots = match scope {
            Scope::Event => Set::of(index),
            Scope::Group | Scope::FrozenGroup => self.group_of(unit, index),
        };
        if scope == Scope::FrozenGroup && slots != Set::of(index) {
            self.read_frozen(unit, slots, now);
        } else {
            self.read(unit, slots, now);
        }
    }

    /// Reads some events of a box when no one is about to see them.
    pub(super) fn read_events(&mut self, unit: u8, slots: Set, now: u64) {
        self.read(unit, slots, now);
        for index in slots {
            if let Some((other, other_index)) = self.second_half(unit, index) {
                self.read(other, Set::of(other_index), now);
                self.add_up_halves(unit, index, now);
            }
        }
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
}
