// SPDX-License-Identifier: GPL-2.0

//! How many register accesses things take, and how often the timer fires.

use super::{
    board::{Symptom, MS, SECOND, US},
    driver::Driver,
    mischief,
    streams::{self, first},
    variant::{Quirk, Variant},
};
use crate::{
    engine::period::Rate,
    hw::{boxes::Kind::*, unit::Unit},
};

/// Starts a group in every box.
fn count_everywhere(variant: &Variant, names: impl Fn(Unit) -> Vec<&'static str>) -> Driver {
    let mut driver = Driver::load(variant);
    let present = driver.rig.status.present;
    for unit in Unit::all().filter(|unit| present.has(unit.index)) {
        driver.start_in(unit, &names(unit), None);
    }
    driver
}

#[test]
fn starting_reading_and_stopping_take_the_fewest_accesses() {
    for (kind, names, expected) in [
        (Cbo, &["plain"][..], [1, 1, 2]),
        (Cbo, &["filtered"], [2, 1, 2]),
        (Cbo, &["filtered", "opcode"], [6, 2, 4]),
        (Cbo, &["flood", "follower"], [4, 2, 4]),
        (Ubox, &["clock"], [2, 1, 2]),
        (Ha, &["filtered"], [4, 2, 3]),
        (Imc, &["plain"], [1, 2, 3]),
        (Imc, &["clock"], [1, 2, 3]),
        (Imc, &["plain"; 4], [6, 8, 10]),
        (Imc, &["plain", "clock"], [4, 4, 8]),
        (Irp, &["plain"; 2], [4, 4, 8]),
    ] {
        let mut driver = Driver::load(&Variant::default());
        let group = driver.open(first(kind), names, None).unwrap();
        let enable = driver.accesses(|it| it.enable(group));
        driver.pass(MS);
        let read = driver.accesses(|it| it.read(group, true));
        driver.pass(MS);
        let disable = driver.accesses(|it| it.disable(group));
        assert_eq!([enable, read, disable], expected, "{kind:?} {names:?}");
    }
}

#[test]
fn an_event_takes_over_a_counter_and_a_filter_as_they_are() {
    for (quirks, accesses) in [(&[][..], 2), (&[Quirk::NoResetBit], 4)] {
        let mut driver = Driver::load(&Variant::with(quirks));
        let leaving = driver.start(Cbo, &["filtered"]);
        let coming = driver.open(first(Cbo), &["filtered"], None).unwrap();
        assert_eq!(
            driver.accesses(|it| it.schedule(first(Cbo), &[leaving], &[coming])),
            accesses
        );
        driver.assert_counts(coming);
    }
}

#[test]
fn an_event_that_is_deleted_and_added_again_is_only_read() {
    let mut driver = Driver::load(&Variant::default());
    driver.start(Cbo, &["filtered", "clock"]);
    let newcomer = driver.open(first(Cbo), &["clock"], None).unwrap();
    assert_eq!(driver.accesses(|it| it.enable(newcomer)), 2 + 1);
}

#[test]
fn all_boxes_counting_cost_at_most_250_accesses_a_minute() {
    for name in ["clock", "plain"] {
        let mut driver = count_everywhere(&Variant::default(), |_| vec![name]);
        driver.pass(61 * SECOND);
        let accesses = driver.accesses(|it| it.pass(60 * SECOND));
        assert!(accesses <= 250, "{name}: {accesses}");
    }
}

#[test]
fn a_poll_comes_in_short_portions_whatever_the_boxes_count() {
    let asleep = Variant {
        quirks: vec![Quirk::NoResetBit],
        ..Variant::sleeping(1.0, 1.0)
    };
    for variant in [Variant::with(&[Quirk::Unwired, Quirk::NoResetBit]), asleep] {
        for is_full in [false, true] {
            let mut driver = count_everywhere(&variant, |unit| match unit.spec.kind {
                Cbo | Pcu | Ha | Qpi if is_full => streams::filling(unit.spec.kind, "filtered"),
                kind if is_full => streams::filling(kind, "plain"),
                _ => vec!["plain"],
            });
            driver.pass(61 * SECOND);
            assert!(driver.most.accesses <= 16 && driver.most.delay <= 8 * US);
            // A portion does as much as it safely can.
            assert!(driver.portions < 2 * 4 * 19, "{}", driver.portions);
        }
    }
}

