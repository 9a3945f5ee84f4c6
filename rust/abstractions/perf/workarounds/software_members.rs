// SPDX-License-Identifier: GPL-2.0

//! Software events that are left of a group.
//!
//! A software event stays in the context of its group's PMU when the group breaks up, but does not
//! keep that PMU's module loaded, and unregistering the PMU frees what it uses. The core says nothing
//! when it is closed. So when the PMU's last own event goes and such events are left, the module is
//! held on their behalf, and a work item checks now and then whether they are still there.
//!
//! Test: `an_unload_does_not_wait_for_what_is_left_of_a_group`.

use super::context;
use crate::{
    abstractions::work::{Task, Work},
    bindings::{self, perf_event, pmu},
    compat::atomic::AtomicPtr,
};
use kernel::{
    prelude::*,
    sync::atomic::{Acquire, Atomic, Full},
    time::{delay::fsleep, Delta},
};

/// The time between two checks, in milliseconds.
const INTERVAL: u32 = 20;

fn sleep_until(holds: impl Fn() -> bool) {
    while !holds() {
        fsleep(Delta::from_millis(10));
    }
}

/// How many events are in the PMU's contexts.
///
/// # Safety
///
/// `pmu` must be registered.
unsafe fn users(pmu: *mut pmu) -> i32 {
    // SAFETY: By this function's contract. The PMU itself is a user of those that have had events.
    unsafe {
        let each = context::all_of_pmu(pmu).map(|it| bindings::ivt_shim_perf_context_users(it));
        each.fold(0, |all, users| {
            all.saturating_add(users.saturating_sub(1).max(0))
        })
    }
}

/// # Invariants
///
/// While `pmu` is not null, it is registered, and `self` holds a reference to its module.
struct Hold {
    pmu: AtomicPtr<pmu>,
    /// How many migrations have begun and ended. While that is odd, events are in no context.
    migrations: Atomic<u32>,
}

impl Hold {
    /// Whether more than `known` events may be in the PMU's contexts.
    ///
    /// # Safety
    ///
    /// `pmu` must be registered.
    unsafe fn may_have_more(&self, pmu: *mut pmu, known: i32) -> bool {
        let before = self.migrations.load(Acquire);
        // SAFETY: By this function's contract.
        let users = unsafe { users(pmu) };
        users > known || before % 2 != 0 || self.migrations.load(Acquire) != before
    }
}

impl Task for Hold {
    fn run(&self) -> Option<u32> {
        // Letting go comes first, so that an event that is closed meanwhile takes a hold of its own.
        let pmu = Some(self.pmu.take()).filter(|pmu| !pmu.is_null())?;
        // SAFETY: By the invariant, the PMU is registered and the reference is ours to drop. The
        // module's code stays until this returns, as unregistering waits for the work.
        unsafe {
            if self.may_have_more(pmu, 0) && self.pmu.fill(pmu) {
                return Some(INTERVAL);
            }
            bindings::ivt_shim_module_put((*pmu).module);
        }
        None
    }
}

#[pin_data]
pub(in super::super) struct SoftwareMembers {
    /// How many events of its own the PMU has. It is negative once there are to be no more.
    own_events: Atomic<i32>,
    /// How many more are being closed, and may yet begin a hold.
    closing: Atomic<i32>,
    #[pin]
    hold: Work<Hold>,
}

impl SoftwareMembers {
    pub(in super::super) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            own_events: Atomic::new(0),
            closing: Atomic::new(0),
            hold <- Work::new(Hold { pmu: AtomicPtr::null(), migrations: Atomic::new(0) }),
        })
    }

    /// Counts an event that the PMU has accepted. Fails if the PMU is about to be unregistered.
    pub(in super::super) fn note_open(&self) -> bool {
        self.own_events.fetch_add(1, Full) >= 0
    }

    /// # Safety
    ///
    /// The core must be calling `destroy` for an event that [`Self::note_open`] was called for.
    pub(in super::super) unsafe fn note_close(&self, event: *mut perf_event) {
        let hold = &self.hold.task;
        self.closing.fetch_add(1, Full);
        // SAFETY: The event keeps its PMU registered, and holds a reference to the module, so another
        // can be taken. That is there before the work can see the PMU, which is not unregistered before
        // `wait_until_gone` has seen this call and the hold end.
        unsafe {
            let (pmu, is_in_context) = ((*event).pmu, !(*event).pmu_ctx.is_null());
            let is_last = self.own_events.fetch_add(-1, Full) == 1;
            if is_last && hold.may_have_more(pmu, is_in_context.into()) {
                bindings::ivt_shim_module_get((*pmu).module);
                match hold.pmu.fill(pmu) {
                    true => self.hold.schedule(INTERVAL),
                    false => bindings::ivt_shim_module_put((*pmu).module),
                }
            }
        }
        self.closing.fetch_add(-1, Full);
    }

    pub(in super::super) fn while_migrating(&self, migrate: impl FnOnce()) {
        self.hold.task.migrations.fetch_add(1, Full);
        migrate();
        self.hold.task.migrations.fetch_add(1, Full);
    }

    /// Sleeps until the PMU has no event of its own, lets no more in, and then sleeps until its
    /// contexts are empty. That takes no time, unless the module's load is failing after someone has
    /// opened an event.
    ///
    /// # Safety
    ///
    /// `pmu` must be the PMU of `self`, and registered.
    pub(in super::super) unsafe fn wait_until_gone(&self, pmu: *mut pmu) {
        sleep_until(|| self.own_events.cmpxchg(0, i32::MIN, Full).is_ok());
        sleep_until(|| self.closing.load(Acquire) == 0);
        // SAFETY: By this function's contract.
        sleep_until(|| unsafe { users(pmu) } == 0 && self.hold.task.pmu.get().is_null());
        self.hold.cancel();
    }
}
