// SPDX-License-Identifier: GPL-2.0

//! The PMI's way into the socket's owner: `DEBUGCTL`, the local APIC and the NMI handler.
//!
//! An NMI does not say where it is from. One that nobody claims can panic the machine, and one that
//! is claimed wrongly hides a hardware error or an operator's button. So it takes evidence that a PMI
//! has reached this very CPU: the APIC's entry has masked itself, or the core has the uncore's flag.
//! That the socket has overflowed is none, as that PMI may be lost.
//!
//! The handler of the core's PMU runs in every NMI. It first unmasks the entry and then clears the
//! flag, and so would wipe all trace of a PMI that has come just before. To rule that out,
//! [`Nmi::begin`] holds the entry masked. A PMI is then either dropped, and [`Nmi::end`] makes up for
//! it, or it comes after the unmasking and leaves the entry masked again.
//!
//! That works only on a CPU whose entry does mask itself, and whose flag can be cleared. Until a
//! trial has shown both, no PMI counts as arrived.
//!
//! Until then, a foreign NMI can be taken for the trial's PMI: on the owner in the few microseconds of
//! each attempt, and on the socket's other CPUs for a [`GRACE`] after it. A PMI that takes longer than
//! the trial waits, about 4 microseconds, is claimed only if it leaves evidence. No source suggests a
//! CPU that is both so slow and so silent.

use crate::{
    abstractions::{clock, cpu, lvt, msr::Msrs},
    compat::atomic::AtomicFlag,
    engine::platform::Interrupt,
    hw::regs::{GlobalStatus, GLOBAL_STATUS},
};
use kernel::{
    cpu::CpuId,
    sync::{
        atomic::{Atomic, Relaxed},
        Arc,
    },
};

/// How long a PMI that was on its way is still claimed, as a CPU may have to wake for it.
const GRACE: u64 = 10_000_000;

/// A span of time that is open, and lasts for a [`GRACE`] after it is closed.
struct Window(Atomic<u64>);

impl Window {
    fn new() -> Self {
        Self(Atomic::new(0))
    }

    fn open(&self) {
        self.0.store(u64::MAX, Relaxed);
    }

    fn close(&self) {
        self.0
            .store(clock::monotonic().saturating_add(GRACE), Relaxed);
    }

    fn was_ever_open(&self) -> bool {
        self.0.load(Relaxed) != 0
    }

    fn is_open(&self) -> bool {
        self.0.load(Relaxed) == u64::MAX
    }

    fn lasts(&self) -> bool {
        match self.0.load(Relaxed) {
            0 => false,
            u64::MAX => true,
            end => clock::monotonic() <= end,
        }
    }
}

/// What the NMI handler shares with the rest. It takes no lock.
///
/// Other CPUs than the owner can get the PMI too: its sibling, or any core during a trial.
pub(super) struct Nmi {
    msrs: Msrs,
    /// While NMIs on the socket may be PMIs of the uncore, and the CPU that they are for.
    expected: Window,
    owner: Atomic<i32>,
    /// While a trial forces an overflow.
    attempt: Window,
    /// A trial has shown that the PMI is safe to use.
    is_safe: AtomicFlag,
    /// The flag has been seen to stick. Once one CPU has cured that, the others would not notice.
    has_stuck: AtomicFlag,
    /// In this attempt, the entry has fired for what may or may not have been the core's PMI.
    is_unclear: AtomicFlag,
    /// When the PMI that has yet to be served arrived, by [`clock::monotonic`], or 0.
    arrival: Atomic<u64>,
    /// As the owner's NMI in progress began, the socket had yet to overflow.
    was_running: AtomicFlag,
    /// During the owner's last NMI, the entry fired again. The core's handler may have cleared the
    /// flag of the counter that did that.
    has_refired: AtomicFlag,
}

impl Nmi {
    pub(super) fn new(msrs: Msrs) -> Self {
        Self {
            msrs,
            expected: Window::new(),
            owner: Atomic::new(-1),
            attempt: Window::new(),
            is_safe: AtomicFlag::new(),
            has_stuck: AtomicFlag::new(),
            is_unclear: AtomicFlag::new(),
            arrival: Atomic::new(0),
            was_running: AtomicFlag::new(),
            has_refired: AtomicFlag::new(),
        }
    }

    fn is_on_owner(&self) -> bool {
        self.owner.load(Relaxed) == i32::from(CpuId::current())
    }

    fn has_overflowed(&self) -> bool {
        GlobalStatus::overflows(self.msrs.read(GLOBAL_STATUS)) != 0
    }

    fn note_arrival(&self) {
        let now = clock::monotonic().max(1);
        let _ = self.arrival.cmpxchg(0, now, Relaxed);
    }

