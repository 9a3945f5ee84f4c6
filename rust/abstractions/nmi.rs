// SPDX-License-Identifier: GPL-2.0

//! Handlers for the non-maskable interrupts of the local APIC.

use crate::{bindings, compat::atomic::AtomicFlag};
use core::ffi::CStr;
use kernel::{error::to_result, prelude::*, types::Opaque};

/// Is called twice in every local NMI. It must take no lock.
pub(crate) trait Handler {
    /// Before the other handlers: says whether this NMI was meant for it.
    fn before_others() -> bool;
    /// After them, whoever has claimed it.
    fn after_others();
}

/// The core unregisters an action by its name. So these have the module's, which no other has, and
/// there is one handler at a time.
const FIRST: &CStr = c"ivt_uncore";
const LAST: &CStr = c"ivt_uncore_last";
static TAKEN: AtomicFlag = AtomicFlag::new();

/// The right to have a handler registered.
struct Turn(());

impl Turn {
    fn take() -> Result<Self> {
        match TAKEN.swap(true) {
            false => Ok(Self(())),
            true => Err(EBUSY),
        }
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        TAKEN.swap(false);
    }
}

/// An entry in the kernel's list of handlers.
///
/// # Invariants
///
/// `raw` is registered for `NMI_LOCAL` under `name`, which no other action has.
#[pin_data(PinnedDrop)]
struct Action {
    name: &'static CStr,
    #[pin]
    raw: Opaque<bindings::nmiaction>,
}

// SAFETY: Only the NMI core touches `raw`, and it can be unregistered from any task.
unsafe impl Send for Action {}
// SAFETY: A shared reference allows nothing.
unsafe impl Sync for Action {}

impl Action {
    /// # Safety
    ///
    /// No other action may have this name while the result lives.
    unsafe fn new(
        name: &'static CStr,
        flags: u32,
        handler: extern "C" fn(c_uint, *mut bindings::pt_regs) -> c_int,
    ) -> impl PinInit<Self, Error> {
        let text = name.as_ptr().cast();
        try_pin_init!(Self {
            name,
            raw <- Opaque::try_ffi_init(|action: *mut bindings::nmiaction| {
                // SAFETY: `action` is writable and pinned. It is complete, with an empty list,
                // when it is registered, and it is unregistered before its memory is given up.
                to_result(unsafe {
                    let list = &raw mut (*action).list;
                    action.write(bindings::nmiaction {
                        list: bindings::list_head { next: list, prev: list },
                        handler: Some(handler),
                        flags: flags as usize,
                        name: text,
                        ..Default::default()
                    });
                    bindings::__register_nmi_handler(bindings::NMI_LOCAL, action)
                })
            }),
        })
    }
}

#[pinned_drop]
impl PinnedDrop for Action {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: By the invariant, the name is that of `raw`, and of no other. The function waits
        // for handlers that are running.
        unsafe { bindings::unregister_nmi_handler(bindings::NMI_LOCAL, self.name.as_ptr().cast()) }
    }
}

/// Keeps a [`Handler`] registered. There can be one at a time.
///
/// Its first call is registered last and removed first, so the second always follows that.
#[pin_data]
pub(crate) struct Registration {
    #[pin]
    first: Action,
    #[pin]
    last: Action,
    _turn: Turn,
}

impl Registration {
    pub(crate) fn new<T: Handler>() -> impl PinInit<Self, Error> {
        extern "C" fn first<T: Handler>(_: c_uint, _: *mut bindings::pt_regs) -> c_int {
            T::before_others().into()
        }
        extern "C" fn last<T: Handler>(_: c_uint, _: *mut bindings::pt_regs) -> c_int {
            T::after_others();
            0
        }

        let (before, after) = (first::<T>, last::<T>);
        try_pin_init!(Self {
            _turn: Turn::take()?,
            // SAFETY: Only the holder of the turn uses the name, and gives that up after the action.
            last <- unsafe { Action::new(LAST, 0, after) },
            // SAFETY: As above.
            first <- unsafe { Action::new(FIRST, bindings::NMI_FLAG_FIRST, before) },
        })
    }
}
