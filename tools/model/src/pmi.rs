// SPDX-License-Identifier: GPL-2.0

//! The way of a PMI from the UBox to a local APIC. No source confirms it for this CPU, so a
//! scenario's `[pmi]` table chooses among the readings.

use crate::core_pmu::{CorePmu, Setup, GLOBAL_STATUS_RESET};
use crate::firmware::Cpu;
use crate::ledger::CpuState;
use crate::scenario::Pmi;

const DEBUGCTL: u32 = 0x1d9;
const ENABLE_UNCORE_PMI: u64 = 1 << 13;
const UNCORE_OVERFLOW: u64 = 1 << 61;

/// A logical processor's side of the path.
pub(crate) struct Thread {
    pub cpu: Cpu,
    pub pmu: CorePmu,
    debugctl: u64,
    pmis: u64,
    pub core_pmis: u64,
    /// The last NMI that it was sent was no PMI, and has not been counted as merged.
    has_foreign_nmi: bool,
    merged_nmis: u64,
    pub nmis_in_overflow: u64,
}

impl Thread {
    pub fn new(cpu: Cpu, setup: Setup) -> Self {
        let mut thread = Self {
            cpu,
            pmu: CorePmu::default(),
            debugctl: 0,
            pmis: 0,
            core_pmis: 0,
            has_foreign_nmi: false,
            merged_nmis: 0,
            nmis_in_overflow: 0,
        };
        thread.reset(setup);
        thread
    }

    pub fn reset(&mut self, setup: Setup) {
        self.pmu.reset(setup);
        (self.debugctl, self.pmis) = (0, 0);
    }

    pub fn read(&mut self, msr: u32) -> u64 {
        match msr {
            DEBUGCTL => self.debugctl,
            _ => self.pmu.read(msr),
        }
    }

    /// With `status_sticks`, the uncore's flag cannot be cleared.
    pub fn write(&mut self, msr: u32, value: u64, status_sticks: bool) {
        match msr {
            DEBUGCTL => self.debugctl = value,
            GLOBAL_STATUS_RESET if status_sticks => self.pmu.write(msr, value & !UNCORE_OVERFLOW),
            _ => self.pmu.write(msr, value),
        }
    }

    /// It is being sent an NMI, and may still have the one before. If either is foreign, a handler
    /// can then find the two as one.
    pub fn note_nmi(&mut self, is_foreign: bool, has_nmi: bool) {
        self.merged_nmis += u64::from(has_nmi && (is_foreign || self.has_foreign_nmi));
        self.has_foreign_nmi = is_foreign && !has_nmi;
    }

    /// Offers a PMI for the cores in `mask`, and says whether it goes on to this thread's APIC.
    pub fn accepts(&mut self, mask: u32, path: &Pmi) -> bool {
        let core = self.cpu.core(path.numbering);
        let enabled = !path.needs_debugctl || self.debugctl & ENABLE_UNCORE_PMI != 0;
        let accepted = mask & (1 << core) != 0 && enabled;
        if accepted {
            self.pmis += 1;
            self.pmu.status |= if path.sets_status { UNCORE_OVERFLOW } else { 0 };
        }
        accepted
    }

    pub fn state(&self) -> CpuState {
        CpuState {
            apic_id: self.cpu.apic_id,
            debugctl: self.debugctl,
            pmis: self.pmis,
            core_pmis: self.core_pmis,
            merged_nmis: self.merged_nmis,
            nmis_in_overflow: self.nmis_in_overflow,
            cycles: self.pmu.cycles,
            misses: self.pmu.misses,
        }
    }
}
