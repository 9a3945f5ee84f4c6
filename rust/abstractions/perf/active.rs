// SPDX-License-Identifier: GPL-2.0

//! The events of a PMU that are active: those between `add` and `del`.

use super::{
    event::{EventData, LocalEvent},
    workarounds::{context, reschedule::Rescheduler},
};
use crate::{
    abstractions::irq_lock::{is_nested, IrqsOff},
    bindings::perf_event,
};
use core::{cell::Cell, marker::PhantomData, ptr::NonNull};
use kernel::{
    cpu::{self, CpuId},
    prelude::*,
    sync::Arc,
};

/// How many events a PMU can have active on one CPU.
pub(crate) const MAX_ACTIVE: usize = 5;

/// Those of one CPU.
///
/// # Invariants
///
/// Only that CPU uses it, with interrupts off and never in an NMI, and changes it only under the
/// lock of its context. Each event in it is active there, so the core does not free it.
#[derive(Default)]
pub(super) struct PerCpu {
    events: [Cell<Option<NonNull<perf_event>>>; MAX_ACTIVE],
    /// The time of the last change, if the present batch has made any.
    pub(super) changed_at: Cell<Option<u64>>,
}

impl PerCpu {
    /// The entry that has this event, or a free one for `None`.
    pub(super) fn entry(
        &self,
        event: Option<NonNull<perf_event>>,
    ) -> Option<&Cell<Option<NonNull<perf_event>>>> {
        self.events.iter().find(|entry| entry.get() == event)
    }

    fn iter(&self) -> impl Iterator<Item = *mut perf_event> + '_ {
        self.events
            .iter()
            .filter_map(Cell::get)
            .map(NonNull::as_ptr)
    }
}

/// Lets a driver reach the events of a PMU outside of its callbacks, as an interrupt handler must.
#[pin_data]
pub(crate) struct ActiveEvents<D: EventData> {
    cpus: KVec<PerCpu>,
    #[pin]
    pub(super) rescheduler: Rescheduler,
    _data: PhantomData<fn(D)>,
}

// SAFETY: Each `PerCpu` is used only by its own CPU, and owns no event.
unsafe impl<D: EventData> Send for ActiveEvents<D> {}
// SAFETY: As above.
unsafe impl<D: EventData> Sync for ActiveEvents<D> {}

impl<D: EventData> ActiveEvents<D> {
    pub(crate) fn new() -> Result<Arc<Self>> {
        let mut cpus = KVec::with_capacity(cpu::nr_cpu_ids() as usize, GFP_KERNEL)?;
        for _ in 0..cpu::nr_cpu_ids() {
            cpus.push(PerCpu::default(), GFP_KERNEL)?;
        }
        let rescheduler = Rescheduler::new()?;
        let this = pin_init!(Self { cpus, rescheduler <- rescheduler, _data: PhantomData });
        Arc::pin_init(this, GFP_KERNEL)
    }

    /// # Safety
    ///
    /// Interrupts must stay off while the result is in use, and this must not be an NMI.
    pub(super) unsafe fn here(&self) -> Option<&PerCpu> {
        self.cpus.get(CpuId::current().as_u32() as usize)
    }

    /// Calls `action` with the events on this CPU, if there are any. It takes the lock of their
    /// context, so it is not for a callback of the PMU. In an NMI it does nothing.
    pub(crate) fn with_local(
        &self,
        irqs_off: IrqsOff<'_>,
        action: impl FnOnce(LocalEvents<'_, D>),
    ) {
        if is_nested(irqs_off) {
            return;
        }
        // SAFETY: Interrupts are off, and this is no NMI. An event that is active on this CPU is in
        // this CPU's context, and only this CPU can delete it. `action` cannot keep the events.
        unsafe {
            if let Some((here, first)) = self.here().and_then(|it| Some((it, it.iter().next()?))) {
                context::with_lock_of(first, irqs_off, || action(LocalEvents::new(here)));
            }
        }
    }

    /// Has the core soon delete the events on `cpu` and try to add them again.
    pub(crate) fn reschedule(&self, cpu: CpuId) {
        self.rescheduler.request(cpu);
    }
}

/// The events that a PMU has active on this CPU.
///
/// # Invariants
///
/// They are this CPU's part of an `ActiveEvents<D>`. This CPU holds the lock of its context, and adds
/// and deletes no event, throughout `'a`.
pub(crate) struct LocalEvents<'a, D: EventData>(&'a PerCpu, PhantomData<fn(D)>);

impl<'a, D: EventData> LocalEvents<'a, D> {
    /// # Safety
    ///
    /// The type's invariant must hold.
    pub(super) unsafe fn new(here: &'a PerCpu) -> Self {
        Self(here, PhantomData)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &LocalEvent<D>> {
        // SAFETY: Only a PMU whose events have a `D` puts them there. By the invariant, they stay
        // active while `self` is borrowed.
        let view = |event| unsafe { LocalEvent::from_raw(event) };
        self.0.iter().map(view)
    }
}
