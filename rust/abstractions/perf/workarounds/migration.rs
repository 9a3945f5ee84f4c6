// SPDX-License-Identifier: GPL-2.0

//! Moving events to another CPU as they are.
//!
//! `perf_pmu_migrate_context()` enables every event that it moves. It takes the contexts' mutexes
//! itself, so whatever is done before or after it races with a user's ioctls. Both halves of the
//! cure therefore run within it, in batches that it causes:
//!
//! * On the old CPU, the end of each batch notes in `attr.disabled` whether each event is off. The core
//!   takes a dummy away first, as it is pinned and the newest event there. So there is such a
//!   batch after the last ioctl and before any of the user's events is taken away, unless the core has
//!   refused to run the dummy, or is older than 7.3 and begins with a user's pinned event.
//! * On the new CPU, the beginning of each batch turns off again those that have arrived, before
//!   the core can add them.
//!
//! Before 7.3, one call moves only the first pinned group and the first flexible one, as the core walks
//! a tree from a node that it has just removed. So it is called until no event is left.
//!
//! Until the old CPU is dead, it may write to the ring buffer of an event that has moved. A driver
//! keeps a group from sampling meanwhile by refusing its `add`. But a group of the PMU's context can
//! run without any event of the PMU, and a user can make it so at any time. So until the migration is
//! ended, each batch on the new CPU begins by turning off the software events that would sample so.
//!
//! The core also forgets what a leader's group consists of. It would take one that a software event
//! leads for all software, and reset its members' states when the next joins. So that is noted anew.
//! And it stamps the members with the time at which the new CPU's context was last used, which can be
//! hours ago, and would take all since then for enabled. So they get their leader's stamp.
//!
//! What the core keeps for each CPU and does not move is in [`super::side_band`] and
//! [`super::breakpoint`].
//!
//! One thing cannot be helped: `intel_bts` passes for a software event, and the core warns if one moves
//! with its group to a CPU that has another. On this CPU it exists only without page table isolation.
//!
//! One race is left too. If the dummy is not the first to go, as said above, and a user enables a
//! member of a group that is not running just as the move begins, that member arrives disabled.
//!
//! Tests: `a_member_that_joins_after_a_move_enables_no_other`,
//! `a_members_own_times_stay_right_on_a_cpu_whose_events_lie_unread`,
//! `a_disabled_event_stays_disabled_when_its_cpu_goes`, those of ioctls that race with hotplug, and
//! those of a clock that is no second writer.

use super::{breakpoint, context, side_band::SideBand};
use crate::{
    abstractions::{
        hotplug::ThisCpu,
        perf::{dummy::Dummy, group},
    },
    bindings::{
        self, perf_event, perf_event_context, pmu, PERF_EVENT_STATE_INACTIVE as INACTIVE,
        PERF_EVENT_STATE_OFF as OFF,
    },
    compat::atomic::{AtomicFlag, AtomicPtr},
};
use kernel::{
    cpu::CpuId,
    prelude::*,
    sync::atomic::{Atomic, Relaxed},
};

const NO_CPU: i32 = -1;

/// How many events may arrive on the old CPU during a migration without taking an older one's turn.
/// There is a limit so that no user can hold up the hotplug for ever.
const MOST_LATECOMERS: usize = 1024;

fn current() -> *mut c_void {
    // SAFETY: This only reads a per-CPU variable.
    unsafe { bindings::ivt_shim_current() }
}

/// Which events could not go on after a migration.
pub(crate) struct Stopped {
    /// One that would have written to a ring buffer beside the old CPU.
    pub(crate) second_writer: bool,
    pub(crate) breakpoint: bool,
}

/// The migration of a PMU's events that is under way, if any. The locks of the contexts order it
/// with the batches that it concerns.
pub(in super::super) struct Migration {
    /// The task that is in `perf_pmu_migrate_context()`.
    task: AtomicPtr<c_void>,
    from: Atomic<i32>,
    to: Atomic<i32>,
    side_band: SideBand,
    has_stopped_a_sampler: AtomicFlag,
    has_ended_a_breakpoint: AtomicFlag,
}

