// SPDX-License-Identifier: GPL-2.0

//! The trial of the PMI's way.

use super::{
    audit::assert_near,
    board::{Symptom, MS, SECOND, US},
    driver::Driver,
    mischief,
    streams::{self, first, KINDS},
    variant::{Quirk, Variant},
};
use crate::{
    engine::{period::Rate, pmi::Mode},
    hw::{boxes::Kind::*, unit::Unit},
};

const RARELY: Rate = Rate::Period(1 << 40);

/// Starts a sampler, and checks that each step of its trial is short.
fn try_for(driver: &mut Driver, time: u64) -> Mode {
    driver.start_sampling(Imc, "plain", RARELY);
    driver.pass(time);
    assert!(
        driver.most.accesses <= 16 && driver.most.delay <= 4 * US,
        "{:?}",
        driver.most
    );
    driver.rig.status.mode
}

#[test]
fn the_bit_of_every_core_is_found_in_both_numberings() {
    for (dense, bits) in [(false, [0, 2, 5, 14]), (true, [0, 1, 2, 3])] {
        let quirks = [Quirk::NoResetBit, Quirk::CoreGaps, Quirk::DenseNumbering];
        for (core, bit) in [0, 2, 5, 14].into_iter().zip(bits) {
            let mut driver = Driver::load(&Variant::with(&quirks[..2 + usize::from(dense)]));
            driver.rig.board().owner = core;
            assert_eq!(
                try_for(&mut driver, u64::from(2 + core - bit) * 250 * US),
                Mode::Pmi(bit)
            );
            driver.finish();
        }
    }
}

#[test]
fn one_lost_pmi_does_not_fail_the_trial() {
    let mut driver = Driver::load(&Variant::default());
    driver.rig.board().pmis_to_lose = 1;
    assert_eq!(try_for(&mut driver, MS), Mode::Pmi(0));
}

#[test]
fn without_a_pmi_all_is_put_back_and_the_timer_takes_over() {
    let mut driver = Driver::load(&Variant::with(&[Quirk::NoPmi]));
    driver.rig.board().set_owner(2);
    let clock = driver.start(Cbo, &["clock"]);
    assert_eq!(try_for(&mut driver, 5 * MS), Mode::PmiAbsent);
    assert_eq!(driver.rig.board().listener, None);
    assert!(!driver.rig.board().has_stale_flag);
    // All 15 bits are tried, and the three likely ones twice. Each is waited for, and takes five accesses.
    let frozen = driver.rig.board().booked(Cbo, 0, "clock").1 * 2 / 5;
    assert_near(frozen, 18 * (3 * US + 5 * Variant::default().access), 2);
    assert_near(driver.totals(clock).1, frozen, 2);

    let id = driver.start_sampling(Ha, "plain", Rate::Frequency(1000));
    driver.pass(10 * MS);
    assert_near(driver.event(id).samples.len() as u64, 10, 10);
    driver.halt();
    assert_eq!(driver.rig.status.mode, Mode::Untried);
}

#[test]
fn the_trial_works_while_the_package_sleeps() {
    let mut driver = Driver::load(&Variant::sleeping(1.0, 1.0));
    assert_eq!(try_for(&mut driver, MS), Mode::Pmi(0));
}

#[test]
fn the_trial_waits_at_leisure_for_a_clock_that_runs() {
    let mut driver = Driver::load(&Variant::sleeping(0.5, 0.045));
    driver.start(Pcu, &["plain"; 4]);
    assert_eq!(try_for(&mut driver, 44 * MS), Mode::Untried);
    assert!(driver.sampling_interrupts < 70 && driver.totals(1).1 == 0);
    driver.pass(3 * MS);
    assert_eq!(driver.rig.status.mode, Mode::Pmi(0));
    driver.finish();
}

#[test]
fn the_trial_waits_at_leisure_for_a_counter_and_samples_go_by_the_timer() {
    let mut driver = Driver::load(&Variant::default());
    let present = driver.rig.status.present;
    for unit in
        Unit::all().filter(|it| present.has(it.index) && ![Ubox, Cbo, Irp].contains(&it.spec.kind))
    {
        driver.start_in(unit, &streams::filling(unit.spec.kind, "plain"), None);
    }
    let id = driver.start_sampling(Ubox, "clock", Rate::Frequency(1000));
    driver.pass(20 * MS);
    assert_eq!(driver.rig.status.mode, Mode::Untried);
    assert!(driver.sampling_interrupts < 23 && driver.event(id).samples.len() > 17);
    driver.close(1);
    driver.pass(2 * MS);
    assert_eq!(driver.rig.status.mode, Mode::Pmi(0));
}

#[test]
fn another_box_is_tried_if_one_does_not_overflow() {
    let mut driver = Driver::load(&Variant::default());
    mischief::break_box(&mut driver.rig, first(Pcu), Symptom::IgnoresWrites, 0);
    assert_eq!(try_for(&mut driver, 2 * MS), Mode::Pmi(0));
}

#[test]
fn the_trial_leaves_nothing_between_its_attempts_and_ends_with_its_sampler() {
    for kind in KINDS {
        let mut driver = Driver::load(&Variant::with(&[Quirk::NoPmi]));
        let clock = driver.start(Cbo, &["clock"]);
        let sampler = driver.start_sampling(Imc, "plain", RARELY);
        driver.pass(150 * US);
        assert!(!driver.rig.board().has_overflowed());
        let id = driver.start(kind, &["plain"]);
        driver.pass(200 * US);
        driver.close(sampler);
        let frozen = driver.rig.board().booked(Cbo, 0, "clock").1 * 2 / 5;
        assert!(frozen > 6 * US);
        assert_near(driver.totals(clock).1, frozen, 5);
        driver.assert_counts(id);
        assert_eq!(driver.rig.status.mode, Mode::Untried);
        driver.finish();
    }
}

#[test]
fn an_attempt_that_meets_the_cores_pmi_is_made_again() {
    let mut driver = Driver::load(&Variant::default());
    driver.start_sampling(Imc, "plain", RARELY);
    // As many failures would use up both chances of the right bit.
    for _ in 0..2 {
        driver.rig.board().pmis_to_lose = 1;
        driver.rig.board().is_unclear = true;
        driver.pass_at_most(SECOND, 1);
    }
    assert_eq!(driver.rig.status.mode, Mode::Untried);
    driver.pass_at_most(SECOND, 1);
    assert_eq!(driver.rig.status.mode, Mode::Pmi(0));
}

#[test]
fn an_overflow_that_the_ubox_does_not_report_ends_the_trial() {
    let keys = "fault = [{ symptom = 'all-zeros', box = 'ubox' }]";
    let mut driver = Driver::load(&Variant {
        keys,
        ..Variant::default()
    });
    driver.start_sampling(Imc, "plain", RARELY);
    driver.pass(15 * MS);
    assert_eq!(driver.rig.status.mode, Mode::PmiAbsent);
}
