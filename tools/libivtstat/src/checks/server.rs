// SPDX-License-Identifier: GPL-2.0

//! Which server this is.

use crate::machine::access::{lockdown, release};
use crate::machine::cpus::{cpu_info, cpu_name, is_emulated};
use ivt_pmu::read;

/// A few lines with models and versions, and nothing that tells one server from another like it.
pub fn describe_server() -> String {
    let dmi = |file| read(format!("/sys/class/dmi/id/{file}")).unwrap_or("unknown".into());
    let mut text = format!(
        "ivtstat {} on Linux {}, lockdown {}\n{} {}, BIOS {}, microcode {}\n",
        env!("CARGO_PKG_VERSION"),
        release(),
        lockdown().unwrap_or("unknown".into()),
        dmi("sys_vendor"),
        dmi("product_name"),
        dmi("bios_version"),
        cpu_info("microcode"),
    );
    if is_emulated(&cpu_name()) {
        text += "This machine is emulated: nothing here is a result on silicon.\n";
    }
    text
}
