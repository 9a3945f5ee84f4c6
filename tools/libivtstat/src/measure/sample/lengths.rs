// SPDX-License-Identifier: GPL-2.0

//! Samples for a shorter time than an interval, and for a longer one.

use super::Sample;
use crate::events::Kind;
use crate::measure::clocks::Memory;
use crate::measure::counted::{mean, Counted};
use crate::measure::slices::Slices;
use crate::measure::step::{Step, Steps};

impl Sample {
    /// One for some of the steps that this one is made of.
    pub(in crate::measure) fn part(&self, steps: &Steps, memory: &Memory) -> Self {
        let lengths = steps.values().flatten().map(|it| (Some(it.seconds), 1.0));
        let seconds = mean(lengths).0.unwrap_or(0.0).max(1e-9);
        let counted = |step: &Step| Counted {
            stretch: step.seconds / seconds,
            ..step.counted()
        };
        let boxes = self.boxes.iter().map(|&(place, _)| {
            let own = steps.get(&place).into_iter().flatten();
            (place, Vec::from_iter(own.map(counted)))
        });
        let boxes: Vec<_> = boxes.collect();
        let average = |(&socket, whole): (&u32, &Vec<Counted>)| {
            let slices = boxes
                .iter()
                .filter(|it| (it.0.socket, it.0.kind) == (socket, Kind::Cbo));
            let groups = whole.iter().enumerate().map(|(group, whole)| {
                let own = Vec::from_iter(slices.clone().filter_map(|it| it.1.get(group).copied()));
                Slices::average_of_part(&own, whole)
            });
            (socket, groups.collect())
        };
        let averages = self.averages.iter().map(average).collect();
        let (sockets, plan) = (self.sockets.clone(), self.plan.clone());
        Self::new(seconds, sockets, boxes, averages, plan, &mut memory.clone())
    }

    /// One sample for the time of this one and of the next. Its regions have no spans.
    pub(in crate::measure) fn joined(&self, next: &Self, memory: &Memory) -> Self {
        let seconds = self.seconds + next.seconds;
        let join = |kind, earlier: Option<&Vec<Counted>>, later: &[Counted]| {
            let earlier = earlier.filter(|_| self.plan.groups(kind) == next.plan.groups(kind));
            let groups = later.iter().enumerate().map(|(index, &later)| {
                let earlier = earlier.and_then(|groups| groups.get(index).copied());
                earlier
                    .unwrap_or_default()
                    .joined(later, next.seconds / seconds)
            });
            Vec::from_iter(groups)
        };
        let boxes = next.boxes.iter().map(|(place, later)| {
            let earlier = self.boxes.iter().find(|(own, _)| own == place);
            (*place, join(place.kind, earlier.map(|it| &it.1), later))
        });
        let averages = next
            .averages
            .iter()
            .map(|(socket, later)| (*socket, join(Kind::Cbo, self.averages.get(socket), later)));
        let (boxes, averages) = (boxes.collect(), averages.collect());
        let (sockets, plan) = (next.sockets.clone(), next.plan.clone());
        let mut regions = self.regions.clone();
        for later in &next.regions {
            match regions.iter_mut().find(|own| own.name == later.name) {
                Some(own) => {
                    own.calls.add(&later.calls);
                    own.sample = own.sample.joined(&later.sample, memory).into();
                }
                None => regions.push(later.clone()),
            }
        }
        regions.iter_mut().for_each(|region| region.spans.clear());
        Self {
            regions,
            ..Self::new(seconds, sockets, boxes, averages, plan, &mut memory.clone())
        }
    }
}
