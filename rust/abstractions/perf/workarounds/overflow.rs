// SPDX-License-Identifier: GPL-2.0

//! Writing samples.
//!
//! `perf_event_overflow()` is not exported. [`sample`] does the part of its work that applies to
//! these events. It is for the driver to choose periods that meet a frequency, and to limit its own
//! interrupts.
//!
//! Tests: every one that samples, and `a_refresh_allows_so_many_samples`.

use crate::bindings::{self, perf_event};
use kernel::{
    prelude::*,
    sync::atomic::{Atomic, Relaxed},
};

const STOPPED: c_int = bindings::PERF_HES_STOPPED as c_int;

/// Whether [`disable_soon`] has been called for an event since it was added.
///
/// # Safety
///
/// As for [`disable_soon`].
pub(in super::super) unsafe fn is_stopped(event: *mut perf_event) -> bool {
    // SAFETY: `hw.state` is the PMU's, and the lock guards it.
    unsafe { (*event).hw.state & STOPPED != 0 }
}

/// Lets an event that is being added sample again.
///
/// # Safety
///
/// As for [`disable_soon`].
pub(in super::super) unsafe fn resume(event: *mut perf_event) {
    // SAFETY: `hw.state` is the PMU's, and the lock guards it.
    unsafe { (*event).hw.state = 0 }
}

/// Has the core disable an event as soon as interrupts are on, or right after a `del` in progress.
///
/// # Safety
///
/// The core must have `event` as active on this CPU, which must hold the lock of its context.
pub(in super::super) unsafe fn disable_soon(event: *mut perf_event) {
    // SAFETY: These fields are for the event's own CPU, and the core waits for that work before it
    // frees the event.
    unsafe {
        (*event).hw.state = STOPPED;
        (*event).pending_disable = 1;
        bindings::irq_work_queue(&raw mut (*event).pending_disable_irq);
    }
}

/// Writes a sample. Fails, and disables the event, if it has a BPF program.
///
/// # Safety
///
/// As for [`disable_soon`].
pub(in super::super) unsafe fn sample(event: *mut perf_event, period: u64) -> Result {
    // SAFETY: This is the event's CPU and interrupts are off, which is all that its overflow handler
    // and its `pending_*` fields ask for. Its `event_limit` is an `atomic_t`.
    unsafe {
        if is_stopped(event) {
            return Ok(());
        }
        if bindings::ivt_shim_has_bpf_program(event) {
            disable_soon(event);
            return Err(ENOTSUPP);
        }

        (*event).pending_kill = bindings::POLL_IN;
        // How many more samples `PERF_EVENT_IOC_REFRESH` allows, or 0 for any number.
        let limit = Atomic::<i32>::from_ptr((&raw mut (*event).event_limit).cast());
        if limit.load(Relaxed) != 0 && limit.fetch_add(-1, Relaxed) == 1 {
            (*event).pending_kill = bindings::POLL_HUP;
            disable_soon(event);
        }

        bindings::ivt_shim_perf_output(event, period);

        if bindings::ivt_shim_perf_wants_signal(event) {
            (*event).pending_wakeup = 1;
            bindings::irq_work_queue(&raw mut (*event).pending_irq);
        }
    }
    Ok(())
}
