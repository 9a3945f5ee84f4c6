// SPDX-License-Identifier: GPL-2.0

//! Correcting the time for which an event is said to have run.
//!
//! The core has an event running from `add` to `del`. A PMU cannot tell it that nothing was measured
//! for a part of that time, nor that an event counted on while it migrated.
//!
//! The core keeps the times enabled and running as two totals, which go up to the event's `tstamp`. It
//! *updates* them, under the context's lock, right after `del` and right before it has the PMU answer a
//! `read()`. Samples and BPF programs are *lockless* readers: they add the time since `tstamp` by
//! themselves.
//!
//! No time that anyone has seen may fall. So each event notes the most running time that may have been
//! seen, and unmeasured time is taken only from what lies above that. The rest is deferred, to be taken
//! from the time to come.
//!
//! Some races are left, all for lockless readers. One can see a time fall if it reads at the very moment
//! of a correction or of an `mmap()`, or reads a software leader by itself. And the first after an
//! `mmap()` or the closing of a leader passes for a `read()`, as those update the totals too. If a fault
//! follows, it takes back time which that reader has seen.
//!
//! Tests: those of times that never fall, `counting_goes_on_beside_sampling` and
//! `nothing_is_lost_or_doubled_when_cpus_go`.

use super::context;
use crate::{
    abstractions::{clock, perf::group},
    bindings::{self, perf_event, PERF_EVENT_STATE_ACTIVE as ACTIVE},
};
use core::{marker::PhantomData, mem::offset_of};
use kernel::sync::atomic::{Atomic, Relaxed};

/// As a length of unmeasured time: all since the last read.
pub(crate) const ALL_THE_TIME: u64 = u64::MAX;

/// The most time that is deferred. More would only spoil the intervals to come.
const MOST_DEFERRED: u64 = 20_000_000;

/// A BPF program gets its times a few lines after the PMU has answered it, and so sees a little more
/// than the PMU does. Test: `a_box_that_dies_takes_no_time_back_from_a_bpf_program`.
const BPF_MARGIN: u64 = 10_000;

const ENABLED: usize = offset_of!(perf_event, total_time_enabled);
const RUNNING: usize = offset_of!(perf_event, total_time_running);
const TSTAMP: usize = offset_of!(perf_event, tstamp);

// These fields are the PMU's, or only `perf_event_overflow()` would use them.
const SEEN: usize = offset_of!(perf_event, hw.prev_count);
const DEFERRED: usize = offset_of!(perf_event, hw.freq_time_stamp);
/// The last `tstamp` that the PMU has heard of. A read that finds another is a `read()`.
const KNOWN_TSTAMP: usize =
    offset_of!(perf_event, hw.__bindgen_anon_2.__bindgen_anon_1.last_period);
/// How much longer than the event its leader had not been running, when the event was added.
const LEADERS_EXCESS: usize = offset_of!(perf_event, hw.interrupts_seq);

/// How far `time` is ahead of `other`, if it is. An `mmap()` updates the totals with a stale time,
/// which can leave them below zero.
fn lead(time: u64, other: u64) -> u64 {
    (time.wrapping_sub(other) as i64).max(0) as u64
}

/// The times of an event. The last four fields above are used only in those of a PMU of ours.
/// Every `now` is by [`clock::now`].
///
/// # Invariants
///
/// The event is in a CPU's context, or has been. It is valid, and interrupts are off, throughout `'a`.
#[derive(Clone, Copy)]
pub(in super::super) struct Times<'a>(*mut perf_event, PhantomData<&'a perf_event>);

impl<'a> Times<'a> {
    /// # Safety
    ///
    /// The type's invariant must hold.
    pub(in super::super) unsafe fn of(event: *mut perf_event) -> Self {
        Self(event, PhantomData)
    }

