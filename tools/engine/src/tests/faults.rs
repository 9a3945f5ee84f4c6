// SPDX-License-Identifier: GPL-2.0

//! Boxes that break, and other programs that write to them.

use super::{
    audit::assert_near,
    board::{Symptom, MS, SECOND},
    driver::Driver,
    mischief::{self, Write},
    rig::{Rig, ALL},
    streams::{self, first, KINDS},
    variant::{Quirk, Variant},
};
use crate::{
    engine::{account::Reading, fault::Fault},
    hw::{
        boxes::Kind::{self, *},
        filter::Filter,
    },
};

/// Starts a group, and has another program write to its box after a read a second later.
fn disturb(driver: &mut Driver, kind: Kind, names: &[&str], write: Write) -> u64 {
    let id = driver.start(kind, names);
    driver.pass(SECOND);
    driver.read(id, true);
    mischief::write(&mut driver.rig, first(kind), write).unwrap();
    id
}

#[test]
fn a_foreign_write_is_noticed_by_the_next_poll() {
    let writes = [
        (Write::Control, Fault::Reprogrammed),
        (Write::Filters, Fault::Reprogrammed),
        (Write::BoxFreeze, Fault::Frozen),
        (Write::GlobalFreeze, Fault::Frozen),
    ];
    let mut driver = Driver::load(&Variant::with(&[Quirk::Junk, Quirk::ResetBitReadsBack]));
    for (kind, (write, fault)) in KINDS
        .into_iter()
        .flat_map(|kind| writes.map(|it| (kind, it)))
    {
        let spec = first(kind).spec;
        let names = match write {
            Write::Filters if spec.filters.is_empty() => continue,
            Write::BoxFreeze if kind == Ubox => continue,
            Write::Filters => ["filtered", "clock"],
            _ => ["plain", "clock"],
        };
        for names in [&names[..1], &names] {
            let id = driver.start(kind, names);
            driver.pass(SECOND);
            mischief::write(&mut driver.rig, first(kind), write).unwrap();
            driver.pass(30 * SECOND);
            assert_eq!(driver.rig.incidents, [(kind, 0, fault)], "{write:?}");
            let lost = if kind == Irp { 15 } else { 30 };
            assert_near(driver.totals(id).1, lost * SECOND, 1);
            driver.assert_counts(id);
            driver.close(id);
            driver.rig.incidents.clear();
        }
    }
}

#[test]
fn a_fixed_counter_that_is_stopped_is_noticed() {
    for kind in [Ubox, Imc] {
        let mut driver = Driver::load(&Variant::default());
        let id = driver.start(kind, &["clock"]);
        mischief::write(&mut driver.rig, first(kind), Write::Control);
        driver.pass(31 * SECOND);
        assert_eq!(driver.rig.incidents, [(kind, 0, Fault::Reprogrammed)]);
        driver.assert_counts(id);
    }
}

#[test]
fn a_read_or_a_stop_that_finds_a_counter_standing_still_notices_a_freeze() {
    let looks: [fn(&mut Driver, u64); 3] = [
        |it, id| it.read(id, false),
        |it, id| it.read(id, true),
        |it, id| it.delete_alone(id),
    ];
    for look in looks {
        for names in [&["plain"][..], &["flood"], &["plain"; 4]] {
            let mut driver = Driver::load(&Variant {
                access: 0,
                ..Variant::default()
            });
            let id = disturb(&mut driver, Ha, names, Write::BoxFreeze);
            driver.pass(SECOND);
            look(&mut driver, id);
            assert_eq!(driver.rig.incidents, [(Ha, 0, Fault::Frozen)]);
            assert_near(driver.event(id).unmeasured, SECOND, 1);
        }
    }
}

#[test]
fn a_freeze_of_the_socket_is_a_fault_of_every_box_in_use() {
    for pcu in [&["clock"][..], &["plain"], &["plain"; 4]] {
        let mut driver = Driver::load(&Variant {
            access: 0,
            ..Variant::default()
        });
        let other = driver.start(Pcu, pcu);
        let id = disturb(&mut driver, Ubox, &["plain"], Write::GlobalFreeze);
        driver.read(other, true);
        driver.pass(SECOND);
        driver.read(id, false);
        assert_eq!(
            driver.rig.incidents,
            [(Ubox, 0, Fault::Frozen), (Pcu, 0, Fault::Frozen)]
        );
        assert!(!driver.rig.status.out_of_order.has(first(Pcu).index));
        for id in [id, other] {
            driver.assert_counts(id);
        }
    }
}

