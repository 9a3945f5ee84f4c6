// SPDX-License-Identifier: GPL-2.0

//! An event that a driver has accepted.

use super::{
    group,
    workarounds::{overflow, running_time::Times},
};
use crate::{
    abstractions::{clock, irq_lock::IrqsOff},
    bindings::{self, hw_perf_event, perf_event},
};
use core::{marker::PhantomData, mem::offset_of, ops::Deref};
use kernel::{
    prelude::*,
    sync::atomic::{Atomic, Relaxed},
    types::Opaque,
};

/// The part of `struct hw_perf_event` that is left to the PMU. The core looks at `flags` in every
/// event, so a driver's data goes before and after that.
type Private = bindings::hw_perf_event__bindgen_ty_1__bindgen_ty_1;

const CONFIG: usize = offset_of!(perf_event, hw) + offset_of!(hw_perf_event, __bindgen_anon_1);
const FLAGS: usize = CONFIG + offset_of!(Private, flags);
const PERIOD: usize = CONFIG + offset_of!(Private, extra_reg);
const END: usize = CONFIG + size_of::<Private>();

/// What a driver keeps in an event. Both have to fit into `struct hw_perf_event`.
pub(crate) trait EventData: 'static {
    /// What is worked out when it is opened.
    type Config: Copy + Send + Sync;
    /// How far it has come towards its next sample. Only its own CPU uses this.
    type Period: Copy + Default + Send;
}

/// How often a user wants samples.
#[derive(Clone, Copy)]
pub(crate) enum Sampling {
    /// One for so many events.
    Period(u64),
    /// So many a second.
    Frequency(u64),
}

/// An event, as any CPU may use it.
///
/// # Invariants
///
/// It is a valid `perf_event` for which [`Event::store`] has been called. Outside of `event_init`,
/// it is or has been in a CPU's context, and is borrowed only with interrupts off.
#[repr(transparent)]
pub(crate) struct Event<D: EventData>(Opaque<perf_event>, PhantomData<D>);

/// An event on its own CPU.
///
/// # Invariants
///
/// It is active on this CPU, or is being added or deleted there. This CPU holds the lock of its context
/// while it is borrowed, so nothing else uses what only the event's CPU may.
#[repr(transparent)]
pub(crate) struct LocalEvent<D: EventData>(Event<D>);

impl<D: EventData> Event<D> {
    /// Puts the driver's data into a new event.
    ///
    /// # Safety
    ///
    /// `event` must be valid, and no one else may use it yet.
    pub(super) unsafe fn store(event: *mut perf_event, config: D::Config) {
        const {
            assert!(size_of::<D::Config>() <= FLAGS - CONFIG && align_of::<D::Config>() <= 8);
            assert!(size_of::<D::Period>() <= END - PERIOD && align_of::<D::Period>() <= 8);
        }
        // SAFETY: Both lie within the event and are aligned, as was just asserted.
        unsafe {
            event.byte_add(CONFIG).cast::<D::Config>().write(config);
            event
                .byte_add(PERIOD)
                .cast::<D::Period>()
                .write(Default::default());
            // See `LocalEvent::take_restart`.
            period_left(event).write(0);
        }
    }

    /// # Safety
    ///
    /// `event` must meet the type's invariant throughout `'a`.
    pub(super) unsafe fn from_raw<'a>(event: *mut perf_event) -> &'a Self {
        // SAFETY: `Self` is a transparent `perf_event`, which the caller keeps valid.
        unsafe { &*event.cast() }
    }

    fn as_raw(&self) -> *mut perf_event {
        self.0.get()
    }

    fn times(&self) -> Times<'_> {
        // SAFETY: By the invariant.
        unsafe { Times::of(self.as_raw()) }
    }

    pub(crate) fn irqs_off(&self) -> IrqsOff<'_> {
        // SAFETY: By the invariant. No driver gets an `Event` within `event_init`.
        unsafe { IrqsOff::new() }
    }

    /// Tells it from all other events since boot, and is not 0.
    pub(crate) fn id(&self) -> u64 {
        // SAFETY: The event is valid, and its ID never changes.
        unsafe { (*self.as_raw()).id }
    }

    pub(crate) fn config(&self) -> &D::Config {
        // SAFETY: By the invariant it has been written, and it is never written again.
        unsafe { &*self.as_raw().byte_add(CONFIG).cast() }
    }

    fn add_count(&self, events: u64) {
        // SAFETY: This is a `local64_t` of the event, which the core accesses with single
        // instructions.
        unsafe { Atomic::<u64>::from_ptr((&raw mut (*self.as_raw()).count).cast()) }
            .add(events, Relaxed);
    }

    /// Answers a read with what `read` returns: the events since the last answer or update, and for
    /// how many nanoseconds of that time nothing was measured, or [`super::ALL_THE_TIME`]. That is
    /// taken off the running time, as far as no reader has seen it.
    ///
    /// For a `read()`, `read` gets its time by [`clock::now`], which is the same for all events of a
    /// group. Samples and BPF programs have none.
    ///
    /// The times are right only if the answers and updates of one event are made one at a time.
    pub(crate) fn answer(&self, read: impl FnOnce(Option<u64>) -> (u64, u64)) {
        self.times().answer(|now| {
            let (events, unmeasured) = read(now);
            self.add_count(events);
            unmeasured
        });
    }

    /// Answers a read with the count as it is.
    pub(crate) fn answer_with_last(&self) {
        self.times().note_seen();
    }
}

