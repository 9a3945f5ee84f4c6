// SPDX-License-Identifier: GPL-2.0

//! The sockets and boxes that the module offers.

use super::place::Place;
use crate::events::{Event, Kind, Naming};
use anyhow::Result;
use ivt_pmu::{socket_of, Encoded, Pmu};
use perf_event::{Builder, ReadFormat};
use std::collections::{BTreeMap, BTreeSet};

/// The way to a box.
#[derive(Clone, Debug)]
pub struct Port {
    kind: Kind,
    pub pmu: Pmu,
    pub cpu: u32,
}

impl Port {
    /// An event that has not started.
    pub fn event(&self, terms: &str) -> Result<Builder<'static>> {
        let (type_id, words) = (self.pmu.type_id, Event::of_terms(self.kind, terms)?.words);
        Ok(Encoded { type_id, words }.on(self.cpu))
    }

    /// An event that starts at once, and for which other users' events make way.
    pub fn pinned(&self, terms: &str) -> Result<Builder<'static>> {
        let mut builder = self.event(terms)?;
        builder.read_format(ReadFormat::TOTAL_TIME_ENABLED | ReadFormat::TOTAL_TIME_RUNNING);
        builder.pinned(true).enabled(true);
        Ok(builder)
    }
}

/// The boxes that can be counted.
pub struct Machine {
    /// Whose names the PMUs have.
    pub naming: Naming,
    pub(crate) boxes: BTreeMap<Place, Port>,
}

impl Default for Machine {
    fn default() -> Self {
        let (naming, boxes) = (Naming::Own, BTreeMap::new());
        Self { naming, boxes }
    }
}

impl Machine {
    /// It has no boxes if the module is not loaded.
    pub fn discover() -> Result<Self> {
        let mut machine = Self::default();
        for (naming, prefix) in [(Naming::Own, "ivt_"), (Naming::Compat, "uncore_")] {
            // `intel_uncore` has the same names, but neither this file nor the same fields.
            let pmus = Pmu::all(prefix)?.into_iter();
            for pmu in pmus.filter(|pmu| pmu.path.join("sampling_mode").exists()) {
                let Some((kind, number)) = Kind::of_pmu(&pmu.name, naming) else {
                    continue;
                };
                machine.naming = naming;
                for cpu in pmu.cpus()? {
                    let (socket, pmu) = (socket_of(cpu)?, pmu.clone());
                    let place = Place {
                        socket,
                        kind,
                        number: number.unwrap_or(0),
                    };
                    machine.boxes.insert(place, Port { kind, pmu, cpu });
                }
            }
        }
        Ok(machine)
    }

    /// The physical package IDs of the sockets that have a box.
    pub fn sockets(&self) -> Vec<u32> {
        let sockets: BTreeSet<_> = self.boxes.keys().map(|place| place.socket).collect();
        sockets.into_iter().collect()
    }

    pub(crate) fn boxes_of(&self, socket: u32) -> impl Iterator<Item = (&Place, &Port)> {
        self.boxes
            .iter()
            .filter(move |(place, _)| place.socket == socket)
    }
}
