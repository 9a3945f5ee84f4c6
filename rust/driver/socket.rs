// SPDX-License-Identifier: GPL-2.0

//! One socket: its engine under its lock, its timer and its PMI.
//!
//! All events of a socket run on one of its CPUs, the *owner*, which also has the timer and takes
//! the PMI. Any CPU of the socket can read them.
//!
//! A read from a probe may wait for the socket's lock under any other lock. So its holder waits for no
//! lock but that of its log, and that of config space on a machine that has no ECAM. The MSR
//! tracepoints break that rule if the kernel is booted with `tp_printk`, as they then print under the
//! lock. That could deadlock with a probe in the scheduler that reads a group.

pub(super) mod event;
mod nmi;
mod owner;
pub(super) mod platform;
mod pmi;
mod read;
mod rings;
mod samples;
mod timer;

use super::log::{deferred::Deferred, notice::Notice, Log};
use crate::{
    abstractions::{
        irq_lock::{new_irq_lock, IrqLock, IrqsOff},
        irq_work::IrqWork,
        msr::Msrs,
    },
    compat::atomic::AtomicFlag,
    engine::{socket::Status, uncore_box::UncoreBox},
    hw::unit::Unit,
};
use event::ActiveEvents;
use kernel::{
    cpu::CpuId,
    prelude::*,
    sync::{
        atomic::{Atomic, Relaxed},
        Arc,
    },
    time::hrtimer::{ArcHrTimerHandle, HrTimer},
};
use nmi::{Nmi, Pmi};
use platform::{Engine, Port};
use rings::Rings;

/// What all sockets have in common.
pub(super) struct Common {
    pub(super) msrs: Msrs,
    pub(super) sample_by_timer: bool,
    /// The events of each unit's PMU.
    pub(super) events: Arc<KVec<Arc<ActiveEvents>>>,
    pub(super) log: Arc<Log>,
    /// Calls [`Socket::serve_pmi`] for the socket of the running CPU.
    pub(super) serve_pmi: fn(),
}

/// What the socket's lock guards.
struct Locked {
    engine: Engine,
    /// The engine's, as of its last change.
    status: Status,
}

#[pin_data]
pub(super) struct Socket {
    /// The physical package ID.
    pub(super) id: u8,
    /// The owner, or -1 if no CPU is online.
    owner: Atomic<i32>,
    pub(super) rings: Rings,
    events: Arc<KVec<Arc<ActiveEvents>>>,
    /// Config space is reached under the PCI core's lock.
    lacks_ecam: AtomicFlag,
    #[pin]
    locked: IrqLock<Locked>,
    #[pin]
    log: IrqWork<Deferred>,

    #[pin]
    timer: HrTimer<Self>,
    /// When the timer fires next. Only the owner uses this and `handle`, with interrupts off.
    expiry: Atomic<u64>,
    #[pin]
    handle: IrqLock<Option<ArcHrTimerHandle<Self>>>,

    nmi: Arc<Nmi>,
    #[pin]
    after_nmi: IrqWork<fn()>,
}

/// As the time of the timer: it is not armed.
const NEVER: u64 = u64::MAX;

impl Socket {
    pub(super) fn new(id: u8, common: &Common) -> Result<Arc<Self>> {
        let mut boxes = KVVec::with_capacity(Unit::all().count(), GFP_KERNEL)?;
        for unit in Unit::all() {
            boxes.push(UncoreBox::new(unit), GFP_KERNEL)?;
        }
        let nmi = Arc::new(Nmi::new(common.msrs), GFP_KERNEL)?;
        let (msrs, pmi) = (Port::Msr(common.msrs), Pmi::new(nmi.clone()));
        let engine = Engine::new(boxes, msrs, pmi, common.sample_by_timer);
        let locked = Locked {
            status: engine.status(),
            engine,
        };
        let log = Deferred::new(id, common.log.clone());
        let this = pin_init!(Self {
            id,
            owner: Atomic::new(-1),
            rings: Rings::new(),
            events: common.events.clone(),
            lacks_ecam: AtomicFlag::new(),
            locked <- new_irq_lock!(locked, c"ivt_uncore socket"),
            log <- IrqWork::new(log),
            timer <- HrTimer::new(),
            expiry: Atomic::new(NEVER),
            handle <- new_irq_lock!(None, c"ivt_uncore timer"),
            nmi,
            after_nmi <- IrqWork::new(common.serve_pmi),
        });
        Arc::pin_init(this, GFP_KERNEL)
    }

    pub(super) fn owner(&self) -> Option<CpuId> {
        CpuId::from_i32(self.owner.load(Relaxed))
    }

    fn is_on_owner(&self) -> bool {
        self.owner.load(Relaxed) == i32::from(CpuId::current())
    }

    /// Whether the running CPU may have its events: it is the owner, or they are still leaving it.
    ///
    /// One race is left. A CPU fails to go offline, and a slow open puts an event on it after its last
    /// migration and before that has ended. That event counts, but gets no samples. If it is the last
    /// that samples, its close puts back the PMI's registers on the wrong CPU.
    pub(super) fn may_run_here(&self) -> bool {
        self.is_on_owner() || self.owner().is_none() || self.rings.awaits(CpuId::current())
    }

    /// Which boxes it has, and what they can do.
    pub(super) fn status(&self) -> Status {
        self.locked.with(|locked| locked.status)
    }

    /// Runs `action` under the socket's lock. If that can change the engine's deadline,
    /// [`Self::set_timer`] has to follow.
    pub(super) fn with_engine<R>(
        &self,
        irqs_off: IrqsOff<'_>,
        action: impl FnOnce(&mut Engine) -> R,
    ) -> R {
        self.locked.with_irqs_off(irqs_off, |locked| {
            let result = action(&mut locked.engine);
            self.note_changes(locked);
            result
        })
    }

    /// Asks the engine something, under the socket's lock.
    pub(super) fn inspect<R>(&self, question: impl FnOnce(&Engine) -> R) -> R {
        self.locked.with(|locked| question(&locked.engine))
    }

    /// Has something logged as soon as that can be done.
    pub(super) fn log(&self, notice: Notice) {
        self.log.task().add(notice);
        self.log.queue();
    }

    fn note_changes(&self, locked: &mut Locked) {
        if locked.engine.take_changed() {
            self.report_changes(locked);
        }
    }

    #[cold]
    fn report_changes(&self, Locked { engine, status, .. }: &mut Locked) {
        let before = core::mem::replace(status, engine.status());
        if let Some(notice) = Notice::of_faults(engine.incidents()) {
            self.log(notice);
        }
        Notice::of_sampling(&before, status).for_each(|notice| self.log(notice));
        // The core then finds that it cannot add their events, and keeps them waiting by itself.
        let failed = status.out_of_order.without(before.out_of_order);
        for unit in failed.and(engine.busy()) {
            if let Some((events, owner)) = self.events.get(usize::from(unit)).zip(self.owner()) {
                events.reschedule(owner);
            }
        }
    }
}
