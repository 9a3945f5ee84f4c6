// SPDX-License-Identifier: GPL-2.0

//! How many register accesses the common operations take. `make bench` has the comparison.

use crate::suite::Case;
use crate::support::counter::{cpus_of, group, open, start, Count};
use crate::support::{load, sim, system, trace};

pub const CASES: &[Case] = crate::cases![
    starting_and_stopping_takes_four_accesses,
    a_read_takes_one_access_or_two,
    an_event_is_left_alone_while_others_come_and_go,
    counting_never_touches_the_global_registers,
    any_cpu_of_the_socket_reads_without_an_ipi,
];

const CBO: &str = "ivt_cbo_0/event=0x34/";
const IMC: &str = "ivt_imc_0/cas_count_read/";

fn starting_and_stopping_takes_four_accesses() {
    for event in [CBO, IMC, "ivt_imc_0/clockticks/"] {
        sim::stage(&load::scenario(""));
        let accesses = trace::during(|| {
            let _counter = start(event, 0);
            sim::run(0.01);
        });
        assert_eq!(accesses.len(), 4, "{event}: {accesses:x?}");
    }
}

fn a_read_takes_one_access_or_two() {
    for (event, expected) in [(CBO, 1), (IMC, 2)] {
        sim::stage(&load::scenario(""));
        let mut counter = start(event, 0);
        sim::run(0.01);
        assert_eq!(trace::during(|| _ = counter.count()).len(), expected);
    }
}

fn an_event_is_left_alone_while_others_come_and_go() {
    sim::play(&load::scenario(""));
    let mut pair = group(&[IMC, IMC]);
    pair[0].enable().unwrap();
    let mut other = open(IMC, 0);
    let accesses = trace::during(|| other.enable().and(other.disable()).unwrap());
    let of_counter_2 = |access: &trace::Access| [0xe0, 0xb0, 0xb4].contains(&access.offset);
    // perf deletes the pair and adds it again, for which its counters are read.
    let reads_the_pair =
        |access: &trace::Access| !access.is_write && (0xa0..0xb0).contains(&access.offset);
    let (reads, others): (Vec<_>, Vec<_>) = accesses.iter().partition(|it| reads_the_pair(it));
    assert!(
        reads.len() == 4 && others.len() >= 4 && others.into_iter().all(of_counter_2),
        "{accesses:x?}"
    );
}

fn counting_never_touches_the_global_registers() {
    sim::play(&load::scenario(""));
    let accesses = trace::during(|| {
        let _counters = [start(CBO, 0), start(IMC, 1)];
        sim::sleep(40.0);
    });
    let overflow = |a: &&trace::Access| {
        a.device.is_none() && a.offset < 0xc08 || a.offset == 0xd8 && a.value & (1 << 20) != 0
    };
    assert!(accesses.len() > 10);
    assert_eq!(accesses.iter().find(overflow), None);
    assert!(sim::ledger()
        .cpus
        .iter()
        .all(|cpu| cpu.debugctl == sim::FREEZE_IN_SMM));
}

fn any_cpu_of_the_socket_reads_without_an_ipi() {
    let mut counter = start(CBO, 1);
    let mut ipis_from = |socket| {
        system::run_on(&cpus_of(socket)[1..2]);
        let before = system::interrupts("CAL");
        (0..200).for_each(|_| _ = counter.count());
        system::interrupts("CAL") - before
    };
    assert!(ipis_from(1) < 50);
    assert!(ipis_from(0) > 150);
}
