// SPDX-License-Identifier: GPL-2.0

//! Having the core delete the events of a PMU, and try to add them again.
//!
//! That is the only way to take an event off a counter that has failed, without ending it. No
//! exported function does it, but the core does it for a CPU whenever a pinned event is opened there.
//!
//! Test: `samples_show_no_time_falling_and_none_gained_while_dead`.

use crate::{
    abstractions::{
        irq_work::{self, IrqWork},
        perf::dummy::Dummy,
        work::{self, Work},
    },
    compat::atomic::AtomicFlag,
};
use kernel::{
    cpu::{self, CpuId},
    prelude::*,
    sync::atomic::{Atomic, Relaxed},
};

struct Requests {
    /// The PMU's type while it is registered, or -1.
    pmu_type: Atomic<i32>,
    /// For each CPU, whether it is waiting.
    cpus: KVec<AtomicFlag>,
}

impl work::Task for Requests {
    fn run(&self) -> Option<u32> {
        let pmu_type = self.pmu_type.load(Relaxed).try_into().ok()?;
        for (cpu, is_waiting) in (0..).zip(&self.cpus) {
            if is_waiting.swap(false) {
                Dummy::open(pmu_type, CpuId::from_u32(cpu)?);
            }
        }
        None
    }
}

/// Work cannot be scheduled under the scheduler's locks, where a PMU's callbacks can run.
impl irq_work::Task for Work<Requests> {
    fn run(&self) {
        self.schedule(0);
    }
}

#[pin_data]
pub(in super::super) struct Rescheduler {
    #[pin]
    work: IrqWork<Work<Requests>>,
}

impl Rescheduler {
    pub(in super::super) fn new() -> Result<impl PinInit<Self>> {
        let mut cpus = KVec::with_capacity(cpu::nr_cpu_ids() as usize, GFP_KERNEL)?;
        for _ in 0..cpu::nr_cpu_ids() {
            cpus.push(AtomicFlag::new(), GFP_KERNEL)?;
        }
        let pmu_type = Atomic::new(-1);
        Ok(pin_init!(Self { work <- IrqWork::new(Work::new(Requests { pmu_type, cpus })) }))
    }

    /// Can be called in any context.
    pub(in super::super) fn request(&self, cpu: CpuId) {
        if let Some(is_waiting) = self.work.task().task.cpus.get(cpu.as_u32() as usize) {
            is_waiting.set(true);
            self.work.queue();
        }
    }

    /// Notes the type of its PMU, or that it is about to have none. May sleep.
    pub(in super::super) fn set_pmu_type(&self, pmu_type: Option<i32>) {
        let work = self.work.task();
        work.task.pmu_type.store(pmu_type.unwrap_or(-1), Relaxed);
        work.cancel();
    }
}
