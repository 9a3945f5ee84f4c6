// SPDX-License-Identifier: GPL-2.0

//! Taking an event's side-band records along when it migrates.
//!
//! An event that asks for records of tasks, mappings or context switches is on a list of its CPU, and
//! `perf_pmu_migrate_context()` leaves it there. It then gets no records. Worse, closing it unlinks it
//! under the lock of the new CPU's list. A software event in one of our groups cannot be kept from
//! asking, so such events have to be moved.
//!
//! The lists are a per-CPU variable that is not exported. It is found from an event that is on one:
//! the head is the only link that lies in per-CPU memory.
//!
//! An event is taken off before it moves, and is then a list of its own, which the core can unlink
//! under any lock. It joins its new CPU's list when the old CPU is dead, as that may write to its ring
//! buffer until then.
//!
//! Two races are left. An event that is opened on the old CPU just as it goes is taken off only after
//! its move; it would have to be closed in between, while another is opened or closed on that CPU. And
//! an event that was left off because its old CPU stayed online joins a list at its next move, though
//! it may still share a ring with that CPU.
//!
//! Test: `side_band_records_go_on_after_a_move`.

use super::context;
use crate::{
    abstractions::{
        hotplug::ThisCpu,
        irq_lock::{with_raw_lock, without_irqs},
    },
    bindings::{self, list_head, perf_event_context, pmu, pmu_event_list},
};
use kernel::{
    cpu::CpuId,
    sync::atomic::{Atomic, Relaxed},
};

/// # Invariants
///
/// It is 0, or the address of the core's `pmu_sb_events` before a CPU's offset is added.
pub(super) struct SideBand(Atomic<usize>);

fn per_cpu_offset(cpu: CpuId) -> usize {
    // SAFETY: A `CpuId` is below `nr_cpu_ids`.
    unsafe { bindings::ivt_shim_per_cpu_offset(cpu.as_u32()) }
}

/// The list of `cpu`, if `link` is on that.
///
/// # Safety
///
/// `link` must stay on a side-band list, or by itself, and interrupts must be off.
unsafe fn list_of(link: *mut list_head, cpu: CpuId) -> Option<*mut pmu_event_list> {
    // SAFETY: The lists can be walked under RCU, which having interrupts off provides. Events are
    // slab objects, so a link in per-CPU memory is the one in a `pmu_event_list`.
    unsafe {
        let next = |it: &*mut list_head| Some((&raw const (**it).next).read_volatile());
        let mut others = core::iter::successors(next(&link), next).take_while(|&it| it != link);
        let head = others.find(|it| bindings::ivt_shim_is_per_cpu(it.cast(), cpu.as_u32()))?;
        Some(kernel::container_of!(head, pmu_event_list, list))
    }
}

impl SideBand {
    pub(super) fn new() -> Self {
        Self(Atomic::new(0))
    }

    /// Takes the events of `pmu` in a context off the list of the running CPU. May sleep.
    ///
    /// # Safety
    ///
    /// The context must be that of a CPU.
    pub(super) unsafe fn detach(
        &self,
        context: *mut perf_event_context,
        pmu: *mut pmu,
        from: &ThisCpu,
    ) {
        // SAFETY: The mutex keeps the events in the context, and so on their lists, and the lock guards
        // the list. Only its own CPU follows that for records, and never sleeps in doing so. This is a
        // task on that CPU, so no one is at the event and its links can be reused at once.
        unsafe {
            context::for_each_event(context, pmu, |event| {
                let link = &raw mut (*event).sb_list;
                without_irqs(|irqs_off| {
                    let has_list = !(&raw const (*link).next).read_volatile().is_null();
                    let list = has_list.then(|| list_of(link, from.id()))??;
                    let variable = list
                        .expose_provenance()
                        .wrapping_sub(per_cpu_offset(from.id()));
                    self.0.store(variable, Relaxed);
                    with_raw_lock(&raw mut (*list).lock, irqs_off, || {
                        bindings::ivt_shim_list_del_init(link)
                    });
                    Some(())
                });
            })
        }
    }

    /// Puts the events that have been taken off on the list of `cpu`, if they `may_join` it. Says
    /// whether there are any. May sleep.
    ///
    /// # Safety
    ///
    /// The context must be that of `cpu`.
    pub(super) unsafe fn attach(
        &self,
        context: *mut perf_event_context,
        pmu: *mut pmu,
        cpu: CpuId,
        may_join: bool,
    ) -> bool {
        let address = self.0.load(Relaxed).wrapping_add(per_cpu_offset(cpu));
        let list = core::ptr::with_exposed_provenance_mut::<pmu_event_list>(address);
        let mut has_any = false;
        // SAFETY: Only `detach` makes an event of this PMU a list of its own, after noting where the
        // lists are. The mutex keeps the event from being freed, and the lock guards the list.
        unsafe {
            context::for_each_event(context, pmu, |event| {
                let link = &raw mut (*event).sb_list;
                let is_detached = (&raw const (*link).next).read_volatile() == link;
                has_any |= is_detached;
                if is_detached && may_join {
                    let join = || bindings::ivt_shim_list_add_rcu(link, &raw mut (*list).list);
                    without_irqs(|irqs_off| with_raw_lock(&raw mut (*list).lock, irqs_off, join));
                }
            })
        }
        has_any
    }
}
