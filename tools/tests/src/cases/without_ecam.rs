// SPDX-License-Identifier: GPL-2.0

//! A machine whose config space is reached through I/O ports.

use crate::suite::Case;
use crate::support::counter::{start, Count};
use crate::support::meter::watch;
use crate::support::sim::{self, Place};
use crate::support::symbols::Symbols;
use crate::support::{load, system};
use ivt_model::control::Request;
use ivt_model::kind::Kind;

pub const CASES: &[Case] = crate::cases![
    a_box_behind_msrs_is_read_directly_and_never_refreshed,
    a_refresh_keeps_interrupts_off_for_16_accesses_at_most,
];

fn a_box_behind_msrs_is_read_directly_and_never_refreshed() {
    let place = Place::new(0, Kind::Cbo, 1);
    sim::stage(&load::scenario(""));
    let mut counter = start(&load::event(place), 0);
    let before = sim::ledger().accesses;
    let ledger = sim::run(1.0);
    assert_eq!(ledger.accesses, before);
    assert_eq!(counter.count(), place.total(&ledger, load::NAME));
}

/// Half of the events stand still, so that their boxes are checked too.
fn a_refresh_keeps_interrupts_off_for_16_accesses_at_most() {
    sim::stage(&load::scenario(""));
    let mut counters = Vec::new();
    for place in Place::all() {
        counters.push((place, start(&load::event(place), 0)));
    }
    let idle = (0..4).map(|n| start(&format!("ivt_imc_{n}/cas_count_write/"), 0));
    let _idle: Vec<_> = idle.collect();
    let code = Symbols::read().code_of(system::MODULE);
    sim::request(Request::Run(Some(250_000_000)));
    let (report, ()) = watch(code, || sim::sleep(0.11));
    assert!(
        (8..=16).contains(&report.most_accesses),
        "{}",
        report.most_accesses
    );

    let ledger = sim::run(0.0);
    // No count is older than a millisecond.
    sim::sleep(0.0012);
    for (place, counter) in &mut counters {
        assert_eq!(
            counter.count(),
            place.total(&ledger, load::NAME),
            "{place:?}"
        );
    }
}
