// SPDX-License-Identifier: GPL-2.0

//! When samples come, and what the freeze costs.

use super::{
    audit::assert_near,
    board::{GLOBAL_CTL, MS, SECOND, US},
    driver::Driver,
    mischief,
    streams::{self, first},
    variant::{Quirk, Variant},
};
use crate::{
    engine::{
        period::{Period, Rate},
        pmi::Mode,
        socket::Removal,
    },
    hw::{
        boxes::Kind::{self, *},
        unit::Unit,
    },
};

/// The period that gives a stream a sample in so much time.
fn every(time: u64, kind: Kind, name: &str) -> Rate {
    Rate::Period(streams::named(kind, name).rate * time / SECOND)
}

/// A driver that has a sampler on the iMC, past its trial, and a clock counting in a CBo.
fn sampling_every(time: u64, quirks: &[Quirk]) -> (Driver, u64, u64) {
    let mut driver = Driver::load(&Variant::with(quirks));
    let clock = driver.start(Cbo, &["clock"]);
    let sampler = driver.start_sampling(Imc, "plain", every(time, Imc, "plain"));
    driver.pass(2 * MS);
    (driver, sampler, clock)
}

#[test]
fn every_counter_that_can_overflow_samples_on_time() {
    let mut driver = Driver::load(&Variant {
        machine: "e7-4890v2",
        ..Variant::default()
    });
    for unit in Unit::all().filter(|unit| ![Cbo, Irp].contains(&unit.spec.kind)) {
        let kind = unit.spec.kind;
        let mut names = streams::filling(kind, "plain");
        names.extend(unit.spec.has_fixed_counter().then_some("clock"));
        for name in names {
            let rate = every(1300 * US, kind, name);
            let id = driver.start_in(unit, &[name], Some(rate));
            driver.pass(3 * MS);
            let samples = driver.event(id).samples.clone();
            assert_eq!(samples.len(), 2, "{kind:?} {name}");
            samples
                .iter()
                .for_each(|&it| assert_near(it, streams::named(kind, name).rate * 13 / 10_000, 1));
            // The next gets the next counter.
            driver.close(id);
            driver.start_in(unit, &[name], None);
        }
        driver.finish();
    }
}

#[test]
fn a_frequency_is_kept_by_pmi_and_by_timer() {
    for (kind, hertz, samples) in [
        (Imc, 1000, 50),
        (Imc, 100, 5),
        (Cbo, 200, 10),
        (Irp, 50_000, 500),
    ] {
        let mut driver = Driver::load(&Variant::default());
        let id = driver.start_sampling(kind, "plain", Rate::Frequency(hertz));
        driver.pass(20 * MS);
        let before = driver.event(id).samples.len();
        for _ in 0..10 {
            // perf does this at every tick.
            driver.set_rate(id, Rate::Frequency(hertz));
            driver.pass(5 * MS);
        }
        assert_near((driver.event(id).samples.len() - before) as u64, samples, 4);
        assert_eq!(driver.rig.status.throttles, 0);
    }
}

#[test]
fn the_timer_samples_without_freezing_or_touching_the_pmi() {
    for (kind, quirks, mode) in [
        (Cbo, &[][..], Mode::Untried),
        (Imc, &[Quirk::ByTimer], Mode::Timer),
    ] {
        let mut driver = Driver::load(&Variant::with(quirks));
        let id = driver.start_sampling(kind, "plain", every(5 * MS, kind, "plain"));
        let idle = driver.start_sampling(kind, "idle", Rate::Frequency(10));
        driver.pass(52 * MS);
        assert_eq!([id, idle].map(|id| driver.event(id).samples.len()), [10, 0]);
        assert_near(driver.sampling_interrupts, 51, 2);
        assert_eq!(
            (driver.rig.status.mode, driver.rig.board().listener),
            (mode, None)
        );
        assert_eq!((driver.totals(id).1, driver.rig.status.throttles), (0, 0));
        driver.close(id);
        driver.close(idle);
        driver.start(kind, &["plain"]);
        assert_eq!(driver.accesses(|it| it.pass(SECOND)), 0);
    }
}

