// SPDX-License-Identifier: GPL-2.0

//! No wrong time, no hidden NMI and no hung CPU, whatever goes wrong and whoever does what meanwhile.

mod foreign_nmis;
mod lost_pmis;
mod moves;
mod outages;
mod per_cpu;
mod probes;
mod races;
mod rings;
mod unloading;

use crate::suite::{Case, Suite};

/// These could use what has been freed, so the debug kernel runs them too.
pub fn under_kasan() -> Vec<Case> {
    [per_cpu::CASES, unloading::CASES].concat()
}

/// These take time off, and so depend on the kernel's clock.
pub fn of_the_clock() -> Vec<Case> {
    [outages::CASES, lost_pmis::CASES, foreign_nmis::CASES].concat()
}

/// These show that the perf core is what the module's workarounds take it for.
pub fn of_the_workarounds() -> Vec<Case> {
    let cases = [
        outages::CASES,
        moves::CASES,
        per_cpu::CASES,
        races::CASES,
        rings::CASES,
        unloading::CASES,
    ];
    cases.concat()
}

/// `more` shares the first boot, and `without_ecam` the second.
pub fn suites(more: &[Case], without_ecam: &[Case]) -> Vec<Suite> {
    let cases = [
        outages::CASES,
        lost_pmis::CASES,
        foreign_nmis::CASES,
        moves::CASES,
        per_cpu::CASES,
        races::CASES,
        rings::CASES,
        unloading::CASES,
        more,
        // If one of these fails, the machine hangs.
        probes::CASES,
    ];
    let ports_only = "--warp --machine e5-1620v2 --append pci=nommconf --timeout 600";
    vec![
        Suite::in_guest("integrity", "--warp", &cases),
        Suite::in_guest(
            "integrity-nommconf",
            ports_only,
            &[without_ecam, probes::CASES],
        ),
    ]
}
