// SPDX-License-Identifier: GPL-2.0

//! Sampling while the core's PMU has the NMI watchdog and samples too, on a machine that an unknown
//! NMI would panic.

use crate::suite::Case;
use crate::support::counter::{cpu_of, cpus_of, Count};
use crate::support::sampler::{
    assert_exact, drain, every, launch, mode, samples_among_records, sum_of_periods, warm_up,
};
use crate::support::sim::{self, Place};
use crate::support::{cores, load, nmi, system, wait};
use ivt_model::control::Request;
use ivt_model::kind::Kind;

pub const CASES: &[Case] = crate::cases![
    no_pmi_is_lost_beside_the_cores_samples,
    a_pmi_during_another_nmi_is_claimed,
    both_kinds_of_sample_arrive_without_the_flag,
    a_pmi_that_leaves_the_entry_unmasked_is_claimed_and_given_up,
    a_flag_that_sticks_is_cleared_and_the_pmi_given_up,
];

/// For a machine that boots with `nmi_watchdog=0`.
pub const WITH_THE_FIRMWARES_COUNTERS: &[Case] =
    crate::cases![the_firmwares_stale_flags_do_not_hide_a_pmi];

pub const BOOT_OPTION: &str = "--append unknown_nmi_panic";

const IMC: Place = Place {
    socket: 1,
    kind: Kind::Imc,
    instance: 0,
};

/// Has the owner sample its cycles and a box, both often, from before the trial on. Fails unless every
/// cycle and event is in a sample, and the watchdog runs on. Returns how the box has sampled.
fn sample_both(path: &str) -> String {
    const CYCLES: u64 = 47_017;
    system::write("/proc/sys/kernel/nmi_watchdog", "1");
    // The other CPUs have to be idle, or their turns could stall the owner for more than a period. So
    // the owner does the reload, and the work that this leaves behind.
    let owner = cpu_of(1);
    system::run_on(&[owner]);
    system::reload("");
    assert_eq!(cpu_of(1), owner);
    sim::play(&load::scenario(&format!("pmi = {{ {path} }}")));
    let mut core = launch(&cores::every(CYCLES, owner));
    let period = load::rate(IMC) / 4001;
    let mut uncore = launch(&every(period, &load::event(IMC), 1));
    cores::spin(0.1);
    wait::until("the trial to end", 0.1, || mode(IMC) != "untried");
    core.disable().unwrap();
    uncore.disable().unwrap();

    let (samples, count) = (drain(&mut uncore), uncore.count());
    assert!(samples.len() >= 90, "{path}: {}", samples.len());
    assert!(count - sum_of_periods(&samples) < period, "{path}");
    // An overflow just as the event is disabled gives no sample.
    let due = core.read().unwrap() / CYCLES;
    let samples = samples_among_records(&mut core).len() as u64;
    assert!(
        due > 2000 && (due - 1..=due).contains(&samples),
        "{path}: {samples} of {due}"
    );
    drop((core, uncore));
    cpus_of(1).into_iter().for_each(cores::assert_watchdog_runs);
    sim::assert_idle();
    mode(IMC)
}

/// The same, for a path on which not one PMI may be missed.
fn sample_both_by_pmi(path: &str) {
    let before = sim::pmis();
    assert_eq!(sample_both(path), "pmi", "{path}");
    assert!(sim::pmis() - before > 300, "{path}");
    assert_eq!(system::pmu_file("ivt_pcu", "lost_pmis"), "0 0", "{path}");
    system::assert_log_is_silent();
}

/// The same, for a path that the module must not use. The period is too short for the timer, so the log
/// says that too.
fn sample_both_by_timer(path: &str) {
    assert_eq!(sample_both(path), "timer", "{path}");
    let mut log = system::take_log();
    log.sort();
    let [throttled, given_up] = &log[..] else {
        panic!("{path}: {log:#?}");
    };
    assert!(throttled.starts_with("socket 1: perf sampling is throttled"));
    assert!(given_up.starts_with("socket 1") && given_up.contains("safe beside other NMIs"));
    assert!(given_up.ends_with("sampling by timer"));
}

fn no_pmi_is_lost_beside_the_cores_samples() {
    sample_both_by_pmi("");
    sample_both_by_pmi("needs_debugctl = false");
}

/// Pairs of PMIs are sent, ever further apart, so that the second meets each handler of the first's NMI
/// at each of its stages.
fn a_pmi_during_another_nmi_is_claimed() {
    for sets_status in [true, false] {
        system::reload("");
        sim::play(&load::scenario(&format!("pmi.sets_status = {sets_status}")));
        warm_up(1);
        system::run_on(&[cpu_of(1)]);
        let _sampler = launch(&every(1 << 40, &load::event(IMC), 1));
        let pair = |n: u64| [0, 10 * n].map(|gap| 10_000_000 + 200_000 * n + gap);
        let before = sim::pmis();
        sim::request(Request::Pmis((1..=400).flat_map(pair).collect()));
        cores::spin(0.1);
        assert_eq!(sim::pmis() - before, 800);
        assert_eq!(nmi::reported(&system::take_whole_log()), 0);
    }
}

fn both_kinds_of_sample_arrive_without_the_flag() {
    sample_both("sets_status = false");
    sample_both("sets_status = false, needs_debugctl = false");
}

fn a_pmi_that_leaves_the_entry_unmasked_is_claimed_and_given_up() {
    sample_both_by_timer("masks_entry = false");
    sample_both_by_timer("masks_entry = false, sets_status = false");
    // The trial then sends it to every other CPU too.
    sample_both_by_timer("masks_entry = false, sets_status = false, needs_debugctl = false");
}

fn a_flag_that_sticks_is_cleared_and_the_pmi_given_up() {
    sample_both_by_timer("status_sticks = true");
    sample_both_by_timer("status_sticks = true, needs_debugctl = false");
}

fn the_firmwares_stale_flags_do_not_hide_a_pmi() {
    let log = system::take_whole_log();
    assert!(log.contains("MSR 38d is 330"), "{log}");
    for path in [
        "",
        "sets_status = false",
        "sets_status = false\nneeds_debugctl = false",
    ] {
        system::reload("");
        assert_exact(&[IMC], &format!("[pmi]\n{path}"));
        assert_eq!(mode(IMC), "pmi");
        assert_eq!(system::pmu_file("ivt_pcu", "lost_pmis"), "0 0");
    }
}
