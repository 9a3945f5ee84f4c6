// SPDX-License-Identifier: GPL-2.0

//! The cores' own counters, and how they share their way into the CPU with the uncore.

use super::*;

const COUNTER: u32 = 0xc1;
const SELECT: u32 = 0x186;
const STATUS: u32 = 0x38e;
const STATUS_RESET: u32 = 0x390;
/// In a select: on, in both rings.
const ON: u64 = 0x43_0000;
const INTERRUPT: u64 = 1 << 20;
const UNCORE_FLAG: u64 = 1 << 61;

#[test]
fn cpuid_has_the_pmu_unless_the_scenario_turns_it_off() {
    assert_eq!(boot("").pmu_leaf(), [0x0730_0803, 0x603]);
    let shared = boot("firmware.hyper_threading = true");
    assert_eq!(shared.pmu_leaf(), [0x0730_0403, 0x603]);
    assert_eq!(boot("firmware.no_core_pmu = true").pmu_leaf(), [0, 0]);
}

#[test]
fn cycles_are_the_time_awake_even_while_the_models_clock_is_held() {
    let mut model = boot("");
    model.request(Request::Run(Some(0))).unwrap();
    model.wrmsr(1, SELECT + 7, ON | 0x3c);
    for (is_awake, time) in [(false, 100), (true, 20), (false, 300), (true, 3)] {
        model.set_awake(1, is_awake);
        model.pass(time);
    }
    assert_eq!(model.rdpmc(1, 7), Some(23));
    assert_eq!(model.rdmsr(1, COUNTER + 7), Some(23));
    assert_eq!((model.rdpmc(0, 7), model.rdpmc(1, 8)), (Some(0), None));
    assert_eq!(model.ledger().cpus[1].cycles, 23);
}

#[test]
fn a_counter_interrupts_at_its_overflow() {
    let mut model = boot("");
    model.set_awake(2, true);
    model.wrmsr(2, COUNTER, (-500i32) as u32 as u64);
    model.wrmsr(2, SELECT, ON | INTERRUPT | 0x3c);
    assert_eq!(model.pass_until_pmi(SECOND), 500);
    assert_eq!(model.host.pmis, [2]);
    assert_eq!(model.rdmsr(2, STATUS), Some(1));
    model.wrmsr(2, STATUS_RESET, 1);
    assert_eq!(model.rdmsr(2, STATUS), Some(0));
}

#[test]
fn misses_are_told_apart_by_where_their_memory_is() {
    let mut model = boot("");
    model.wrmsr(0, 0x1a6, (0xff << 23) | 1);
    for (n, event) in [0x412e, 0x03d3, 0x0cd3, 0x01b7, 0x00c4]
        .into_iter()
        .enumerate()
    {
        model.wrmsr(0, SELECT + n as u32, ON | event);
    }
    for address in [0, 64, 1 << 30] {
        model.miss(0, address);
    }
    model.miss(1, 0);
    let counts = [0, 1, 2, 3, 4].map(|n| model.rdpmc(0, n).unwrap());
    assert_eq!(counts, [3, 2, 1, 1, 0]);
}

#[test]
fn the_firmwares_counters_overflow_without_a_pmi() {
    let mut model = boot("firmware.uses_fixed_counters = true");
    model.set_awake(0, true);
    model.pass(SECOND);
    assert_eq!(model.rdmsr(0, 0x38d), Some(0x330));
    assert_eq!(model.rdmsr(0, STATUS), Some(0b110 << 32));
    assert!(model.host.pmis.is_empty());
}

/// Has the PCU's clock overflow, with the PMI going to CPU 0.
fn overflow(keys: &str) -> Model {
    let mut model = boot(keys);
    model.wrmsr(0, 0x1d9, 1 << 13);
    model.wrmsr(0, GLOBAL_CTL, 1);
    model.put(PCU, PCU.counter(0), (1 << 48) - 1);
    model.start(PCU, 0, OVERFLOW);
    model.pass(1000);
    assert_eq!(model.host.pmis, [0]);
    model
}

#[test]
fn the_uncores_flag_may_stay_until_its_status_is_cleared() {
    for (sticks, left) in [(false, 0), (true, UNCORE_FLAG)] {
        let mut model = overflow(&format!("pmi.status_sticks = {sticks}"));
        model.wrmsr(0, STATUS_RESET, UNCORE_FLAG);
        assert_eq!(model.rdmsr(0, STATUS), Some(left));
        model.wrmsr(0, GLOBAL_STATUS, 1 << 2);
        model.wrmsr(0, STATUS_RESET, UNCORE_FLAG);
        assert_eq!(model.rdmsr(0, STATUS), Some(0));
    }
}

#[test]
fn the_uncores_pmi_may_leave_the_entry_unmasked() {
    assert!(overflow("").host.has_masked);
    assert!(!overflow("pmi.masks_entry = false").host.has_masked);
}

#[test]
fn foreign_nmis_that_meet_another_or_an_overflow_are_counted() {
    let mut model = boot("pmi = { spurious_every = 1, needs_debugctl = false }");
    model.wrmsr(0, GLOBAL_CTL, 1);
    let mut merged = |is_in_nmi, is_foreign| {
        model.host.is_in_nmi = is_in_nmi;
        match is_foreign {
            true => drop(model.request(Request::Nmi(0))),
            false => model.pass(SECOND),
        }
        model.ledger().cpus[0].merged_nmis
    };
    // A foreign NMI, a PMI during it, one during that PMI, and a foreign NMI during that.
    let counts = [(false, true), (true, false), (true, false), (true, true)];
    assert_eq!(counts.map(|(a, b)| merged(a, b)), [0, 1, 1, 2]);
    assert_eq!(model.ledger().cpus[0].nmis_in_overflow, 0);
    let ledger = overflow("").request(Request::Nmi(0)).unwrap();
    assert_eq!(ledger.cpus[0].nmis_in_overflow, 1);
}
