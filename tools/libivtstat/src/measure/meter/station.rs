// SPDX-License-Identifier: GPL-2.0

//! The groups of one box, of which those of one turn count.

use super::group::{Failure, Group, Member};
use crate::events::Event;
use crate::machine::{cpus, energy, Lack, Place, Port};
use crate::measure::counted::Counted;
use crate::measure::plan::{Events, Plan};
use crate::measure::step::Step;
use ivt_pmu::Pmu;

pub struct Station {
    pub place: Place,
    pub pmu: Pmu,
    groups: Vec<Group>,
    /// The groups of each of its turns.
    pub turns: Vec<Vec<usize>>,
}

impl Station {
    /// Opens the groups. None counts before its turn.
    fn open(
        place: Place,
        pmu: &Pmu,
        cpu: u32,
        mut groups: Vec<Group>,
        plan: &Plan,
    ) -> Result<Self, Failure> {
        groups.iter_mut().try_for_each(|group| group.open(cpu))?;
        Ok(Self {
            place,
            pmu: pmu.clone(),
            groups,
            turns: plan.turns(place),
        })
    }

    /// Counts what the driver can of the plan's groups.
    pub fn of_box(port: &Port, plan: &Plan) -> Result<Self, Failure> {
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
        Self::open(port.place, &port.pmu, port.cpu, groups, plan)
    }

    /// Counts those of the plan's events that the power PMU has.
    pub fn of_energy(place: Place, pmu: &Pmu, cpu: u32, plan: &Plan) -> Result<Self, Failure> {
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
        Self::open(place, pmu, cpu, groups, plan)
    }

    /// The place of a box that lacks the registers or the bits for an event.
    pub fn limited(&self) -> Option<Place> {
        self.groups
            .iter()
            .any(|group| group.is_limited)
            .then_some(self.place)
    }

    /// Changes to a turn. The old one ends first, or the kernel would begin to rotate the two.
    pub fn take(&mut self, turn: Option<usize>) {
        let wanted = turn.map_or(&[][..], |turn| &self.turns[turn]);
        for is_on in [false, true] {
            let groups = self.groups.iter_mut().enumerate();
            let groups = groups.filter(|(index, _)| wanted.contains(index) == is_on);
            groups.for_each(|(_, group)| group.switch(is_on));
        }
    }

    /// Reads its groups, as [`Group::step`] does.
    pub fn step(&mut self, skips_idle: bool) -> Vec<Step> {
        let groups = self.groups.iter_mut();
        groups.map(|group| group.step(skips_idle)).collect()
    }

    /// What the steps since the last call come to.
    pub fn sample(&mut self) -> Vec<Counted> {
        let counted: Vec<_> = self.groups.iter_mut().map(Group::take).collect();
        // The socket may be back, as after a suspend. And what has reset a count may have cleared its
        // control too, which only a new event sets again.
        let is_spoilt = self.groups.iter().any(|group| group.is_spoilt)
            // An event that the kernel has ended can be switched on again, but never runs.
            || counted.iter().all(|group| group.coverage == 0.0);
        let cpu = is_spoilt.then(|| cpus::cpu_for(&self.pmu, self.place.socket));
        if let Some(cpu) = cpu.flatten() {
            self.groups.iter_mut().for_each(|group| _ = group.open(cpu));
        }
        counted
    }
}
