// SPDX-License-Identifier: GPL-2.0

//! Stands in for KVM, which cannot run on the emulated CPU. It has KVM's name, and tells the perf core
//! what KVM does in an interrupt that has left a guest, but all the time.

use kernel::prelude::*;

module! {
    type: Guest,
    name: "kvm_intel",
    description: "A stand-in for KVM, for the tests of ivt_uncore",
    license: "GPL",
}

/// The kernel's `struct perf_guest_info_callbacks`, with room for the optional ones of any version.
#[repr(C)]
struct Callbacks {
    state: extern "C" fn() -> c_uint,
    get_ip: extern "C" fn() -> c_ulong,
    optional: [Option<extern "C" fn()>; 4],
}

extern "C" {
    fn perf_register_guest_info_callbacks(callbacks: *const Callbacks);
    fn perf_unregister_guest_info_callbacks(callbacks: *const Callbacks);
}

extern "C" fn state() -> c_uint {
    const PERF_GUEST_ACTIVE: c_uint = 1;
    PERF_GUEST_ACTIVE
}

extern "C" fn get_ip() -> c_ulong {
    0x1000
}

static CALLBACKS: Callbacks = Callbacks {
    state,
    get_ip,
    optional: [None; 4],
};

struct Guest;

impl kernel::Module for Guest {
    fn init(_: &'static ThisModule) -> Result<Self> {
        // SAFETY: The kernel only reads the callbacks, and `drop` removes them before the module goes.
        unsafe { perf_register_guest_info_callbacks(&CALLBACKS) };
        Ok(Self)
    }
}

impl Drop for Guest {
    fn drop(&mut self) {
        // SAFETY: `init` has registered them. The function waits for those that are running.
        unsafe { perf_unregister_guest_info_callbacks(&CALLBACKS) };
    }
}
