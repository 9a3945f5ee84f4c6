// SPDX-License-Identifier: GPL-2.0

//! A stand-in for KVM, in a suite that has the step `test-modules`.

use super::system;
use std::fs::File;

/// While this lives, the perf core takes every interrupt for one that has left a guest.
pub struct Kvm;

impl Kvm {
    pub fn load() -> Self {
        let step = system::boot_option("ivt_step").unwrap();
        system::load_file(&File::open(format!("{step}/kvm_intel.ko")).unwrap(), "").unwrap();
        Self
    }
}

impl Drop for Kvm {
    fn drop(&mut self) {
        system::unload("kvm_intel");
    }
}