#[test]
fn the_timer_leaves_the_global_registers_alone_once_the_pmi_is_given_up() {
    let (mut driver, id, _) = sampling_every(SECOND, &[]);
    driver.close(id);
    driver.start_sampling(Cbo, "plain", Rate::Frequency(1));
    driver.pass(100 * MS);
    assert_eq!(driver.accesses(|it| it.pass(SECOND)), 1);
}

#[test]
fn a_box_without_overflow_goes_by_the_timer_beside_one_with() {
    let (mut driver, ..) = sampling_every(SECOND, &[]);
    let id = driver.start_sampling(Irp, "plain", every(2 * MS, Irp, "plain"));
    driver.pass(21 * MS + MS / 2);
    assert_eq!(driver.event(id).samples.len(), 10);
    driver.set_rate(id, Rate::Period(1));
    driver.pass(2 * MS);
    assert!(driver.rig.status.throttles > 0);
}

#[test]
fn a_period_that_the_timer_cannot_keep_up_with_counts_as_throttled() {
    let mut driver = Driver::load(&Variant::with(&[Quirk::ByTimer]));
    driver.start_sampling(Imc, "plain", Rate::Period(10));
    driver.pass(7 * MS + MS / 2);
    // Not each is reported.
    assert_eq!(
        (
            driver.rig.engine.status().throttles,
            driver.rig.status.throttles
        ),
        (7, 4)
    );
}

#[test]
fn a_new_period_begins_at_once() {
    let (mut driver, id, _) = sampling_every(SECOND, &[]);
    driver.pass(3 * MS);
    driver.set_rate(id, every(MS, Imc, "plain"));
    driver.pass(2 * MS + MS / 2);
    let samples = &driver.event(id).samples;
    assert_eq!(samples.len(), 2);
    assert_near(samples[0], 600_000, 1);
    assert_near(samples[1], 100_000, 1);
}

#[test]
fn a_period_goes_on_where_it_was_when_the_event_stopped() {
    let (mut driver, id, _) = sampling_every(5 * MS, &[]);
    driver.disable(id);
    driver.pass(SECOND);
    driver.enable(id);
    driver.pass(4 * MS);
    assert_eq!(driver.event(id).samples.len(), 1);
    assert_near(driver.event(id).samples[0], 500_000, 1);
}

#[test]
fn an_event_that_stops_gets_the_sample_that_is_due_if_it_may() {
    for may_sample in [true, false] {
        let mut driver = Driver::load(&Variant::default());
        let id = driver.start_sampling(Cbo, "plain", Rate::Period(100));
        let place = driver.event(id).place();
        driver.pass(100 * US);
        driver.change(|engine, now| {
            let report = engine.del(place, Removal::Alone, may_sample, now);
            assert_eq!(
                report.sample,
                if may_sample { report.reading.events } else { 0 }
            );
        });
    }
}

#[test]
fn a_sample_has_the_counts_of_its_group() {
    let mut driver = Driver::load(&Variant::default());
    let id = driver.start_in(
        first(Imc),
        &["plain", "writes"],
        Some(Rate::Period(100_000)),
    );
    driver.pass(3 * MS + MS / 2);
    assert_near(driver.event(id + 1).count, 90_000, 1);
}

#[test]
fn the_freeze_is_taken_off_the_time_of_the_boxes_that_stop() {
    for ignore in [false, true] {
        let quirks = [Quirk::IrpAndUboxIgnoreFreeze];
        let (mut driver, _, clock) = sampling_every(MS, &quirks[..ignore.into()]);
        let others = [first(Ubox), first(Irp), streams::unit(Irp, 1)];
        let others = others.map(|unit| driver.start_in(unit, &["clock"], None));
        let before = (
            driver.totals(clock).1,
            driver.rig.board().booked(Cbo, 0, "clock").1,
        );
        driver.pass(20 * MS);
        let frozen = (driver.rig.board().booked(Cbo, 0, "clock").1 - before.1) * 2 / 5;
        assert!(frozen > 20 * 3 * US);
        assert_near(driver.totals(clock).1 - before.0, frozen, 2);
        for id in others {
            assert_near(driver.totals(id).1, if ignore { 0 } else { frozen }, 2);
        }
    }
}

