// SPDX-License-Identifier: GPL-2.0

//! The core's contexts, and the lock that guards their events.
//!
//! The core exports no way to them. The other workarounds need one to see and change an event
//! while the core does not, so their tests are this module's.

use crate::{
    abstractions::{
        irq_lock::{with_raw_lock, without_irqs, IrqsOff},
        list,
    },
    bindings::{self, perf_cpu_pmu_context, perf_event, perf_event_context, pmu},
    compat::context_time,
};
use core::mem::offset_of;
use kernel::{cpu, cpu::CpuId};

/// Runs `action` under the lock of a context.
///
/// # Safety
///
/// It must be that of a CPU, which is never freed.
pub(super) unsafe fn with_lock<R>(
    context: *mut perf_event_context,
    action: impl FnOnce() -> R,
) -> R {
    // SAFETY: By this function's contract.
    without_irqs(|irqs_off| unsafe { with_raw_lock(&raw mut (*context).lock, irqs_off, action) })
}

/// Runs `action` under the lock of an event's context.
///
/// # Safety
///
/// The event must be active on this CPU.
pub(in super::super) unsafe fn with_lock_of(
    event: *mut perf_event,
    irqs_off: IrqsOff<'_>,
    action: impl FnOnce(),
) {
    // SAFETY: Such an event is in this CPU's context, and can be taken out only on this CPU.
    unsafe { with_raw_lock(&raw mut (*(*event).ctx).lock, irqs_off, action) }
}

/// How far the time of an event's context is ahead of the clock.
///
/// # Safety
///
/// The event must be valid, and be or have been in the context of a CPU.
pub(super) unsafe fn clock_offset(event: *mut perf_event) -> u64 {
    // SAFETY: A CPU's context is never freed, and the core changes both fields with single
    // instructions.
    unsafe {
        let context = (&raw const (*event).ctx).read_volatile();
        (&raw const context_time!(*context, offset)).read_volatile()
    }
}

/// The time that the core has for the change that it is making to an event, by the clock.
///
/// # Safety
///
/// The core must be adding or deleting `event`.
pub(in super::super) unsafe fn now(event: *mut perf_event) -> u64 {
    // SAFETY: The core holds the lock of the event's context, which guards its time.
    unsafe { context_time!(*(*event).ctx, time).wrapping_sub(clock_offset(event)) }
}

/// Whether the core is deleting all of a PMU's events only to add them anew, as it does whenever one is
/// enabled. It has then marked the context's flexible events as not running.
///
/// A wrong answer would cost a group a short freeze or a little skew, or move a sample, and no more.
/// Test: `a_group_loses_nothing_to_an_event_that_starts_and_stops`.
///
/// # Safety
///
/// The core must be deleting `event`.
pub(in super::super) unsafe fn is_rescheduling(event: *mut perf_event) -> bool {
    const EVENT_FLEXIBLE: i32 = 1;
    // SAFETY: The core holds the lock of the event's context.
    unsafe { (*(*event).ctx).is_active & EVENT_FLEXIBLE == 0 }
}

/// The context of a CPU, if the PMU has ever had an event there.
///
/// # Safety
///
/// `pmu` must be registered.
pub(super) unsafe fn of_cpu(pmu: *mut pmu, cpu: CpuId) -> Option<*mut perf_event_context> {
    // SAFETY: By this function's contract, and the shim checks the CPU.
    let context = unsafe { bindings::ivt_shim_perf_cpu_context(pmu, cpu.as_u32()) };
    (!context.is_null()).then_some(context)
}

/// The events in a context that run with `pmu`: its own, and the software events of their groups.
///
/// # Safety
///
/// The caller must hold the context's lock or its mutex while the iterator is in use.
pub(super) unsafe fn events(
    context: *mut perf_event_context,
    pmu: *mut pmu,
) -> impl Iterator<Item = *mut perf_event> {
    // SAFETY: Either guards the list. An event on it has its `pmu_ctx`.
    unsafe {
        let link = offset_of!(perf_event, event_entry);
        let events = list::entries::<perf_event>(&raw mut (*context).event_list, link);
        events.filter(move |&event| (*(*event).pmu_ctx).pmu == pmu)
    }
}

/// Calls `action` for each of those under the context's mutex, which keeps them there. May sleep.
///
/// # Safety
///
/// The context must be that of a CPU, which is never freed.
pub(super) unsafe fn for_each_event(
    context: *mut perf_event_context,
    pmu: *mut pmu,
    action: impl FnMut(*mut perf_event),
) {
    // SAFETY: By this function's contract. The mutex is held while the iterator is in use.
    unsafe {
        let mutex = (&raw mut (*context).mutex).cast();
        kernel::bindings::mutex_lock(mutex);
        events(context, pmu).for_each(action);
        kernel::bindings::mutex_unlock(mutex);
    }
}

/// The PMU's own part of the context of a CPU that is possible.
///
/// # Safety
///
/// `pmu` must be registered for as long as the result is in use.
pub(super) unsafe fn of_pmu(pmu: *mut pmu, cpu: u32) -> Option<*mut perf_cpu_pmu_context> {
    // SAFETY: By this function's contract, and the shim checks the CPU.
    let context = unsafe { bindings::ivt_shim_perf_cpu_pmu_context(pmu, cpu) };
    (!context.is_null()).then_some(context)
}

/// The same for all CPUs.
///
/// # Safety
///
/// As for [`of_pmu`].
pub(super) unsafe fn all_of_pmu(pmu: *mut pmu) -> impl Iterator<Item = *mut perf_cpu_pmu_context> {
    // SAFETY: The contract is the same.
    (0..cpu::nr_cpu_ids()).filter_map(move |cpu| unsafe { of_pmu(pmu, cpu) })
}
