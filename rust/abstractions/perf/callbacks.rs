// SPDX-License-Identifier: GPL-2.0

//! The functions of `struct pmu`.
//!
//! Each is unsafe, with the same contract: only the perf core may call it, and only for a [`Pmu<T>`]
//! or one of its events.
//!
//! The core makes a batch on the CPU in question, with interrupts off and outside of NMIs. It holds
//! the lock of that CPU's context from `begin` to `commit`, and only in between does it call `add`,
//! `del`, or `start` with `PERF_EF_RELOAD`.

use super::{
    active::LocalEvents,
    dummy::Dummy,
    event::{Event, LocalEvent},
    group,
    new_event::NewEvent,
    operations::{Operations, Removal},
    pmu::Pmu,
    workarounds::{context, overflow, refusal, running_time::Times},
};
use crate::{
    abstractions::{clock, irq_lock::IrqsOff},
    bindings::{self, perf_event, pmu},
};
use core::ptr::NonNull;
use kernel::prelude::*;

pub(super) fn table<T: Operations>() -> pmu {
    pmu {
        event_init: Some(init::<T>),
        pmu_disable: Some(begin::<T>),
        pmu_enable: Some(commit::<T>),
        add: Some(add::<T>),
        del: Some(del::<T>),
        start: Some(start::<T>),
        stop: Some(stop),
        read: Some(read::<T>),
        ..Default::default()
    }
}

/// # Safety
///
/// See the module's documentation.
unsafe extern "C" fn init<T: Operations>(event: *mut perf_event) -> c_int {
    // SAFETY: The core has set the event's PMU, and no one else uses the event until this returns.
    unsafe {
        if (*event).attr.type_ != (*(*event).pmu).type_ as u32 {
            return ENOENT.to_errno();
        }
        if Dummy::is(event) {
            return 0;
        }
        let this = Pmu::<T>::from_raw((*event).pmu);
        if let Err(error) = this.driver.init(NewEvent::new(event)) {
            return error.to_errno();
        }
        if !this.software_members.note_open() {
            return ENODEV.to_errno();
        }
        (*event).destroy = Some(destroy::<T>);
    }
    0
}

/// # Safety
///
/// See the module's documentation.
unsafe extern "C" fn destroy<T: Operations>(event: *mut perf_event) {
    // SAFETY: The core is freeing an event that `init` accepted, which still holds its PMU.
    unsafe {
        let this = Pmu::<T>::from_raw((*event).pmu);
        if refusal::was_refused(event) {
            this.driver.overruled();
        }
        this.software_members.note_close(event);
    }
}

/// # Safety
///
/// See the module's documentation.
unsafe extern "C" fn begin<T: Operations>(pmu: *mut pmu) {
    // SAFETY: The PMU is registered while the core uses it, and this begins a batch.
    unsafe { Pmu::<T>::from_raw(pmu).migration.begin_batch(pmu) }
}

/// # Safety
///
/// See the module's documentation.
unsafe extern "C" fn commit<T: Operations>(pmu: *mut pmu) {
    // SAFETY: The PMU is registered while the core uses it, and this ends a batch.
    unsafe {
        let this = Pmu::<T>::from_raw(pmu);
        let here = this.active.here();
        if let Some((here, now)) = here.and_then(|it| Some((it, it.changed_at.take()?))) {
            this.driver
                .commit(LocalEvents::new(here), IrqsOff::new(), now);
        }
        this.migration.end_batch(pmu);
    }
}

/// # Safety
///
/// See the module's documentation.
unsafe extern "C" fn add<T: Operations>(event: *mut perf_event, _flags: c_int) -> c_int {
    // SAFETY: This is within a batch, and `init` has accepted an event that is no dummy. The core has
    // made the event active, and calls `del` before that ends unless this fails.
    unsafe {
        if Dummy::is(event) {
            return 0;
        }
        let this = Pmu::<T>::from_raw((*event).pmu);
        let Some((here, entry)) = this
            .active
            .here()
            .and_then(|it| Some((it, it.entry(None)?)))
        else {
            return EBUSY.to_errno();
        };
        if (*event).group_leader != event && group::follows_cgroup(event) {
            return EINVAL.to_errno();
        }
        let (local, now) = (LocalEvent::from_raw(event), context::now(event));
        Times::of(event).note_added();
        if let Err(error) = this.driver.add(local, LocalEvents::new(here), now) {
            return error.to_errno();
        }
        entry.set(NonNull::new(event));
        here.changed_at.set(Some(now));
        overflow::resume(event);
        if local.take_restart() {
            this.driver.restart_period(local, now);
        }
        bindings::perf_event_update_userpage(event);
    }
    0
}

/// # Safety
///
/// See the module's documentation.
unsafe extern "C" fn del<T: Operations>(event: *mut perf_event, _flags: c_int) {
    // SAFETY: This is within a batch, and `init` has accepted an event that has an entry.
    unsafe {
        let this = Pmu::<T>::from_raw((*event).pmu);
        let Some(here) = this.active.here() else {
            return;
        };
        let Some(entry) = here.entry(NonNull::new(event)) else {
            return;
        };
        let how = if this.migration.is_deleting() {
            Removal::ToMigrate
        } else if context::is_rescheduling(event) {
            Removal::ToReschedule
        } else if group::is_leaving(event) {
            Removal::WithGroup
        } else {
            Removal::Alone
        };
        let (local, now) = (LocalEvent::from_raw(event), context::now(event));
        entry.set(None);
        here.changed_at.set(Some(now));
        this.driver.del(local, how, LocalEvents::new(here), now);
    }
}

/// # Safety
///
/// See the module's documentation.
unsafe extern "C" fn start<T: Operations>(event: *mut perf_event, flags: c_int) {
    if flags & bindings::PERF_EF_RELOAD as c_int == 0 {
        return;
    }
    // SAFETY: The core reloads the period of an active event that samples, as a dummy does not, and
    // within a batch. It would do so outside of one only from `perf_event_overflow()`, which is never
    // called for these events.
    unsafe {
        let (this, local) = (
            Pmu::<T>::from_raw((*event).pmu),
            LocalEvent::from_raw(event),
        );
        if let Some(here) = this.active.here().filter(|_| local.take_restart()) {
            let now = clock::now();
            here.changed_at.set(Some(now));
            this.driver.restart_period(local, now);
        }
    }
}

/// An event counts on until it is deleted.
extern "C" fn stop(_: *mut perf_event, _flags: c_int) {}

/// # Safety
///
/// See the module's documentation.
unsafe extern "C" fn read<T: Operations>(event: *mut perf_event) {
    // SAFETY: `init` has accepted the event, as no one can read a dummy. The core has
    // interrupts off, and keeps the event and its PMU during the call.
    unsafe {
        Pmu::<T>::from_raw((*event).pmu)
            .driver
            .read(Event::from_raw(event))
    }
}
