// SPDX-License-Identifier: GPL-2.0

//! While boxes die and come back, no count or time falls, and a dead box gains no running time.

use crate::suite::Case;
use crate::support::counter::{builder, cpu_of, Reading};
use crate::support::files::TempFile;
use crate::support::group::{
    assert_all_count, await_counters, boxes_of, kinds_of, on_cpu, read_all, Group, Shape,
};
use crate::support::outage::{outage, SILENT};
use crate::support::sampler::{drain, every, with_values};
use crate::support::sim::{self, Place};
use crate::support::watch::Watch;
use crate::support::{load, pci, system, wait};
use ivt_model::kind::Kind;
use perf_event::events::Software;
use std::ops::Range;

pub const CASES: &[Case] = crate::cases![
    a_box_that_dies_takes_no_time_back_and_gains_none,
    an_event_that_starts_on_a_dead_box_gains_no_time,
    a_box_that_keeps_dying_takes_no_time_back,
    another_programs_write_or_an_unbind_takes_no_time_back,
    samples_show_no_time_falling_and_none_gained_while_dead,
    perf_stat_prints_no_running_time_beyond_its_interval,
];

/// Seconds within which the module has to find that a box is back.
const REVIVAL: f64 = 16.0;

fn play(symptom: &str, places: impl Iterator<Item = Place>, seconds: Range<f64>) {
    let faults: String = places
        .map(|place| outage(symptom, place, &seconds))
        .collect();
    sim::play(&load::scenario(&faults));
}

/// Reads the groups so many times, at these intervals, and returns the last readings.
fn keep_reading(groups: &mut [Group], times: usize, seconds: f64) -> Vec<Reading> {
    let read = |_| {
        sim::sleep(seconds);
        read_all(groups)
    };
    (0..times).map(read).reduce(|_, last| last).unwrap()
}

fn assert_standing(groups: &[Group], before: &[Reading], after: &[Reading], why: &str) {
    for ((group, before), after) in groups.iter().zip(before).zip(after) {
        assert!(
            (after.count, after.running) == (before.count, before.running)
                && after.enabled > before.enabled,
            "{why}: {:?} {:?} went from {before:?} to {after:?}",
            group.place,
            group.shape
        );
    }
}

/// Every kind of box, in every shape of group.
fn a_box_that_dies_takes_no_time_back_and_gains_none() {
    for (round, symptom) in SILENT.into_iter().chain(SILENT).enumerate() {
        let socket = round % 2;
        play(symptom, kinds_of(socket), 1.0..20.0);
        let mut groups = Group::start_each(kinds_of(socket), round);
        let known = keep_reading(&mut groups, 8, 0.2);
        let later = keep_reading(&mut groups, 4, 4.0);
        assert_standing(&groups, &known, &later, symptom);
        keep_reading(&mut groups, 5, 4.0);
        assert_all_count(&mut groups, 1.0);
    }
}

fn an_event_that_starts_on_a_dead_box_gains_no_time() {
    for (round, symptom) in SILENT.into_iter().chain(["ignores-writes"]).enumerate() {
        play(symptom, kinds_of(1), 0.0..3.0);
        let mut groups = Group::start_each(kinds_of(1), round);
        let known = keep_reading(&mut groups, 3, 0.2);
        let later = keep_reading(&mut groups, 3, 0.5);
        assert_standing(&groups, &known, &later, symptom);
        assert!(
            later.iter().all(|reading| reading.count == 0),
            "{symptom}: {later:?}"
        );
        // A pinned group stays on, and its box is tried again at a read or a poll.
        let taken_off = groups.iter().filter(|group| !group.shape.is_pinned());
        await_counters(&Vec::from_iter(taken_off), REVIVAL + 1.0);
        wait::until("every group to count", 0.2, || {
            read_all(&mut groups).iter().all(|it| it.count > 0)
        });
        assert_all_count(&mut groups, 1.0);
    }
}

/// Some outages fall between two reads, and some events take turns.
fn a_box_that_keeps_dying_takes_no_time_back() {
    let mut random = fastrand::Rng::with_seed(1);
    let places = [
        Place::new(1, Kind::Imc, 3),
        Place::new(1, Kind::Cbo, 2),
        Place::new(0, Kind::Pcu, 0),
    ];
    let mut faults = String::new();
    for place in places {
        for start in (1..10).map(|n| f64::from(n) / 10.0) {
            let symptom = random.choice(
                SILENT
                    .into_iter()
                    .chain(["ignores-writes"])
                    .collect::<Vec<_>>(),
            );
            faults += &outage(
                symptom.unwrap(),
                place,
                &(start..start + 0.002 + random.f64() * 0.07),
            );
        }
    }
    sim::play(&load::scenario(&faults));
    let mut groups = Group::start_each(places, 0);
    groups.extend(
        [Shape::Pair, Shape::SoftwareLeader, Shape::Pair]
            .map(|shape| Group::start(places[0], shape)),
    );
    keep_reading(&mut groups, 80, 0.011);
    groups.truncate(places.len());
    keep_reading(&mut groups, 4, REVIVAL / 3.0);
    assert_all_count(&mut groups, 1.0);
}