#[test]
fn a_box_that_ignores_the_freeze_samples_right() {
    let (mut driver, ..) = sampling_every(SECOND, &[Quirk::IrpAndUboxIgnoreFreeze]);
    let id = driver.start_sampling(Ubox, "clock", every(MS, Ubox, "clock"));
    driver.pass(10 * MS + MS / 2);
    assert_eq!(driver.event(id).samples.len(), 10);
    driver.finish();
}

#[test]
fn the_watchdog_ends_the_freeze_of_a_lost_pmi_and_takes_it_off() {
    let (mut driver, id, clock) = sampling_every(3 * MS, &[]);
    driver.pass(10 * MS);
    driver.rig.board().pmis_to_lose = 1;
    driver.pass(15 * MS);
    assert_eq!(
        (driver.rig.status.lost_pmis, driver.rig.status.mode),
        (1, Mode::Pmi(0))
    );
    assert!(!driver.rig.board().has_stale_flag);
    // Every event is told of it without being read.
    let frozen = driver.rig.board().booked(Cbo, 0, "clock").1 * 2 / 5;
    assert!((5 * MS..11 * MS).contains(&frozen));
    assert_near(driver.event(clock).unmeasured, frozen, 1);
    assert_near(
        driver.event(id).samples.len() as u64,
        (27 * MS - frozen) / (3 * MS),
        0,
    );
}

#[test]
fn a_lost_pmi_in_the_first_period_is_foretold_by_the_rate_so_far() {
    let (mut driver, _, clock) = sampling_every(18 * MS, &[]);
    driver.rig.board().pmis_to_lose = 1;
    driver.pass(20 * MS);
    let frozen = driver.rig.board().booked(Cbo, 0, "clock").1 * 2 / 5;
    assert!(frozen > MS);
    assert_near(driver.totals(clock).1, frozen, 2);
}

#[test]
fn a_lost_pmi_in_a_new_period_is_foretold_by_the_rate_in_the_old() {
    let (mut driver, id, clock) = sampling_every(29 * MS, &[]);
    driver.pass(19 * MS);
    driver.set_rate(id, every(2 * MS, Imc, "plain"));
    driver.rig.board().pmis_to_lose = 1;
    driver.pass(10 * MS);
    let frozen = driver.rig.board().booked(Cbo, 0, "clock").1 * 2 / 5;
    assert!(frozen > 6 * MS);
    assert_near(driver.totals(clock).1, frozen, 2);
}

#[test]
fn a_lost_pmi_is_foretold_by_the_last_period_if_those_are_too_short_for_the_watchdog_to_see() {
    let (mut driver, _, clock) = sampling_every(500 * US, &[]);
    driver.pass(MS);
    let missed = |driver: &Driver| driver.rig.board().booked(Cbo, 0, "clock").1 * 2 / 5;
    driver.rig.board().pmis_to_lose = 1;
    driver.pass(10 * MS);
    assert!(missed(&driver) > 5 * MS);
    assert_near(driver.totals(clock).1, missed(&driver), 2);
}

#[test]
fn pmis_that_are_lost_in_a_row_are_each_foretold() {
    let (mut driver, _, clock) = sampling_every(3 * MS, &[]);
    driver.pass(10 * MS);
    driver.rig.board().pmis_to_lose = 3;
    driver.pass(40 * MS);
    assert_eq!(driver.rig.status.lost_pmis, 3);
    let frozen = driver.rig.board().booked(Cbo, 0, "clock").1 * 2 / 5;
    assert_near(driver.totals(clock).1, frozen, 1);
}

