// SPDX-License-Identifier: GPL-2.0

//! Counting where nothing is wrong.

use super::{
    audit::assert_near,
    board::{GLOBAL_CTL, MS, SECOND, US},
    driver::Driver,
    rig::Rig,
    streams::{self, first, KINDS},
    variant::{Quirk, Variant},
};
use crate::{
    engine::{account::Reading, events::Place, socket::Removal},
    hw::{boxes::Kind::*, set::Set, unit::Unit},
};

fn exact(quirks: &[Quirk]) -> Variant {
    Variant {
        access: 0,
        ..Variant::with(quirks)
    }
}

#[test]
fn every_counter_of_every_box_counts_exactly() {
    let mut driver = Driver::load(&Variant {
        machine: "e7-4890v2",
        ..exact(&[])
    });
    for unit in Unit::all() {
        let mut names = streams::filling(unit.spec.kind, "plain");
        names.extend(unit.spec.has_fixed_counter().then_some("clock"));
        let leader = driver.start_in(unit, &names, None);
        // Each call into the engine takes a moment.
        driver.pass(SECOND - 300);
        driver.disable(leader);
        for event in driver.events.iter().filter(|it| it.group == leader) {
            assert_eq!(
                (event.count, event.unmeasured),
                (event.source.stream.rate, 0)
            );
        }
    }
    driver.finish();
}

#[test]
fn every_stream_is_counted_through_its_filters() {
    let mut driver = Driver::load(&Variant::with(&[Quirk::Junk, Quirk::ResetClearsFilters]));
    for stream in KINDS.into_iter().flat_map(streams::of) {
        let names = if stream.name == "follower" {
            &["flood", "follower"]
        } else {
            &[stream.name][..]
        };
        let leader = driver.start(stream.kind, names);
        driver.pass(SECOND);
        assert_near(
            driver.totals(leader + names.len() as u64 - 1).0,
            stream.rate,
            1,
        );
        driver.close(leader);
    }
}

#[test]
fn no_wrap_is_missed_without_a_reader() {
    let mut driver = Driver::load(&Variant::with(&[Quirk::NarrowIrp, Quirk::NarrowUclk]));
    let fastest = |kind| driver.start(kind, &[if kind == Ubox { "clock" } else { "flood" }]);
    let events = KINDS.map(fastest);
    driver.pass(1500 * SECOND);
    for id in events {
        let (count, unmeasured) = driver.totals(id);
        assert_near(count, driver.event(id).source.stream.rate * 1500, 1);
        assert_eq!(unmeasured, 0);
    }
}

#[test]
fn the_members_of_a_group_start_and_stop_at_once() {
    let mut driver = Driver::load(&Variant::default());
    for (kind, names) in [
        (Cbo, ["clock"; 2]),
        (Irp, ["clock"; 2]),
        (Imc, ["clock", "general clock"]),
    ] {
        let leader = driver.start(kind, &names);
        driver.pass(MS);
        driver.disable(leader);
        assert_eq!(driver.event(leader).count, driver.event(leader + 1).count);
    }
}

#[test]
fn the_time_that_a_box_is_frozen_for_a_group_is_unmeasured_for_the_others() {
    for (kind, number) in [(Cbo, 0), (Imc, 0), (Irp, 1)] {
        let mut driver = Driver::load(&Variant::default());
        let neighbour = driver.start(kind, &["clock"]);
        let group = driver.open(streams::unit(kind, number), &["plain"; 2], None);
        let group = group.unwrap();
        for _ in 0..100 {
            driver.enable(group);
            driver.disable(group);
        }
        let missed = driver.rig.board().booked(kind, 0, "clock").1;
        let frozen = missed * SECOND / driver.event(neighbour).source.stream.rate;
        assert!(frozen > 0);
        assert_near(driver.totals(neighbour).1, frozen, 1);
        assert_eq!(driver.event(group).unmeasured, 0);
    }
}

#[test]
fn a_freeze_for_a_group_is_not_taken_for_another_programs() {
    let mut driver = Driver::load(&Variant::sleeping(1.0, 1.0));
    let (pcu, cbo) = (
        driver.start(Pcu, &["plain"; 2]),
        driver.start(Cbo, &["plain"]),
    );
    driver.pass(SECOND);
    let [pcu, cbo] = [pcu, cbo].map(|id| driver.event(id).place());
    driver.change(|engine, now| {
        engine.del(pcu, Removal::WithGroup, true, now);
        engine.read(cbo, false, now);
    });
    assert_eq!(driver.rig.incidents, []);
}

