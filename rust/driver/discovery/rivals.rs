// SPDX-License-Identifier: GPL-2.0

//! Keeping this driver and Linux's `intel_uncore`, which uses the same registers, apart.

use crate::abstractions::sysfs;
use core::ffi::CStr;
use kernel::prelude::*;

pub(crate) const RIVAL: &CStr = c"intel_uncore";

/// Fails if `intel_uncore` drives the boxes, or is starting to.
pub(crate) fn check() -> Result {
    let has_pmu = |name| sysfs::exists(&[c"bus", c"event_source", c"devices", name]);
    if sysfs::exists(&[c"module", RIVAL, c"initstate"]) {
        pr_err!("intel_uncore uses the same registers; run 'modprobe -r intel_uncore' first\n");
    } else if [c"uncore_ubox", c"uncore_cbox_0", c"uncore_imc_0"]
        .into_iter()
        .any(has_pmu)
    {
        pr_err!(
            "intel_uncore is built in and uses the same registers; boot with \
             initcall_blacklist=intel_uncore_init\n"
        );
    } else {
        return Ok(());
    }
    Err(EBUSY)
}

/// Keeps `intel_uncore` from starting.
pub(crate) fn turn_away() -> Error {
    pr_err!("intel_uncore would use the same registers; run 'modprobe -r ivt_uncore' first\n");
    EBUSY
}
