// SPDX-License-Identifier: GPL-2.0

//! What the perf core leaves behind or lets through, and a PMU has to see to itself.

use crate::suite::Case;
use crate::support::counter::{builder, cpu_of, cpus_of, open, start, Count};
use crate::support::group::on_cpu;
use crate::support::sampler::{await_samples, drain, launch};
use crate::support::sim::{self, Place};
use crate::support::system::{self, MODULE};
use crate::support::{load, wait};
use ivt_model::control::Request;
use ivt_model::kind::Kind;
use perf_event::events::{Event, Software, Tracepoint};
use perf_event::{Builder, ReadFormat, SampleFlag};
use std::fs::File;

pub const CASES: &[Case] = crate::cases![
    no_timer_of_the_core_outlives_the_module,
    events_take_turns_on_a_cpu_that_has_been_offline,
    a_group_cannot_follow_a_cgroup,
    no_event_joins_a_leader_that_has_ended,
    a_tracepoints_samples_read_a_box_afresh,
];

const IMC: Place = Place {
    socket: 0,
    kind: Kind::Imc,
    instance: 0,
};

fn on_cpu_0(event: impl Event) -> Builder<'static> {
    let mut builder = Builder::new(event);
    builder.any_pid().one_cpu(0);
    builder.exclude_kernel(false).enabled(true);
    builder
}

fn tracepoint(name: &str) -> Tracepoint {
    let id = ivt_pmu::read(format!("{}/events/{name}/id", system::tracefs()));
    Tracepoint::with_id(id.unwrap().parse().unwrap())
}

/// A tracepoint, each of whose hits reads its group.
fn reading_at(name: &str) -> Builder<'static> {
    let mut builder = on_cpu_0(tracepoint(name));
    builder.sample_period(1).read_format(ReadFormat::GROUP);
    builder.sample(SampleFlag::PERIOD | SampleFlag::TIME | SampleFlag::CPU | SampleFlag::READ);
    builder
}

/// The debug kernel warns of a timer that is freed armed. The stock kernel leaves it on the list.
fn no_timer_of_the_core_outlives_the_module() {
    system::rotate_every(100_000, "ivt_pcu");
    assert!(system::timers("perf_mux_hrtimer_handler") >= 8);
    system::unload(MODULE);
    assert_eq!(system::timers("perf_mux_hrtimer_handler"), 0);
}

fn events_take_turns_on_a_cpu_that_has_been_offline() {
    let (place, cpus) = (Place { socket: 1, ..IMC }, cpus_of(1));
    sim::play(&load::scenario(""));
    system::rotate_every(20_000, &place.pmu());
    for online in [false, true] {
        cpus.iter().for_each(|&cpu| system::set_online(cpu, online));
    }
    let mut crowd = [(); 5].map(|()| start(&load::event(place), 1));
    // One waits from the start, and another after each turn.
    wait::until("two turns", 45.0, || {
        let readings = crowd.each_mut().map(Count::reading);
        let have_waited = readings.iter().filter(|it| it.enabled - it.running > 1.0);
        have_waited.count() >= 3 && readings.iter().all(|it| it.running > 1.0)
    });
    for counter in &mut crowd {
        counter.reading().assert_rate(load::rate(place), 0.01);
    }
}

fn a_group_cannot_follow_a_cgroup() {
    let cgroup = File::open("/sys/fs/cgroup").unwrap();
    let mut clock: Builder = on_cpu_0(Software::CPU_CLOCK);
    let mut leader = clock.observe_cgroup(&cgroup).build().unwrap();
    let member = builder(&load::event(IMC), 0).build_with_group(&mut leader);
    assert_eq!(member.unwrap_err().raw_os_error(), Some(libc::EINVAL));
    system::assert_logged(&["cgroup", "-G"]);
}

/// The core would let it in, and unlink it from the leader after that has been freed.
fn no_event_joins_a_leader_that_has_ended() {
    let (event, cpus) = (load::event(Place { socket: 1, ..IMC }), cpus_of(1));
    let mut own = open(&event, 1);
    let mut software = on_cpu(Software::DUMMY, cpu_of(1)).build().unwrap();
    let owner = cpu_of(1);
    let others = cpus.iter().copied().filter(|&cpu| cpu != owner);
    let order: Vec<_> = others.chain([owner]).collect();
    order.iter().for_each(|&cpu| system::set_online(cpu, false));
    order
        .iter()
        .rev()
        .for_each(|&cpu| system::set_online(cpu, true));
    assert_eq!(cpu_of(1), owner);

    for leader in [&mut own, &mut software] {
        let joined = builder(&event, 1).build_with_group(leader);
        assert_eq!(joined.unwrap_err().raw_os_error(), Some(libc::ENODEV));
    }
    system::assert_logged(&["refused", "leader", "open the group again"]);
}

fn a_tracepoints_samples_read_a_box_afresh() {
    sim::stage(&load::scenario(""));
    system::run_on(&[0]);
    let mut leader = launch(&reading_at("sched/sched_switch"));
    let mut event = builder(&load::event(IMC), 0);
    let _member = event.enabled(true).build_with_group(&mut *leader).unwrap();
    sim::request(Request::Run(None));
    drain(&mut leader);
    // Each pause of a wait is a switch.
    let samples = await_samples(&mut leader, 200, 10.0);
    let (first, last) = (&samples[0], samples.last().unwrap());
    let expected = (last.time - first.time) as f64 * load::rate(IMC) as f64 / 1e9;
    let ratio = (last.counts[1] - first.counts[1]) as f64 / expected;
    assert!((ratio - 1.0).abs() < 0.01, "{samples:?}");

    let ledger = sim::run(0.0);
    drain(&mut leader);
    let next = await_samples(&mut leader, 1, 1.0).remove(0);
    assert_eq!(next.counts[1], IMC.total(&ledger, load::NAME));
}