    /// Before the other handlers: says whether the NMI is the uncore's PMI, and calls `serve` if it
    /// is for this CPU.
    pub(super) fn begin(&self, serve: impl FnOnce()) -> bool {
        if !self.expected.lasts() {
            return false;
        }
        let is_on_owner = self.is_on_owner();
        // This comes first, so that a PMI from any later overflow is left to `end`.
        let has_overflowed = is_on_owner && self.has_overflowed();
        let entry = lvt::Entry::read();
        if !entry.is_nmi() {
            return false;
        }
        lvt::Entry::HELD.write();
        // That write has wiped the mark of a PMI that came just after the read. If this NMI is claimed
        // twice, the kernel excuses the next one.
        let may_be_wiped =
            is_on_owner && !has_overflowed && !entry.has_fired() && self.has_overflowed();
        let cause = self.msrs.take_pmi_cause();
        let has_fired_for_us = entry.has_fired() && !cause.core;
        let has_evidence = has_fired_for_us || cause.uncore;

        let is_tried = match is_on_owner {
            true => has_overflowed && self.attempt.is_open(),
            false => self.attempt.lasts(),
        };
        // The PMI of a trial may turn out to leave no evidence.
        let is_suspect = is_tried && !self.is_safe.get();
        if is_suspect && cause.uncore_sticks {
            // The core's handler would loop on the flag, and then reset the core's PMU.
            self.has_stuck.swap(true);
            self.msrs.write(GLOBAL_STATUS, GlobalStatus::ALL.into());
            self.msrs.take_pmi_cause();
        } else if is_suspect && is_on_owner && entry.has_fired() {
            let is_clear = has_fired_for_us && !self.has_refired.get();
            let is_safe = is_clear && !self.has_stuck.get();
            self.is_safe.set(is_safe);
            self.is_unclear.set(!is_clear);
        }

        if is_on_owner {
            self.was_running.set(!has_overflowed);
            if has_evidence && self.is_safe.get() {
                self.note_arrival();
                serve();
            }
        }
        has_evidence || is_suspect || may_be_wiped
    }

    /// After the other handlers: lets PMIs in again, and calls `serve` if the socket has overflowed
    /// meanwhile, as that PMI may have been dropped.
    pub(super) fn end(&self, serve: impl FnOnce()) {
        if !self.expected.was_ever_open() {
            return;
        }
        let entry = lvt::Entry::read();
        if entry.is_held() {
            lvt::Entry::NMI.write();
            // A PMI that was dropped has left its flag.
            self.msrs.take_pmi_cause();
        }
        if !self.is_on_owner() {
            return;
        }
        self.has_refired.set(entry.has_fired());
        let may_be_due = self.was_running.swap(false)
            && self.is_safe.get()
            && !self.attempt.is_open()
            && self.arrival.load(Relaxed) == 0;
        if may_be_due && self.has_overflowed() {
            self.note_arrival();
            serve();
        }
    }
}

/// The engine's end of it.
pub(crate) struct Pmi {
    nmi: Arc<Nmi>,
    /// Whether this CPU took the uncore's PMIs before, and its entry for them.
    saved: Option<(bool, lvt::Entry)>,
}

impl Pmi {
    pub(super) fn new(nmi: Arc<Nmi>) -> Self {
        Self { nmi, saved: None }
    }
}

impl Interrupt for Pmi {
    fn core(&self) -> u32 {
        cpu::core(CpuId::current())
    }

    fn enable(&mut self) {
        let nmi = &*self.nmi;
        // A flag from earlier would pass for evidence.
        nmi.msrs.take_pmi_cause();
        // One that has fired is about to be unmasked by the core's PMU.
        let entry = Some(lvt::Entry::read()).filter(|entry| !entry.has_fired());
        let entry = entry.unwrap_or(lvt::Entry::NMI);
        lvt::Entry::NMI.write();
        nmi.arrival.store(0, Relaxed);
        nmi.owner.store(CpuId::current().into(), Relaxed);
        nmi.expected.open();
        self.saved = Some((nmi.msrs.accept_uncore_pmis(true).unwrap_or(false), entry));
    }

    fn disable(&mut self) {
        if let Some((accepted, entry)) = self.saved.take() {
            self.nmi.msrs.accept_uncore_pmis(accepted);
            entry.write();
            self.nmi.expected.close();
        }
    }

    fn begin_attempt(&mut self) {
        self.acknowledge();
        self.nmi.is_unclear.set(false);
        self.nmi.attempt.open();
    }

    fn end_attempt(&mut self) -> bool {
        self.nmi.attempt.close();
        self.acknowledge();
        !self.nmi.is_unclear.get()
    }

    fn arrival(&self) -> Option<u64> {
        let time = Some(self.nmi.arrival.load(Relaxed)).filter(|&time| time != 0);
        time.map(clock::from_monotonic)
    }

    fn acknowledge(&mut self) {
        self.nmi.arrival.store(0, Relaxed);
    }

    fn forget_lost(&mut self) {
        self.nmi.msrs.take_pmi_cause();
    }
}
