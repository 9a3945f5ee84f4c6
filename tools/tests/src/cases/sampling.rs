// SPDX-License-Identifier: GPL-2.0

//! What users get from events that sample.

use crate::suite::Case;
use crate::support::counter::{builder, cpu_of, start, Count};
use crate::support::sampler::{
    assert_exact, assert_stop_after, await_each, await_samples, drain, every, launch, mode,
    refresh, set_period, sum_of_periods, warm_up, with_values,
};
use crate::support::sim::{self, Place};
use crate::support::watch::Watch;
use crate::support::{load, system, trace};
use ivt_model::kind::Kind;
use perf_event::{ReadFormat, SampleFlag};
use std::os::fd::AsRawFd;
use std::sync::atomic::{AtomicU32, Ordering};

pub const CASES: &[Case] = crate::cases![
    every_box_that_can_signal_samples_by_pmi,
    the_fixed_counters_sample_by_pmi,
    the_cbo_and_the_irp_sample_by_timer,
    a_parameter_forces_the_timer,
    overflows_at_once_on_every_socket_are_all_served,
    counting_goes_on_beside_sampling,
    an_overflow_follows_the_manuals_sequence,
    a_sample_can_read_its_group,
    a_frequency_is_met,
    the_period_can_be_changed,
    samples_wake_by_poll_and_by_signal,
    a_refresh_allows_so_many_samples,
    a_sample_at_a_disable_has_its_group_and_no_later_read_has_less,
    a_leaders_sample_at_a_disable_takes_no_time_back_from_a_member,
    a_period_of_one_is_throttled,
    samplers_take_turns,
];

const IMC: Place = Place {
    socket: 0,
    kind: Kind::Imc,
    instance: 0,
};

fn every_box_that_can_signal_samples_by_pmi() {
    system::reload("");
    assert_eq!(mode(IMC), "untried");
    let signals = |place: &Place| place.socket == 1 && !matches!(place.kind, Kind::Cbo | Kind::Irp);
    for place in Place::all().into_iter().filter(signals) {
        let pmis = assert_exact(&[place], "");
        assert_eq!((mode(place).as_str(), pmis), ("pmi", 10), "{place:?}");
    }
    assert_eq!(system::pmu_file("ivt_pcu", "lost_pmis"), "0 0");
    system::assert_log_is_silent();
}

fn the_fixed_counters_sample_by_pmi() {
    warm_up(0);
    for (place, period) in [(IMC, 8_000_000), (Place::new(0, Kind::Ubox, 0), 25_000_000)] {
        sim::stage("");
        let before = sim::pmis();
        let mut sampler = launch(&every(period, &format!("{}/event=0xff/", place.pmu()), 0));
        let ledger = sim::run(0.109);
        assert_eq!(sampler.count(), place.countable(&ledger, "clock"));
        let periods: Vec<_> = drain(&mut sampler)
            .iter()
            .map(|sample| sample.period)
            .collect();
        assert!(
            periods.len() == 10 && periods.iter().all(|p| p.abs_diff(period) < 100),
            "{periods:?}"
        );
        assert_eq!(sim::pmis() - before, 10);
    }
}

fn the_cbo_and_the_irp_sample_by_timer() {
    system::reload("");
    let places = [Place::new(0, Kind::Cbo, 1), Place::new(1, Kind::Irp, 1)];
    sim::stage(&load::scenario(""));
    let accesses = trace::during(|| {
        let launch = |p: Place| launch(&every(load::rate(p) / 100, &load::event(p), p.socket));
        let mut samplers = places.map(launch);
        sim::run(0.105);
        for sampler in &mut samplers {
            assert_eq!(drain(sampler).len(), 10);
        }
    });
    assert!(!accesses
        .iter()
        .any(|a| a.device.is_none() && a.offset == 0xc01 && !a.is_write));
    assert_eq!(
        (mode(places[0]).as_str(), mode(IMC).as_str()),
        ("timer", "untried")
    );
    assert_eq!(assert_exact(&places, ""), 0);
}

fn a_parameter_forces_the_timer() {
    system::reload("sample_by_timer=1");
    assert_eq!(mode(IMC), "timer");
    let before = sim::pmis();
    assert_exact(&[IMC], "");
    assert_eq!(sim::pmis(), before);
    system::assert_log_is_silent();
}

fn overflows_at_once_on_every_socket_are_all_served() {
    // Their periods are a hundredth of their rates, so all carry within the same nanosecond.
    let chosen = |p: &Place| {
        matches!(p.kind, Kind::Imc | Kind::Pcu | Kind::Qpi | Kind::Ubox) && p.instance < 2
    };
    let places: Vec<_> = Place::all().into_iter().filter(chosen).collect();
    let accesses = trace::during(|| _ = assert_exact(&places, ""));
    let all_at_once = |a: &&trace::Access| !a.is_write && (a.offset, a.value) == (0xc01, 0x50_0006);
    assert!(accesses.iter().filter(all_at_once).count() >= 2);
}