#[test]
fn a_lost_pmi_with_no_rate_to_go_by_is_put_in_the_middle_of_the_watchdogs_span() {
    let (mut driver, first, clock) = sampling_every(SECOND, &[]);
    driver.close(first);
    driver.start_sampling(Imc, "plain", every(MS, Imc, "plain"));
    driver.rig.board().pmis_to_lose = 1;
    driver.pass(10 * MS + MS / 2);
    assert_eq!(driver.rig.status.lost_pmis, 1);
    assert_near(driver.totals(clock).1, 5 * MS, 2);
}

#[test]
fn events_that_stop_during_a_freeze_lose_only_what_they_have_seen_of_it() {
    let (mut driver, sampler, clock) = sampling_every(3 * MS, &[]);
    let other = driver.start(Ha, &["clock"]);
    driver.pass(500 * US);
    driver.rig.board().spin(MS);
    driver.disable(clock);
    driver.rig.board().spin(MS);
    driver.close(sampler);
    assert_near(driver.event(clock).unmeasured, 500 * US, 4);
    assert_near(driver.totals(other).1, 1500 * US, 2);
    driver.finish();
}

#[test]
fn three_pmis_lost_within_a_minute_mean_the_timer_for_good() {
    for (apart, mode) in [(29, Mode::PmisLost), (31, Mode::Pmi(0))] {
        let (mut driver, id, _) = sampling_every(MS, &[]);
        for _ in 0..3 {
            driver.disable(id);
            driver.pass(apart * SECOND);
            driver.enable(id);
            driver.rig.board().pmis_to_lose = 1;
            driver.pass(12 * MS);
        }
        assert_eq!(
            (driver.rig.status.lost_pmis, driver.rig.status.mode),
            (3, mode)
        );
        driver.halt();
        driver.resume();
        let before = driver.event(id).samples.len();
        driver.pass(20 * MS);
        assert_near((driver.event(id).samples.len() - before) as u64, 20, 10);
        assert_eq!(driver.rig.status.mode, mode);
        assert_eq!(
            driver.rig.board().listener.is_none(),
            mode == Mode::PmisLost
        );
    }
}

#[test]
fn a_spurious_pmi_changes_nothing() {
    let (mut driver, id, clock) = sampling_every(SECOND, &[]);
    let before = driver.totals(clock).1;
    mischief::spurious_pmi(&mut driver.rig);
    assert_eq!(driver.accesses(|it| it.pass(MS)), 1);
    assert_eq!(
        (driver.totals(clock).1, driver.event(id).samples.len()),
        (before, 0)
    );
    // One that has been served, and one that comes after the last sampler has gone.
    driver.rig.board().is_interrupted = true;
    assert_eq!(driver.accesses(|it| it.pass(MS)), 0);
    driver.close(id);
    driver.rig.board().interrupt();
    assert_eq!(driver.accesses(|it| it.pass(MS)), 0);
}

#[test]
fn a_storm_of_overflows_is_throttled_and_its_samples_go_on() {
    let (mut driver, id, _) = sampling_every(US, &[]);
    driver.pass(48 * MS);
    assert!(
        (300..620).contains(&driver.sampling_interrupts),
        "{}",
        driver.sampling_interrupts
    );
    assert!((3..=6).contains(&driver.rig.engine.status().throttles));
    assert!(driver.event(id).sampled > 3_000_000);
}

#[test]
fn the_routing_that_was_there_is_put_back() {
    let mut driver = Driver::load(&Variant::default());
    driver.rig.board().poke(None, GLOBAL_CTL, 0x4000_0006);
    let id = driver.start_sampling(Ha, "plain", Rate::Period(1 << 30));
    driver.pass(MS);
    assert_eq!(driver.rig.board().peek(None, GLOBAL_CTL), Some(0x4000_0001));
    driver.close(id);
    assert_eq!(driver.rig.board().peek(None, GLOBAL_CTL), Some(0x4000_0006));
}

