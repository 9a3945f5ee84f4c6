// SPDX-License-Identifier: GPL-2.0

//! The sets that the suites fall into, by how long they and their set-up take.
//!
//! `scripts/lib/steps.sh` has the steps that each needs.

use crate::suite::Suite;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Set {
    /// What "make test" runs: the host's tests, KUnit, and perf on Debian's kernel
    Quick,
    /// All that is in no other set
    Slow,
    /// Those whose CPUs truly run at the same time, so that no run is like another
    Parallel,
    /// The installer: on mock kernels, and in a clean Debian that is then booted
    Systems,
    /// What "make test-kernels" runs: each kernel series, and the newest compiler
    Kernels,
}

const QUICK: &[&str] = &[
    "counters",
    "e5-2609v2",
    "events",
    "kunit-small",
    "sampling",
    "scenarios",
    "tools",
];
const PARALLEL: &[&str] = &["stress"];
const SYSTEMS: &[&str] = &["install", "installer"];

fn set_of(suite: &Suite) -> Set {
    match suite.name.as_str() {
        name if QUICK.contains(&name) => Set::Quick,
        name if PARALLEL.contains(&name) => Set::Parallel,
        name if SYSTEMS.contains(&name) => Set::Systems,
        name if name.starts_with("linux-") => Set::Kernels,
        _ => Set::Slow,
    }
}

/// Keeps the suites of this set, or all if none is named.
pub fn keep(suites: &mut Vec<Suite>, set: Option<Set>) {
    for name in QUICK.iter().chain(PARALLEL).chain(SYSTEMS) {
        let exists = suites.iter().any(|suite| suite.name == *name);
        assert!(exists, "there is no suite {name}");
    }
    for suite in suites
        .iter()
        .filter(|it| it.boot.is_some() && !it.repeats())
    {
        let name = &suite.name;
        assert!(set_of(suite) == Set::Parallel, "{name} needs --warp");
    }
    suites.retain(|suite| set.is_none_or(|set| set == set_of(suite)));
}
