// SPDX-License-Identifier: GPL-2.0

//! The kernel's own `power` PMU, which counts joules. Not every kernel or machine has it.

use crate::events::{Event, Kind, Naming};
use ivt_pmu::{read, socket_of, Pmu};
use std::collections::BTreeSet;

pub fn pmu() -> Option<Pmu> {
    Pmu::named(&Kind::Rapl.pmu(Naming::Own)).ok()
}

/// The sockets that it counts for.
pub fn sockets() -> Vec<u32> {
    let cpus = pmu().and_then(|pmu| pmu.cpus().ok()).unwrap_or_default();
    let sockets: BTreeSet<_> = cpus.into_iter().flat_map(socket_of).collect();
    sockets.into_iter().collect()
}

/// The joules in one count of an event, if the PMU has that.
pub fn scale(pmu: &Pmu, event: &str) -> Option<f64> {
    read(pmu.path.join(format!("events/{event}.scale")))
        .ok()?
        .parse()
        .ok()
}

/// Why an event cannot be counted, if it is of that PMU and cannot.
pub fn why_not(event: &Event) -> Option<String> {
    match (event.kind == Kind::Rapl).then(pmu)? {
        None => Some("the kernel has no power PMU; try 'modprobe rapl'".into()),
        Some(pmu) if scale(&pmu, &event.terms).is_some() => None,
        Some(_) => Some(format!(
            "the kernel's power PMU has no {} on this machine",
            event.terms
        )),
    }
}