fn counting_goes_on_beside_sampling() {
    warm_up(0);
    sim::stage(&load::scenario(""));
    let places = Place::all();
    let mut counters: Vec<_> = places
        .iter()
        .map(|&p| start(&load::event(p), p.socket))
        .collect();
    let sampler = launch(&every(load::rate(IMC) / 100, &load::event(IMC), 0));
    let before = sim::ledger().sockets[0].frozen_ns;
    let ledger = sim::run(0.3);
    drop(sampler);
    let frozen = (ledger.sockets[0].frozen_ns - before) as f64 / 1e9;
    for (place, counter) in places.iter().zip(&mut counters) {
        let reading = counter.reading();
        assert_eq!(
            reading.count,
            place.countable(&ledger, load::NAME),
            "{place:?}"
        );
        // The freezes show as time in which the event did not run.
        let expected = if place.socket == 0 { frozen } else { 0.0 };
        assert!(
            (reading.enabled - reading.running - expected).abs() <= expected * 0.3,
            "{reading:?} {frozen}"
        );
    }
}

fn an_overflow_follows_the_manuals_sequence() {
    warm_up(0);
    sim::stage(&load::scenario(""));
    let period = load::rate(IMC) / 100;
    let _sampler = launch(&every(period, &load::event(IMC), 0));
    let routing = u64::from(sim::ledger().sockets[0].global_control);
    let accesses = trace::during(|| drop(sim::run(0.015)));
    let steps: Vec<_> = accesses
        .iter()
        .map(|a| (a.is_write, a.offset, a.value))
        .collect();
    let first = steps
        .iter()
        .position(|&step| step == (false, 0xf8, 2))
        .unwrap();
    let count = steps[first + 2].2;
    let expected = [
        (false, 0xc01, 1 << 20),
        (false, 0xf8, 2),
        (true, 0xf8, 2),
        (false, 0xa0, count),
        (false, 0xa4, 0),
    ];
    assert_eq!(steps[first - 1..first + 4], expected);
    let writes: Vec<_> = steps[first + 4..]
        .iter()
        .filter(|step| step.0)
        .take(5)
        .copied()
        .collect();
    let expected = [
        (true, 0xa4, 0xffff),
        (true, 0xa0, (1 << 32) - period + count),
        (true, 0xd8, 0x50_0104),
        (true, 0xc01, 1 << 20),
        (true, 0xc00, (1 << 29) | routing),
    ];
    assert_eq!(writes, expected);
    assert_eq!(routing, (1 << 30) | 1);
}

fn a_sample_can_read_its_group() {
    warm_up(0);
    sim::stage(&load::scenario(""));
    let mut leader = every(load::rate(IMC) / 100, &load::event(IMC), 0);
    leader
        .sample(SampleFlag::READ)
        .read_format(ReadFormat::GROUP);
    let mut leader = leader.build().unwrap().sampled(1 << 16).unwrap();
    let _clock = builder("ivt_imc_0/clockticks/", 0)
        .enabled(true)
        .build_with_group(&mut leader)
        .unwrap();
    leader.enable().unwrap();
    sim::run(0.109);
    let (samples, mut sum) = (drain(&mut leader), 0);
    assert_eq!(samples.len(), 10);
    for sample in samples {
        sum += sample.period;
        // Both are as they were when the box froze.
        let clock = sum as f64 / load::rate(IMC) as f64 * 800e6;
        assert!(
            sample.counts[0] == sum && (sample.counts[1] as f64 - clock).abs() < 200.0,
            "{sample:?}"
        );
    }
}

fn a_frequency_is_met() {
    for place in [IMC, Place::new(0, Kind::Cbo, 0)] {
        sim::play(&load::scenario(""));
        let mut sampler = launch(every(1, &load::event(place), 0).sample_frequency(200));
        let mut samples = await_samples(&mut sampler, 200, 200.0 / 180.0);
        sampler.disable().unwrap();
        samples.extend(drain(&mut sampler));
        let reading = sampler.reading();
        let frequency = samples.len() as f64 / reading.enabled;
        assert!(
            (180.0..230.0).contains(&frequency),
            "{place:?}: {frequency}"
        );
        assert!(reading.count - sum_of_periods(&samples) <= load::rate(place) / 190);
    }
}

fn the_period_can_be_changed() {
    warm_up(0);
    sim::stage(&load::scenario(""));
    let period = load::rate(IMC) / 100;
    let mut sampler = launch(&every(1 << 62, &load::event(IMC), 0));
    sim::run(0.05);
    set_period(&sampler, period).unwrap();
    sim::run(0.059);
    let periods: Vec<_> = drain(&mut sampler)
        .iter()
        .map(|s| (s.period + period / 2) / period)
        .collect();
    assert_eq!(periods, [6, 1, 1, 1, 1]);
}