#[test]
fn a_pmi_is_served_in_the_manuals_order_and_at_its_own_box_only() {
    let (mut driver, ..) = sampling_every(3 * MS, &[]);
    driver.start_sampling(Ha, "plain", Rate::Period(1 << 40));
    driver.rig.board().model.host.trace = Some(Vec::new());
    driver.pass_at_most(SECOND, 1);
    let trace = driver.rig.board().model.host.trace.take().unwrap();
    // The test bed reads the global status too.
    let steps = trace.iter().map(|line| line.splitn(3, ' ').last().unwrap());
    let steps: Vec<_> = steps.filter(|it| !it.starts_with("R msr c01")).collect();
    assert_eq!(steps[..2], ["R 0eb4 f8 2", "W 0eb4 f8 2"]);
    assert!(steps[2..8].iter().all(|it| it.contains("0eb4")));
    assert_eq!(steps[8..], ["W msr c01 100000", "W msr c00 60000001"]);
}

#[test]
fn a_period_that_is_too_long_for_one_overflow_ends_on_time() {
    let mut driver = Driver::load(&Variant::default());
    let id = driver.start_sampling(Ha, "flood", Rate::Period(5 << 40));
    driver.pass(4400 * MS);
    let lateness = driver.event(id).samples[0] - (5 << 40);
    assert!(lateness < streams::named(Ha, "flood").rate / SECOND * US);
}

#[test]
fn a_summed_event_is_sampled_once_for_both_halves() {
    let mut driver = Driver::load(&Variant::with(&[Quirk::SummedIrp]));
    let id = driver.start_sampling(Irp, "plain", Rate::Period(10));
    driver.pass(4 * MS + MS / 2);
    assert_near(driver.event(id).sampled, 4 * 2 * 17_000, 1);
    assert_eq!(driver.rig.status.throttles, 4);
}

#[test]
fn a_frequency_samples_the_first_event_and_then_no_later_than_most_of_its_interval() {
    let (rate, mut period) = (Rate::Frequency(1000), Period::default());
    period.restart(rate, 0);
    assert_eq!((period.left(), period.end(rate, SECOND, 0)), (1, None));
    period.add(1);
    assert!(period.end(rate, 10 * US, 0).is_some());
    period.add(99);
    assert_eq!(period.end(rate, 759 * US, 0), None);
    assert!({ period }.end(rate, 760 * US, 0).is_some());
    period.add(1);
    assert!(period.end(rate, 20 * US, 0).is_some());
}

#[test]
fn a_counter_is_stopped_for_its_reload_if_a_group_may_have_ended_the_freeze() {
    let (mut driver, ..) = sampling_every(3 * MS, &[Quirk::OneFreezeState]);
    driver.start(Imc, &["writes"; 2]);
    let pmis = [0; 2].map(|_| driver.accesses(|it| it.pass_at_most(SECOND, 1)));
    assert!(pmis[0] > pmis[1]);
}

#[test]
fn a_box_that_is_read_locklessly_has_something_to_collect_after_each_interrupt_while_in_use() {
    let mut driver = Driver::load(&Variant::default());
    let (watched, other) = (driver.start(Ha, &["plain"]), driver.start(Cbo, &["plain"]));
    driver.rig.engine.read_locklessly.put(first(Ha).index, true);
    driver.start_sampling(Imc, "plain", Rate::Period(100_000));
    driver.pass(20 * MS);
    assert!(driver.event(watched).unmeasured > 0 && driver.event(other).unmeasured == 0);
    driver.close(watched);
    assert!(driver.rig.engine.read_locklessly.is_empty());
}

#[test]
fn an_event_that_is_only_rescheduled_gets_no_sample_for_that() {
    let mut driver = Driver::load(&Variant::default());
    let id = driver.start_sampling(Cbo, "plain", Rate::Period(100));
    driver.pass(100 * US);
    driver.start(Cbo, &["clock"]);
    assert!(driver.event(id).samples.is_empty());
}
