// SPDX-License-Identifier: GPL-2.0

//! Why something does not work, and the cure.

mod boxes;
mod clients;
mod clocks;
mod copy;
mod pmi;
mod report;
mod selftest;
mod server;
mod spin;
mod threads;

use crate::machine::{access, pci, Machine};
use anyhow::Result;
use report::Report;
pub use report::{Listener, Verdict};
pub use server::describe_server;

/// The CPU's own PCI functions, as `lspci -n` prints them.
pub fn pci_listing() -> String {
    pci::listing(&pci::functions())
}

/// Checks the CPU, the driver, the permission and the boxes. Says whether this process can count.
pub fn diagnose(machine: &Machine, listener: Listener) -> Result<bool> {
    let mut report = Report(listener);
    // On another CPU, the cures that follow would do harm.
    let is_loaded = report.add("cpu", access::cpu())?
        && report.add("intel_uncore", access::rival())?
        && report.add("module", access::module(machine))?;
    let can_count = is_loaded && report.add("permission", access::permission(machine))?;
    if is_loaded {
        boxes::check(machine, can_count, &mut report)?;
        clients::check(machine.naming, &mut report)?;
    }
    Ok(can_count)
}

/// Tries the hardware of each socket. That takes seconds, and moves this thread between CPUs.
pub fn selftest(machine: &Machine, listener: Listener) -> Result<()> {
    selftest::run(machine, &mut Report(listener))
}
