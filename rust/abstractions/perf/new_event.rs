// SPDX-License-Identifier: GPL-2.0

//! An event that is being opened.

use super::{
    event::{Event, EventData},
    group,
};
use crate::{
    bindings::{self, perf_event},
    compat,
};
use core::marker::PhantomData;
use kernel::{cpu::CpuId, error::to_result, prelude::*};

/// The parts of a sample that only a core's PMU can give.
const AUX: u64 = (bindings::PERF_SAMPLE_BRANCH_STACK | bindings::PERF_SAMPLE_AUX) as u64;

/// Whether the running task has `CAP_PERFMON` or more.
pub(crate) fn is_privileged() -> bool {
    // SAFETY: This only reads the credentials of the running task.
    unsafe { bindings::ivt_shim_perfmon_capable() }
}

/// The error for an event that makes sense but cannot be had, `EOPNOTSUPP`.
pub(crate) fn unsupported() -> Error {
    Error::from_errno((kernel::bindings::EOPNOTSUPP as c_int).wrapping_neg())
}

/// An event that a driver has yet to accept.
///
/// # Invariants
///
/// The core is calling `event_init` for it, on a PMU whose events have a `D`. So no one else uses
/// it, and its group does not change.
pub(crate) struct NewEvent<'a, D: EventData>(*mut perf_event, PhantomData<fn(&'a D) -> &'a D>);

/// Proof that an event has been given its driver's data.
pub(crate) struct Accepted<'a>(PhantomData<fn(&'a ()) -> &'a ()>);

/// An event that is in the group already.
pub(crate) enum Member<'a, D: EventData> {
    Own(&'a D::Config),
    Software,
    /// It is of another hardware PMU.
    Foreign,
}

/// Something a user can ask for that a PMU outside the cores knows nothing of.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Unsupported {
    /// To follow a task.
    Task,
    /// To leave out the time in user space, in the kernel, in the host or in idle.
    Exclusion,
    /// To have samples say more of the code that ran: exact addresses, branches, AUX data or
    /// vector registers.
    Precision,
    /// To join a group that runs only while a cgroup does.
    Cgroup,
    /// To join a leader that has ended with its CPU. The core would let it in, and unlink it from that
    /// leader even after that has been freed.
    EndedLeader,
}

impl<'a, D: EventData> NewEvent<'a, D> {
    /// # Safety
    ///
    /// The type's invariant must hold for as long as the result exists.
    pub(super) unsafe fn new(event: *mut perf_event) -> Self {
        Self(event, PhantomData)
    }

    fn raw(&self) -> &perf_event {
        // SAFETY: By the invariant, it is valid and no one else uses it.
        unsafe { &*self.0 }
    }

    /// `config`, `config1` and `config2`.
    pub(crate) fn words(&self) -> [u64; 3] {
        let attr = &self.raw().attr;
        // SAFETY: Every member of these unions is a `u64`.
        unsafe {
            [
                attr.config,
                attr.__bindgen_anon_3.config1,
                attr.__bindgen_anon_4.config2,
            ]
        }
    }

    /// Whether a word after those has a bit set.
    pub(crate) fn has_further_words(&self) -> bool {
        compat::further_words(&self.raw().attr) != 0
    }

    /// Whether a read of it, or of its leader, is one of the whole group.
    pub(crate) fn is_read_with_group(&self) -> bool {
        // SAFETY: The leader lives while the event is made, and its attributes never change.
        let leaders = unsafe { (*self.raw().group_leader).attr.read_format };
        (leaders | self.raw().attr.read_format) & u64::from(bindings::PERF_FORMAT_GROUP) != 0
    }

