// SPDX-License-Identifier: GPL-2.0

//! Trying whether the core is what the workarounds take it for, before any of them is relied on.
//!
//! A kernel that nobody has tested can keep the fields that they use, and so pass the build, but
//! give those another meaning. This watches what the core does with a software event. What it does
//! only with a PMU's callbacks, or only when a CPU goes, is not seen.
//!
//! Test: `a_perf_core_with_another_clock_is_refused`.

use super::{context, refusal, running_time::Times};
use crate::{
    abstractions::{clock, cpu, perf::dummy::Dummy},
    bindings::{self, perf_event},
    compat::atomic::{AtomicFlag, AtomicPtr},
};
use kernel::{
    cpu::CpuId,
    prelude::*,
    sync::atomic::{Atomic, Relaxed},
};

/// Longer than any load is held up for.
const A_YEAR: u64 = 365 * 24 * 3600 * 1_000_000_000;

/// An event of the core's own, on a CPU that cannot go offline.
struct Subject {
    event: Dummy,
    cpu: CpuId,
}

impl Subject {
    /// Runs `test` on the event's CPU, with interrupts off.
    fn passes(&self, test: impl Fn(*mut perf_event) -> bool + Sync) -> Result<bool> {
        let (event, passed) = (AtomicPtr::null(), AtomicFlag::new());
        event.set(self.event.as_ptr());
        cpu::run_on(self.cpu, || passed.set(test(event.get())))?;
        Ok(passed.get())
    }

    /// The times enabled and running, as a user gets them.
    fn read(&self) -> [u64; 2] {
        let (mut enabled, mut running) = (0, 0);
        // SAFETY: The event is valid, and this task may sleep.
        unsafe { bindings::perf_event_read_value(self.event.as_ptr(), &mut enabled, &mut running) };
        [enabled, running]
    }

    fn is_listed(&self) -> Result<bool> {
        let cpu = self.cpu;
        // SAFETY: The event is valid and keeps its PMU registered. Its context is a CPU's.
        self.passes(|event| unsafe {
            let (pmu, context) = ((*event).pmu, (*event).ctx);
            let is_there = || context::events(context, pmu).any(|other| other == event);
            context::of_cpu(pmu, cpu) == Some(context)
                && context::with_lock(context, is_there)
                && !refusal::was_refused(event)
        })
    }

    fn is_updated_by_a_read(&self) -> Result<bool> {
        let before = Atomic::new(0u64);
        cpu::run_on(self.cpu, || before.store(clock::now(), Relaxed))?;
        self.read();
        self.passes(|event| {
            // SAFETY: The event is valid and in a CPU's context, and interrupts are off.
            let updated_at = unsafe { Times::of(event) }.updated_at();
            (before.load(Relaxed)..=clock::now()).contains(&updated_at)
        })
    }

    fn has_times_that_can_be_corrected(&self) -> Result<bool> {
        // SAFETY: The event is valid and in a CPU's context, whose lock is taken.
        self.passes(|event| unsafe {
            context::with_lock((*event).ctx, || Times::of(event).extend(A_YEAR));
            true
        })?;
        let extended = A_YEAR..A_YEAR.saturating_mul(2);
        Ok(self.read().iter().all(|time| extended.contains(time)))
    }
}

/// Says how the core differs from what the workarounds expect, if it is seen to. May sleep.
pub(crate) fn core_surprise() -> Result<Option<&'static str>> {
    let cpu = CpuId::from_u32(0).ok_or(ENODEV)?;
    let event = Dummy::open_in_software(cpu)?;
    let subject = Subject { event, cpu };
    Ok(if !subject.is_listed()? {
        Some("lists its events")
    } else if !subject.is_updated_by_a_read()? {
        Some("stamps its events' times")
    } else if !subject.has_times_that_can_be_corrected()? {
        Some("adds up its events' times")
    } else {
        None
    })
}
