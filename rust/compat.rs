// SPDX-License-Identifier: GPL-2.0

//! Where kernels differ.
//!
//! Distributions backport, so nothing here asks for a version. Each `cfg` is the result of a probe
//! in `compat/probes.rs`, or says that the kernel exports a symbol or has a C structure or field.

pub(crate) mod atomic;
pub(crate) mod pci;

use crate::bindings::{lock_class_key, perf_event_attr};
use core::{mem::size_of, pin::Pin, ptr};
use kernel::{static_assert, sync::LockClassKey, time::Delta};

#[cfg(exports_perf_allow_cpu)]
pub(crate) use crate::bindings::perf_allow_cpu;

// The nearest that is exported. With `perf_event_paranoid=1`, a user without privilege then hears
// what is wrong with a bad event; the core still denies them a good one.
#[cfg(not(exports_perf_allow_cpu))]
pub(crate) use crate::bindings::perf_allow_kernel as perf_allow_cpu;

/// Has `smp_call_function_single` wait for the call, whether it takes a `bool` or an `int`.
pub(crate) fn wait<T: From<bool>>() -> T {
    true.into()
}

/// The bits that are set in any word of configuration after `config2`.
pub(crate) fn further_words(attr: &perf_event_attr) -> u64 {
    #[cfg(has_config4)]
    return attr.config3 | attr.config4;
    #[cfg(not(has_config4))]
    attr.config3
}

/// At least so many nanoseconds, and less than a microsecond more.
pub(crate) fn delta(nanos: i64) -> Delta {
    #[cfg(delta_from_nanos)]
    return Delta::from_nanos(nanos);
    #[cfg(not(delta_from_nanos))]
    Delta::from_micros(nanos.saturating_add(999) / 1000)
}

/// The C structure that a key transparently wraps. Its own `as_ptr` has not always been public.
pub(crate) fn raw_key(key: Pin<&'static LockClassKey>) -> *mut lock_class_key {
    static_assert!(size_of::<LockClassKey>() == size_of::<kernel::bindings::lock_class_key>());
    ptr::from_ref(key.get_ref()).cast_mut().cast()
}

/// A context's `time`, or the `offset` of that from the clock.
#[cfg(has_perf_time_ctx)]
macro_rules! context_time {
    ($context:expr, $field:ident) => {
        $context.time.$field
    };
}
#[cfg(not(has_perf_time_ctx))]
macro_rules! context_time {
    ($context:expr, time) => {
        $context.time
    };
    ($context:expr, offset) => {
        $context.timeoffset
    };
}
pub(crate) use context_time;
