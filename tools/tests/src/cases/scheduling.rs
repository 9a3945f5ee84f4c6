// SPDX-License-Identifier: GPL-2.0

//! Several events in one box.

use crate::suite::Case;
use crate::support::counter::{builder, cpu_of, group, open, start, Count, Reading};
use crate::support::sim::{self, Place};
use crate::support::{load, perf, system, trace, wait};
use ivt_model::kind::Kind;
use perf_event::events::Software;
use perf_event::{Builder, Counter};

pub const CASES: &[Case] = crate::cases![
    any_order_finds_the_placement_and_moving_loses_nothing,
    events_share_a_filter_register_and_leave_each_others_fields,
    a_field_of_zero_replaces_what_an_earlier_event_left,
    events_whose_filters_clash_take_honest_turns,
    more_events_than_counters_take_honest_turns,
    a_group_starts_and_stops_as_one,
    a_group_that_starts_and_stops_leaves_its_neighbours_right,
    a_group_loses_nothing_to_an_event_that_starts_and_stops,
    a_software_event_may_be_in_a_group,
    a_pinned_event_keeps_its_counter,
];

const SCENARIO: &str = "traffic = [
    { box = 'cbo', event = 0x11, umask = 1, rate = 10e6 },
    { box = 'cbo', event = 0x1d, umask = 1, rate = 20e6 },
    { box = 'cbo', event = 0x34, umask = 2, state = 'I', rate = 30e6 },
    { box = 'cbo', event = 0x34, umask = 2, state = 'M', rate = 500e6 },
    { box = 'cbo', event = 0x37, umask = 1, node = 1, rate = 7e6 },
    { box = 'cbo', event = 0x35, opcode = 0x182, rate = 9e6 },
    { box = 'imc', event = 0x04, umask = 1, rate = 100e6 }]";

const CLOCK: (&str, u64) = ("ivt_cbo_0/clockticks/", 2_500_000_000);
const ON_0: (&str, u64) = ("ivt_cbo_0/unc_c_rxr_occupancy.irq/", 10_000_000);
const ON_2_OR_3: (&str, u64) = ("ivt_cbo_0/unc_c_ring_bl_used.up/", 20_000_000);
const MISSES: (&str, u64) = ("ivt_cbo_0/event=0x34,filter_state=1/", 30_000_000);
const HITS: (&str, u64) = ("ivt_cbo_0/event=0x34,filter_state=8/", 500_000_000);
const READS: (&str, u64) = ("ivt_imc_0/cas_count_read/", 100_000_000);

fn any_order_finds_the_placement_and_moving_loses_nothing() {
    let events = [CLOCK, ON_0, ON_2_OR_3, MISSES];
    let digits = (0..256usize).map(|n| [n % 4, n / 4 % 4, n / 16 % 4, n / 64]);
    for order in digits.filter(|order| (0..4).all(|n| order.contains(&n))) {
        sim::stage(SCENARIO);
        let launch = |n: usize| {
            let counter = start(events[n].0, 0);
            sim::run(0.01);
            counter
        };
        for (place, mut counter) in order
            .map(launch)
            .into_iter()
            .enumerate()
            .collect::<Vec<_>>()
        {
            let (reading, rate) = (counter.reading(), events[order[place]].1);
            assert_eq!(reading.count, rate / 100 * (4 - place as u64), "{order:?}");
            assert_eq!(reading.running, reading.enabled, "{order:?}");
        }
    }
}

fn events_share_a_filter_register_and_leave_each_others_fields() {
    sim::stage(SCENARIO);
    let mut node = start("ivt_cbo_0/unc_c_llc_victims.nid,filter_nid=2/", 0);
    let mut opcode = start("ivt_cbo_0/unc_c_tor_inserts.opcode,filter_opc=0x182/", 0);
    sim::run(0.1);
    assert_eq!(opcode.count(), 900_000);
    drop(opcode);
    let mut misses = start(MISSES.0, 0);
    sim::run(0.1);
    let reading = node.reading();
    assert_eq!((reading.count, misses.count()), (1_400_000, 3_000_000));
    assert_eq!(reading.running, reading.enabled);
}

/// Runs events that do not all fit. Each has to show its own rate in the time it claims.
fn assert_turns(events: &[(&str, u64)], share: f64) {
    sim::play(SCENARIO);
    let mut counters: Vec<_> = events.iter().map(|(event, _)| start(event, 0)).collect();
    counters[0].once_it_has_run(share, share / (share - 0.05));
    for (counter, (event, rate)) in counters.iter_mut().zip(events) {
        let reading = counter.reading();
        reading.assert_rate(*rate, 0.01);
        assert!(
            (reading.running / reading.enabled - share).abs() < 0.05,
            "{event}: {reading:?}"
        );
    }
    system::assert_log_is_silent();
}

