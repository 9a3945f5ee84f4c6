// SPDX-License-Identifier: GPL-2.0

//! Making loads that miss every cache, and moving to the CPUs that are to make them.

use nix::sched::{sched_setaffinity, CpuSet};
use nix::unistd::Pid;
use std::arch::x86_64::{_mm_clflush, _mm_mfence};

pub fn move_to(cpus: &[u32]) -> nix::Result<()> {
    let mut set = CpuSet::new();
    cpus.iter().try_for_each(|&cpu| set.set(cpu as usize))?;
    sched_setaffinity(Pid::from_raw(0), &set)
}

/// Takes memory out of every cache. A non-temporal load of ordinary memory may be a cached one.
pub fn flush(bytes: &[u8]) {
    // SAFETY: Every x86-64 CPU has these instructions, and each address is in the slice.
    unsafe {
        bytes.chunks(64).for_each(|line| _mm_clflush(line.as_ptr()));
        _mm_mfence();
    }
}

/// Makes a non-temporal load from each line. In assembly, as a compiler would drop them.
pub fn load(bytes: &[u8]) {
    assert!(bytes.as_ptr() as usize % 64 == 0 && is_x86_feature_detected!("sse4.1"));
    for line in bytes.chunks_exact(64) {
        // SAFETY: The line is aligned and has more than 16 bytes, and the CPU has the instruction.
        unsafe {
            std::arch::asm!(
                "movntdqa {data}, [{line}]",
                line = in(reg) line.as_ptr(),
                data = out(xmm_reg) _,
                options(nostack, readonly, preserves_flags),
            );
        }
    }
}
