// SPDX-License-Identifier: GPL-2.0

//! Boxes that their readers cannot reach, as on a machine without ECAM.

use super::{
    board::{GLOBAL_CTL, MS, US},
    driver::Driver,
    streams::{self, first},
    variant::Variant,
};
use crate::hw::{boxes::Kind::*, set::Set, unit::Unit};

fn without_ecam(variant: &Variant) -> Driver {
    let mut driver = Driver::load(variant);
    let in_config_space = Unit::all().filter(|unit| unit.device().is_some());
    let units: Set = in_config_space.map(|unit| unit.index).collect();
    driver.change(|engine, _| engine.keep_readers_off(units));
    driver
}

#[test]
fn a_box_behind_msrs_is_not_refreshed() {
    let mut driver = without_ecam(&Variant::default());
    driver.start(Cbo, &["plain"]);
    driver.pass(500 * MS);
    assert_eq!(driver.portions, 0);
}

#[test]
fn a_box_in_config_space_is_read_every_millisecond() {
    let mut driver = without_ecam(&Variant::default());
    let id = driver.start(Imc, &["plain"]);
    driver.pass(10 * MS + 500 * US);
    assert_eq!(driver.portions, 11);
    let (total, _) = driver.rig.board().booked(Imc, 0, "plain");
    let count = driver.event(id).count;
    assert!(
        count < total && count > total / 10 * 9,
        "{count} of {total}"
    );
    // No check is due, so each is just the two halves of the counter.
    assert_eq!(driver.accesses(|it| it.pass(10 * MS)), 10 * 2);
}

/// The driver fails any portion that has more than 16 accesses.
#[test]
fn a_full_socket_is_refreshed_and_checked_in_short_portions() {
    // In sleep the counters stand still, which calls for checks.
    for variant in [Variant::default(), Variant::sleeping(1.0, 1.0)] {
        let mut driver = without_ecam(&variant);
        let present = driver.rig.status.present;
        for unit in Unit::all().filter(|it| present.has(it.index) && it.device().is_some()) {
            driver.start_in(unit, &streams::filling(unit.spec.kind, "plain"), None);
        }
        driver.pass(250 * MS);
        assert!(driver.portions > 250 * 8, "{}", driver.portions);
        driver.finish();
    }
}

#[test]
fn a_read_that_ends_a_freeze_leaves_config_space_to_the_timer() {
    let mut driver = without_ecam(&Variant::default());
    let id = driver.start(Cbo, &["plain"]);
    driver.pass(200 * MS);
    driver.start(Imc, &["plain"]);
    driver.rig.board().poke(None, GLOBAL_CTL, 1 << 31);
    let place = driver.event(id).place();
    let engine = &mut driver.rig.engine;
    let board = driver.rig.shared.clone();
    let now = board.borrow().now();
    engine.read(place, false, now);
    board.borrow_mut().model.host.trace = Some(Vec::new());
    engine.read(place, false, now + US);
    let trace = board.borrow_mut().model.host.trace.take().unwrap();
    assert!(trace.iter().any(|line| line.contains("W msr c00")));
    assert!(
        trace.iter().all(|line| line.contains(" msr ")),
        "{trace:#?}"
    );

    assert!(engine.status().out_of_order.has(first(Imc).index));
    engine.serve_timer(now + MS);
    assert!(!engine.status().out_of_order.has(first(Imc).index));
}
