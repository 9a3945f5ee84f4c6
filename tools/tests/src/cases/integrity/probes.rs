// SPDX-License-Identifier: GPL-2.0

//! Reads from wherever a probe can fire: under the lock of config space, and under the module's own.
//!
//! Such a read may give the last value. It must not hang, and no group is refused for it.

use crate::suite::Case;
use crate::support::bpf::Reader;
use crate::support::counter::{builder, group, open, start, Count};
use crate::support::group::{assert_all_count, on_cpu, Group, Shape};
use crate::support::outage::outage;
use crate::support::sampler::{samples_among_records, with_values};
use crate::support::sim::{self, Place};
use crate::support::stall::queue_up;
use crate::support::watch::Watch;
use crate::support::{load, pci, system, wait};
use ivt_model::kind::Kind;
use perf_event::events::Tracepoint;
use perf_event::Builder;
use std::fs::{File, OpenOptions};
use std::io::{Read, Write};
use std::os::unix::fs::FileExt;
use std::thread;

pub const CASES: &[Case] = crate::cases![
    a_probe_on_an_unlock_can_read_a_group,
    a_synthetic_event_under_a_lock_can_read_a_group,
    a_bpf_program_under_a_lock_can_read_a_counter,
    a_box_that_dies_takes_no_time_back_from_a_bpf_program,
    a_bpf_program_that_races_with_a_disable_takes_no_time_off,
    a_bpf_program_is_told_of_the_freezes_for_a_group,
    a_locks_tracepoint_can_lead_a_group,
];

/// One in config space, and one in MSRs.
const PLACES: [Place; 2] = [
    Place {
        socket: 0,
        kind: Kind::Imc,
        instance: 0,
    },
    Place {
        socket: 0,
        kind: Kind::Cbo,
        instance: 0,
    },
];

/// A line in a file of tracefs, for as long as this lives.
struct Definition {
    file: &'static str,
    removal: String,
}

fn append(file: &str, line: &str) -> std::io::Result<()> {
    let path = format!("{}/{file}", system::tracefs());
    OpenOptions::new()
        .append(true)
        .open(path)?
        .write_all(line.as_bytes())
}

impl Definition {
    fn new(file: &'static str, line: &str) -> Self {
        append(file, line).expect(line);
        let removal = match line.strip_prefix("p:") {
            Some(probe) => format!("-:{}", probe.split(' ').next().unwrap()),
            None => format!("!{line}"),
        };
        Self { file, removal }
    }

    /// `ivt/unlock` fires while the lock is still held.
    fn of_unlock() -> Self {
        Self::new(
            "kprobe_events",
            "p:ivt/unlock _raw_spin_unlock_irqrestore lock=$arg1:u64",
        )
    }
}

impl Drop for Definition {
    fn drop(&mut self) {
        // If this fails, so does the next definition.
        let _ = append(self.file, &self.removal);
    }
}

fn tracepoint(name: &str) -> Builder<'static> {
    let id = ivt_pmu::read(format!("{}/events/{name}/id", system::tracefs()));
    on_cpu(Tracepoint::with_id(id.unwrap().parse().unwrap()), 0)
}

/// Has CPU 0 take the lock of config space, on its own and from within the module, and the
/// module's locks.
fn take_locks(place: Place) {
    let mut config = File::open(pci::function(0x0eb4, 0).join("config")).unwrap();
    config.read_exact(&mut [0; 16]).unwrap();
    for place in [place, Place::new(0, Kind::Ha, 0)] {
        let mut other = start(&load::event(place), 0);
        assert!(other.once_it_has_run(0.002, 1.0).count > 0);
    }
}

/// The same, but CPU 0 first finds the perf core's mutex taken. It then gets that under a spinlock.
fn contend_for_locks(place: Place) {
    queue_up(0, vec![vec![Box::new(|| take_locks(place))]]);
}

/// Has each hit of a tracepoint read a box, as the leader of its group and as a member that joins
/// later. Fails unless `provoke` gives at least so many `hits` each time.
fn read_at_each_hit(name: &str, provoke: fn(Place), hits: usize) {
    // A machine without ECAM has been told so at the load.
    system::take_log();
    sim::play(&load::scenario(""));
    system::run_on(&[0]);
    for (place, leads) in [(PLACES[0], true), (PLACES[1], true), (PLACES[0], false)] {
        let (mut probe, mut own) = (tracepoint(name), builder(&load::event(place), 0));
        with_values(probe.sample_period(1));
        own.enabled(true);
        let (probe, mut own) = if leads {
            let mut probe = probe.build().unwrap();
            let own = own.build_with_group(&mut probe).unwrap();
            (probe, own)
        } else {
            let mut own = own.build().unwrap();
            (probe.build_with_group(&mut own).unwrap(), own)
        };
        let mut probe = probe.sampled(1 << 20).unwrap();
        probe.enable().unwrap();
        provoke(place);
        let reading = own.reading();
        probe.disable().unwrap();
        assert!(
            reading.running > 0.004,
            "{name} {place:?} {leads}: {reading:?}"
        );
        // Without ECAM, any read may be a millisecond old.
        let counted = reading.count as f64 / load::rate(place) as f64;
        assert!((counted - reading.running).abs() < 0.0015, "{reading:?}");

        let (samples, mut watch) = (samples_among_records(&mut probe), Watch::default());
        for sample in &samples {
            watch.see(sample.values.as_ref().unwrap(), &(name, place, leads));
        }
        assert!(samples.len() >= hits, "{place:?} {leads}: {samples:?}");
        let last = samples.last().unwrap().counts[usize::from(leads)];
        assert!(last <= own.count(), "{last}");
    }
    system::assert_log_is_silent();
}

