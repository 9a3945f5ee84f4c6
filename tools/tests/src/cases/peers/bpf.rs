// SPDX-License-Identifier: GPL-2.0

//! A BPF program that reads a counter.

use super::probes::{self, PROBES, SECONDS};
use crate::suite::Case;
use crate::support::bpf::Reader;
use crate::support::counter::{cpu_of, start};
use crate::support::sim::{self, Place};
use crate::support::system;
use perf_event::events::KProbe;
use perf_event::Builder;

pub const CASES: &[Case] = crate::cases![a_bpf_program_reads_the_ledgers_count];

fn a_bpf_program_reads_the_ledgers_count() {
    sim::stage(&probes::scenario());
    let place_of = |probe: &probes::Probe| Place::new(1, probe.kind, 0);
    let counters = PROBES
        .each_ref()
        .map(|it| start(&it.event(place_of(it)), 1));
    let readers = counters.each_ref().map(Reader::of);
    let ledger = sim::run(SECONDS);

    // A program can read only the counters of the socket that it runs on.
    system::run_on(&[cpu_of(1)]);
    let attach = |reader: &Reader| {
        let mut hook = Builder::new(KProbe::probe("__x64_sys_getppid", 0).unwrap());
        let mut hook = hook.include_kernel().enabled(true).build().unwrap();
        reader.attach(&mut hook);
        hook
    };
    let _hooks = readers.each_ref().map(attach);
    std::hint::black_box(std::os::unix::process::parent_id());
    for (probe, reader) in PROBES.iter().zip(&readers) {
        let total = place_of(probe).total(&ledger, probe.name);
        assert!(
            total > 0 && reader.reading().count == total,
            "{}: {}",
            probe.name,
            reader.reading().count
        );
    }
    system::assert_log_is_silent();
}
