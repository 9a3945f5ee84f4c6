// SPDX-License-Identifier: GPL-2.0

//! Groups with software events, when the CPU that serves their socket goes offline.

use crate::suite::Case;
use crate::support::counter::{builder, cpu_of, cpus_of};
use crate::support::group::{assert_all_count, on_cpu, read_all, Group, Shape};
use crate::support::sim::{self, Place};
use crate::support::watch::Values;
use crate::support::{load, system};
use ivt_model::kind::Kind;
use perf_event::events::Software;
use std::time::Instant;

pub const CASES: &[Case] = crate::cases![
    count_and_time_of_any_group_stay_together_over_moves,
    a_members_own_times_stay_right_on_a_cpu_whose_events_lie_unread,
    what_is_disabled_in_a_group_stays_so_over_a_move,
    a_member_that_joins_after_a_move_enables_no_other,
];

fn count_and_time_of_any_group_stay_together_over_moves() {
    sim::play(&load::scenario(""));
    let places = [
        (Kind::Imc, 0),
        (Kind::Imc, 0),
        (Kind::Imc, 3),
        (Kind::Imc, 3),
        (Kind::Cbo, 1),
        (Kind::Cbo, 1),
        (Kind::Ubox, 0),
        (Kind::Ubox, 0),
    ];
    let mut groups = Group::start_each(places.map(|(kind, n)| Place::new(1, kind, n)), 0);
    let first = read_all(&mut groups);
    for _ in 0..6 {
        system::replug(cpu_of(1));
        for (group, &first) in groups.iter_mut().zip(&first) {
            let now = group.read();
            let drift = group.drift(first, now);
            assert!(
                drift.abs() < 0.002,
                "{:?} {:?}: {drift} s",
                group.place,
                group.shape
            );
        }
    }
    assert_all_count(&mut groups, 0.2);
}

/// As with the NMI watchdog. The core's clock for that CPU is then as old as its last use.
fn a_members_own_times_stay_right_on_a_cpu_whose_events_lie_unread() {
    sim::play(&load::scenario(""));
    let unread = |cpu| {
        on_cpu(Software::CPU_CLOCK, cpu)
            .enabled(true)
            .build()
            .unwrap()
    };
    let _unread: Vec<_> = cpus_of(1).into_iter().map(unread).collect();
    let start = Instant::now();
    let mut groups = [Shape::Pair, Shape::SoftwareLeader, Shape::SoftwareMember]
        .into_iter()
        .enumerate()
        .map(|(instance, shape)| Group::start(Place::new(1, Kind::Imc, instance), shape))
        .collect::<Vec<_>>();
    sim::sleep(1.0);
    system::replug(cpu_of(1));
    for group in &mut groups {
        let enabled = Values::read(&mut group.events[1]).enabled;
        let passed = start.elapsed().as_nanos() as u64;
        assert!(
            enabled <= passed,
            "{:?}: {enabled} of {passed} ns",
            group.shape
        );
    }
}

fn what_is_disabled_in_a_group_stays_so_over_a_move() {
    sim::play(&load::scenario(""));
    let mut groups = Vec::new();
    for (instance, shape) in [
        Shape::SoftwareLeader,
        Shape::PinnedSoftwareLeader,
        Shape::SoftwareMember,
    ]
    .into_iter()
    .enumerate()
    {
        for disabled in 0..2 {
            let mut group = Group::start(Place::new(1, Kind::Imc, instance), shape);
            group.events[disabled].disable().unwrap();
            groups.push((group, disabled));
        }
    }
    let read = |(group, disabled): &mut (Group, usize)| {
        let values = Values::read(&mut group.events[*disabled]);
        (group.shape, *disabled, values.counts, values.running)
    };
    let before: Vec<_> = groups.iter_mut().map(read).collect();
    system::replug(cpu_of(1));
    sim::sleep(0.1);
    for (group, before) in groups.iter_mut().zip(before) {
        assert_eq!(read(group), before);
        group.0.events[group.1].enable().unwrap();
    }
    let mut groups: Vec<_> = groups.into_iter().map(|(group, _)| group).collect();
    assert_all_count(&mut groups, 0.2);
}

/// The core resets the states in a group that it takes for one of software events only.
fn a_member_that_joins_after_a_move_enables_no_other() {
    sim::play(&load::scenario(""));
    let place = Place::new(1, Kind::Imc, 0);
    let mut group = Group::start(place, Shape::SoftwareLeader);
    system::replug(cpu_of(1));
    group.events[1].disable().unwrap();
    let before = Values::read(&mut group.events[1]).counts;

    let newcomer = builder(&load::event(place), 1).build_with_group(&mut group.events[0]);
    let _newcomer = newcomer.unwrap();
    sim::sleep(0.1);
    assert_eq!(Values::read(&mut group.events[1]).counts, before);
}
