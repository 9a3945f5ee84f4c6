// SPDX-License-Identifier: GPL-2.0

//! A ring buffer has one writer at a time, also when an event that writes to it moves to another CPU.

use crate::suite::Case;
use crate::support::counter::{builder, cpu_of};
use crate::support::group::{boxes_of, on_cpu, Group};
use crate::support::sampler::{drain, every, set_output, with_values, Sample};
use crate::support::sim::{self, Place};
use crate::support::watch::Watch;
use crate::support::{load, system, wait};
use ivt_model::kind::Kind;
use perf_event::events::Software;
use perf_event::{Builder, Counter, Sampler};
use std::{io, thread};

pub const CASES: &[Case] = crate::cases![
    an_event_takes_its_own_ring_along,
    a_box_that_writes_to_a_clocks_ring_is_no_second_writer,
    a_clock_that_writes_to_a_boxs_ring_is_no_second_writer,
    two_boxes_that_share_a_ring_do_not_write_it_from_two_cpus,
    a_clock_that_moves_with_its_group_is_no_second_writer,
    a_clock_that_is_enabled_during_its_move_is_no_second_writer,
    a_clock_that_is_enabled_under_a_running_leader_is_no_second_writer,
    a_clock_whose_box_is_disabled_during_their_move_is_no_second_writer,
    a_clock_that_a_box_joins_during_its_move_is_no_second_writer,
    a_cpu_that_fails_to_go_offline_is_no_second_writer,
];

/// Many times the seconds that a CPU takes to go and come back.
const PATIENCE: f64 = 20.0;
const FREQUENCY: u64 = 1000;
const IMC: Place = Place {
    socket: 1,
    kind: Kind::Imc,
    instance: 0,
};
const CBO: Place = Place {
    kind: Kind::Cbo,
    ..IMC
};

fn sampler(place: Place) -> Counter {
    let mut event = every(load::rate(place) / FREQUENCY, &load::event(place), 1);
    with_values(&mut event).build().unwrap()
}

fn clock_builder() -> Builder<'static> {
    let mut event = on_cpu(Software::CPU_CLOCK, cpu_of(1));
    with_values(event.sample_period(1_000_000_000 / FREQUENCY));
    event
}

fn clock() -> Counter {
    clock_builder().build().unwrap()
}

fn changes_of_writer(samples: &[Sample]) -> usize {
    let pairs = samples.windows(2);
    pairs.filter(|pair| pair[0].cpu != pair[1].cpu).count()
}

fn writer(sample: &Sample) -> u64 {
    sample.values.as_ref().unwrap().timed
}

/// Drains a ring until each of these events has written to it.
#[track_caller]
fn await_writers(ring: &mut Sampler, ids: &[u64], seconds: f64) -> Vec<Sample> {
    let mut samples = Vec::new();
    wait::until("a sample of each event", seconds, || {
        samples.extend(drain(ring));
        ids.iter()
            .all(|&id| samples.iter().any(|it| writer(it) == id))
    });
    samples
}

/// What becomes of the samples of an event that has moved.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    GoesOn,
    /// The log says so.
    Stops,
    /// The same, until it is enabled after its old CPU has gone.
    StopsUntilEnabled,
}

impl Fate {
    /// Fails unless that holds for these events after their move. Returns the samples that come.
    fn demand(self, ring: &mut Sampler, ids: &[u64], seconds: f64) -> Vec<Sample> {
        let samples = if self == Self::Stops {
            sim::sleep(seconds);
            let samples = drain(ring);
            let is_silent = samples.iter().all(|sample| !ids.contains(&writer(sample)));
            assert!(is_silent, "it has not stopped: {samples:?}");
            samples
        } else {
            await_writers(ring, ids, seconds)
        };
        let log = system::take_log();
        let is_told = log.iter().any(|line| line.contains("perf event stopped"));
        assert_eq!(is_told, self != Self::GoesOn, "{log:#?}");
        samples
    }
}

/// Has all these events write to the ring of the first during `leave` of their CPU. `moving` says
/// which of them go to the next CPU.
fn move_with_one_ring(mut events: Vec<Counter>, moving: &[usize], leave: fn(u32), fate: Fate) {
    sim::play(&load::scenario(""));
    system::run_on(&[0]);
    let ids: Vec<_> = events.iter().map(Counter::id).collect();
    let mut ring = events.remove(0).sampled(1 << 20).unwrap();
    for event in &mut events {
        set_output(event, &ring).and(event.enable()).unwrap();
    }
    ring.enable().unwrap();
    // Each further PMU with events makes the move take longer.
    let _others = Group::start_each((1..4).map(|instance| Place { instance, ..IMC }), 0);
    let old = cpu_of(1);
    let mut samples = await_writers(&mut ring, &ids, 0.02);

    leave(old);
    samples.extend(drain(&mut ring));
    let moving: Vec<_> = moving.iter().map(|&n| ids[n]).collect();
    samples.extend(fate.demand(&mut ring, &moving, 0.02));

    let changes = changes_of_writer(&samples);
    assert!(changes <= 1, "the writer changed {changes} times");
    let mut watch = Watch::default();
    for sample in &samples {
        let id = writer(sample);
        assert!(
            ids.contains(&id) && [old, cpu_of(1)].contains(&sample.cpu) && sample.period > 0,
            "{sample:?}"
        );
        watch.see(sample.values.as_ref().unwrap(), sample);
    }
}

fn an_event_takes_its_own_ring_along() {
    for place in [IMC, CBO] {
        move_with_one_ring(vec![sampler(place)], &[0], system::replug, Fate::GoesOn);
    }
}