    fn field(self, offset: usize) -> &'a Atomic<u64> {
        // SAFETY: The event is valid, and each offset above is that of an aligned 64-bit number,
        // which the core accesses with single instructions.
        unsafe { Atomic::from_ptr(self.0.byte_add(offset).cast()) }
    }

    fn get(self, offset: usize) -> u64 {
        self.field(offset).load(Relaxed)
    }

    fn set(self, offset: usize, value: u64) {
        self.field(offset).store(value, Relaxed);
    }

    fn add(self, offset: usize, value: u64) {
        self.field(offset).add(value, Relaxed);
    }

    /// A time of its context, by the clock.
    fn by_clock(self, time: u64) -> u64 {
        // SAFETY: By the invariant.
        time.wrapping_sub(unsafe { context::clock_offset(self.0) })
    }

    /// When the core last updated the totals.
    pub(in super::super) fn updated_at(self) -> u64 {
        self.by_clock(self.get(TSTAMP))
    }

    /// The running time that the core would add to the total if it updated that now.
    fn pending(self, now: u64) -> u64 {
        // SAFETY: The event is active, or was since interrupts went off. The leader that it had then is
        // freed an RCU grace period later at the earliest. The core changes these fields with single
        // instructions.
        let is_running = unsafe {
            let leader = (&raw const (*self.0).group_leader).read_volatile();
            (&raw const (*self.0).state).read_volatile() == ACTIVE
                && (&raw const (*leader).state).read_volatile() > bindings::PERF_EVENT_STATE_OFF
        };
        match is_running {
            true => lead(now, self.updated_at()),
            false => 0,
        }
    }

    fn running(self, now: u64) -> u64 {
        self.get(RUNNING).wrapping_add(self.pending(now))
    }

    /// For how long it has been enabled without running. An update does not change that while it runs.
    fn waited(self) -> u64 {
        self.get(ENABLED).wrapping_sub(self.get(RUNNING))
    }

    /// The group's leader, if that is a software event whose times are read for the whole group.
    fn software_leader(self) -> Option<Self> {
        // SAFETY: As in `pending`. A leader's `read_format` never changes, and its PMU is only
        // compared.
        unsafe {
            let leader = (&raw const (*self.0).group_leader).read_volatile();
            let speaks_for_all =
                || (*leader).attr.read_format & u64::from(bindings::PERF_FORMAT_GROUP) != 0;
            ((*leader).pmu != (*self.0).pmu && speaks_for_all()).then(|| Self::of(leader))
        }
    }

    /// The core is adding the event. Until now it could be read without the PMU hearing of it.
    pub(in super::super) fn note_added(self) {
        self.set(KNOWN_TSTAMP, self.get(TSTAMP));
        self.set(SEEN, self.get(RUNNING));
        if let Some(leader) = self.software_leader() {
            self.set(LEADERS_EXCESS, leader.waited().wrapping_sub(self.waited()));
        }
    }

    /// A lockless reader sees the times as they are now.
    pub(in super::super) fn note_seen(self) {
        let running = self.running(clock::now()).wrapping_add(BPF_MARGIN);
        if lead(running, self.get(SEEN)) != 0 {
            self.set(SEEN, running);
        }
    }

    /// Corrects the times for a reader who is about to see them. `read` gets the time of a `read()`,
    /// or nothing for a lockless reader, and returns the unmeasured time.
    pub(in super::super) fn answer(self, read: impl FnOnce(Option<u64>) -> u64) {
        let tstamp = self.get(TSTAMP);
        let is_updated = self.field(KNOWN_TSTAMP).xchg(tstamp, Relaxed) != tstamp;
        let now = is_updated.then(|| self.by_clock(tstamp));
        let unmeasured = read(now);
        if let Some(now) = now {
            self.take_off(unmeasured, now);
            self.set(SEEN, self.get(RUNNING));
        } else {
            // The context's lock is not held, so the totals are left alone.
            self.defer(unmeasured, 0);
            self.note_seen();
        }
    }

    /// Takes unmeasured time off, and any that was deferred. It is for the holder of the context's lock.
    pub(in super::super) fn take_off(self, unmeasured: u64, now: u64) {
        if unmeasured != 0 || self.get(DEFERRED) != 0 {
            self.correct(unmeasured, now);
        }
    }

    #[cold]
    fn correct(self, unmeasured: u64, now: u64) {
        let taken = self.defer(unmeasured, lead(self.running(now), self.get(SEEN)));
        self.add(KNOWN_TSTAMP, self.subtract(taken, now));
        // The leader goes by the member that has waited longest.
        if let Some(leader) = self.software_leader() {
            let target = self.waited().wrapping_add(self.get(LEADERS_EXCESS));
            leader.subtract(lead(target, leader.waited()).min(taken), now);
        }
    }

    /// Adds `unmeasured` to what was deferred, and returns as much of it as `available` allows.
    fn defer(self, unmeasured: u64, available: u64) -> u64 {
        let due = self.get(DEFERRED).saturating_add(unmeasured);
        let rest = match unmeasured {
            ALL_THE_TIME => 0,
            _ => due.saturating_sub(available).min(MOST_DEFERRED),
        };
        self.set(DEFERRED, rest);
        due.min(available)
    }

    /// Takes running time off, and returns by how much it has moved `tstamp` for that.
    ///
    /// Pending time goes first. A `read()` fetches the totals some time after it has been answered, and
    /// must find no less in them.
    fn subtract(self, time: u64, now: u64) -> u64 {
        let pending = self.pending(now).min(time);
        self.add(RUNNING, pending.wrapping_sub(time));
        self.add(TSTAMP, pending);
        self.add(ENABLED, pending);
        pending
    }

    /// Adds time that the core has not seen it run. It is for the holder of the context's lock.
    pub(in super::super) fn extend(self, time: u64) {
        self.add(ENABLED, time);
        self.add(RUNNING, time);
    }

    /// The same, for time in which all of its group has counted on.
    ///
    /// # Safety
    ///
    /// The caller must hold the lock of the event's context.
    pub(in super::super) unsafe fn extend_with_leader(self, time: u64) {
        self.extend(time);
        // SAFETY: The lock guards the group and the states.
        let first = unsafe {
            let counts = |it: *mut perf_event| (*it).pmu == (*self.0).pmu && (*it).state == ACTIVE;
            group::members(self.0).find(|&member| counts(member))
        };
        if let Some(leader) = self.software_leader().filter(|_| first == Some(self.0)) {
            leader.extend(time);
        }
    }
}
