// SPDX-License-Identifier: GPL-2.0

//! A pinned event that counts nothing, for the sake of what the core does when it comes and goes.

use crate::bindings::{self, perf_event, perf_event_attr};
use core::ptr::{null_mut, NonNull};
use kernel::{cpu::CpuId, prelude::*};

/// Its address tells a dummy from every other event.
static MARK: u8 = 0;

fn mark() -> *mut c_void {
    core::ptr::from_ref(&MARK).cast_mut().cast()
}

/// Dropping it may sleep.
///
/// # Invariants
///
/// It owns an event from `perf_event_create_kernel_counter()`.
pub(super) struct Dummy(NonNull<perf_event>);

impl Dummy {
    /// Opens one on the PMU of this type. May sleep.
    pub(super) fn open(pmu_type: u32, cpu: CpuId) -> Option<Self> {
        Self::create(pmu_type, 0, cpu).ok()
    }

    /// Opens one that no driver has a part in. May sleep.
    pub(super) fn open_in_software(cpu: CpuId) -> Result<Self> {
        let dummy = bindings::PERF_COUNT_SW_DUMMY;
        Self::create(bindings::PERF_TYPE_SOFTWARE, dummy.into(), cpu)
    }

    fn create(pmu_type: u32, config: u64, cpu: CpuId) -> Result<Self> {
        // The core keeps the mark only beside a handler.
        extern "C" fn no_overflow(
            _: *mut perf_event,
            _: *mut bindings::perf_sample_data,
            _: *mut bindings::pt_regs,
        ) {
        }

        let mut attr = perf_event_attr {
            type_: pmu_type,
            config,
            size: size_of::<perf_event_attr>() as u32,
            ..Default::default()
        };
        attr.set_pinned(1);
        // SAFETY: `attr` is a local, which is copied, and the CPU is a possible one. The event does
        // not sample, so nothing follows the mark.
        let event = unsafe {
            let (cpu, task) = (cpu.into(), null_mut());
            bindings::perf_event_create_kernel_counter(
                &mut attr,
                cpu,
                task,
                Some(no_overflow),
                mark(),
            )
        };
        let event = kernel::error::from_err_ptr(event)?;
        NonNull::new(event).map(Self).ok_or(EINVAL)
    }

    /// It is valid for as long as `self` is.
    pub(super) fn as_ptr(&self) -> *mut perf_event {
        self.0.as_ptr()
    }

    /// # Safety
    ///
    /// `event` must be valid.
    pub(super) unsafe fn is(event: *mut perf_event) -> bool {
        // SAFETY: By this function's contract, and the field never changes.
        unsafe { (*event).overflow_handler_context == mark() }
    }
}

impl Drop for Dummy {
    fn drop(&mut self) {
        // SAFETY: By the invariant.
        unsafe { bindings::perf_event_release_kernel(self.0.as_ptr()) };
    }
}