fn samples_wake_by_poll_and_by_signal() {
    static SIGNALS: AtomicU32 = AtomicU32::new(0);
    extern "C" fn on_signal(_: i32) {
        SIGNALS.fetch_add(1, Ordering::Relaxed);
    }

    warm_up(0);
    sim::stage(&load::scenario(""));
    let sampler = launch(every(load::rate(IMC) / 100, &load::event(IMC), 0).wakeup_events(3));
    let fd = sampler.as_raw_fd();
    let readable = || {
        let (events, revents) = (libc::POLLIN, 0);
        // SAFETY: That is one `pollfd`.
        unsafe {
            libc::poll(
                &mut libc::pollfd {
                    fd,
                    events,
                    revents,
                },
                1,
                0,
            ) == 1
        }
    };
    sim::run(0.025);
    assert!(!readable());
    sim::run(0.01);
    assert!(readable());

    // SAFETY: The handler only counts, and the requests take plain numbers.
    unsafe {
        libc::signal(libc::SIGIO, on_signal as *const () as usize);
        libc::fcntl(fd, libc::F_SETOWN, libc::getpid());
        libc::fcntl(fd, libc::F_SETFL, libc::O_ASYNC);
    }
    sim::run(0.05);
    assert!((1..=5).contains(&SIGNALS.load(Ordering::Relaxed)));
}

fn a_refresh_allows_so_many_samples() {
    sim::play(&load::scenario(""));
    let event = every(load::rate(IMC) / 100, &load::event(IMC), 0);
    let mut sampler = [event.build().unwrap().sampled(1 << 16).unwrap()];
    for allowed in [3, 2] {
        refresh(&sampler[0], allowed as u32).unwrap();
        assert_stop_after(&mut sampler, allowed, 0.2);
    }
}

/// The event is on for less than a tick of the timer, so each sample comes as it is disabled.
fn a_sample_at_a_disable_has_its_group_and_no_later_read_has_less() {
    let event = load::event(Place::new(0, Kind::Cbo, 0));
    sim::play(&load::scenario(""));
    system::run_on(&[cpu_of(0)]);
    let leader = with_values(&mut every(1, &event, 0)).build().unwrap();
    let mut leader = leader.sampled(1 << 16).unwrap();
    let member = builder(&event, 0)
        .enabled(true)
        .build_with_group(&mut leader);
    let (_member, mut watch) = (member.unwrap(), Watch::default());
    for _ in 0..3 {
        leader.enable().and(leader.disable()).unwrap();
        let sample = drain(&mut leader).pop().unwrap().values.unwrap();
        watch.see(&sample, &"the sample");
        assert_eq!(watch.read(&mut leader, &"the read").counts, sample.counts);
    }
}

/// The member's own samples are slow to write, which leaves it time to be taken off later.
fn a_leaders_sample_at_a_disable_takes_no_time_back_from_a_member() {
    let event = load::event(Place::new(0, Kind::Cbo, 0));
    sim::play(&load::scenario(""));
    system::run_on(&[cpu_of(0)]);
    let sampling = |period| {
        let mut builder = every(period, &event, 0);
        builder.sample(SampleFlag::READ | SampleFlag::CALLCHAIN);
        builder.sample(SampleFlag::REGS_USER | SampleFlag::STACK_USER);
        builder.sample_regs_user(0xff).sample_stack_user(8192);
        builder
    };
    let mut leader = sampling(10).build().unwrap().sampled(1 << 23).unwrap();
    let member = sampling(1000).enabled(true).build_with_group(&mut leader);
    let mut member = member.unwrap().sampled(1 << 23).unwrap();
    let mut watch = Watch::default();
    for _ in 0..300 {
        leader.enable().and(leader.disable()).unwrap();
        watch.read(&mut member, &"the member");
    }
    assert!(drain(&mut member).len() > 10);
}

fn a_period_of_one_is_throttled() {
    for place in [IMC, Place::new(0, Kind::Cbo, 0)] {
        system::reload("");
        sim::play(&load::scenario(""));
        system::run_on(&[cpu_of(0)]);
        let frozen = sim::ledger().sockets[0].frozen_ns;
        let mut sampler = launch(&every(1, &load::event(place), 0));
        sim::sleep(0.3);
        sampler.disable().unwrap();
        let (samples, reading) = (drain(&mut sampler), sampler.reading());
        assert_eq!(sum_of_periods(&samples), reading.count);
        reading.assert_rate(load::rate(place), 0.1);
        assert!((100.0..11_000.0).contains(&(samples.len() as f64 / reading.enabled)));
        let frozen = (sim::ledger().sockets[0].frozen_ns - frozen) as f64 / 1e9;
        assert!(frozen < 0.35 * reading.enabled, "{frozen} of {reading:?}");
        assert!(!system::pmu_file(&place.pmu(), "throttles").starts_with("0 "));
        system::assert_logged(&["socket 0", "throttled"]);
        sim::assert_idle();
    }
}

fn samplers_take_turns() {
    sim::play(&load::scenario(""));
    let period = load::rate(IMC) / 100;
    let mut samplers = [0; 5].map(|_| launch(&every(period, &load::event(IMC), 0)));
    let all = await_each(&mut samplers, 25, 0.5);
    for (sampler, mut samples) in samplers.iter_mut().zip(all) {
        sampler.disable().unwrap();
        samples.extend(drain(sampler));
        let count = sampler.count();
        assert!(count - sum_of_periods(&samples) < period);
        assert_eq!(samples.len() as u64, count / period);
    }
    sim::assert_idle();
}