    pub(crate) fn unsupported(&self) -> Option<Unsupported> {
        let (event, attr) = (self.raw(), &self.raw().attr);
        let excluded = attr.exclude_user() | attr.exclude_kernel() | attr.exclude_host();
        let has_registers = attr.sample_regs_user | attr.sample_regs_intr != 0;
        // SAFETY: The event is valid, and every member of the union is a `u32`.
        let special = unsafe {
            attr.__bindgen_anon_5.aux_action != 0
                || has_registers && bindings::ivt_shim_has_extended_regs(self.0)
        };
        if event.cpu < 0 || event.attach_state & bindings::PERF_ATTACH_TASK != 0 {
            Some(Unsupported::Task)
        } else if excluded | attr.exclude_idle() != 0 {
            Some(Unsupported::Exclusion)
        } else if special || attr.precise_ip() | attr.aux_output() | (attr.sample_type & AUX) != 0 {
            Some(Unsupported::Precision)
        } else if !self.has_live_group() {
            Some(Unsupported::EndedLeader)
        // SAFETY: The event and its leader are valid.
        } else if unsafe { group::follows_cgroup(self.0) } {
            Some(Unsupported::Cgroup)
        } else {
            None
        }
    }

    /// Whether it leads itself, or its leader is in a context and so has all its members on its list.
    ///
    /// The leader can still end before the core adds this event to it. The core then refuses that, as
    /// the CPU is offline, unless the CPU has also come back within that one system call.
    fn has_live_group(&self) -> bool {
        // SAFETY: The caller of `perf_event_open` keeps the leader, and the core holds the mutex of its
        // context, which guards the flag.
        let state = unsafe { (*self.raw().group_leader).attach_state };
        self.raw().group_leader == self.0 || state & bindings::PERF_ATTACH_GROUP != 0
    }

    /// Whether it looks like one of those with which the perf tool finds out what the kernel can do.
    pub(crate) fn is_probe(&self) -> bool {
        self.raw().attr.size == bindings::PERF_ATTR_SIZE_VER0 && self.raw().attr.disabled() != 0
    }

    /// The error with which the core would deny the caller any event on a CPU.
    pub(crate) fn permission(&self) -> Result {
        // SAFETY: This runs in the task that opens the event.
        to_result(unsafe { crate::compat::perf_allow_cpu() })
    }

    /// The CPU that the user has asked for, or a negative number.
    pub(crate) fn cpu(&self) -> i32 {
        self.raw().cpu
    }

    /// Has it run on `cpu`, and lets every CPU of that package read it without an IPI.
    ///
    /// Its samples are always the host's. One that is written in an interrupt that has left a KVM guest
    /// would otherwise be marked as the guest's, and perf would drop it.
    pub(crate) fn accept(self, config: D::Config, cpu: CpuId) -> Accepted<'a> {
        // SAFETY: By the invariant, it is valid and no one else uses it.
        unsafe {
            Event::<D>::store(self.0, config);
            (*self.0).cpu = cpu.into();
            (*self.0).event_caps |= bindings::IVT_READ_ACTIVE_PKG;
            (*self.0).attr.set_exclude_guest(1);
        }
        Accepted(PhantomData)
    }

    /// The other events of its group, the leader first. A leader that has ended has no group.
    pub(crate) fn group(&self) -> impl Iterator<Item = Member<'_, D>> + use<'_, 'a, D> {
        let pmu = self.raw().pmu;
        // SAFETY: The core holds the mutex of the leader's context, which guards the group. The list of
        // a leader that has not ended has only events that are alive.
        let members = || unsafe { group::members(self.0) };
        let others = self.has_live_group().then(members).into_iter().flatten();
        others.filter(|&other| other != self.0).map(move |other| {
            // SAFETY: A member lives while it is on that list, and one that has our PMU has been
            // accepted by it: a dummy leads no group, and joins none.
            unsafe {
                if (*other).pmu == pmu {
                    Member::Own(Event::<D>::from_raw(other).config())
                } else if bindings::ivt_shim_is_software_event(other) {
                    Member::Software
                } else {
                    Member::Foreign
                }
            }
        })
    }
}