#[test]
fn a_borrowed_counter_is_given_back_as_it_was() {
    let variant = Variant {
        access: 0,
        quirks: vec![Quirk::Junk],
        ..Variant::sleeping(1.0, 1.0)
    };
    let mut driver = Driver::load(&variant);
    let (pcu, cbo) = (
        driver.start(Pcu, &["plain", "idle", "idle", "idle"]),
        driver.start(Cbo, &["plain"]),
    );
    driver.pass(SECOND + 10);
    driver.read(pcu, true);
    let (place, before) = (driver.event(cbo).place(), driver.event(pcu).count);
    driver.change(|engine, now| _ = engine.read(place, false, now));
    assert!(driver.totals(pcu).0 - before < 100);
    driver.assert_counts(pcu);
}

#[test]
fn freezes_are_noticed_without_a_pcu_or_a_ubox() {
    for (dead, write) in [(Pcu, Write::GlobalFreeze), (Ubox, Write::BoxFreeze)] {
        let mut rig = Rig::new(
            &Variant {
                access: 0,
                ..Variant::default()
            },
            &KINDS,
        );
        mischief::break_box(&mut rig, first(dead), Symptom::Faults, 0);
        let mut driver = Driver::load_on(rig);
        let id = disturb(&mut driver, Imc, &["plain"], write);
        driver.pass(SECOND);
        driver.read(id, false);
        assert_eq!(driver.rig.incidents, [(Imc, 0, Fault::Frozen)]);
    }
}

#[test]
fn a_counter_that_is_overwritten_gives_no_count() {
    let mut driver = Driver::load(&Variant::default());
    let id = disturb(&mut driver, Cbo, &["plain", "clock"], Write::Counter);
    driver.pass(SECOND);
    driver.read(id + 1, true);
    assert_eq!(driver.rig.incidents, [(Cbo, 0, Fault::Jumped)]);
    for id in [id, id + 1] {
        assert_near(driver.event(id).unmeasured, SECOND, 1);
        driver.assert_counts(id);
    }
}

#[test]
fn the_time_that_a_box_is_dead_is_unmeasured_and_a_poll_brings_it_back() {
    for kind in [Cbo, Imc] {
        for (symptom, fault) in [
            (Symptom::AllOnes, Fault::Silent),
            (Symptom::Faults, Fault::Silent),
            (Symptom::AllZeros, Fault::IgnoresWrites),
        ] {
            let mut driver = Driver::load(&Variant::default());
            let id = driver.start(kind, &["plain"]);
            driver.pass(31 * SECOND);
            mischief::break_box(&mut driver.rig, first(kind), symptom, 0);
            driver.pass(60 * SECOND);
            assert_eq!(driver.rig.incidents, [(kind, 0, fault)]);
            assert!(driver.rig.status.out_of_order.has(first(kind).index));
            mischief::mend_boxes(&mut driver.rig);
            driver.pass(30 * SECOND);
            assert!(!driver.rig.status.out_of_order.has(first(kind).index));
            assert_near(driver.totals(id).1, 90 * SECOND, 1);
            driver.assert_counts(id);
        }
    }
}

#[test]
fn a_box_may_die_at_any_access() {
    for (kind, name) in [(Cbo, "filtered"), (Ha, "flood")] {
        for after in 0..50 {
            let mut driver = Driver::load_on(Rig::new(
                &Variant {
                    machine: "e5-1620v2",
                    ..Variant::default()
                },
                &[kind],
            ));
            let id = disturb(&mut driver, kind, &[name, "clock"], Write::Control);
            mischief::break_box(&mut driver.rig, first(kind), Symptom::Faults, after);
            driver.pass(60 * SECOND);
            driver.read(id, true);
            mischief::mend_boxes(&mut driver.rig);
            driver.pass(60 * SECOND);
            driver.assert_counts(id);
        }
    }
}

#[test]
fn between_two_reads_of_a_dead_box_all_the_time_is_unmeasured() {
    let mut driver = Driver::load(&Variant::default());
    let id = driver.start(Ha, &["plain"]);
    let place = driver.event(id).place();
    let read = |driver: &mut Driver| {
        driver
            .rig
            .call(|engine, now| engine.read(place, false, now))
            .0
    };
    driver.pass(31 * SECOND);
    mischief::break_box(&mut driver.rig, first(Ha), Symptom::AllOnes, 0);
    assert_near(read(&mut driver).unmeasured, SECOND, 1);
    driver.pass(MS);
    assert_eq!(read(&mut driver), Reading::NOTHING);
}

