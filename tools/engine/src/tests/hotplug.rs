// SPDX-License-Identifier: GPL-2.0

//! CPUs and PCI functions that come and go, and the system's sleep.

use super::{
    audit::assert_near,
    batch::Batch,
    board::{Symptom, MS, SECOND},
    driver::Driver,
    mischief,
    rig::{Engine, ALL},
    streams::first,
    variant::{Quirk, Variant},
};
use crate::{
    engine::{period::Rate, pmi::Mode, socket::Removal},
    hw::boxes::Kind::*,
};

const QPI_0: u16 = 0x0e32;
const QPI_0_FILTERS: u16 = 0x0e86;

#[test]
fn an_event_counts_on_while_it_migrates() {
    let mut driver = Driver::load(&Variant::with(&[Quirk::SummedIrp]));
    for kind in [Imc, Irp] {
        let id = driver.start(kind, &["plain"]);
        driver.pass(SECOND);
        driver.hand_over(2);
        driver.migrate(first(kind), |it| it.pass(SECOND));
        let (count, unmeasured) = driver.totals(id);
        let source = driver.event(id).source;
        assert_near(count, 2 * source.stream.rate * u64::from(source.span), 1);
        assert_eq!(unmeasured, 0);
    }
}

#[test]
fn a_migrating_event_is_told_since_when_it_has_counted_on() {
    let mut driver = Driver::load(&Variant::default());
    let id = driver.start(Imc, &["plain"]);
    let (place, event) = (driver.event(id).place(), driver.event(id).for_engine());
    driver.change(|engine, now| {
        engine.del(place, Removal::ToMigrate, true, now);
        let added = engine.add(place.unit, &event, now + MS).unwrap();
        assert_eq!(added.migrating_since, Some(now));
    });
}

#[test]
fn a_migrating_event_gives_way_to_a_new_one_and_is_stopped_if_it_does_not_arrive() {
    let mut driver = Driver::load(&Variant::default());
    let old = driver.start(Cbo, &["filtered"]);
    let new = driver.open(first(Cbo), &["clashing"], None).unwrap();
    driver.migrate(first(Cbo), |it| it.enable(new));
    driver.assert_counts(new);
    assert!(!driver.event(old).is_active);
    driver.migrate(first(Cbo), |it| it.events.clear());
    driver.finish();
}

#[test]
fn an_event_that_does_not_fit_waits_without_harming_the_others() {
    let mut driver = Driver::load(&Variant::default());
    let old = driver.start(Cbo, &["filtered"]);
    let new = driver.open(first(Cbo), &["clashing"], None).unwrap();
    driver.rig.away = ALL;
    let added = vec![new];
    driver.commit(
        first(Cbo).index,
        &Batch {
            added,
            ..Batch::default()
        },
    );
    driver.assert_counts(old);
    driver.disable(old);
    assert_near(driver.totals(new).1, MS, 2);
    driver.assert_counts(new);
}

#[test]
fn samples_wait_for_the_old_owner_to_die_and_then_come_to_the_new_one() {
    let mut driver = Driver::load(&Variant::default());
    let id = driver.start_sampling(Imc, "plain", Rate::Period(100_000));
    driver.pass(10 * MS + MS / 2);
    driver.hand_over(2);
    assert_eq!(
        (driver.rig.status.mode, driver.rig.board().listener),
        (Mode::Untried, None)
    );
    driver.migrate(first(Imc), |_| ());
    driver.halt();
    driver.resume();
    driver.pass(10 * MS);
    driver.disable(id);
    driver.enable(id);
    assert_eq!(driver.event(id).samples.len(), 10);
    driver.change(Engine::release_samples);
    driver.pass(10 * MS);
    assert_eq!(driver.rig.status.mode, Mode::Pmi(2));
    assert_near(driver.event(id).samples.len() as u64, 20, 10);
    driver.finish();
}

#[test]
fn a_halted_socket_is_left_alone_and_goes_on_after_its_registers_are_wiped() {
    let mut driver = Driver::load(&Variant::default());
    let counting = [Cbo, Qpi].map(|kind| driver.start(kind, &["filtered"]));
    let idle = driver.start(Ubox, &["idle"]);
    let sampling = driver.start_sampling(Imc, "plain", Rate::Period(1_000_000));
    driver.pass(50 * MS);
    driver.halt();
    driver.rig.board().model.reset();
    let accesses = driver.accesses(|it| {
        it.pass(SECOND);
        it.start(Ha, &["plain"]);
        it.bind(0x0e34, false);
        it.bind(0x0e34, true);
        it.bind(QPI_0_FILTERS, true);
        it.change(Engine::release_samples);
        it.change(|engine, now| _ = engine.is_in_order(first(Cbo).index, now));
        it.pass(39 * SECOND);
    });
    assert_eq!(accesses, 0);
    assert_eq!(driver.rig.board().listener, None);
    driver.resume();
    assert!(driver.rig.status.present.has(first(R2pcie).index));
    for id in counting.into_iter().chain([idle]) {
        assert!(driver.totals(id).1.abs_diff(40 * SECOND) < MS);
    }
    let before = driver.event(sampling).samples.len();
    driver.pass(101 * MS);
    assert_near(
        (driver.event(sampling).samples.len() - before) as u64,
        10,
        10,
    );
    driver.close(sampling);
    for id in counting {
        driver.assert_counts(id);
    }
    driver.finish();
}

