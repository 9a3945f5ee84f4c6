// SPDX-License-Identifier: GPL-2.0

//! One round, from the start of its witnesses to the unloading of the module.

use super::disturbances::{disturb, unload, Owners};
use super::event::Target;
use super::plan::{Plan, Timing};
use super::witness::Witness;
use super::worker::{Tally, Worker};
use crate::support::group::kinds_of;
use crate::support::sampler::{every, launch, mode};
use crate::support::sim::{self, Place};
use crate::support::{load, nmi, system, wait};
use fastrand::Rng;
use ivt_model::control::Request;
use ivt_model::kind::Kind;
use ivt_pmu::Pmu;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::Mutex;
use std::thread;
use std::time::Instant;

/// Two for each socket. The perf core lets only one at a time at a socket's events, so more would
/// only spin. One stays on the socket's owner, and gets more done. The other is anywhere.
const WORKERS: usize = 4;

/// The operations by which a worker comes by events for the race with the unload.
const REFILL: usize = 200;

fn target(place: Place) -> Target {
    let pmu = Pmu::named(&place.pmu()).unwrap();
    let load = pmu.encode(&load::terms(place.kind)).unwrap();
    Target {
        kind: place.kind,
        pmu,
        load,
    }
}

/// Returns a line on what has been done.
pub fn run(plan: &Plan, random: &mut Rng) -> String {
    let targets: Vec<_> = kinds_of(0).map(target).collect();
    let owners = Owners::find();
    let mut workers: Vec<_> = (0..WORKERS)
        .map(|n| Worker::new(random.fork(), n % 2, &targets, &owners))
        .collect();

    sim::stage(&plan.scenario);
    let witnesses = [0, 1].map(|socket| Vec::from_iter(Witness::start_all(socket).map(Mutex::new)));
    let before = Instant::now();
    sim::request(Request::Run(None));
    let start = before..Instant::now();
    let samplers = [0, 1].map(|socket| launch(&every(40_000_000, "ivt_imc_2/clockticks/", socket)));
    let modes = || [0, 1].map(|socket| mode(Place::new(socket, Kind::Imc, 2)));
    wait::until("the trials to end", 60.0, || {
        !modes().contains(&"untried".into())
    });
    let (nmis_before, has_seen_pmis) = (nmi::Tally::now(), modes() == ["pmi"; 2]);

    let read_witness = |socket: usize, random: &mut Rng| {
        // It is poisoned only if the test has failed already.
        if let Ok(mut witness) = random.choice(&witnesses[socket]).unwrap().lock() {
            witness.read(plan, &start);
        }
    };
    let taken = [0, 0].map(AtomicUsize::new);
    let done = AtomicBool::new(false);
    let (sent, log) = thread::scope(|scope| {
        let disturbing = scope.spawn(|| disturb(&owners, random, &done));
        let mut threads = Vec::new();
        for (n, worker) in workers.iter_mut().enumerate() {
            let (owners, taken) = (&owners, &taken);
            threads.push(scope.spawn(move || {
                let share = || taken[n % 2].fetch_add(1, SeqCst) < plan.operations.div_ceil(2);
                for operation in (0..).take_while(|_| share()) {
                    // The owner may be offline just now.
                    if n < 2 && operation % 100 == 0 {
                        let _ = system::try_run_on(&[owners.get(n).1]);
                    }
                    worker.operate(|random| read_witness(n % 2, random));
                    if plan.timing == Timing::Warp {
                        sim::sleep(0.01);
                    }
                }
            }));
        }
        let failures = threads
            .into_iter()
            .filter_map(|thread| thread.join().err())
            .count();
        done.store(true, SeqCst);
        assert_eq!(failures, 0, "workers have failed");
        disturbing.join().unwrap()
    });
    let seconds = before.elapsed().as_secs();

    drop(samplers);
    let ledger = sim::run(0.0);
    for witness in witnesses.into_iter().flatten() {
        witness.into_inner().unwrap().compare(plan, &ledger);
    }
    restart_without_faults(&mut workers);
    close_and_reload(plan, &mut workers);

    // Until it has seen a PMI, the module has to claim any NMI in a trial's overflow.
    let nmis = nmis_before.since();
    let hidden = nmis.merged + if has_seen_pmis { 0 } else { nmis.in_overflow };
    check_log(plan, &(log + &system::take_whole_log()), sent, hidden);
    let total = |part: fn(&Tally) -> usize| {
        workers
            .iter()
            .map(|worker| part(&worker.tally))
            .sum::<usize>()
    };
    let (opened, mixed) = (total(|t| t.opened), total(|t| t.mixed_groups));
    let (shared, samples) = (total(|t| t.shared_rings), total(|t| t.samples));
    let summary = format!(
        "{} operations in {seconds} s, {opened} events, {mixed} software members, {shared} shared rings, \
         {samples} samples, {} moves, {sent} NMIs",
        plan.operations,
        owners.get(1).0
    );
    let enough = opened > plan.operations / 20 && mixed.min(shared) >= plan.operations / 2000;
    assert!(enough, "{summary}");
    summary
}

/// Lets the model's clock run again, and gives the workers new events.
///
/// None may be open at that moment. The module checks a box that stands still, and clocks that all
/// start just as it unfreezes them are what a freeze by another program looks like.
fn restart_without_faults(workers: &mut [Worker]) {
    sim::stage(&load::scenario(""));
    workers.iter_mut().for_each(Worker::close_all);
    sim::request(Request::Run(None));
    for worker in workers {
        (0..REFILL).for_each(|_| worker.operate(|_| {}));
    }
}

/// The unload races with the closing of the last events.
fn close_and_reload(plan: &Plan, workers: &mut [Worker]) {
    let all_closed = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| unload(&all_closed));
        let closing: Vec<_> = workers
            .iter_mut()
            .map(|worker| scope.spawn(|| worker.close_all()))
            .collect();
        let failures = closing
            .into_iter()
            .filter_map(|thread| thread.join().err())
            .count();
        all_closed.store(true, SeqCst);
        assert_eq!(failures, 0, "workers have failed");
    });
    // A box that was dead when its events stopped may still have their controls.
    let ledger = sim::ledger();
    for unit in &ledger.boxes {
        let place = Place::new(unit.socket, unit.kind, unit.instance);
        let idle = unit.controls.iter().all(|&control| control == 0) && !unit.frozen;
        assert!(idle || !plan.is_sound(place), "{unit:x?}");
    }
    system::reload("");
    sim::assert_idle();
}

fn check_log(plan: &Plan, log: &str, sent: usize, hidden: usize) {
    // An NMI that arrives together with a PMI cannot be told from it. More than were sent would be
    // PMIs that nobody has claimed.
    let reported = nmi::reported(log);
    assert!(
        reported <= sent && sent - reported <= hidden,
        "{reported} of {sent} NMIs reported, {hidden} hidden"
    );

    for line in log.lines().filter(|line| line.contains("not running")) {
        let blamed =
            |place: &Place| line.contains(&format!("socket {}: {}", place.socket, place.pmu()));
        let place = Place::all().into_iter().find(blamed);
        assert!(place.is_some_and(|place| !plan.is_sound(place)), "{line}");
    }
}
