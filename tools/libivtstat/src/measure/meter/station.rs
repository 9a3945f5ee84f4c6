// SPDX-License-Identifier: GPL-2.0

//! The groups of one box.

use super::group::{Failure, Group};
use crate::events::Kind;
use crate::machine::{cpus, Place};
use crate::measure::plan::Plan;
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
    pub fn open(&mut self, pmu: &Pmu, cpu: u32, plan: &Plan, first: usize) -> Result<(), Failure> {
        let new = |events| Group::new(events, self.place, pmu);
        self.groups = plan.groups(self.place.kind).iter().map(new).collect();
        self.pmu = Some(pmu.clone());
        let (before, after) = self.groups.split_at_mut(first);
        after
            .iter_mut()
            .chain(before)
            .try_for_each(|group| group.open(cpu))
    }

    /// Where the power PMU says no, its metrics are not measured.
    pub fn of_energy(socket: u32, pmu: &Pmu, plan: &Plan) -> Self {
        let (kind, number) = (Kind::Rapl, 0);
        let mut station = Self::new(Place {
            socket,
            kind,
            number,
        });
        if let Some(cpu) = cpus::cpu_for(pmu, socket) {
            let _ = station.open(pmu, cpu, plan, 0);
        }
        station
    }

    /// Whether the box cannot count an event that is meant for it.
    pub fn is_limited(&self) -> bool {
        self.groups
            .iter()
            .any(|group| group.is_limited(self.place.number))
    }

    pub fn sample(&mut self) -> (Place, Vec<Counted>) {
        let advance = |group: &mut Group| {
            group.advance().unwrap_or_else(|| {
                // The socket may be back, as after a suspend.
                let pmu = self.pmu.as_ref().filter(|_| group.has_been_open());
                let cpu = pmu.and_then(|pmu| cpus::cpu_for(pmu, self.place.socket));
                if cpu.is_some_and(|cpu| group.open(cpu).is_ok()) {
                    group.advance();
                }
                Counted::default()
            })
        };
        (self.place, self.groups.iter_mut().map(advance).collect())
    }
}