#[test]
fn a_check_confirms_the_time_of_a_counter_that_stands_still() {
    let mut driver = Driver::load(&Variant::default());
    let id = driver.start(Cbo, &["idle"]);
    driver.pass(31 * SECOND);
    mischief::break_box(&mut driver.rig, first(Cbo), Symptom::AllOnes, 0);
    assert_near(driver.totals(id).1, SECOND, 1);
}

#[test]
fn a_start_that_the_box_ignores_is_noticed() {
    let mut driver = Driver::load(&Variant::default());
    mischief::break_box(&mut driver.rig, first(Ha), Symptom::IgnoresWrites, 0);
    let id = driver.start(Ha, &["plain"]);
    driver.pass(SECOND);
    assert_near(driver.totals(id).1, SECOND, 1);
    assert_eq!(driver.rig.incidents, [(Ha, 0, Fault::IgnoresWrites)]);
    driver.change(|engine, now| assert!(!engine.is_in_order(first(Ha).index, now)));
    mischief::mend_boxes(&mut driver.rig);
    driver.pass(SECOND);
    driver.change(|engine, now| assert!(engine.is_in_order(first(Ha).index, now)));
    driver.assert_counts(id);
}

#[test]
fn a_box_that_is_broken_at_load_is_left_out() {
    for symptom in [
        Symptom::AllOnes,
        Symptom::Faults,
        Symptom::AllZeros,
        Symptom::IgnoresWrites,
    ] {
        let mut rig = Rig::new(&Variant::default(), &[]);
        for kind in [Pcu, Ha] {
            mischief::break_box(&mut rig, first(kind), symptom, 0);
        }
        let present = Driver::load_on(rig).rig.status.present;
        assert_eq!(
            [Pcu, Ha, Imc].map(|kind| present.has(first(kind).index)),
            [false, false, true]
        );
    }
}

#[test]
fn a_poll_or_a_read_that_is_too_late_to_see_every_wrap_gives_no_count() {
    let mut driver = Driver::load(&Variant::default());
    let (irp, imc) = (driver.start(Irp, &["plain"]), driver.start(Imc, &["plain"]));
    mischief::stall(&mut driver.rig, 40 * SECOND);
    driver.pass(MS);
    assert_eq!(driver.rig.incidents, [(Irp, 0, Fault::Late)]);
    assert_near(driver.totals(irp).1, 40 * SECOND, 1);
    mischief::stall(&mut driver.rig, 40 * SECOND);
    assert_near(driver.totals(irp).1, 80 * SECOND, 1);
    assert_eq!(driver.totals(imc).1, 0);
}

#[test]
fn an_smi_between_taking_the_time_and_reading_is_no_fault() {
    let mut driver = Driver::load(&Variant::default());
    let id = driver.start(Ha, &["flood"]);
    let (place, board) = (driver.event(id).place(), driver.rig.shared.clone());
    let (reading, _) = driver.rig.call(|engine, now| {
        board.borrow_mut().spin(SECOND);
        engine.read(place, false, now)
    });
    assert_near(reading.events, streams::named(Ha, "flood").rate, 1);
}

#[test]
fn a_summed_event_loses_the_time_of_either_half_once() {
    for halves in [&[0][..], &[1], &[0, 1]] {
        let mut driver = Driver::load(&Variant::with(&[Quirk::SummedIrp]));
        let id = driver.start(Irp, &["plain"]);
        driver.assert_counts(id);
        for &half in halves {
            mischief::write(&mut driver.rig, streams::unit(Irp, half), Write::Control);
        }
        driver.pass(16 * SECOND);
        assert_near(driver.totals(id).1, 15 * SECOND, 1);
        driver.assert_counts(id);
    }
}

#[test]
fn a_summed_event_loses_time_whenever_either_half_does() {
    let mut driver = Driver::load(&Variant::with(&[Quirk::SummedIrp]));
    let id = driver.start(Irp, &["plain"]);
    driver.rig.away = ALL;
    for (half, lost) in [(0, 15), (1, 30), (1, 45)] {
        mischief::write(&mut driver.rig, streams::unit(Irp, half), Write::Control);
        driver.pass(15 * SECOND + MS);
        assert_near(driver.totals(id).1, lost * SECOND, 1);
    }
}

