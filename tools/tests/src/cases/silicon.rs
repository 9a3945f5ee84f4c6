// SPDX-License-Identifier: GPL-2.0

//! What no source says of the silicon, and the module must therefore not rely on.

use crate::suite::Case;
use crate::support::counter::{group, start, Count};
use crate::support::sampler::{assert_exact, await_samples, every, launch, warm_up};
use crate::support::sim::{self, Place};
use crate::support::{load, system};
use ivt_model::control::Request;
use ivt_model::kind::Kind;

pub const CASES: &[Case] = crate::cases![
    bits_that_need_not_read_back_are_not_compared,
    a_sleeping_package_is_neither_dead_nor_frozen,
    a_module_that_is_loaded_during_sleep_finds_every_box,
    an_unwired_channel_counts_a_true_zero,
    the_packages_transitions_count_with_and_without_bit_21,
    nothing_relies_on_the_uboxs_event_0,
    a_box_that_ignores_the_freeze_loses_no_time_to_it,
    a_reset_that_clears_the_filters_does_no_harm,
];

/// Counts in every box while a reader comes every so often, and then through some polls. Fails
/// unless the counts are the ledger's, no time is taken off and nothing is logged.
fn assert_undisturbed(more: &str, reads: u32) {
    sim::stage(&load::scenario(more));
    let places = Place::all();
    let start = |&place: &Place| start(&load::event(place), place.socket);
    let mut counters: Vec<_> = places.iter().map(start).collect();
    sim::request(Request::Run(None));
    for _ in 0..reads {
        sim::sleep(0.1013);
        counters.iter_mut().for_each(|counter| _ = counter.count());
    }
    let ledger = sim::run(95.0);
    for (place, counter) in places.iter().zip(&mut counters) {
        let reading = counter.reading();
        assert_eq!(
            reading.count,
            place.total(&ledger, load::NAME),
            "{place:?}, {more}"
        );
        assert_eq!(reading.running, reading.enabled, "{place:?}, {more}");
    }
    system::assert_log_is_silent();
}

fn bits_that_need_not_read_back_are_not_compared() {
    for key in [
        "reset_bit_reads_back",
        "box_control_reads_back",
        "junk_in_unused_bits",
    ] {
        let variant = format!("silicon.{key} = true");
        sim::play(&variant);
        system::reload("");
        assert_undisturbed(&variant, 1);
        assert_exact(&[Place::new(0, Kind::Imc, 1)], &variant);
    }
}

fn a_sleeping_package_is_neither_dead_nor_frozen() {
    // The shortest spells end between two looks at a clock.
    for (share, spell) in [(0.5, 3e-6), (0.9, 20e-6), (0.95, 0.3), (0.99, 70.0)] {
        let sleep = format!("share = {share}, spell = {spell}, also_stops = ['qpi', 'irp']");
        assert_undisturbed(&format!("sleep = [{{ {sleep} }}]"), 10);
        // Counters that stand still are looked into at each read.
        sim::play(&format!("sleep = [{{ {sleep} }}]"));
        let places = Place::all().into_iter();
        let mut idle: Vec<_> = places
            .map(|it| start(&load::event(it), it.socket))
            .collect();
        for _ in 0..20 {
            sim::sleep(0.1013);
            for reading in idle.iter_mut().map(Count::reading) {
                assert_eq!(reading.running, reading.enabled, "{sleep}");
            }
        }
        system::assert_log_is_silent();
    }
}

fn a_module_that_is_loaded_during_sleep_finds_every_box() {
    for sleep in [
        "share = 1",
        "share = 0.5, spell = 2e-6",
        "share = 0.5, spell = 7e-6",
    ] {
        sim::play(&format!("sleep = [{{ {sleep} }}]"));
        system::reload("");
        warm_up(0);
        load::assert_counts(&Place::all(), "");
        system::assert_log_is_silent();
    }
}

fn an_unwired_channel_counts_a_true_zero() {
    assert_undisturbed(
        "firmware.unwired = [{ box = 'imc', instances = [0] }, { box = 'qpi' }]",
        2,
    );
    let total = |channel| Place::new(0, Kind::Imc, channel).total(&sim::ledger(), load::NAME);
    assert!(total(0) == 0 && total(1) > 0);
}

fn the_packages_transitions_count_with_and_without_bit_21() {
    for (spelling, codes) in [("with", [0x12b, 0x12d]), ("without", [0x2b, 0x2d])] {
        sim::stage(&format!(
            "silicon.pcu_transitions = '{spelling}-bit-21'
             traffic = [{{ box = 'pcu', event = 0x12b, rate = 3e6 }},
                        {{ box = 'pcu', event = 0x12d, rate = 5e6 }}]"
        ));
        let mut counters = codes.map(|code| start(&format!("ivt_pcu/event={code:#x},edge=1/"), 0));
        sim::run(0.1);
        assert_eq!(counters.each_mut().map(Count::count), [300_000, 500_000]);
    }
}

fn nothing_relies_on_the_uboxs_event_0() {
    let variant = "silicon.ubox_event_0_counts = false";
    sim::stage(variant);
    for name in ["ivt_ubox/clockticks/", "ivt_ubox/unc_u_clockticks/"] {
        let mut counter = start(name, 0);
        sim::run(0.1);
        assert_eq!(counter.count(), 250_000_000, "{name}");
    }
    sim::play(variant);
    system::reload("");
    assert_undisturbed(variant, 1);
    assert_exact(&[Place::new(0, Kind::Ubox, 0)], variant);
}

fn a_box_that_ignores_the_freeze_loses_no_time_to_it() {
    for kinds in ["'irp'", "'ubox'"] {
        system::reload("");
        sim::play(&load::scenario(&format!(
            "silicon.ignore_global_freeze = [{kinds}]"
        )));
        warm_up(0);
        let places = [
            (Kind::Irp, 0),
            (Kind::Irp, 1),
            (Kind::Ubox, 0),
            (Kind::Ha, 0),
        ];
        let places = places.map(|(kind, n)| Place::new(0, kind, n));
        let mut counters = places.map(|place| start(&load::event(place), 0));
        let imc = Place::new(0, Kind::Imc, 0);
        let mut sampler = launch(&every(load::rate(imc) / 8000, &load::event(imc), 0));
        await_samples(&mut sampler, 1600, 1.0);
        for (place, reading) in places
            .into_iter()
            .zip(counters.each_mut().map(Count::reading))
        {
            let ignores = kinds.contains(&place.kind.to_string());
            assert_eq!(
                reading.running == reading.enabled,
                ignores,
                "{place:?}: {reading:?}"
            );
            reading.assert_rate(load::rate(place), 0.008);
        }
    }
}

fn a_reset_that_clears_the_filters_does_no_harm() {
    let place = Place::new(0, Kind::Cbo, 0);
    sim::stage(&load::scenario("silicon.reset_clears_filters = true"));
    // A group is stopped by the reset of its box.
    let mut pair = group(&[&load::event(place), &load::event(place)]);
    for round in 1..=2 {
        pair[0].enable().unwrap();
        sim::run(0.1);
        pair[0].disable().unwrap();
        assert_eq!(pair[1].count(), round * load::rate(place) / 10);
    }
}
