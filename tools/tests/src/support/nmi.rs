// SPDX-License-Identifier: GPL-2.0

//! NMIs that are not the uncore's.

use super::{sim, system};
use ivt_model::control::Request;
use ivt_model::ledger::CpuState;

/// The kernel reports ten NMIs in so many seconds, and then keeps quiet.
pub const RATE_LIMIT: f64 = 5.1;

/// While this lives, the kernel's report of an unknown NMI does not fail the machine.
pub struct Foreign {
    apic_ids: Vec<u32>,
}

impl Foreign {
    pub fn allow() -> Self {
        system::write("/dev/kmsg", "<0>foreign NMIs begin\n");
        let apic_ids = sim::ledger().cpus.iter().map(|cpu| cpu.apic_id).collect();
        Self { apic_ids }
    }

    pub fn send(&self, cpu: u32) {
        sim::request(Request::Nmi(self.apic_ids[cpu as usize]));
    }
}

impl Drop for Foreign {
    fn drop(&mut self) {
        system::write("/dev/kmsg", "<0>foreign NMIs end\n");
    }
}

/// What the emulator knows of the foreign NMIs since boot.
#[derive(Clone, Copy, Debug)]
pub struct Tally {
    /// Those that have met another NMI, so that no handler could tell them apart.
    pub merged: usize,
    /// Those that have come while their socket was frozen by an overflow.
    pub in_overflow: usize,
}

impl Tally {
    pub fn now() -> Self {
        let cpus = sim::ledger().cpus;
        let sum = |part: fn(&CpuState) -> u64| cpus.iter().map(part).sum::<u64>() as usize;
        Self {
            merged: sum(|cpu| cpu.merged_nmis),
            in_overflow: sum(|cpu| cpu.nmis_in_overflow),
        }
    }

    /// How many have been added since it was taken.
    pub fn since(self) -> Self {
        let now = Self::now();
        Self {
            merged: now.merged - self.merged,
            in_overflow: now.in_overflow - self.in_overflow,
        }
    }
}

/// How many NMIs a log has as nobody's.
pub fn reported(log: &str) -> usize {
    log.matches("NMI received for unknown reason").count()
}
