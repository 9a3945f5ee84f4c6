// SPDX-License-Identifier: GPL-2.0

//! `compat_names=1`, for the tools that look for intel_uncore's PMUs.

use crate::suite::Case;
use crate::support::counter::{builder, start, Count};
use crate::support::sim::{self, Place};
use crate::support::{load, perf, pfm, system};
use ivt_model::kind::Kind;
use ivt_model::scenario::DEFAULT;
use ivt_pmu::Pmu;

pub const CASES: &[Case] = crate::cases![
    the_names_are_those_of_intel_uncore,
    the_one_irp_is_the_sum_of_its_halves,
    the_events_of_perfs_own_metrics_give_the_ledgers_values,
    an_event_from_libpfm4_gives_the_ledgers_value,
];

fn the_names_are_those_of_intel_uncore() {
    let names = |prefix| {
        Pmu::all(prefix)
            .unwrap()
            .into_iter()
            .map(|pmu| pmu.name)
            .collect::<Vec<_>>()
    };
    system::reload("compat_names=1");
    let ours = names("uncore_");
    assert!(!ours.is_empty());
    assert_eq!(names("ivt_"), [""; 0]);
    system::unload(system::MODULE);
    system::run(&["modprobe", "intel_uncore"]);
    assert_eq!(ours, names("uncore_"));
}

fn the_one_irp_is_the_sum_of_its_halves() {
    system::reload("compat_names=1");
    sim::stage(&load::scenario(""));
    let mut counter = start(&format!("uncore_irp/{}/", load::terms(Kind::Irp)), 1);
    let ledger = sim::run(0.1);
    let halves = [0, 1].map(|half| Place::new(1, Kind::Irp, half).total(&ledger, load::NAME));
    assert_eq!(counter.count(), halves[0] + halves[1]);
}

fn total(names: &[&str], kind: Kind) -> f64 {
    let entries = sim::ledger().entries.into_iter();
    entries
        .filter(|e| e.kind == kind && names.contains(&e.name.as_str()))
        .map(|e| e.total as f64)
        .sum()
}

fn the_events_of_perfs_own_metrics_give_the_ledgers_values() {
    for parameters in ["", "compat_names=1"] {
        system::reload(parameters);
        check_perfs_own_metrics();
    }
}

fn check_perfs_own_metrics() {
    let measure = |metric| {
        sim::stage(DEFAULT);
        perf::stat_exactly(&["-M", metric], &[""; 0])
    };
    let find = |rows: &[perf::Row], part: &str| {
        let row = rows.iter().find(|row| row.event.contains(part));
        row.and_then(|row| row.value)
            .unwrap_or_else(|| panic!("{part} in {rows:?}"))
    };
    let rows = measure("tma_info_system_dram_bw_use");
    assert_eq!(find(&rows, "CAS_COUNT.RD"), total(&["read"], Kind::Imc));
    assert_eq!(find(&rows, "CAS_COUNT.WR"), total(&["write"], Kind::Imc));

    let rows = measure("tma_info_system_mem_read_latency");
    assert_eq!(
        find(&rows, "TOR_OCCUPANCY"),
        total(&["DRd local wait", "DRd remote wait"], Kind::Cbo)
    );
    assert_eq!(
        find(&rows, "TOR_INSERTS"),
        total(&["DRd local", "DRd remote"], Kind::Cbo)
    );
    system::assert_log_is_silent();
}

fn an_event_from_libpfm4_gives_the_ledgers_value() {
    system::reload("compat_names=1");
    for (event, place, traffic) in [
        (
            "ivbep_unc_imc1::UNC_M_CAS_COUNT:RD",
            Place::new(0, Kind::Imc, 1),
            "read",
        ),
        (
            "ivbep_unc_cbo2::UNC_C_LLC_LOOKUP:DATA_READ:STATE_I",
            Place::new(0, Kind::Cbo, 2),
            "read miss",
        ),
        (
            "ivbep_unc_cbo0::UNC_C_TOR_INSERTS:OPCODE:OPC_PCIRDCUR",
            Place::new(0, Kind::Cbo, 0),
            "PCIe read",
        ),
        (
            "ivbep_unc_qpi1::UNC_Q_RXL_FLITS_G1:DRS_DATA",
            Place::new(0, Kind::Qpi, 1),
            "DRS data in",
        ),
    ] {
        sim::stage(DEFAULT);
        let mut attrs = builder("uncore_ubox/event=0/", 0);
        pfm::fill(event, &mut attrs);
        let mut counter = attrs.enabled(true).build().expect(event);
        let ledger = sim::run(0.1);
        assert_eq!(counter.count(), place.total(&ledger, traffic), "{event}");
    }
    system::assert_log_is_silent();
}
