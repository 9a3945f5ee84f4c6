// SPDX-License-Identifier: GPL-2.0

//! The cores' own PMU, and work for it to count.

use super::{sim, system, wait};
use perf_event::events::Hardware;
use perf_event::{Builder, SampleFlag};
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::time::Instant;

/// The fixed counter of cycles, which Linux gives to the NMI watchdog.
const WATCHDOGS_COUNTER: u32 = 0x30a;
const WRAP: u64 = 1 << 48;

/// A builder for an event that counts all that runs on one CPU.
pub fn event(event: Hardware, cpu: u32) -> Builder<'static> {
    let mut builder = Builder::new(event);
    builder.any_pid().one_cpu(cpu as usize);
    builder.exclude_kernel(false).exclude_hv(false);
    builder
}

/// The same, with a sample every `period` cycles.
pub fn every(period: u64, cpu: u32) -> Builder<'static> {
    let mut builder = event(Hardware::CPU_CYCLES, cpu);
    builder.sample_period(period);
    builder.sample(SampleFlag::PERIOD | SampleFlag::TIME | SampleFlag::CPU);
    builder
}

/// Keeps this CPU busy, in this very function, for about so long.
#[inline(never)]
pub fn spin(seconds: f64) {
    let start = Instant::now();
    while start.elapsed().as_secs_f64() < seconds {
        // SAFETY: It only counts a register down.
        unsafe { std::arch::asm!("2: dec {0}", "jnz 2b", inout(reg) 10_000u64 => _) };
    }
}

/// Fails unless the NMI watchdog has a counter on this CPU, and gets its NMI. The counter is put close
/// to its overflow, which is otherwise seconds of work away.
pub fn assert_watchdog_runs(cpu: u32) {
    let device = File::open(format!("/dev/cpu/{cpu}/msr")).unwrap();
    let pmis = || sim::ledger().cpus[cpu as usize].core_pmis;
    let before = pmis();
    system::wrmsr(cpu, WATCHDOGS_COUNTER, WRAP - 100);
    wait::until("the watchdog to reload its counter", 0.1, || {
        let mut value = [0; 8];
        let read = device.read_exact_at(&mut value, WATCHDOGS_COUNTER.into());
        read.unwrap();
        (WRAP / 2..WRAP - 1000).contains(&u64::from_le_bytes(value))
    });
    assert!(pmis() > before);
}