#[test]
fn a_box_without_a_freeze_takes_no_time_off_for_a_group() {
    let mut driver = Driver::load(&Variant::default());
    let neighbour = driver.start(Ubox, &["clock"]);
    let group = driver.start(Ubox, &["plain"; 2]);
    driver.disable(group);
    assert_eq!(driver.totals(neighbour).1, 0);
}

#[test]
fn single_events_come_and_go_without_their_neighbours_losing_anything() {
    let mut driver = Driver::load(&Variant::default());
    let neighbour = driver.start(Cbo, &["clock"]);
    let [one, other] = ["filtered", "clashing"].map(|name| driver.start(Cbo, &[name]));
    for turn in [other, one, other] {
        driver.rotate(first(Cbo));
        driver.assert_counts(turn);
    }
    driver.close(other);
    driver.read(neighbour, false);
    assert_eq!(driver.rig.board().booked(Cbo, 0, "clock").1, 0);
}

#[test]
fn an_event_moves_to_make_room_for_one_that_needs_its_counter() {
    let mut driver = Driver::load(&Variant::default());
    let events = ["clock", "clock", "flood", "plain"].map(|name| driver.start(Cbo, &[name]));
    events.into_iter().for_each(|id| driver.assert_counts(id));
}

#[test]
fn an_event_that_moves_after_a_reschedule_keeps_what_it_has_counted_in_the_batch() {
    let mut driver = Driver::load(&Variant::default());
    let id = driver.start(Cbo, &["plain"]);
    let newcomer = driver.open(first(Cbo), &["flood"], None).unwrap();
    let (place, rate) = (
        driver.event(id).place(),
        driver.event(id).source.stream.rate,
    );
    let events = [id, newcomer].map(|id| driver.event(id).for_engine());
    let board = driver.rig.shared.clone();
    driver.change(|engine, now| {
        engine.del(place, Removal::ToReschedule, true, now);
        assert!(!engine.has(place));
        board.borrow_mut().spin(MS);
        events
            .iter()
            .for_each(|it| _ = engine.add(place.unit, it, now));
        engine.commit(place.unit, now);
        assert!(engine.has(place));
        assert_near(engine.collect(place, now).reading.events, rate / 1000, 1);
    });
}

#[test]
fn a_follower_stops_with_its_group_when_the_occupancy_event_goes() {
    let mut driver = Driver::load(&Variant::default());
    let leader = driver.start(Cbo, &["clock", "flood", "follower"]);
    let stranger = driver.start(Cbo, &["ring"]);
    driver.rig.away = Set::of(first(Cbo).index);
    driver.close_member(leader + 1);
    driver.pass(SECOND);
    for id in [leader, leader + 2] {
        assert_near(driver.totals(id).1, SECOND, 1);
    }
    driver.assert_counts(stranger);
}

#[test]
fn a_lone_follower_counts_just_while_there_is_an_occupancy_event() {
    let mut driver = Driver::load(&Variant::default());
    let [_on_counter_0, follower] = ["clock", "follower"].map(|name| driver.start(Cbo, &[name]));
    let rate = driver.event(follower).source.stream.rate;
    for round in 1..=2 {
        driver.pass(SECOND);
        let occupancy = driver.start(Cbo, &["flood"]);
        driver.pass(2 * SECOND);
        driver.close(occupancy);
        let (count, unmeasured) = driver.totals(follower);
        assert_near(count, round * 2 * rate, 1);
        assert_near(unmeasured, round * SECOND, 1);
    }
    driver.finish();
}

#[test]
fn sleep_and_unwired_boxes_are_no_faults() {
    let sleeps = [
        (0.5, 2e-6),
        (0.9, 7e-6),
        (0.95, 0.01),
        (0.99, 100.0),
        (1.0, 1.0),
    ];
    let sleeping = sleeps.map(|(share, spell)| Variant::sleeping(share, spell));
    for variant in sleeping
        .into_iter()
        .chain([Variant::with(&[Quirk::Unwired])])
    {
        let mut driver = Driver::load(&variant);
        driver.start(Qpi, &["plain"]);
        driver.start(Ubox, &["idle"]);
        driver.start(Cbo, &["idle"]);
        driver.start(Imc, &["idle"; 4]);
        driver.start_in(streams::unit(Imc, 1), &["plain"], None);
        for round in 0..40 {
            if round == 20 {
                driver.start(Pcu, &["idle"; 4]);
            }
            driver.pass(101 * MS + round * 701);
            for id in 1..=driver.events.len() as u64 {
                assert_eq!(driver.totals(id).1, 0);
            }
        }
        driver.pass(61 * SECOND);
        assert_eq!(driver.rig.incidents, []);
        driver.finish();
    }
}

