// SPDX-License-Identifier: GPL-2.0

//! Why something does not work, and the cure.

mod boxes;
mod clients;
mod clocks;
mod copy;
mod memory;
mod module;
mod pmi;
mod report;
mod selftest;
mod server;
mod spin;
mod threads;

use crate::events::Kind;
use crate::machine::{access, energy, pci, Driver, Machine};
use anyhow::Result;
use report::Report;
pub use report::{Listener, Verdict};
pub use server::describe_server;

/// The CPU's own PCI functions, as `lspci -n` prints them.
pub fn pci_listing() -> String {
    pci::listing(&pci::functions())
}

/// Checks the CPU, the driver, the permission, the boxes and the memory. Says whether this process can
/// count.
pub fn diagnose(machine: &Machine, listener: Listener) -> Result<bool> {
    let mut report = Report(listener);
    // On another CPU, the cures that follow would do harm.
    if !report.add("cpu", access::cpu())? {
        return Ok(false);
    }
    let Some(driver) = machine.driver else {
        report.add("module", Err(access::no_driver()))?;
        if energy::pmu().is_some() {
            report.note(
                "watts",
                "package_power and dram_power need no uncore driver",
            )?;
        }
        return Ok(false);
    };
    let pmus = format!("with PMUs such as {}", Kind::Ubox.pmu(driver.naming()));
    let is_alone = match driver {
        Driver::Module(_) => {
            report.add("intel_uncore", access::rival())?
                && report.add("module", Ok(format!("loaded, {pmus}")))?
        }
        Driver::Intel(_) => {
            report.add("driver", Ok(format!("Linux's own intel_uncore, {pmus}")))?
        }
    };
    if !is_alone {
        return Ok(false);
    }
    let can_count = report.add("permission", access::permission(machine))?;
    boxes::check(machine, driver, can_count, &mut report)?;
    match driver {
        Driver::Module(naming) => clients::check(naming, &mut report)?,
        Driver::Intel(_) => report.note("module", &module::note(machine))?,
    }
    if can_count {
        memory::check(&mut report)?;
    }
    Ok(can_count)
}

/// Tries the hardware of each socket. That takes seconds, and moves this thread between CPUs.
pub fn selftest(machine: &Machine, listener: Listener) -> Result<()> {
    selftest::run(machine, &mut Report(listener))
}