#[test]
fn polls_come_every_30_seconds_and_for_the_irp_every_15() {
    let mut driver = Driver::load(&Variant::default());
    driver.pass(100 * SECOND);
    driver.start(Cbo, &["clock"]);
    driver.pass(10 * SECOND);
    driver.start(Ha, &["clock"]);
    driver.pass(MS);
    let polls = |driver: &mut Driver| [0; 6].map(|_| driver.accesses(|it| it.pass(10 * SECOND)));
    assert_eq!(polls(&mut driver), [0, 10, 0, 0, 10, 0]);
    assert_eq!(driver.portions, 4);
    driver.start(Irp, &["clock"]);
    assert_eq!(polls(&mut driver), [6, 16, 0, 6, 16, 0]);
}

#[test]
fn a_counter_that_stands_still_is_checked_every_100_ms_at_most() {
    let mut driver = Driver::load(&Variant::default());
    let idle = driver.start(Cbo, &["idle"]);
    driver.pass(SECOND);
    let reads = [true, false].map(|with_group| {
        [0; 4].map(|_| {
            driver.pass(60 * MS);
            driver.accesses(|it| it.read(idle, with_group))
        })
    });
    assert_eq!(reads, [[6, 1, 6, 1]; 2]);
}

#[test]
fn a_dead_box_is_tried_every_100_ms_at_most() {
    let mut driver = Driver::load(&Variant::default());
    let id = driver.start(Cbo, &["plain"]);
    mischief::break_box(&mut driver.rig, first(Cbo), Symptom::Faults, 0);
    driver.read(id, false);
    let tries = [0; 4].map(|_| {
        driver.pass(60 * MS);
        driver.accesses(|it| it.rotate(first(Cbo)))
    });
    assert_eq!(tries, [0, 1, 0, 1]);
}

#[test]
fn a_pmi_takes_few_accesses_and_the_watchdog_fewer() {
    let mut driver = Driver::load(&Variant::default());
    let id = driver.start_sampling(Imc, "plain", Rate::Period(10_000_000));
    driver.pass(95 * MS);
    assert_eq!(driver.accesses(|it| it.pass_at_most(SECOND, 1)), 11);
    assert_eq!(driver.event(id).samples.len(), 1);
    driver.pass(MS);
    let before = driver.sampling_interrupts;
    assert_eq!(driver.accesses(|it| it.pass(50 * MS)), 5 * 3);
    assert_eq!(driver.sampling_interrupts - before, 5);
}

#[test]
fn a_member_is_read_alone_or_with_its_group() {
    let mut driver = Driver::load(&Variant::default());
    let id = driver.start(Cbo, &["clock"; 3]);
    let place = driver.event(id).place();
    let reads = [false, true].map(|with_group| {
        driver.accesses(|it| it.change(|engine, now| _ = engine.read(place, with_group, now)))
    });
    assert_eq!(reads, [1, 3]);
}

#[test]
fn a_counter_that_moves_saves_a_check_its_look_at_the_clock() {
    let mut driver = Driver::load(&Variant::default());
    driver.start(Cbo, &["flood"]);
    driver.pass(31 * SECOND);
    // Its control, its value twice, and its reading.
    assert_eq!(driver.accesses(|it| it.pass(30 * SECOND)), 4);

    let id = driver.start(Pcu, &["plain", "idle", "idle", "idle"]);
    for (since_read, accesses) in [(MS, 6), (SECOND, 7)] {
        driver.pass(SECOND);
        driver.read(id, false);
        driver.pass(since_read);
        assert_eq!(driver.accesses(|it| it.read(id + 1, false)), accesses);
    }
}

#[test]
fn each_dead_box_is_tried_in_a_portion_of_its_own() {
    let mut driver = Driver::load(&Variant::default());
    for kind in [Cbo, Ha] {
        let id = driver.start(kind, &["plain"]);
        mischief::break_box(&mut driver.rig, first(kind), Symptom::AllOnes, 0);
        driver.read(id, false);
    }
    driver.pass(30 * SECOND + 10 * US);
    assert_eq!(driver.portions, 1);
    driver.pass(MS);
    assert_eq!(driver.portions, 2);
}

#[test]
fn a_reschedule_checks_a_box_only_if_an_event_is_long_unread_and_a_check_is_due() {
    let mut driver = Driver::load(&Variant::default());
    let ids = [0; 2].map(|_| driver.start(Cbo, &["clock"]));
    let toggled = driver.open(first(Cbo), &["clock"], None).unwrap();
    let mut enable_after = |time, is_read| {
        driver.pass(time);
        ids.iter()
            .filter(|_| is_read)
            .for_each(|&id| driver.read(id, false));
        let accesses = driver.accesses(|it| it.enable(toggled));
        driver.disable(toggled);
        accesses
    };
    let accesses = [(SECOND, true), (SECOND, false), (MS, false)];
    assert_eq!(
        accesses.map(|(time, is_read)| enable_after(time, is_read)),
        [3, 3 + 4, 3]
    );
}