fn a_field_of_zero_replaces_what_an_earlier_event_left() {
    for (thread, expected) in [(3, 300), (0, 100)] {
        sim::stage(
            "traffic = [
            { box = 'cbo', event = 0x37, umask = 1, tid = 0, rate = 1000 },
            { box = 'cbo', event = 0x37, umask = 1, tid = 3, rate = 3000 }]",
        );
        let mut counter = start(
            &format!("ivt_cbo_0/event=0x37,umask=1,tid_en=1,filter_tid={thread}/"),
            0,
        );
        sim::run(0.1);
        assert_eq!(counter.count(), expected);
    }
}

fn events_whose_filters_clash_take_honest_turns() {
    assert_turns(&[MISSES, HITS], 0.5);
}

fn more_events_than_counters_take_honest_turns() {
    let clock = ("ivt_imc_0/unc_m_dclockticks/", 800_000_000);
    assert_turns(&[READS, clock, READS, clock, READS, clock], 4.0 / 6.0);
}

fn a_group_starts_and_stops_as_one() {
    sim::play(SCENARIO);
    let dclk = ["ivt_imc_0/clockticks/", "ivt_imc_0/event=0/"];
    for events in [
        &[CLOCK.0; 4][..],
        &[CLOCK.0; 2],
        &dclk,
        &["ivt_irp_1/clockticks/"; 2],
    ] {
        let _beside = (events.len() == 2).then(|| start(ON_0.0, 0));
        let mut members = group(events);
        for _ in 0..3 {
            let before = members[0].count();
            members[0].enable().unwrap();
            wait::until("a count", 0.1, || members[0].count() > before);
            members[0].disable().unwrap();
        }
        let counts: Vec<_> = members.iter_mut().map(Count::count).collect();
        assert!(
            counts[0] > 0 && counts.iter().all(|&count| count == counts[0]),
            "{events:?}: {counts:?}"
        );
    }
    sim::assert_idle();
}

/// Starts and stops `leader` over and over. Returns what `neighbour` gains meanwhile.
///
/// Another CPU's turn can hold this one up for 32 us between an access and the clock, so it takes this
/// many rounds to measure to a thousandth.
fn gain_beside(leader: &mut Counter, neighbour: &mut Counter) -> Reading {
    let before = neighbour.reading();
    for _ in 0..10_000 {
        leader.enable().and(leader.disable()).unwrap();
    }
    neighbour.reading().since(before)
}

/// Their box is frozen for that. The IRP's two halves are frozen together.
fn a_group_that_starts_and_stops_leaves_its_neighbours_right() {
    sim::play(&load::scenario(""));
    system::run_on(&[cpu_of(0)]);
    for (kind, instance) in [(Kind::Imc, 0), (Kind::Cbo, 0), (Kind::Irp, 1)] {
        let place = Place::new(0, kind, 0);
        let event = format!("{}/event=0/", Place { instance, ..place }.pmu());
        for is_pinned in [false, true] {
            let mut neighbour = builder(&load::event(place), 0);
            let mut neighbour = neighbour.pinned(is_pinned).enabled(true).build().unwrap();
            let gain = gain_beside(&mut group(&[&event, &event])[0], &mut neighbour);
            gain.assert_rate(load::rate(place), 0.001);
            assert!(gain.running > gain.enabled / 2.0, "{place:?}: {gain:?}");
        }
    }
}

fn a_group_loses_nothing_to_an_event_that_starts_and_stops() {
    sim::play(SCENARIO);
    let mut pair = group(&[READS.0; 2]);
    pair[0].enable().unwrap();
    let gain = gain_beside(&mut open(READS.0, 0), &mut pair[1]);
    gain.assert_rate(READS.1, 0.001);
    let reading = pair[1].reading();
    assert_eq!(reading.running, reading.enabled);
}

fn a_software_event_may_be_in_a_group() {
    for events in [
        format!("{{{},cpu-clock}}", READS.0),
        format!("{{cpu-clock,{}}}", READS.0),
    ] {
        sim::stage(SCENARIO);
        let rows = perf::stat_exactly(&["-C", "0"], &[events]);
        assert!((perf::sum(&rows, READS.0, None) - 1e7 * 64.0 / 1048576.0).abs() < 0.001);
        assert!(perf::sum(&rows, "cpu-clock", None) > 0.0);
    }
    // And without perf, which might have split those groups.
    sim::stage(SCENARIO);
    let mut leader = Builder::new(Software::CPU_CLOCK)
        .any_pid()
        .one_cpu(0)
        .build()
        .unwrap();
    let mut member = builder(READS.0, 0)
        .enabled(true)
        .build_with_group(&mut leader)
        .unwrap();
    assert_eq!(trace::during(|| sim::sleep(0.01)), []);
    leader.enable().unwrap();
    sim::run(0.1);
    assert_eq!(member.count(), 10_000_000);
    system::assert_log_is_silent();
}

fn a_pinned_event_keeps_its_counter() {
    sim::stage(SCENARIO);
    let mut flexible = start(HITS.0, 0);
    let mut pinned = builder(MISSES.0, 0)
        .pinned(true)
        .enabled(true)
        .build()
        .unwrap();
    sim::run(0.1);
    assert_eq!((pinned.count(), flexible.count()), (3_000_000, 0));
}