#[test]
fn a_read_finds_a_dead_box_silent_and_later_brings_all_of_it_back() {
    for kind in [Cbo, Irp] {
        let mut driver = Driver::load(&Variant::with(&[Quirk::SummedIrp]));
        let id = driver.start(kind, &["plain"]);
        mischief::break_box(&mut driver.rig, first(kind), Symptom::AllOnes, 0);
        driver.read(id, false);
        assert_eq!(driver.rig.incidents[0], (kind, 0, Fault::Silent));
        mischief::mend_boxes(&mut driver.rig);
        driver.pass(SECOND);
        driver.assert_counts(id);
    }
}

#[test]
fn a_filter_is_still_checked_when_a_neighbour_has_gone() {
    let mut driver = Driver::load(&Variant::default());
    let neighbour = driver.start(Cbo, &["opcode"]);
    disturb(&mut driver, Cbo, &["filtered"], Write::Filters);
    driver.close(neighbour);
    driver.pass(30 * SECOND);
    assert_eq!(driver.rig.incidents, [(Cbo, 0, Fault::Reprogrammed)]);
}

#[test]
fn a_filter_that_is_all_ones_is_no_sign_of_a_dead_box() {
    let mut driver = Driver::load(&Variant::default());
    let id = driver.open(first(Pcu), &["plain"], None).unwrap();
    let bands = [u32::MAX.into(), 0];
    driver.events[0].setting.filter = Filter {
        value: bands,
        used: bands,
    };
    driver.enable(id);
    driver.pass(31 * SECOND);
    assert_eq!(driver.totals(id).1, 0);
}

#[test]
fn a_freeze_is_told_from_a_slow_clock() {
    for (keys, is_frozen) in [("clocks.dclk = 50e6", true), ("clocks.dclk = 300e3", false)] {
        let mut driver = Driver::load_on(Rig::new(
            &Variant {
                keys,
                ..Variant::default()
            },
            &[],
        ));
        let id = driver.start(Imc, &["idle"]);
        if is_frozen {
            mischief::write(&mut driver.rig, first(Imc), Write::BoxFreeze);
        }
        for _ in 0..20 {
            driver.pass(101 * MS);
            driver.read(id, false);
            assert_eq!(driver.rig.incidents.len(), usize::from(is_frozen));
        }
    }
}

#[test]
fn a_pcu_that_refuses_bit_17_of_its_control_counts_groups_all_the_same() {
    let mut rig = Rig::new(&Variant::default(), &[Pcu]);
    mischief::break_box(&mut rig, first(Pcu), Symptom::Bit17Faults, 0);
    let mut driver = Driver::load_on(rig);
    let id = driver.start(Pcu, &["clock"; 2]);
    driver.assert_counts(id);
    driver.disable(id);
    assert_eq!(driver.event(id).count, driver.event(id + 1).count);
}

#[test]
fn a_filter_that_no_event_needs_any_more_may_change() {
    let mut driver = Driver::load(&Variant::default());
    driver.start(Cbo, &["plain"]);
    let filtered = driver.start(Cbo, &["filtered"]);
    driver.pass(MS);
    driver.close(filtered);
    mischief::write(&mut driver.rig, first(Cbo), Write::Filters);
    driver.pass(30 * SECOND);
    assert_eq!(driver.rig.incidents, []);
}

#[test]
fn enabling_another_event_does_not_let_the_time_after_a_foreign_write_stand() {
    for write in [Write::Control, Write::BoxFreeze] {
        let mut driver = Driver::load(&Variant::default());
        let id = driver.start(Imc, &["plain"]);
        driver.pass(SECOND);
        mischief::write(&mut driver.rig, first(Imc), write).unwrap();
        driver.pass(20 * SECOND);
        driver.start(Imc, &["writes"]);
        assert_near(driver.totals(id).1, 21 * SECOND, 1);
    }
}

#[test]
fn a_check_that_finds_a_foreign_write_goes_on_to_a_freeze_of_the_socket() {
    let mut driver = Driver::load(&Variant::default());
    let id = disturb(&mut driver, Cbo, &["idle"], Write::Control);
    mischief::write(&mut driver.rig, first(Cbo), Write::GlobalFreeze).unwrap();
    driver.pass(SECOND);
    driver.read(id, false);
    assert_eq!(driver.rig.incidents, [(Cbo, 0, Fault::Frozen)]);
}