/// # Safety
///
/// `event` must be valid.
unsafe fn period_left(event: *mut perf_event) -> *mut i64 {
    // SAFETY: By this function's contract. A `local64_t` is a plain number.
    unsafe { (&raw mut (*event).hw.__bindgen_anon_2.__bindgen_anon_1.period_left).cast() }
}

impl<D: EventData> LocalEvent<D> {
    /// # Safety
    ///
    /// `event` must meet the invariants of this type and of [`Event`] throughout `'a`.
    pub(super) unsafe fn from_raw<'a>(event: *mut perf_event) -> &'a Self {
        // SAFETY: `Self` is a transparent `perf_event`, which the caller keeps valid.
        unsafe { &*event.cast() }
    }

    pub(crate) fn period(&self) -> D::Period {
        // SAFETY: It was written by `store`, and by the invariant no one else is using it.
        unsafe { self.as_raw().byte_add(PERIOD).cast::<D::Period>().read() }
    }

    pub(crate) fn set_period(&self, period: D::Period) {
        // SAFETY: There is room for it, and by the invariant no one else is using it.
        unsafe {
            self.as_raw()
                .byte_add(PERIOD)
                .cast::<D::Period>()
                .write(period)
        }
    }

    /// The ID of its group's leader.
    pub(crate) fn group(&self) -> u64 {
        // SAFETY: The context's lock guards the group, and a leader is valid while it leads.
        unsafe { (*(*self.as_raw()).group_leader).id }
    }

    /// Whether its group is pinned, so that failing to add it ends it.
    pub(crate) fn is_pinned(&self) -> bool {
        // SAFETY: As above.
        unsafe { (*(*self.as_raw()).group_leader).attr.pinned() != 0 }
    }

    /// Whether an event of another PMU in its group writes samples.
    pub(crate) fn has_sampling_software(&self) -> bool {
        // SAFETY: The context's lock guards the group.
        unsafe { group::has_sampling_software(self.as_raw()) }
    }

    /// As [`Event::answer`], when no one is reading. It is about the time up to `now`, which within a
    /// batch has to be that of the batch.
    pub(crate) fn update(&self, events: u64, unmeasured: u64, now: u64) {
        self.add_count(events);
        self.times().take_off(unmeasured, now);
    }

    /// In `add`: its group has counted on for so long since it left its last CPU.
    pub(crate) fn has_counted_on(&self, time: u64) {
        // SAFETY: This CPU holds the lock of its context.
        unsafe { self.times().extend_with_leader(time) }
    }

    pub(crate) fn sampling(&self) -> Option<Sampling> {
        // SAFETY: These attributes change only under the lock of its context. Both members of the
        // union are plain numbers.
        let (is_frequency, value) = unsafe {
            let attr = &raw const (*self.as_raw()).attr;
            ((*attr).freq() != 0, (*attr).__bindgen_anon_1.sample_period)
        };
        match value {
            0 => None,
            _ if is_frequency => Some(Sampling::Frequency(value)),
            _ => Some(Sampling::Period(value)),
        }
    }

    /// Whether its period starts anew, as the event is new or the user has set another. It says so
    /// once.
    pub(super) fn take_restart(&self) -> bool {
        // SAFETY: The core says so by zeroing `period_left`, under the lock of the context.
        self.sampling().is_some() && unsafe { period_left(self.as_raw()).replace(1) == 0 }
    }

    /// Whether its samples hold the counts of its group.
    pub(crate) fn samples_counts(&self) -> bool {
        // SAFETY: The event is valid, and this attribute never changes.
        unsafe { (*self.as_raw()).attr.sample_type & u64::from(bindings::PERF_SAMPLE_READ) != 0 }
    }

    /// Whether it is about to be disabled, and takes no more samples.
    pub(crate) fn is_stopped(&self) -> bool {
        // SAFETY: This CPU holds the lock of its context.
        unsafe { overflow::is_stopped(self.as_raw()) }
    }

    /// Writes a sample that stands for `period` events.
    ///
    /// Fails, and disables the event, if it has a BPF program: a module cannot run that.
    pub(crate) fn sample(&self, period: u64) -> Result {
        // SAFETY: This is the event's CPU, and it holds the lock of the event's context.
        let written = unsafe { overflow::sample(self.as_raw(), period) };
        if self.samples_counts() {
            self.times().note_seen();
        }
        written
    }

    /// In `del`, after a sample. The core ends its times at `deleted_at`, but the sample has shown
    /// later ones. So those stand, and the difference is taken from the running time to come.
    pub(crate) fn keep_sampled_times(&self, deleted_at: u64) {
        if self.samples_counts() {
            let excess = clock::now().saturating_sub(deleted_at);
            self.times().extend(excess);
            self.times().take_off(excess, deleted_at);
        }
    }

    /// Has it disabled as soon as interrupts are on.
    pub(crate) fn disable(&self) {
        // SAFETY: This is the event's CPU, and it holds the lock of the event's context.
        unsafe { overflow::disable_soon(self.as_raw()) }
    }
}

impl<D: EventData> Deref for LocalEvent<D> {
    type Target = Event<D>;

    fn deref(&self) -> &Event<D> {
        &self.0
    }
}
