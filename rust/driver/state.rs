// SPDX-License-Identifier: GPL-2.0

//! A socket's engine under its lock, and what may be known of the socket without that.
//!
//! A read from a probe may wait for this lock under any other. So its holder waits for no lock but
//! that of the reports, and of config space on a machine that has no ECAM.

use super::{
    log::Notice,
    platform::{Engine, Port},
    pmi::Pmi,
    report::Reports,
    rings::Rings,
};
use crate::{
    abstractions::{
        irq_lock::{is_nested, new_irq_lock, without_irqs, IrqLock, IrqsOff},
        irq_work::IrqWork,
        msr::Msrs,
    },
    engine::{socket::Status, uncore_box::UncoreBox},
    hw::{set::Set, unit::Unit},
};
use core::sync::atomic::{AtomicI32, AtomicU64, Ordering::Relaxed};
use kernel::{cpu::CpuId, prelude::*, sync::Arc};

/// Without ECAM, a read waits so many microseconds for the lock. Its holder may be waiting for that of
/// config space, under which a probe has made the read.
const PATIENCE: u32 = 10_000;

/// A [`Set`] that can be read at any time. It is changed by one caller at a time.
pub(super) struct SharedSet(AtomicU64);

impl SharedSet {
    fn new() -> Self {
        Self(Default::default())
    }

    #[inline(always)]
    pub(super) fn get(&self) -> Set {
        Set(self.0.load(Relaxed))
    }

    pub(super) fn set(&self, set: Set) {
        self.0.store(set.0, Relaxed);
    }

    pub(super) fn put(&self, number: u8, member: bool) {
        let mut set = self.get();
        set.put(number, member);
        self.set(set);
    }
}

/// A copy of the sets in the engine's [`Status`].
pub(super) struct Boxes {
    pub(super) present: SharedSet,
    pub(super) out_of_order: SharedSet,
    pub(super) with_filters: SharedSet,
    pub(super) with_extra_select: SharedSet,
}

impl Boxes {
    fn set(&self, status: &Status) {
        self.out_of_order.set(status.out_of_order);
        self.with_filters.set(status.with_filters);
        self.with_extra_select.set(status.with_extra_select);
        self.present.set(status.present);
    }
}

#[pin_data]
pub(super) struct State {
    /// The physical package ID.
    pub(super) id: u8,
    /// The CPU that has the socket's events, its timer and its PMI, or -1 if none is online.
    owner: AtomicI32,
    pub(super) boxes: Boxes,
    /// The boxes whose events are read by samples or by BPF programs.
    pub(super) looked_at: SharedSet,
    /// The boxes that are reached under the lock of config space, as they are without ECAM.
    unreadable: SharedSet,
    pub(super) rings: Rings,
    #[pin]
    engine: IrqLock<Engine>,
    #[pin]
    reports: IrqWork<Pin<KBox<Reports>>>,
}

impl State {
    pub(super) fn new(
        id: u8,
        msrs: Msrs,
        pmi: Pmi,
        sample_by_timer: bool,
        reports: Pin<KBox<Reports>>,
    ) -> Result<Arc<Self>> {
        let mut boxes = KVVec::with_capacity(Unit::all().count(), GFP_KERNEL)?;
        for unit in Unit::all() {
            boxes.push(UncoreBox::new(unit), GFP_KERNEL)?;
        }
        let engine = Engine::new(boxes, Port::Msr(msrs), pmi, sample_by_timer);
        let this = pin_init!(Self {
            id,
            owner: AtomicI32::new(-1),
            boxes: Boxes {
                present: SharedSet::new(),
                out_of_order: SharedSet::new(),
                with_filters: SharedSet::new(),
                with_extra_select: SharedSet::new(),
            },
            looked_at: SharedSet::new(),
            unreadable: SharedSet::new(),
            rings: Rings::new(),
            engine <- new_irq_lock!(engine, c"ivt_uncore socket"),
            reports <- IrqWork::new(reports),
        });
        Arc::pin_init(this, GFP_KERNEL)
    }

    #[inline(always)]
    pub(super) fn owner(&self) -> Option<CpuId> {
        CpuId::from_i32(self.owner.load(Relaxed))
    }

    #[inline(always)]
    pub(super) fn is_on_owner(&self) -> bool {
        self.owner.load(Relaxed) == i32::from(CpuId::current())
    }

    pub(super) fn set_owner(&self, owner: Option<CpuId>) {
        self.owner.store(owner.map_or(-1, i32::from), Relaxed);
    }

    #[inline(always)]
    pub(super) fn is_without_ecam(&self) -> bool {
        !self.unreadable.get().is_empty()
    }

    /// Keeps reads off config space, as they might come from under its lock. Those that have begun
    /// have interrupts off, and so end before an RCU grace period does.
    pub(super) fn set_without_ecam(&self) {
        let in_config_space = Unit::all().filter(|unit| unit.device().is_some());
        let units = in_config_space.map(|unit| unit.index).collect();
        self.with(|engine| engine.keep_readers_off(units));
        self.unreadable.set(units);
    }

    /// Runs `action` under the lock.
    pub(super) fn with<R>(&self, action: impl FnOnce(&mut Engine) -> R) -> R {
        without_irqs(|irqs_off| self.with_irqs_off(irqs_off, action))
    }

    /// The same, with interrupts off already.
    #[inline(always)]
    pub(super) fn with_irqs_off<R>(
        &self,
        irqs_off: IrqsOff<'_>,
        action: impl FnOnce(&mut Engine) -> R,
    ) -> R {
        self.engine.with_irqs_off(irqs_off, |engine| {
            let result = action(engine);
            self.note_changes(engine);
            result
        })
    }

    /// Runs `action`, which reads the box `unit`, under the lock, unless that could deadlock. It has to
    /// call [`Self::note_changes`] if there can be any.
    #[inline(always)]
    pub(super) fn with_for_read(
        &self,
        irqs_off: IrqsOff<'_>,
        unit: u8,
        action: impl FnOnce(&mut Engine),
    ) -> Option<()> {
        let unreadable = self.unreadable.get();
        if is_nested(irqs_off) || unreadable.has(unit) {
            return None;
        }
        if unreadable.is_empty() {
            self.engine.with_irqs_off(irqs_off, action);
            return Some(());
        }
        self.engine.with_within(irqs_off, PATIENCE, action)
    }

    #[inline(always)]
    pub(super) fn note_changes(&self, engine: &mut Engine) {
        if engine.take_changed() {
            self.publish(engine);
        }
    }

    #[cold]
    #[inline(never)]
    fn publish(&self, engine: &mut Engine) {
        let status = engine.status();
        self.boxes.set(&status);
        self.reports.task().compare(engine, status, self.owner());
        self.reports.queue();
    }

    /// Has something logged as soon as that can be done.
    pub(super) fn report(&self, notice: Notice) {
        self.reports.task().add(notice);
        self.reports.queue();
    }
}