/// As under `perf record`.
fn a_box_that_writes_to_a_clocks_ring_is_no_second_writer() {
    for place in [IMC, CBO] {
        move_with_one_ring(
            vec![clock(), sampler(place)],
            &[1],
            system::replug,
            Fate::GoesOn,
        );
    }
}

fn a_clock_that_writes_to_a_boxs_ring_is_no_second_writer() {
    move_with_one_ring(
        vec![sampler(IMC), clock()],
        &[0],
        system::replug,
        Fate::GoesOn,
    );
}

fn two_boxes_that_share_a_ring_do_not_write_it_from_two_cpus() {
    let qpi = Place {
        kind: Kind::Qpi,
        ..IMC
    };
    move_with_one_ring(
        vec![sampler(qpi), sampler(CBO)],
        &[0, 1],
        system::replug,
        Fate::GoesOn,
    );
}

fn a_clock_that_moves_with_its_group_is_no_second_writer() {
    let mut leader = clock();
    let _member = join(&mut leader, true).unwrap();
    move_with_one_ring(vec![clock(), leader], &[1], system::replug, Fate::GoesOn);
}

/// A clock that samples, and an event of a box in its group.
struct Pair {
    clock: Counter,
    member: Counter,
}

impl Pair {
    fn led_by_the_clock(is_member_enabled: bool) -> Self {
        let mut clock = clock();
        let member = join(&mut clock, is_member_enabled).unwrap();
        clock.enable().unwrap();
        Self { clock, member }
    }
}

fn join(leader: &mut Counter, is_enabled: bool) -> io::Result<Counter> {
    let mut member = builder(&load::event(CBO), 1);
    member.enabled(is_enabled).build_with_group(leader)
}

/// Calls `meddle` again and again once a pair has moved, while a clock that shares its ring is still
/// running on the old CPU, and until that CPU is back.
fn meddle_during_move(mut pair: Pair, fate: Fate, mut meddle: impl FnMut(&mut Pair)) {
    sim::play(&load::scenario(""));
    system::run_on(&[0]);
    let mut ring = clock().sampled(1 << 20).unwrap();
    set_output(&pair.clock, &ring).and(ring.enable()).unwrap();
    // Each further PMU with events makes the move take longer.
    let _others = Group::start_each(boxes_of(1).filter(|place| place.kind != Kind::Cbo), 0);

    let old = cpu_of(1);
    // The core sends its samples only to a ring on its own CPU, which tells when the group has moved.
    let probe = clock();
    thread::scope(|scope| {
        let leaving = scope.spawn(|| system::replug(old));
        wait::until("the group to move", PATIENCE, || {
            set_output(&probe, &pair.clock).is_err()
        });
        meddle(&mut pair);
        let is_in_time = system::cpus_that_are("online").contains(&old) && !leaving.is_finished();
        assert!(is_in_time, "the move was over too soon");
        wait::until("the CPU to be back", PATIENCE, || {
            let is_back = leaving.is_finished();
            meddle(&mut pair);
            is_back
        });
    });
    let changes = changes_of_writer(&drain(&mut ring));
    assert!(changes <= 1, "the writer changed {changes} times");
    fate.demand(&mut ring, &[pair.clock.id()], 0.03);
}

fn a_clock_that_is_enabled_during_its_move_is_no_second_writer() {
    let pair = Pair::led_by_the_clock(false);
    meddle_during_move(pair, Fate::StopsUntilEnabled, |pair| {
        pair.clock.enable().unwrap()
    });
}

fn a_clock_that_is_enabled_under_a_running_leader_is_no_second_writer() {
    let mut leader = on_cpu(Software::DUMMY, cpu_of(1)).build().unwrap();
    let member = join(&mut leader, false).unwrap();
    let clock = clock_builder().build_with_group(&mut leader).unwrap();
    leader.enable().unwrap();
    meddle_during_move(Pair { clock, member }, Fate::StopsUntilEnabled, |pair| {
        pair.clock.enable().unwrap()
    });
}

fn a_clock_whose_box_is_disabled_during_their_move_is_no_second_writer() {
    let pair = Pair::led_by_the_clock(true);
    meddle_during_move(pair, Fate::Stops, |pair| pair.member.disable().unwrap());
}

fn a_clock_that_a_box_joins_during_its_move_is_no_second_writer() {
    let mut joined = None;
    meddle_during_move(Pair::led_by_the_clock(true), Fate::GoesOn, |pair| {
        if joined.is_none() {
            joined = Some(join(&mut pair.clock, true).unwrap());
            pair.member.disable().unwrap();
        }
    });
}

/// The step that fails comes after the module's, so the events have moved and the CPU stays.
fn fail_to_go_offline(cpu: u32) {
    const CPUS: &str = "/sys/devices/system/cpu";
    let states = ivt_pmu::read(format!("{CPUS}/hotplug/states")).unwrap();
    let step = states
        .lines()
        .find_map(|line| line.trim().strip_suffix(": perf:online"));
    system::write(format!("{CPUS}/cpu{cpu}/hotplug/fail"), step.unwrap());
    system::spoil();
    std::fs::write(format!("{CPUS}/cpu{cpu}/online"), "0").unwrap_err();
}

fn a_cpu_that_fails_to_go_offline_is_no_second_writer() {
    move_with_one_ring(
        vec![clock(), sampler(IMC)],
        &[1],
        fail_to_go_offline,
        Fate::Stops,
    );
}
