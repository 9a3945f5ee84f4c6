// SPDX-License-Identifier: GPL-2.0

//! The group that an event is in.

use crate::{
    abstractions::list,
    bindings::{self, perf_event},
};
use core::mem::offset_of;

/// The events of the group, the leader first.
///
/// # Safety
///
/// `event` must be valid, and its group must not change while the iterator is in use.
pub(super) unsafe fn members(event: *mut perf_event) -> impl Iterator<Item = *mut perf_event> {
    // SAFETY: By this function's contract. An event that leads itself has an empty list.
    unsafe {
        let leader = (*event).group_leader;
        let link = offset_of!(perf_event, sibling_list);
        core::iter::once(leader).chain(list::entries(&raw mut (*leader).sibling_list, link))
    }
}

/// Whether the core is deleting this event because it is deleting all of its group. It deletes the
/// leader first. A leader that is closed passes for that too.
///
/// # Safety
///
/// The core must be deleting `event`.
pub(super) unsafe fn is_leaving(event: *mut perf_event) -> bool {
    // SAFETY: The core holds the lock that guards the group and the states.
    unsafe {
        let leader = (*event).group_leader;
        leader == event || (*leader).state != bindings::PERF_EVENT_STATE_ACTIVE
    }
}

/// Whether the group has an event of another PMU that writes samples.
///
/// # Safety
///
/// As for [`members`], until this returns.
pub(super) unsafe fn has_sampling_software(event: *mut perf_event) -> bool {
    // SAFETY: By this function's contract. A member lives while it is in the group.
    unsafe { members(event).any(|member| (*member).pmu != (*event).pmu && samples(member)) }
}

/// # Safety
///
/// `event` must be valid.
pub(super) unsafe fn samples(event: *mut perf_event) -> bool {
    // SAFETY: By this function's contract, and both members of the union are plain numbers.
    unsafe { (*event).attr.__bindgen_anon_1.sample_period != 0 }
}

/// Whether the group runs only while a cgroup does.
///
/// Such a group cannot be served: if it is pinned and finds no room, the core never ends that batch,
/// and the PMU would get no `commit` again on that CPU.
///
/// # Safety
///
/// As for [`members`], until this returns.
pub(super) unsafe fn follows_cgroup(event: *mut perf_event) -> bool {
    // SAFETY: By this function's contract. The cgroup of an event never changes.
    unsafe { bindings::ivt_shim_follows_cgroup((*event).group_leader) }
}
