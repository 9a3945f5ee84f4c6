// SPDX-License-Identifier: GPL-2.0

//! Adding and deleting the events of one PMU, in the order in which perf and `rust/driver` do.

use super::{event::Event, rig::Engine};
use crate::{
    engine::socket::Removal,
    hw::{encode::Setting, schedule, set::Set},
};
use std::mem::take;

/// Whether these events can count in one box at the same time.
pub fn fit<'a>(events: impl Iterator<Item = &'a Event>) -> bool {
    let settings: Vec<&Setting> = events.map(|it| &it.setting).collect();
    schedule::check(settings.into_iter()).is_ok()
}

/// What one batch does, by the IDs of the events.
#[derive(Default)]
pub struct Batch {
    pub deleted: Vec<(u64, Removal)>,
    pub added: Vec<u64>,
}

impl Batch {
    pub fn deletes(&self, id: u64) -> bool {
        self.deleted.iter().any(|it| it.0 == id)
    }

    /// Whether the box is frozen for it: two events of a group stop or start at once.
    pub fn switches_a_group(&self, events: &[Event]) -> bool {
        let stops = |id| self.deleted.contains(&(id, Removal::WithGroup));
        let has_partner = |it: &Event| {
            events
                .iter()
                .any(|other| other.group == it.group && other.id != it.id)
        };
        // A follower may have been waiting with its group for an event that comes now.
        let may_start =
            |it: &Event| !self.added.is_empty() && (it.is_active || self.added.contains(&it.id));
        events
            .iter()
            .any(|it| has_partner(it) && (stops(it.id) || may_start(it)))
    }

    /// Makes it for the PMU that counts in `units`.
    pub fn run(&self, engine: &mut Engine, events: &mut [Event], units: Set, now: u64) {
        for &(id, how) in &self.deleted {
            let event = events.iter_mut().find(|it| it.id == id).unwrap();
            event.update(engine.del(event.place(), how, true, now), now);
            event.is_active = false;
        }
        for &id in &self.added {
            let event = events.iter_mut().find(|it| it.id == id).unwrap();
            engine.is_in_order(event.unit(), now);
            let added = engine.add(event.unit(), &event.for_engine(), now);
            let has_counted_on = added.expect("no slot").migrating_since.is_some();
            event
                .audit
                .take_if(|_| !has_counted_on && !self.deletes(id));
            event.is_active = true;
        }
        for event in events
            .iter_mut()
            .filter(|it| it.is_active && it.units() == units)
        {
            if let Some(rate) = event.rate.filter(|_| take(&mut event.restarts)) {
                engine.restart_period(event.place(), rate, now);
            }
        }
        units.for_each(|unit| engine.commit(unit, now));
    }
}
