// SPDX-License-Identifier: GPL-2.0

//! A lost PMI leaves the socket frozen for a while. That must not skew anybody's count.

use crate::suite::Case;
use crate::support::group::{assert_all_count, boxes_of, read_all, Group};
use crate::support::sampler::{await_samples, drain, every, launch, mode, with_values};
use crate::support::sim::{self, Place};
use crate::support::watch::Watch;
use crate::support::{load, system, wait};
use ivt_model::kind::Kind;
use perf_event::Sampler;
use std::time::Instant;

pub const CASES: &[Case] = crate::cases![
    lost_pmis_leave_the_scaled_counts_of_others_right,
    a_socket_that_keeps_losing_pmis_goes_over_to_the_timer_and_says_so_once,
    a_sampler_that_is_mapped_late_keeps_right_times,
];

/// Samples so many times a second by a PMI that works at first, and then is lost like this.
fn start_losing(place: Place, frequency: u64, path: &str) -> Sampler {
    system::reload("");
    sim::play(&load::scenario(""));
    let mut sampler = launch(&every(
        load::rate(place) / frequency,
        &load::event(place),
        place.socket,
    ));
    wait::until("the trial to pass", 0.1, || mode(place) == "pmi");
    // By these the module knows the rate, from which it works out when a freeze began.
    await_samples(&mut sampler, frequency as usize / 10, 0.2);
    sim::play(&load::scenario(&format!("pmi = {{ {path} }}")));
    sampler
}

fn lost_pmis_leave_the_scaled_counts_of_others_right() {
    let rounds = [
        (Place::new(0, Kind::Imc, 0), 1000, "lose_every = 1"),
        (Place::new(1, Kind::Qpi, 1), 300, "lose_every = 2"),
        (Place::new(1, Kind::Pcu, 0), 1000, "lose_every = 10"),
        (
            Place::new(0, Kind::Ha, 0),
            13,
            "lose_every = 1, sets_status = false",
        ),
    ];
    for (round, (sampled, frequency, path)) in rounds.into_iter().enumerate() {
        let _sampler = start_losing(sampled, frequency, path);
        let mut groups = Group::start_each(boxes_of(sampled.socket), round);
        let first = read_all(&mut groups);
        for _ in 0..4 {
            sim::sleep(0.37);
            for (group, &first) in groups.iter_mut().zip(&first) {
                let now = group.read();
                group.assert_counted(first, now, 0.01);
            }
        }
    }
}

fn a_socket_that_keeps_losing_pmis_goes_over_to_the_timer_and_says_so_once() {
    let place = Place::new(1, Kind::R3qpi, 1);
    for lose_every in [1, 2, 10] {
        let mut sampler = start_losing(place, 500, &format!("lose_every = {lose_every}"));
        wait::until("the timer to take over", 2.0, || mode(place) == "timer");
        assert_eq!(
            system::pmu_file(&place.pmu(), "sampling_mode"),
            "untried timer",
            "{lose_every}"
        );

        // From then on nothing is frozen, and the samples of old and new events come.
        let frozen = sim::ledger().sockets[1].frozen_ns;
        let mut second = launch(&every(load::rate(place) / 100, &load::event(place), 1));
        drain(&mut sampler);
        let start = Instant::now();
        assert_all_count(
            &mut Group::start_each([Place::new(1, Kind::Imc, 0)], 0),
            0.2,
        );
        let seconds = start.elapsed().as_secs_f64();
        for (sampler, frequency) in [(&mut sampler, 500.0), (&mut second, 100.0)] {
            let samples = drain(sampler).len() as f64;
            assert!(samples >= 0.9 * frequency * seconds, "{samples}");
        }
        assert_eq!(sim::ledger().sockets[1].frozen_ns, frozen);

        let mut log = system::take_log();
        log.retain(|line| line.contains("timer"));
        assert!(log.len() == 1 && log[0].contains("socket 1"), "{log:#?}");
        drop((sampler, second));
        sim::assert_idle();
    }
}

/// `mmap()` has the core book the event's time as of its last operation, which is long past.
fn a_sampler_that_is_mapped_late_keeps_right_times() {
    let place = Place::new(0, Kind::Imc, 0);
    drop(start_losing(place, 1000, ""));
    let mut builder = every(load::rate(place) / 2000, &load::event(place), 0);
    let event = with_values(builder.enabled(true)).build().unwrap();
    sim::sleep(0.05);
    let mut sampler = event.sampled(1 << 18).unwrap();
    let mut samples = await_samples(&mut sampler, 20, 0.1);
    sim::play(&load::scenario("pmi = { lose_every = 1 }"));
    samples.extend(await_samples(&mut sampler, 100, 0.2));
    assert_eq!(mode(place), "timer");

    let mut watch = Watch::default();
    for sample in &samples {
        watch.see(sample.values.as_ref().unwrap(), sample);
    }
    let last = watch.read(&mut sampler, &place);
    let counted = last.counts[0].1 as f64 / load::rate(place) as f64;
    let running = last.running as f64 / 1e9;
    assert!((counted - running).abs() < running / 100.0, "{last:?}");
    system::take_log();
}