#[test]
fn a_socket_without_a_cpu_has_no_msr_boxes_and_no_timer() {
    let mut driver = Driver::load(&Variant::default());
    let ids = [Cbo, Imc].map(|kind| driver.start(kind, &["plain"]));
    driver.pass(SECOND);
    driver.rig.away = ALL;
    driver.change(Engine::go_offline);
    let present = driver.rig.status.present;
    assert_eq!(
        [Cbo, Imc].map(|kind| present.has(first(kind).index)),
        [false, true]
    );
    assert_eq!(driver.expiry, None);
    let accesses = driver.accesses(|it| {
        it.pass(SECOND);
        it.change(Engine::resume);
        it.bind(0x0e34, false);
    });
    assert_eq!(accesses, 0);
    driver.rig.away = ALL;
    driver.change(Engine::come_online);
    for id in ids {
        assert_near(driver.totals(id).1, SECOND, 1);
        driver.assert_counts(id);
    }
}

#[test]
fn the_time_that_a_function_is_unbound_is_unmeasured_for_the_events_that_need_it() {
    for function in [QPI_0, QPI_0_FILTERS] {
        let mut driver = Driver::load(&Variant::default());
        let group = driver.start(Qpi, &["clock", "filtered"]);
        let plain = driver.start(Qpi, &["plain"]);
        driver.pass(SECOND);
        driver.bind(function, false);
        assert!(!driver.rig.status.with_filters.has(first(Qpi).index));
        driver.migrate(first(Qpi), |_| ());
        driver.pass(SECOND);
        driver.bind(function, true);
        assert_near(driver.totals(group).1, SECOND, 1);
        assert_eq!(driver.totals(plain).1 > MS, function == QPI_0);
        for id in [group, group + 1, plain] {
            driver.assert_counts(id);
        }
        driver.finish();
    }
}

#[test]
fn binding_again_leaves_a_box_that_counts_alone() {
    let mut driver = Driver::load(&Variant::default());
    let id = driver.start(Imc, &["plain"]);
    driver.pass(SECOND);
    driver.bind(0x0eb4, true);
    assert_eq!(driver.totals(id).1, 0);
}

#[test]
fn filters_that_hold_no_value_are_not_offered() {
    for symptom in [Symptom::AllZeros, Symptom::AllOnes] {
        let mut driver = Driver::load(&Variant::default());
        mischief::break_box(&mut driver.rig, first(Qpi), symptom, 0);
        driver.bind(QPI_0_FILTERS, true);
        assert!(!driver.rig.status.with_filters.has(first(Qpi).index));
    }
}

#[test]
fn a_box_that_is_dead_or_unwired_after_a_suspend_is_kept() {
    let mut driver = Driver::load(&Variant::with(&[Quirk::Unwired]));
    let present = driver.rig.status.present;
    driver.halt();
    mischief::break_box(&mut driver.rig, first(Pcu), Symptom::Faults, 0);
    driver.change(Engine::resume);
    assert_eq!(driver.rig.status.present, present);
}

#[test]
fn a_package_that_wakes_as_it_is_halted_is_not_taken_for_frozen() {
    let mut driver = Driver::load(&Variant::sleeping(0.5, 7e-6));
    driver.start(Cbo, &["idle"]);
    for round in 0..30 {
        driver.pass(101 * MS + round * 701);
        driver.halt();
        driver.resume();
    }
    assert_eq!(driver.rig.incidents, []);
}

#[test]
fn a_migrating_event_that_has_to_make_room_counts_on_from_another_counter() {
    let mut driver = Driver::load(&Variant::default());
    let group = driver.start(Cbo, &["plain", "ring"]);
    let needs_counter_0 = driver.open(first(Cbo), &["flood"], None).unwrap();
    driver.migrate(first(Cbo), |it| {
        it.pass(5 * MS);
        it.enable(needs_counter_0);
        it.pass(5 * MS);
    });
    for id in [group, group + 1] {
        assert_near(
            driver.totals(id).0,
            driver.event(id).source.stream.rate / 100,
            1,
        );
    }
    driver.finish();
}
