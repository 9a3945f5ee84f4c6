// SPDX-License-Identifier: GPL-2.0

//! A PMU that the perf core knows of.

use super::{
    active::ActiveEvents,
    attributes::Attributes,
    callbacks,
    operations::Operations,
    pmu::Pmu,
    workarounds::{migration::Stopped, mux_timer},
};
use crate::{
    abstractions::hotplug::ThisCpu,
    bindings::{self, pmu},
};
use kernel::{cpu::CpuId, error::to_result, prelude::*, str::CString, sync::Arc};

/// Keeps a PMU registered. Dropping it may sleep.
///
/// # Invariants
///
/// `pmu` is registered, with the callbacks for `T`, and with this name and these attributes.
pub(crate) struct Registration<T: Operations> {
    pmu: Pin<KBox<Pmu<T>>>,
    _name: CString,
    _attributes: Arc<Attributes<T>>,
}

// SAFETY: A PMU can be unregistered from any task, and the other fields are `Send`.
unsafe impl<T: Operations> Send for Registration<T> {}
// SAFETY: The core locks what it changes in the `struct pmu`, and the other fields are `Sync`.
unsafe impl<T: Operations> Sync for Registration<T> {}

impl<T: Operations> Registration<T> {
    /// Registers a PMU. Its events keep `module` loaded.
    pub(crate) fn new(
        module: &'static ThisModule,
        name: CString,
        attributes: Arc<Attributes<T>>,
        active: Arc<ActiveEvents<T::Data>>,
        driver: T,
    ) -> Result<Self> {
        let raw = pmu {
            module: module.as_ptr().cast(),
            attr_groups: attributes.as_raw(),
            capabilities: bindings::IVT_CAP_SAMPLING,
            task_ctx_nr: bindings::perf_invalid_context,
            ..callbacks::table::<T>()
        };
        let pmu = KBox::pin_init(Pmu::new(driver, active, raw), GFP_KERNEL)?;
        // SAFETY: The PMU is complete and pinned. It is unregistered before it, its name or its
        // attributes are dropped, and its type does not change until then.
        unsafe {
            to_result(bindings::perf_pmu_register(
                pmu.raw.get(),
                name.as_char_ptr(),
                -1,
            ))?;
            pmu.active
                .rescheduler
                .set_pmu_type(Some((*pmu.raw.get()).type_));
        }
        Ok(Self {
            pmu,
            _name: name,
            _attributes: attributes,
        })
    }

    /// To be called on each CPU that comes online, before it gets events.
    pub(crate) fn prepare(&self, cpu: &ThisCpu) {
        // SAFETY: The PMU is registered.
        unsafe { mux_timer::reclaim(self.pmu.raw.get(), cpu) }
    }

    /// From now until [`Self::end_migration`], no software event in a group of this PMU starts to
    /// sample on `to` unless the driver adds that group. One that would is disabled.
    pub(crate) fn begin_migration(&self, to: CpuId) {
        self.pmu.migration.begin(to);
    }

    /// Begins a migration, and moves all events from a CPU that is going offline to another. Those
    /// that are disabled stay so. May sleep.
    pub(crate) fn migrate(&self, from: &ThisCpu, to: CpuId) {
        let pmu = &self.pmu;
        // SAFETY: The PMU is registered, and its callbacks tell `migration` of its batches.
        let run = || unsafe { pmu.migration.run(pmu.raw.get(), from, to) };
        pmu.software_members.while_migrating(run);
    }

    /// To be called when the CPU that events have left is dead, or is staying. Says which of them
    /// could not go on. May sleep.
    pub(crate) fn end_migration(&self, is_dead: bool) -> Stopped {
        // SAFETY: The PMU is registered, and `migration` is its.
        unsafe { self.pmu.migration.end(self.pmu.raw.get(), is_dead) }
    }
}

impl<T: Operations> Drop for Registration<T> {
    fn drop(&mut self) {
        let raw = self.pmu.raw.get();
        self.pmu.active.rescheduler.set_pmu_type(None);
        // SAFETY: By the invariant it is registered. Without `event_unmapped` unregistering cannot
        // fail, and it waits for every callback. By then no event or timer is left in its contexts.
        unsafe {
            self.pmu.software_members.wait_until_gone(raw);
            mux_timer::stop_all(raw);
            bindings::perf_pmu_unregister(raw);
        }
    }
}