fn another_programs_write_or_an_unbind_takes_no_time_back() {
    const IMC_0: u16 = 0x0eb4;
    let poke = |offset, value| move || pci::poke(IMC_0, 0, offset, value);
    let (reprogram, freeze, overwrite) = (
        poke(0xd8, 0x40_0c04),
        poke(0xf4, 0x3_0100),
        poke(0xa4, 0x7000),
    );
    let unbind = || pci::tell_driver("unbind", IMC_0, 0);
    let ways: [&dyn Fn(); 4] = [&reprogram, &freeze, &overwrite, &unbind];
    sim::play(&load::scenario(""));
    for (n, interfere) in ways.into_iter().enumerate() {
        let place = Place::new(0, Kind::Imc, 0);
        let mut groups = Group::start_each([place; 3], n);
        keep_reading(&mut groups, 2, 1.0);
        interfere();
        let known = keep_reading(&mut groups, 16, 2.0);
        if n == 3 {
            let later = keep_reading(&mut groups, 2, 1.0);
            assert_standing(&groups, &known, &later, "unbound");
            pci::tell_driver("bind", IMC_0, 0);
            await_counters(&Vec::from_iter(&groups), 0.1);
        }
        assert_all_count(&mut groups, 1.0);
    }
}

/// The samples are the box's own, by PMI and by timer, or those of a clock that leads its group.
fn samples_show_no_time_falling_and_none_gained_while_dead() {
    let (ha, cbo) = (Place::new(1, Kind::Ha, 0), Place::new(1, Kind::Cbo, 1));
    for (place, by_clock, symptom) in [
        (ha, true, "all-ones"),
        (cbo, true, "faults"),
        (ha, false, "all-zeros"),
        (cbo, false, "all-ones"),
    ] {
        play(symptom, [place].into_iter(), 1.0..3.0);
        let mut leader = match by_clock {
            true => on_cpu(Software::CPU_CLOCK, cpu_of(1))
                .sample_period(100_000_000)
                .clone(),
            false => every(load::rate(place) / 10, &load::event(place), 1),
        };
        let mut leader = with_values(&mut leader)
            .build()
            .unwrap()
            .sampled(1 << 16)
            .unwrap();
        let _member = builder(&load::event(place), 1)
            .enabled(true)
            .build_with_group(&mut leader)
            .unwrap();
        leader.enable().unwrap();

        let what = (place, by_clock, symptom);
        let (mut samples, mut reads) = (Watch::default(), Watch::default());
        // How many samples came, and the running times of those and of a read.
        let mut after = |seconds| {
            sim::sleep(seconds);
            let fresh = drain(&mut leader)
                .into_iter()
                .map(|sample| sample.values.unwrap());
            let fresh: Vec<_> = fresh.inspect(|values| samples.see(values, &what)).collect();
            let read = reads.read(&mut leader, &what);
            let before_read = fresh.iter().all(|sample| sample.running <= read.running);
            assert!(before_read, "{what:?}: {read:?} after {fresh:?}");
            (fresh, read.running)
        };
        assert!(after(0.75).0.len() >= 6, "{what:?}");
        after(0.5);
        let (_, known) = after(0.25);
        let (fresh, later) = after(1.0);
        let standing = later == known && fresh.iter().all(|sample| sample.running == known);
        assert!(standing, "{what:?}: from {known} to {fresh:?} and {later}");
        after(REVIVAL + 1.0);
        assert!(after(1.0).0.len() >= 9, "{what:?}");
    }
}

fn perf_stat_prints_no_running_time_beyond_its_interval() {
    let (qpi, imc) = (Place::new(0, Kind::Qpi, 1), Place::new(0, Kind::Imc, 2));
    let output = TempFile::new("");
    let events = format!(
        "{},{{{imc},{imc}}}",
        load::event(qpi),
        imc = load::event(imc)
    );
    play(
        "all-ones",
        boxes_of(0).filter(|place| [qpi.pmu(), imc.pmu()].contains(&place.pmu())),
        3.0..99.0,
    );
    system::run(&[
        "perf",
        "stat",
        "-C0",
        "-I500",
        "-x;",
        "-o",
        output.path(),
        "-e",
        &events,
        "sleep",
        "6",
    ]);
    let text = output.read();
    let running = |line: &str| line.split(';').nth(4)?.parse::<u64>().ok();
    let times: Vec<_> = text.lines().filter_map(running).collect();
    assert!(
        times.len() >= 30 && times.iter().all(|&time| time < 550_000_000),
        "{text}"
    );
    assert!(times[0] > 450_000_000 && times.ends_with(&[0; 6]), "{text}");
}
