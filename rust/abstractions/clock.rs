// SPDX-License-Identifier: GPL-2.0

//! The clock by which perf keeps the times of its events, and one for NMIs.

use crate::bindings;

/// Nanoseconds of `local_clock()`, which perf goes by.
///
/// Where the TSC is unstable, it runs at most one tick past its last update. Every interrupt that
/// wakes a CPU brings an update, except an NMI. So an NMI has to use [`monotonic`].
pub(crate) fn now() -> u64 {
    // SAFETY: This function can be called in any context.
    unsafe { bindings::local_clock() }
}

/// Nanoseconds of `CLOCK_MONOTONIC`. Unlike [`kernel::time::Instant`], this works in an NMI.
pub(crate) fn monotonic() -> u64 {
    // SAFETY: This function can be called in any context.
    unsafe { bindings::ktime_get_mono_fast_ns() }
}

/// What [`now`] was, or should have been, at a recent time of [`monotonic`]. Not for an NMI.
pub(crate) fn from_monotonic(time: u64) -> u64 {
    let age = monotonic().saturating_sub(time);
    now().saturating_sub(age)
}

/// Spins for that long. The kernel crate of Linux 6.18 can only sleep.
pub(crate) fn delay(microseconds: u8) {
    // SAFETY: This function can be called in any context.
    unsafe { bindings::ivt_shim_udelay(microseconds) }
}