#[test]
fn a_full_pcu_loses_nothing_to_the_checks_of_sleeping_boxes() {
    let mut driver = Driver::load(&Variant {
        access: 0,
        ..Variant::sleeping(1.0, 1.0)
    });
    let (pcu, cbo) = (
        driver.start(Pcu, &["plain"; 4]),
        driver.start(Cbo, &["plain"]),
    );
    driver.pass(SECOND);
    driver.read(cbo, false);
    driver.read(pcu, true);
    assert_eq!(driver.event(pcu).count, driver.event(pcu + 3).count);
}

#[test]
fn only_the_cbos_that_count_are_taken_into_use() {
    let cbos = |driver: &Driver| {
        let is_there =
            |unit: &Unit| unit.spec.kind == Cbo && driver.rig.status.present.has(unit.index);
        Unit::all().filter(is_there).count()
    };
    let fused = Variant::with(&[Quirk::FusedCbosAnswer]);
    let mut driver = Driver::load(&fused);
    assert_eq!(cbos(&driver), 4);
    driver.halt();
    driver.resume();
    assert_eq!(cbos(&driver), 4);
    assert_eq!(
        cbos(&Driver::load(&Variant {
            machine: "e5-2637v2",
            ..fused
        })),
        6
    );
    for spell in [1e-6, 2e-6, 3e-6, 5e-6, 11e-6, 1.0] {
        assert_eq!(cbos(&Driver::load(&Variant::sleeping(0.5, spell))), 4);
    }
}

#[test]
fn the_extra_select_bit_is_offered_only_where_it_works() {
    let with_it = |quirks| {
        Driver::load(&Variant::with(quirks))
            .rig
            .status
            .with_extra_select
    };
    let qpi: Set = [0, 1]
        .map(|port| streams::unit(Qpi, port).index)
        .into_iter()
        .collect();
    assert_eq!(with_it(&[]), qpi.with(Set::of(first(Pcu).index)));
    assert_eq!(with_it(&[Quirk::ExtraSelectFaults]), qpi);
}

#[test]
fn what_an_earlier_program_has_left_is_cleared_at_load() {
    let rig = Rig::new(&Variant::default(), &KINDS);
    let channel = rig.board().model.address_of(0, 0x0eb4);
    let msrs = [
        (0xd10, 0x40_0000),
        (0xd14, 0x1f),
        (0xd04, 0x3_0100),
        (GLOBAL_CTL, 1),
    ];
    for (address, value) in msrs {
        rig.board().poke(None, address, value);
    }
    // These overflow, and freeze the socket.
    for (control, counter) in [(0xdc, 0xa8), (0xf0, 0xd0)] {
        let writes = [
            (counter, 0xffff_ffff),
            (counter + 4, 0xffff),
            (control, 0x50_0000),
        ];
        for (address, value) in writes {
            rig.board().poke(channel, address, value);
        }
    }
    rig.board().spin(US);
    let mut driver = Driver::load_on(rig);
    (driver.rig.tainted, driver.rig.harmed) = Default::default();
    driver.finish();
    assert_eq!(driver.rig.board().peek(None, 0xd14), Some(0));
}

#[test]
fn an_event_that_is_not_there_gives_and_changes_nothing() {
    let mut driver = Driver::load(&Variant::default());
    let id = driver.start(Ha, &["plain"]);
    let stale = Place {
        id: id + 1,
        ..driver.event(id).place()
    };
    driver.pass(MS);
    driver.change(|engine, now| {
        assert_eq!(engine.read(stale, true, now), Reading::NOTHING);
        let report = engine.del(stale, Removal::WithGroup, true, now);
        assert_eq!(report.reading, Reading::NOTHING);
        engine.commit(stale.unit, now);
    });
    driver.assert_counts(id);
}

#[test]
fn a_full_box_that_wakes_or_sees_a_rare_event_during_its_check_is_not_taken_for_frozen() {
    // In both, the counters stand still until a whole second, and the checks begin shortly before.
    let waking = Variant {
        access: 0,
        ..Variant::sleeping(0.5, 1.0)
    };
    for (variant, name, least, step) in [(waking, "writes", 1290, 3), (exact(&[]), "rare", 0, 500)]
    {
        let mut driver = Driver::load(&variant);
        let id = driver.start(Imc, &[name; 4]);
        for round in 0..14 {
            for ahead in [200 * MS, least + step * round] {
                let now = driver.rig.now();
                driver.pass((2 * round + 1) * SECOND - ahead - now);
                driver.read(id, true);
            }
        }
        assert_eq!(driver.rig.incidents, [], "{name}");
    }
}
