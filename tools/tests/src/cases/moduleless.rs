// SPDX-License-Identifier: GPL-2.0

//! The guest on Debian 13's own kernel, which cannot load the module.

use crate::suite::Case;
use crate::support::system::{self, attempt, is_loaded, run};
use crate::support::{load, perf, sim};
use std::fs;

pub const OPTIONS: &str = "--series 6.12 --driver intel --machine e5-2637v2";

pub const CASES: &[Case] = crate::cases![
    the_kernel_has_neither_rust_nor_the_module,
    intel_uncore_can_be_unloaded,
    intel_uncore_is_back_for_the_next_case_and_counts,
];

fn the_kernel_has_neither_rust_nor_the_module() {
    let release = run(&["uname", "-r"]);
    assert!(release.starts_with("6.12."), "{release}");
    assert!(!fs::read_to_string("/proc/kallsyms")
        .unwrap()
        .contains(" rust_fmt_argument\n"));
    let refusal = attempt(&["modprobe", system::MODULE]).stderr;
    assert!(refusal.contains("not found"), "{refusal}");
    assert!(is_loaded("rapl") && is_loaded("msr"));
}

fn intel_uncore_can_be_unloaded() {
    system::unload("intel_uncore");
}

fn intel_uncore_is_back_for_the_next_case_and_counts() {
    let event = "uncore_imc_0/event=0xff/";
    sim::stage(&load::scenario(""));
    let rows = perf::stat_exactly(&["--per-socket"], &[event.to_owned()]);
    assert!(perf::sum(&rows, event, Some(1)) > 0.0);
}
