// SPDX-License-Identifier: GPL-2.0

//! What happens between two cases in the guest.

use super::system::{self, MODULE};
use super::{pci, sim};
use std::sync::OnceLock;

const INTEL: &str = "intel_uncore";

fn loaded_driver() -> Option<&'static str> {
    [MODULE, INTEL].into_iter().find(|it| system::is_loaded(it))
}

/// Puts the guest back as it was at boot, for the next case. The first case sees the boot's log.
pub fn restore() {
    static AT_BOOT: OnceLock<Option<&str>> = OnceLock::new();
    let Some(&driver) = AT_BOOT.get() else {
        return AT_BOOT.set(loaded_driver()).unwrap();
    };
    sim::play_the_boots_scenario();
    if loaded_driver() != driver {
        system::spoil();
    }
    system::if_spoiled(|| {
        system::bring_all_cpus_online();
        if system::is_loaded(INTEL) {
            system::unload(INTEL);
        }
        pci::restore();
        if driver == Some(MODULE) {
            return system::reload("");
        }
        if system::is_loaded(MODULE) {
            system::unload(MODULE);
        }
        if let Some(driver) = driver {
            system::run(&["modprobe", driver]);
        }
    });
    system::run_on(&system::cpus_that_are("online"));
    system::take_whole_log();
}
