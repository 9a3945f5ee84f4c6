// SPDX-License-Identifier: GPL-2.0

//! Ending a breakpoint that has migrated with its group.
//!
//! A breakpoint reserves a debug register of its CPU when it is opened, and gives it back when it is
//! freed. `perf_pmu_migrate_context()` changes that CPU in between. The breakpoint would then run
//! without a reservation, and give back one that it never had. A module can neither reserve nor
//! release. So the breakpoint ends, as it would have with its CPU outside of our groups, and is freed
//! as one of that CPU. If it leads its group, the others stop until it is closed.
//!
//! Test: `a_breakpoint_in_a_group_leaves_every_cpu_its_slots`.

use crate::bindings::{self, perf_event};
use kernel::prelude::*;

type Destroy = unsafe extern "C" fn(*mut perf_event);

/// Ends an event that has just arrived from the CPU `from`, if it is a breakpoint that has not ended
/// yet. Says whether it has.
///
/// # Safety
///
/// The event must be in the context of a PMU of ours, and not active. The caller must hold the lock of
/// that context.
pub(super) unsafe fn end(event: *mut perf_event, from: i32) -> bool {
    // SAFETY: The lock guards the state, and an event that has exited is enabled only if its group is
    // taken for one of software events, which `migration` prevents. A breakpoint
    // has no use for `pmu_private`, nor for address filters. `destroy` is called while the event is
    // still a user of that context, and `software_members` keeps the module loaded for those.
    unsafe {
        let is_new =
            (*event).attr.type_ == bindings::PERF_TYPE_BREAKPOINT && (*event).pmu_private.is_null();
        let Some(original) = (*event).destroy.filter(|_| is_new) else {
            return false;
        };
        (*event).pmu_private = original as *mut c_void;
        (*event).hw.addr_filters_gen = from as usize;
        (*event).destroy = Some(destroy);
        (*event).state = (*event).state.min(bindings::PERF_EVENT_STATE_EXIT);
    }
    true
}

/// # Safety
///
/// The core must be freeing an event that [`end`] has ended.
unsafe extern "C" fn destroy(event: *mut perf_event) {
    // SAFETY: `end` has left the event's own function and its first CPU there. It is in no context and
    // on no list of a CPU any more.
    unsafe {
        (*event).cpu = (*event).hw.addr_filters_gen as i32;
        core::mem::transmute::<*mut c_void, Destroy>((*event).pmu_private)(event);
    }
}
