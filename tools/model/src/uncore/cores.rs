// SPDX-License-Identifier: GPL-2.0

//! The cores' own counters, and the NMIs that are not the uncore's.
//!
//! They go by the guest's time, so the NMI watchdog runs on while the model's clock is held.

use super::{Host, Uncore};
use crate::firmware::Cpu;
use crate::pmi::Thread;

impl<H: Host> Uncore<H> {
    pub(super) fn thread(&mut self, apic_id: u32) -> Option<&mut Thread> {
        self.threads.iter_mut().find(|t| t.cpu.apic_id == apic_id)
    }

    /// Asks the host for a call when the uncore or a core next does something by itself.
    pub(super) fn plan_wake(&mut self) {
        let cores = self.threads.iter().filter_map(|it| it.pmu.next_pmi());
        self.host.wake_at(cores.chain(self.next_step).min());
    }

    fn advance_core(host: &mut H, thread: &mut Thread) {
        thread.pmu.advance(host.now());
        if std::mem::take(&mut thread.pmu.wants_pmi) {
            thread.core_pmis += 1;
            thread.note_nmi(false, host.has_nmi(thread.cpu.apic_id));
            host.send_pmi(thread.cpu.apic_id, true);
        }
    }

    pub(super) fn advance_cores(&mut self) {
        for thread in &mut self.threads {
            Self::advance_core(&mut self.host, thread);
        }
    }

    /// Brings one CPU up to the present, and runs `action` on it.
    pub(super) fn on_thread<T>(
        &mut self,
        apic_id: u32,
        action: impl FnOnce(&mut Thread) -> T,
    ) -> Option<T> {
        let thread = self.threads.iter_mut().find(|t| t.cpu.apic_id == apic_id)?;
        let planned = thread.pmu.next_pmi();
        Self::advance_core(&mut self.host, thread);
        let result = action(thread);
        if thread.pmu.next_pmi() != planned {
            self.plan_wake();
        }
        Some(result)
    }

    /// EAX and EDX of CPUID's leaf 0xa.
    pub fn pmu_leaf(&self) -> [u32; 2] {
        match self.scenario.firmware().no_core_pmu {
            true => [0; 2],
            false => self.board().core_pmu().leaf(),
        }
    }

    /// EBX and ECX of CPUID's leaf 4 for the last-level cache. A slice has 2.5 MB, in 20 ways.
    pub fn cache_leaf(&self) -> [u32; 2] {
        const WAYS: u32 = 20;
        const LINE: u32 = 64;
        let bytes = self.board().machine.slices as u32 * (5 << 19);
        [((WAYS - 1) << 22) | (LINE - 1), bytes / (WAYS * LINE) - 1]
    }

    /// Reads one of a CPU's own counters, or faults.
    pub fn rdpmc(&mut self, apic_id: u32, counter: u32) -> Option<u64> {
        self.on_thread(apic_id, |thread| thread.pmu.rdpmc(counter))?
    }

    /// A CPU has halted, or has been woken.
    pub fn set_awake(&mut self, apic_id: u32, is_awake: bool) {
        self.on_thread(apic_id, |thread| thread.pmu.set_awake(is_awake));
    }

    /// A CPU has loaded a line from the memory of the socket `home`. In the middle of an instruction
    /// the host can neither tell the time nor interrupt, so a PMI is left to the next wake.
    pub(super) fn count_miss(&mut self, apic_id: u32, home: usize) -> Option<Cpu> {
        let thread = self.thread(apic_id)?;
        let cpu = thread.cpu;
        thread.pmu.count_miss(home != cpu.socket);
        if thread.pmu.wants_pmi {
            self.plan_wake();
        }
        Some(cpu)
    }

    pub(super) fn send_foreign_nmi(&mut self, apic_id: u32) {
        for thread in self.threads.iter_mut().filter(|t| t.cpu.apic_id == apic_id) {
            thread.note_nmi(true, self.host.has_nmi(apic_id));
            thread.nmis_in_overflow += u64::from(self.sockets[thread.cpu.socket].status != 0);
            self.host.send_nmi(apic_id);
        }
    }
}
