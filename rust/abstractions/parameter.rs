// SPDX-License-Identifier: GPL-2.0

//! The module's parameters. The `module!` of Linux 6.18 cannot declare any.

use crate::bindings::{self, kernel_param, kernel_param__bindgen_ty_1};
use kernel::types::Opaque;

/// A number from 0 to 255, which is 0 unless it is given when the module is loaded.
pub(crate) struct Parameter(Opaque<u8>);

// SAFETY: Only the loader writes it, before any code of the module runs.
unsafe impl Sync for Parameter {}

impl Parameter {
    pub(crate) const fn new() -> Self {
        Self(Opaque::new(0))
    }

    pub(crate) fn value(&self) -> u8 {
        // SAFETY: It is initialised, and no longer written.
        unsafe { *self.0.get() }
    }
}

/// What the kernel's loader looks for in the section `__param`.
#[repr(transparent)]
pub(crate) struct Entry(kernel_param);

// SAFETY: It has no method that takes `&self`.
unsafe impl Sync for Entry {}

impl Entry {
    /// The build fails unless `name` ends with its only NUL.
    pub(crate) const fn new(name: &'static str, parameter: &'static Parameter) -> Self {
        assert!(core::ffi::CStr::from_bytes_with_nul(name.as_bytes()).is_ok());
        Self(kernel_param {
            name: name.as_ptr().cast(),
            mod_: &raw mut bindings::__this_module,
            ops: &raw const bindings::param_ops_byte,
            // No file in sysfs, so the value is written only before the module starts.
            perm: 0,
            level: -1,
            flags: 0,
            __bindgen_anon_1: kernel_param__bindgen_ty_1 {
                arg: parameter.0.get().cast(),
            },
        })
    }
}

/// The bytes of `text`, which has `N` of them.
pub(crate) const fn bytes<const N: usize>(text: &str) -> [u8; N] {
    match text.as_bytes().first_chunk() {
        Some(bytes) => *bytes,
        None => [0; N],
    }
}

/// Declares a static [`Parameter`] for each `name: "description"`.
macro_rules! declare {
    ($($name:ident: $description:literal,)*) => {$(
        #[allow(non_upper_case_globals)]
        pub(crate) static $name: $crate::abstractions::parameter::Parameter =
            $crate::abstractions::parameter::Parameter::new();

        const _: () = {
            use $crate::abstractions::parameter::{bytes, Entry};

            const INFO: &str = concat!(
                "parmtype=", stringify!($name), ":u8\0parm=", stringify!($name), ":", $description, "\0"
            );
            #[used(compiler)]
            #[link_section = ".modinfo"]
            static MODINFO: [u8; INFO.len()] = bytes(INFO);

            #[used(compiler)]
            #[link_section = "__param"]
            static ENTRY: Entry = Entry::new(concat!(stringify!($name), "\0"), &$name);
        };
    )*};
}
pub(crate) use declare;
