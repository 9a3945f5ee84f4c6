// SPDX-License-Identifier: GPL-2.0

//! What the perf core keeps for each CPU, and does not take along when it moves an event.

use crate::suite::Case;
use crate::support::counter::{builder, cpu_of, cpus_of, Count};
use crate::support::group::on_cpu;
use crate::support::sim::{self, Place};
use crate::support::watch::TIMES;
use crate::support::{load, system};
use ivt_model::kind::Kind;
use perf_event::events::{Breakpoint, Software};
use perf_event::{Builder, Counter, Sampler};

pub const CASES: &[Case] = crate::cases![
    side_band_records_go_on_after_a_move,
    a_breakpoint_in_a_group_leaves_every_cpu_its_slots,
    no_new_member_revives_a_breakpoint_that_has_ended,
];

const IMC: Place = Place {
    socket: 1,
    kind: Kind::Imc,
    instance: 0,
};

/// How many breakpoints a CPU can have.
const SLOTS: usize = 4;

fn own() -> Builder<'static> {
    let mut event = builder(&load::event(IMC), 1);
    event.enabled(true);
    event
}

fn dummy() -> Builder<'static> {
    let mut event = on_cpu(Software::DUMMY, cpu_of(1));
    event.enabled(true);
    event
}

/// Opens a group, and returns its leader and its member.
fn pair(leader: &Builder, member: &Builder) -> (Counter, Counter) {
    let mut leader = leader.build().unwrap();
    let member = member.build_with_group(&mut leader).unwrap();
    (leader, member)
}

/// Takes the records out of a ring, and returns their types.
fn record_types(ring: &mut Sampler) -> Vec<u32> {
    std::iter::from_fn(|| Some(ring.next_record()?.ty())).collect()
}

/// Each event that has moved gets the records of one that is opened afterwards.
fn side_band_records_go_on_after_a_move() {
    let requests: [fn(&mut Builder); 4] = [
        |event| _ = event.context_switch(true),
        |event| _ = event.comm(true),
        |event| _ = event.mmap(true),
        |event| _ = event.task(true),
    ];
    for request in requests {
        let asking = |mut event: Builder<'static>| {
            request(&mut event);
            event
        };
        let ring = |event: Counter| event.sampled(1 << 18).unwrap();
        system::run_on(&[0]);
        let alone = asking(own()).build().unwrap();
        let disabled = asking(own()).enabled(false).build().unwrap();
        let (leader, _its_member) = pair(&asking(dummy()), &own());
        let (_its_leader, member) = pair(&own(), &asking(dummy()));
        let mut moved = [disabled, alone, leader, member].map(ring);
        for _ in 0..2 {
            system::replug(cpu_of(1));
        }
        moved[0].enable().unwrap();
        let mut fresh = ring(asking(own()).build().unwrap());

        for ring in moved.iter_mut().chain([&mut fresh]) {
            record_types(ring);
        }
        system::run_on(&[cpu_of(1)]);
        system::run(&["true"]);
        system::run_on(&[0]);
        let expected = record_types(&mut fresh);
        assert!(!expected.is_empty());
        for (n, ring) in moved.iter_mut().enumerate() {
            let found = record_types(ring);
            // Another task may have run between two rings' being emptied.
            let has_all = found.windows(expected.len()).any(|it| it == expected);
            assert!(has_all, "event {n} has {found:?} for {expected:?}");
        }
    }
    system::assert_log_is_silent();
}

fn breakpoint(cpu: u32) -> Builder<'static> {
    let mut event = on_cpu(Breakpoint::write(0x1000, 8), cpu);
    event.enabled(true).read_format(TIMES);
    event
}

fn free_slots(cpu: u32) -> usize {
    let taken = (0..=SLOTS).map_while(|_| breakpoint(cpu).build().ok());
    taken.collect::<Vec<_>>().len()
}

/// The CPUs that it could move to have no slot left for it.
fn a_breakpoint_in_a_group_leaves_every_cpu_its_slots() {
    // Earlier cases may have used up what the log allows.
    system::reload("");
    sim::play(&load::scenario(""));
    for leads in [false, true] {
        let old = cpu_of(1);
        let others = cpus_of(1).into_iter().filter(|&cpu| cpu != old);
        let fill = |cpu| [(); SLOTS].map(|()| breakpoint(cpu).build().unwrap());
        let filling: Vec<_> = others.map(fill).collect();
        let (mut leader, mut member) = match leads {
            true => pair(&breakpoint(old), &own()),
            false => pair(&own(), &breakpoint(old)),
        };
        system::replug(old);
        system::assert_logged(&["socket 1", "breakpoint", "open it again"]);

        // It has ended for good. The box's event counts on, unless that was its leader.
        leader.enable().and(member.enable()).unwrap();
        let before = [leader.reading(), member.reading()];
        sim::sleep(0.01);
        let after = [leader.reading(), member.reading()];
        let runs = [0, 1].map(|n| after[n].running > before[n].running);
        assert_eq!(runs, [!leads, false]);

        drop((leader, member, filling));
        for cpu in cpus_of(1) {
            assert_eq!(free_slots(cpu), SLOTS, "CPU {cpu}");
        }
    }
}

/// The core resets the states in a group that it takes for one of software events only.
fn no_new_member_revives_a_breakpoint_that_has_ended() {
    system::reload("");
    let (mut leader, mut ended) = pair(&dummy(), &breakpoint(cpu_of(1)));
    drop(own().build_with_group(&mut leader).unwrap());
    system::replug(cpu_of(1));
    system::assert_logged(&["breakpoint"]);
    let _newcomer = own().build_with_group(&mut leader).unwrap();
    let before = ended.reading();
    sim::sleep(0.01);
    assert_eq!(ended.reading().running, before.running);
}