fn a_probe_on_an_unlock_can_read_a_group() {
    let _probe = Definition::of_unlock();
    read_at_each_hit("ivt/unlock", take_locks, 5);
}

fn a_synthetic_event_under_a_lock_can_read_a_group() {
    let _probe = Definition::of_unlock();
    let _event = Definition::new("synthetic_events", "unlocked u64 lock");
    let trigger =
        "hist:keys=common_cpu:held=lock:onmatch(ivt.unlock).trace(unlocked,$held) if CPU == 0";
    let _trigger = Definition::new("events/ivt/unlock/trigger", trigger);
    read_at_each_hit("synthetic/unlocked", take_locks, 5);
}

fn a_locks_tracepoint_can_lead_a_group() {
    read_at_each_hit("lock/contention_end", contend_for_locks, 1);
}

fn a_bpf_program_under_a_lock_can_read_a_counter() {
    sim::play(&load::scenario(""));
    system::run_on(&[0]);
    let _definition = Definition::of_unlock();
    for place in PLACES {
        let mut group = Group::start(place, Shape::Alone);
        let before = wait::find("a count", 0.01, || {
            Some(group.read()).filter(|reading| reading.count > 0)
        });
        let (reader, mut probe) = (
            Reader::of(&group.events[0]),
            tracepoint("ivt/unlock").build().unwrap(),
        );
        reader.attach(&mut probe);
        take_locks(place);
        drop(probe);
        let (seen, after) = (reader.reading().count, group.read());
        assert!(
            (before.count..=after.count).contains(&seen),
            "{before:?} {seen} {after:?}"
        );
        assert_all_count(&mut [group], 0.3);
    }
}

/// The program gets its times a moment after the module has answered it.
fn a_box_that_dies_takes_no_time_back_from_a_bpf_program() {
    sim::play(&load::scenario(""));
    system::run_on(&[0]);
    let (_definition, place) = (Definition::of_unlock(), PLACES[1]);
    let mut event = start(&load::event(place), 0);
    let (reader, mut probe) = (
        Reader::of(&event),
        tracepoint("ivt/unlock").build().unwrap(),
    );
    reader.attach(&mut probe);
    wait::until("the program to see a count", 0.1, || {
        reader.reading().count > 0
    });
    drop(probe);

    sim::play(&load::scenario(&outage("all-ones", place, &(0.0..1.0))));
    sim::sleep(0.01);
    let (seen, after) = (reader.reading(), event.reading());
    assert!(
        (seen.running..seen.running + 0.0001).contains(&after.running),
        "from {seen:?} to {after:?}"
    );
    system::assert_logged(&["does not answer"]);
    // The box would stay out of order for a while.
    system::spoil();
}

/// Has the running CPU take the lock of config space.
fn take_a_lock(config: &File) {
    config.read_exact_at(&mut [0; 4], 0).unwrap();
}

/// The program runs on another CPU, and now and then reaches the module just after the event has left.
fn a_bpf_program_that_races_with_a_disable_takes_no_time_off() {
    sim::play(&load::scenario(""));
    let _definition = Definition::of_unlock();
    let mut event = open(&load::event(PLACES[1]), 0);
    let (reader, mut probe) = (
        Reader::of(&event),
        tracepoint("ivt/unlock").build().unwrap(),
    );
    reader.attach(&mut probe);
    let config = File::open(pci::function(0x0eb4, 0).join("config")).unwrap();
    thread::scope(|scope| {
        let toggling = scope.spawn(|| {
            system::run_on(&[0]);
            for _ in 0..5000 {
                event.enable().unwrap();
                // Long enough for time that no one has seen.
                (0..2000).for_each(|n| _ = std::hint::black_box(n));
                event.disable().unwrap();
            }
        });
        system::run_on(&[1]);
        while !toggling.is_finished() {
            take_a_lock(&config);
        }
    });
    let reading = event.reading();
    assert!(reader.reading().count > 0);
    assert_eq!(reading.running, reading.enabled);
}

/// It reads a pinned event, which is not deleted when the group is enabled.
fn a_bpf_program_is_told_of_the_freezes_for_a_group() {
    sim::play(&load::scenario(""));
    system::run_on(&[0]);
    // Without ECAM, a box in config space would give an old count.
    let (_definition, place) = (Definition::of_unlock(), PLACES[1]);
    let (name, config) = (load::event(place), pci::function(0x0eb4, 0).join("config"));
    let pinned = builder(&name, 0)
        .pinned(true)
        .enabled(true)
        .build()
        .unwrap();
    let (reader, config) = (Reader::of(&pinned), File::open(config).unwrap());
    let read_by_bpf = || {
        let mut probe = tracepoint("ivt/unlock").build().unwrap();
        reader.attach(&mut probe);
        take_a_lock(&config);
        drop(probe);
        reader.reading()
    };
    let mut pair = group(&["ivt_cbo_0/clockticks/"; 2]);
    let before = read_by_bpf();
    for _ in 0..2000 {
        pair[0].enable().and(pair[0].disable()).unwrap();
    }
    read_by_bpf()
        .since(before)
        .assert_rate(load::rate(place), 0.001);
}
