// SPDX-License-Identifier: GPL-2.0

//! The groups of one box.

use super::group::{Failure, Group, Member};
use crate::events::Event;
use crate::machine::{cpus, energy, Lack, Place, Port};
use crate::measure::plan::{Events, Plan};
use crate::measure::sample::Counted;
use ivt_pmu::Pmu;

pub struct Station {
    place: Place,
    /// A box that is not on offer has none, and no groups.
    pmu: Option<Pmu>,
    groups: Vec<Group>,
}

impl Station {
    pub fn new(place: Place) -> Self {
        let (pmu, groups) = (None, Vec::new());
        Self { place, pmu, groups }
    }

    /// Opens the groups, beginning with the `first`, in the order in which they get their turns.
    fn open(
        place: Place,
        pmu: &Pmu,
        cpu: u32,
        mut groups: Vec<Group>,
        first: usize,
    ) -> Result<Self, Failure> {
        let (before, after) = groups.split_at_mut(first);
        after
            .iter_mut()
            .chain(before)
            .try_for_each(|group| group.open(cpu))?;
        let pmu = Some(pmu.clone());
        Ok(Self { place, pmu, groups })
    }

    /// Counts what the driver can of the plan's groups, beginning with the `first`.
    pub fn of_box(port: &Port, plan: &Plan, first: usize) -> Result<Self, Failure> {
        let group = |events: &Events| {
            let mut is_limited = false;
            let member = |&event: &&'static Event| {
                let request = event
                    .is_for(port.place.number)
                    .then(|| port.request(event, events));
                is_limited |= request == Some(Err(Lack::MatchRegisters));
                let encoded = request.and_then(Result::ok);
                Member {
                    event,
                    encoded,
                    scale: 1.0,
                }
            };
            let mut group = Group::new(events.iter().map(member).collect(), Some(port.driver));
            group.is_limited = is_limited;
            group
        };
        let groups = plan.groups(port.place.kind).iter().map(group).collect();
        Self::open(port.place, &port.pmu, port.cpu, groups, first)
    }

    /// Counts those of the plan's events that the power PMU has.
    pub fn of_energy(place: Place, pmu: &Pmu, plan: &Plan) -> Result<Self, Failure> {
        let Some(cpu) = cpus::cpu_for(pmu, place.socket) else {
            return Ok(Self::new(place));
        };
        let member = |&event: &&'static Event| {
            let (encoded, scale) = pmu
                .encode(&event.terms)
                .ok()
                .zip(energy::scale(pmu, &event.terms))
                .unzip();
            Member {
                event,
                encoded,
                scale: scale.unwrap_or(1.0),
            }
        };
        let group = |events: &Events| Group::new(events.iter().map(member).collect(), None);
        let groups = plan.groups(place.kind).iter().map(group).collect();
        Self::open(place, pmu, cpu, groups, 0)
    }

    /// The place of a box that lacks the registers or the bits for an event.
    pub fn limited(&self) -> Option<Place> {
        self.groups
            .iter()
            .any(|group| group.is_limited)
            .then_some(self.place)
    }

    pub fn sample(&mut self) -> (Place, Vec<Counted>) {
        let advance = |group: &mut Group| {
            let counted = group.advance();
            // The socket may be back, as after a suspend. And what has reset a count may have
            // cleared its control too, which only a new event sets again.
            if counted.is_none_or(|counted| counted.has_jumped) {
                let pmu = self.pmu.as_ref().filter(|_| group.has_been_open());
                let cpu = pmu.and_then(|pmu| cpus::cpu_for(pmu, self.place.socket));
                if cpu.is_some_and(|cpu| group.open(cpu).is_ok()) {
                    group.advance();
                }
            }
            counted.unwrap_or_default()
        };
        (self.place, self.groups.iter_mut().map(advance).collect())
    }
}
