// SPDX-License-Identifier: GPL-2.0

//! Requests that race with the CPU of their events going offline.
//!
//! Chance would take hundreds of moves. So both sides are held up at the perf core's mutex, first
//! in one order and then in the other, with one request for each kind of box.

use crate::suite::Case;
use crate::support::counter::cpu_of;
use crate::support::group::{assert_all_count, kinds_of, read_all, Group, Shape};
use crate::support::sampler::{
    assert_stop_after, await_each, drain, every, launch, refresh, set_period, sum_of_periods,
};
use crate::support::sim::{self, Place};
use crate::support::stall::{queue_up, Job};
use crate::support::{load, system};
use perf_event::{Builder, Sampler};

pub const CASES: &[Case] = crate::cases![
    a_disable_that_races_with_a_move_holds,
    an_enable_that_races_with_a_move_holds,
    a_period_that_races_with_a_move_holds,
    a_refresh_that_races_with_a_move_allows_so_many_samples,
    a_close_that_races_with_a_move_leaves_nothing_behind,
];

/// Opens something in each kind of box, applies `request` to each during a move, and calls `check`.
fn race<T: Send>(open: impl Fn(Place) -> T, request: fn(Place, &mut T), check: impl Fn(&mut [T])) {
    sim::play(&load::scenario(""));
    system::run_on(&[0, 1]);
    for requests_first in [true, false] {
        let mut events: Vec<_> = kinds_of(1).map(&open).collect();
        let owner = cpu_of(1);
        let requests = kinds_of(1).zip(&mut events);
        let requests =
            requests.map(|(place, event)| Box::new(move || request(place, event)) as Job);
        let offline: Job = Box::new(|| system::set_online(owner, false));
        let mut batches = vec![requests.collect(), vec![offline]];
        if !requests_first {
            batches.reverse();
        }
        queue_up(owner, batches);
        system::set_online(owner, true);
        check(&mut events);
    }
}

fn a_disable_that_races_with_a_move_holds() {
    for shape in [Shape::Alone, Shape::SoftwareLeader] {
        let disable = |_, group: &mut Group| group.events[0].disable().unwrap();
        race(
            |place| Group::start(place, shape),
            disable,
            |groups| {
                let before = read_all(groups);
                sim::sleep(0.1);
                for (group, before) in groups.iter_mut().zip(before) {
                    let after = group.read();
                    let same = (after.count, after.enabled) == (before.count, before.enabled);
                    assert!(
                        same,
                        "{:?} {shape:?}: from {before:?} to {after:?}",
                        group.place
                    );
                }
                sim::assert_idle();
            },
        );
    }
}

fn an_enable_that_races_with_a_move_holds() {
    for shape in [Shape::Alone, Shape::SoftwareLeader] {
        let enable = |_, group: &mut Group| group.events[0].enable().unwrap();
        race(
            |place| Group::open(place, shape),
            enable,
            |groups| assert_all_count(groups, 0.1),
        );
    }
}

fn sampling(period: u64, place: Place) -> Builder<'static> {
    every(period, &load::event(place), 1)
}

fn a_period_that_races_with_a_move_holds() {
    let shorten = |place, event: &mut Sampler| set_period(event, load::rate(place) / 50).unwrap();
    race(
        |place| launch(&sampling(1 << 40, place)),
        shorten,
        |events| {
            events.iter_mut().for_each(|event| drop(drain(event)));
            for (place, samples) in kinds_of(1).zip(await_each(events, 9, 0.2)) {
                // The first may have what came during the move.
                let (period, samples) = (load::rate(place) / 50, &samples[1..]);
                let periods = (sum_of_periods(samples) + period / 2) / period;
                assert_eq!(periods, samples.len() as u64, "{place:?}: {samples:?}");
            }
        },
    );
}

fn a_refresh_that_races_with_a_move_allows_so_many_samples() {
    let open = |place| {
        sampling(load::rate(place) / 20, place)
            .build()
            .unwrap()
            .sampled(1 << 14)
            .unwrap()
    };
    race(
        open,
        |_, event| refresh(event, 3).unwrap(),
        |events| assert_stop_after(events, 3, 0.4),
    );
}

fn a_close_that_races_with_a_move_leaves_nothing_behind() {
    let open = |place: Place| {
        let group = Group::start(place, Shape::nth(place.kind as usize));
        Some((group, launch(&sampling(load::rate(place) / 20, place))))
    };
    race(
        open,
        |_, events| *events = None,
        |_| {
            sim::assert_idle();
            assert_eq!(system::timers(system::MODULE), 0);
        },
    );
    system::unload(system::MODULE);
}