impl Migration {
    pub(in super::super) fn new() -> Self {
        Self {
            task: AtomicPtr::null(),
            from: Atomic::new(NO_CPU),
            to: Atomic::new(NO_CPU),
            side_band: SideBand::new(),
            has_stopped_a_sampler: AtomicFlag::new(),
            has_ended_a_breakpoint: AtomicFlag::new(),
        }
    }

    /// In `del`: whether it is the migration that deletes the event.
    pub(in super::super) fn is_deleting(&self) -> bool {
        let task = self.task.get();
        // SAFETY: The shim only reads a per-CPU variable.
        !task.is_null() && task == current() && unsafe { bindings::ivt_shim_in_task() }
    }

    pub(in super::super) fn begin(&self, to: CpuId) {
        self.to.store(to.into(), Relaxed);
    }

    /// Moves the events. May sleep.
    ///
    /// # Safety
    ///
    /// `pmu` must be registered, and `self` must be its.
    pub(in super::super) unsafe fn run(&self, pmu: *mut pmu, this: &ThisCpu, to: CpuId) {
        let from = this.id();
        // SAFETY: By this function's contract, and the CPUs are valid and differ. The contexts are
        // those of CPUs.
        unsafe {
            let Some(source) = context::of_cpu(pmu, from).filter(|_| from != to) else {
                return;
            };
            self.begin(to);
            self.from.store(from.into(), Relaxed);
            let events = context::with_lock(source, || context::events(source, pmu).count());
            // Each call moves at least one.
            for _ in 0..events.saturating_add(MOST_LATECOMERS) {
                // Should there be no memory for a dummy, this note is nearly as good.
                if !context::with_lock(source, || note_states(source, pmu)) {
                    break;
                }
                let _dummy = Dummy::open((*pmu).type_ as u32, from);
                self.side_band.detach(source, pmu, this);
                self.task.set(current());
                bindings::perf_pmu_migrate_context(pmu, from.into(), to.into());
                self.task.take();
                if let Some(target) = context::of_cpu(pmu, to) {
                    self.side_band.detach(target, pmu, this);
                }
            }
            self.from.store(NO_CPU, Relaxed);
        }
    }

    /// Ends it, as the old CPU is dead or is staying. May sleep.
    ///
    /// # Safety
    ///
    /// `pmu` must be registered, and `self` must be its.
    pub(in super::super) unsafe fn end(&self, pmu: *mut pmu, is_dead: bool) -> Stopped {
        // SAFETY: By this function's contract, and the context is that of `to`.
        let attach = |to| unsafe {
            let target = context::of_cpu(pmu, to);
            target.is_some_and(|target| self.side_band.attach(target, pmu, to, is_dead))
        };
        let has_side_band = CpuId::from_i32(self.to.xchg(NO_CPU, Relaxed)).is_some_and(attach);
        Stopped {
            second_writer: self.has_stopped_a_sampler.swap(false) || has_side_band && !is_dead,
            breakpoint: self.has_ended_a_breakpoint.swap(false),
        }
    }

    /// # Safety
    ///
    /// The core must be beginning a batch of `pmu` on this CPU, and `self` must be that PMU's.
    pub(in super::super) unsafe fn begin_batch(&self, pmu: *mut pmu) {
        // SAFETY: By this function's contract, which has this CPU hold its context's lock.
        unsafe { if_here(&self.to, pmu, |context| self.receive(context, pmu)) }
    }

    /// # Safety
    ///
    /// The core must be ending a batch of `pmu` on this CPU, and `self` must be that PMU's.
    pub(in super::super) unsafe fn end_batch(&self, pmu: *mut pmu) {
        // SAFETY: By this function's contract, which has this CPU hold its context's lock.
        unsafe { if_here(&self.from, pmu, |context| _ = note_states(context, pmu)) }
    }

