// SPDX-License-Identifier: GPL-2.0

//! The emulated cores' own PMU, under Linux's driver.

use crate::suite::Case;
use crate::support::files::TempFile;
use crate::support::sim::{self, Place};
use crate::support::{cores, load, perf, system};
use ivt_model::kind::Kind;
use perf_event::events::{Cache, CacheId, CacheOp, CacheResult, Hardware};
use perf_event::Builder;
use std::path::Path;

pub const CASES: &[Case] = crate::cases![
    the_module_counts_while_the_watchdog_runs,
    cycles_are_the_ledgers,
    a_tasks_cache_misses_are_its_own_loads,
    perf_counts_and_samples_cycles,
];

pub const WHEN_OFF: &[Case] = crate::cases![a_scenario_can_turn_the_core_pmu_off];

fn watchdog() -> String {
    ivt_pmu::read("/proc/sys/kernel/nmi_watchdog").unwrap()
}

fn the_module_counts_while_the_watchdog_runs() {
    assert_eq!(watchdog(), "1");
    sim::stage(&load::scenario(""));
    let event = "ivt_cbo_0/event=0x34/";
    let rows = perf::stat_exactly(&[], &[event]);
    let truth = |socket| Place::new(socket, Kind::Cbo, 0).total(&sim::ledger(), load::NAME);
    assert_eq!(perf::sum(&rows, event, None), (truth(0) + truth(1)) as f64);
    let cpus = system::cpus_that_are("online");
    cpus.into_iter().for_each(cores::assert_watchdog_runs);
}

fn cycles_are_the_ledgers() {
    let cycles = || sim::ledger().cpus[5].cycles;
    let mut counter = cores::event(Hardware::CPU_CYCLES, 5).build().unwrap();
    system::run_on(&[1]);
    let first = cycles();
    counter.enable().unwrap();
    let started = cycles();
    system::run_on(&[5]);
    cores::spin(0.02);
    system::run_on(&[1]);
    // A halted CPU has none.
    sim::sleep(0.5);
    let ending = cycles();
    counter.disable().unwrap();
    let (count, bounds) = (counter.read().unwrap(), ending - started..=cycles() - first);
    assert!(bounds.contains(&count), "{count} {bounds:?}");
    assert!((20_000_000..100_000_000).contains(&count), "{count}");
}

fn load_lines(lines: usize) {
    #[repr(align(64))]
    struct Line([u8; 64]);
    let line = Line([1; 64]);
    for _ in 0..lines {
        // SAFETY: The address is aligned, and has more than 16 bytes.
        unsafe {
            std::arch::asm!("movntdqa {}, [{}]", out(xmm_reg) _, in(reg) line.0.as_ptr());
        }
    }
}

fn a_tasks_cache_misses_are_its_own_loads() {
    let last_level = Cache {
        which: CacheId::LL,
        operation: CacheOp::READ,
        result: CacheResult::MISS,
    };
    let builders = [
        Builder::new(Hardware::CACHE_MISSES),
        Builder::new(last_level),
    ];
    let mut counters = builders.map(|mut builder| builder.enabled(true).build().unwrap());
    let misses = || sim::ledger().cpus.iter().map(|cpu| cpu.misses).sum::<u64>();
    let before = misses();
    for cpu in [2, 6] {
        system::run_on(&[cpu]);
        load_lines(1000);
        std::thread::spawn(|| load_lines(77)).join().unwrap();
    }
    let counts = counters.each_mut().map(|counter| counter.read().unwrap());
    assert_eq!((counts, misses() - before), ([2000; 2], 2154));
}

fn perf_counts_and_samples_cycles() {
    let work = ["taskset", "-c", "3", "sh", "-c", "seq 100000 >/dev/null"];
    let rows = perf::stat(&[], &["cycles"], &work);
    assert!(perf::sum(&rows, "cycles", None) > 1e6, "{rows:?}");

    let (data, pmis) = (TempFile::new(""), || sim::ledger().cpus[3].core_pmis);
    let record = "perf record -B --synth=no --no-bpf-event -C 3 -e cycles -c 100000 -o";
    let record: Vec<_> = record.split(' ').chain([data.path()]).chain(work).collect();
    let before = pmis();
    system::run(&record);
    let script = ["perf", "script", "--kallsyms=/dev/null", "-F", "cpu", "-i"];
    let samples = system::run(&[&script[..], &[data.path()]].concat());
    let (samples, pmis) = (samples.lines().count() as u64, pmis() - before);
    assert!(samples > 10 && samples <= pmis, "{samples} of {pmis}");
}

fn a_scenario_can_turn_the_core_pmu_off() {
    assert!(!Path::new(ivt_pmu::DEVICES).join("cpu").exists());
    assert_eq!(watchdog(), "0");
}
