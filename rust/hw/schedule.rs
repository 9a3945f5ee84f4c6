// SPDX-License-Identifier: GPL-2.0

//! Which event gets which counter of a box.

use super::{
    boxes::MAX_COUNTERS,
    encode::{Setting, Wire},
    filter::Filter,
    refusal::Refusal,
};

/// A set of events that are to count in one box at the same time.
#[derive(Clone, Copy, Default)]
pub struct Demand {
    /// For each event, the counters that can take it and the one it has now, as bits.
    events: [(u8, u8); MAX_COUNTERS],
    len: usize,
    /// What all of them together need in the filter registers.
    pub filter: Filter,
    driver: Wire,
    follower: Wire,
    /// The bits of `config1` that the occupancy event looks at, and that its followers want it to.
    looked_at: u64,
    asked_for: u64,
}

impl Demand {
    /// Adds an event, which would rather stay on the counter it has.
    pub fn add(&mut self, setting: &Setting, current: Option<u8>) -> Result<(), Refusal> {
        let event = self.events.get_mut(self.len);
        let current = current.map_or(0, |counter| 1u8.wrapping_shl(counter.into()));
        *event.ok_or(Refusal::TooFewCounters)? = (setting.counters, current);
        self.len = self.len.saturating_add(1);
        let filter = self.filter.merge(&setting.filter);
        self.filter = filter.ok_or(Refusal::FiltersClash)?;
        let [used, _] = setting.filter.used;
        match setting.wire {
            Wire::None => {}
            Wire::FollowsAny => self.asked_for |= used,
            Wire::Drives(_) => (self.driver, self.looked_at) = (setting.wire, used),
            Wire::Follows(_) if ![Wire::None, setting.wire].contains(&self.follower) => {
                return Err(Refusal::NoOccupancy)
            }
            Wire::Follows(_) => self.follower = setting.wire,
        }
        Ok(())
    }

    /// The counter for each event, in the order of adding, if there is any way to place them all.
    /// An event that follows any occupancy gets one even while there is none to follow.
    pub fn place(&self) -> Result<[u8; MAX_COUNTERS], Refusal> {
        if matches!(self.follower, Wire::Follows(source) if self.driver != Wire::Drives(source)) {
            return Err(Refusal::NoOccupancy);
        }
        if self.driver != Wire::None && self.asked_for & !self.looked_at != 0 {
            return Err(Refusal::FiltersClash);
        }
        let mut counters = [0; MAX_COUNTERS];
        let events = self.events.get(..self.len).unwrap_or_default();
        let wanted = events.iter().fold(0, |all, &(_, current)| all | current);
        let found = search(events, &mut counters, 0, wanted);
        found.then_some(counters).ok_or(Refusal::TooFewCounters)
    }
}

/// Checks that these events can count in one box at the same time.
pub fn check<'a>(settings: impl Iterator<Item = &'a Setting>) -> Result<(), Refusal> {
    let mut demand = Demand::default();
    for setting in settings {
        demand.add(setting, None)?;
    }
    demand.place().map(drop)
}

/// Tries every way to place `events` beside the counters that are `taken`: first an event's own
/// counter, and last those that others have `wanted`.
fn search(events: &[(u8, u8)], counters: &mut [u8], taken: u8, wanted: u8) -> bool {
    let ([(possible, current), others @ ..], [counter, rest @ ..]) = (events, counters) else {
        return true;
    };
    let mut untried = possible & !taken;
    while untried != 0 {
        let mut choices = [untried & current, untried & !wanted].into_iter();
        *counter = choices
            .find(|&it| it != 0)
            .unwrap_or(untried)
            .trailing_zeros() as u8;
        let bit = 1u8.wrapping_shl((*counter).into());
        if others.is_empty() || search(others, rest, taken | bit, wanted) {
            return true;
        }
        untried &= !bit;
    }
    false
}