    /// Sees to the events that have just arrived, before the core can add them.
    ///
    /// # Safety
    ///
    /// The caller must hold the context's lock, at the beginning of a batch.
    #[cold]
    unsafe fn receive(&self, context: *mut perf_event_context, pmu: *mut pmu) {
        // SAFETY: By this function's contract. An event has had no batch since it arrived, and so is not
        // active. Each is there before the call that moves it returns, as a leader brings a batch.
        unsafe {
            for event in context::events(context, pmu) {
                if bindings::ivt_shim_perf_take_migrated(event) {
                    restore(event);
                    if breakpoint::end(event, self.from.load(Relaxed)) {
                        self.has_ended_a_breakpoint.set(true);
                    }
                }
            }
            if stop_unchecked_samplers(context, pmu) {
                self.has_stopped_a_sampler.set(true);
            }
        }
    }
}

/// Calls `action` with the context of `cpu`, if that is the running one.
///
/// # Safety
///
/// `pmu` must be registered, and interrupts off.
unsafe fn if_here(cpu: &Atomic<i32>, pmu: *mut pmu, action: impl FnOnce(*mut perf_event_context)) {
    let cpu = cpu.load(Relaxed);
    if cpu != NO_CPU && cpu == i32::from(CpuId::current()) {
        // SAFETY: By this function's contract.
        unsafe { context::of_cpu(pmu, CpuId::current()) }.map(action);
    }
}

/// Notes which events are off, and says whether there are any events at all.
///
/// # Safety
///
/// The caller must hold the context's lock.
unsafe fn note_states(context: *mut perf_event_context, pmu: *mut pmu) -> bool {
    // SAFETY: The lock guards the states. The core goes by `attr.disabled` again only to reset a group
    // of software events, which none here is taken for, and when a user gives a breakpoint a new one.
    unsafe {
        context::events(context, pmu).fold(false, |_, event| {
            let is_off = (*event).state <= OFF;
            bindings::ivt_shim_perf_set_disabled(event, is_off);
            true
        })
    }
}

/// Turns an event that has just arrived off again if it was off before, and mends its group.
///
/// # Safety
///
/// The caller must hold the lock of its new context.
unsafe fn restore(event: *mut perf_event) {
    // SAFETY: The lock guards the states, and the migration is done with an event that is in this
    // context. An inactive event is off once its state says so. A leader arrives after its siblings,
    // and the migration holds the mutexes without which no group changes.
    unsafe {
        if (*event).group_leader == event {
            (*event).group_caps &= !bindings::IVT_SOFTWARE;
            for member in group::members(event) {
                (*event).group_caps &= (*member).event_caps;
                (*member).tstamp = (*event).tstamp;
            }
        }
        if (*event).state == INACTIVE && (*event).attr.disabled() != 0 {
            (*event).state = OFF;
        }
    }
}

/// Turns off the sampling events of each group that the core could start without calling the PMU's
/// `add`. Says whether there were any.
///
/// # Safety
///
/// The caller must hold the context's lock.
unsafe fn stop_unchecked_samplers(context: *mut perf_event_context, pmu: *mut pmu) -> bool {
    let mut has_stopped = false;
    // SAFETY: The lock guards the states and the groups. All of a group is in this context once its
    // leader is. An inactive event is off once its state says so.
    unsafe {
        let is_checked = |member: *mut perf_event| (*member).pmu == pmu && (*member).state > OFF;
        for leader in context::events(context, pmu) {
            // A group that is running starts anew when one of its events is enabled.
            let may_start = (*leader).group_leader == leader && (*leader).state >= INACTIVE;
            if !may_start || group::members(leader).any(is_checked) {
                continue;
            }
            for member in group::members(leader) {
                if (*member).state == INACTIVE && group::samples(member) {
                    ((*member).state, has_stopped) = (OFF, true);
                }
            }
        }
    }
    has_stopped
}
