// SPDX-License-Identifier: GPL-2.0

//! An NMI that the uncore has not sent reaches the kernel's report, whatever the uncore is doing.

use crate::suite::Case;
use crate::support::counter::{cpu_of, cpus_of};
use crate::support::nmi::{self, Foreign, Tally};
use crate::support::sampler::{drain, every, launch, mode};
use crate::support::sim::{self, Place};
use crate::support::{load, system, wait};
use ivt_model::control;
use ivt_model::kind::Kind;
use perf_event::{Builder, Sampler};
use std::sync::Barrier;
use std::thread;

pub const CASES: &[Case] = crate::cases![
    foreign_nmis_are_reported_beside_pmis,
    foreign_nmis_are_reported_while_pmis_are_lost,
    foreign_nmis_are_reported_just_after_sampling_ends,
    a_foreign_nmi_does_not_pass_for_the_pmi_on_trial,
];

const IMC: Place = Place {
    socket: 1,
    kind: Kind::Imc,
    instance: 1,
};

fn event(frequency: u64) -> Builder<'static> {
    every(load::rate(IMC) / frequency, &load::event(IMC), 1)
}

fn play(sets_status: bool, more: &str) {
    sim::play(&load::scenario(&format!(
        "[pmi]\nsets_status = {sets_status}\n{more}"
    )));
}

/// Starts from a kernel that will report the next ten NMIs, and a module that has seen PMIs arrive.
fn sample(frequency: u64, sets_status: bool) -> Sampler {
    sim::sleep(nmi::RATE_LIMIT);
    play(sets_status, "");
    let sampler = launch(&event(frequency));
    wait::until("the trial to pass", 0.05, || mode(IMC) == "pmi");
    sampler
}

/// Sends the last NMI again, at intervals.
fn repeat(times: usize, seconds: f64) {
    for _ in 0..times {
        sim::sleep(seconds);
        control::repeat().unwrap();
    }
}

/// Fails unless the kernel has reported all of the NMIs that were `sent`, but for so many that no
/// handler could have told from a PMI.
#[track_caller]
fn assert_reported(sent: usize, hidden: usize, what: &dyn std::fmt::Debug) {
    // A CPU has taken its NMI by the time it runs a task.
    for cpu in system::cpus_that_are("online") {
        system::run_on(&[cpu]);
    }
    system::run_on(&[0]);
    let reported = nmi::reported(&system::take_whole_log());
    assert!(
        hidden + 3 <= sent && (sent - hidden..=sent).contains(&reported),
        "{reported} of {sent} reported, {hidden} hidden: {what:?}"
    );
}

fn foreign_nmis_are_reported_beside_pmis() {
    let foreign = Foreign::allow();
    system::run_on(&[0]);
    sim::sleep(nmi::RATE_LIMIT);
    foreign.send(cpu_of(1));
    repeat(9, 0.003);
    assert_reported(10, 0, &"idle");

    for (sets_status, cpu) in [
        (true, cpu_of(1)),
        (false, cpu_of(1)),
        (false, cpus_of(1)[2]),
    ] {
        system::reload("");
        let mut sampler = sample(100, sets_status);
        let before = Tally::now();
        foreign.send(cpu);
        repeat(9, 0.0237);
        assert_reported(10, before.since().merged, &(sets_status, cpu));
        assert!(drain(&mut sampler).len() >= 20);
        assert_eq!(system::pmu_file("ivt_pcu", "lost_pmis"), "0 0");
    }
}

/// The socket is then frozen with an overflow pending for most of the time. The short intervals
/// are over before it can have given up on the PMI.
fn foreign_nmis_are_reported_while_pmis_are_lost() {
    let foreign = Foreign::allow();
    system::run_on(&[0]);
    for (sets_status, seconds) in [(true, 0.0237), (true, 0.001), (false, 0.003)] {
        system::reload("");
        let _sampler = sample(1000, sets_status);
        play(sets_status, "lose_every = 1");
        foreign.send(cpu_of(1));
        repeat(9, seconds);
        assert_reported(10, 0, &(sets_status, seconds));
    }
}

fn foreign_nmis_are_reported_just_after_sampling_ends() {
    let foreign = Foreign::allow();
    system::run_on(&[0]);
    for (sets_status, more) in [(true, ""), (false, ""), (false, "lose_every = 1")] {
        system::reload("");
        let mut sampler = sample(200, sets_status);
        play(sets_status, more);
        let before = Tally::now();
        // This one only gets the request written, so that the others can follow at once.
        foreign.send(cpu_of(1));
        sim::sleep(0.007);
        sampler.disable().unwrap();
        control::repeat().unwrap();
        repeat(8, 0.0005);
        assert_reported(10, before.since().merged, &(sets_status, more));
    }
}

/// No PMI ever arrives here, so every NMI is foreign. One that comes in the microseconds of a forced
/// overflow has to be claimed, as a PMI may leave no other trace. It still does not pass the trial.
fn a_foreign_nmi_does_not_pass_for_the_pmi_on_trial() {
    let foreign = Foreign::allow();
    for (sets_status, seconds) in [(true, 0.000_02), (false, 0.000_1), (true, 0.001)] {
        system::reload("");
        play(sets_status, "lose_every = 1");
        sim::sleep(nmi::RATE_LIMIT);
        system::run_on(&[0]);
        let (owner, event, before) = (cpu_of(1), event(100), Tally::now());
        foreign.send(owner);
        let start = Barrier::new(2);
        let mut sampler = thread::scope(|scope| {
            scope.spawn(|| {
                start.wait();
                repeat(9, seconds);
            });
            system::run_on(&[owner]);
            start.wait();
            launch(&event)
        });
        let mut samples = 0;
        wait::until("30 samples", 0.5, || {
            samples += drain(&mut sampler).len();
            samples >= 30
        });
        let Tally {
            merged,
            in_overflow,
        } = before.since();
        assert_reported(10, merged + in_overflow, &(sets_status, seconds));
        assert_eq!(mode(IMC), "timer");
    }
}
