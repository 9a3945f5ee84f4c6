// SPDX-License-Identifier: GPL-2.0

//! Notice of system sleep, and of other modules being loaded.

use crate::bindings::{self, notifier_block};
use core::ffi::CStr;
use kernel::{error::to_result, prelude::*, sync::Arc, types::Opaque};

/// Something that is about to happen, or has.
pub(crate) enum Notice<'a> {
    /// The system is about to suspend or hibernate.
    Sleeping,
    /// It has woken, or did not get to sleep.
    Awake,
    /// The module of this name is about to start.
    ModuleComing(&'a CStr),
    /// It has started.
    ModuleLive(&'a CStr),
    /// It is being unloaded, or has failed to start.
    ModuleGoing(&'a CStr),
}

/// Gets [`Notice`]s, in a context that may sleep.
pub(crate) trait Listener: Send + Sync {
    /// An error stops what is about to happen.
    fn notify(&self, notice: Notice<'_>) -> Result;
}

/// Which notices to get.
#[derive(Clone, Copy)]
pub(crate) enum Chain {
    Power,
    Modules,
}

/// Keeps a [`Listener`] on a [`Chain`].
///
/// # Invariants
///
/// `block` is registered on `chain`, and its function is `Self::call`.
#[pin_data(PinnedDrop)]
pub(crate) struct Registration<T: Listener> {
    listener: Arc<T>,
    chain: Chain,
    #[pin]
    block: Opaque<notifier_block>,
}

// SAFETY: Only the chain touches `block`, and it can be unregistered from any task.
unsafe impl<T: Listener> Send for Registration<T> {}
// SAFETY: A shared reference allows nothing.
unsafe impl<T: Listener> Sync for Registration<T> {}

impl<T: Listener> Registration<T> {
    pub(crate) fn new(chain: Chain, listener: Arc<T>) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            listener,
            chain,
            block <- Opaque::try_ffi_init(|block: *mut notifier_block| {
                // SAFETY: `block` is writable and pinned, and is unregistered before its memory is
                // given up. The fields that `call` uses are initialised by now.
                to_result(unsafe {
                    block.write(notifier_block {
                        notifier_call: Some(Self::call),
                        ..Default::default()
                    });
                    match *chain {
                        #[cfg(CONFIG_PM_SLEEP)]
                        Chain::Power => bindings::register_pm_notifier(block),
                        #[cfg(not(CONFIG_PM_SLEEP))]
                        Chain::Power => 0,
                        Chain::Modules => bindings::register_module_notifier(block),
                    }
                })
            }),
        })
    }

    /// # Safety
    ///
    /// Only the chain that `block` is registered on may call this.
    unsafe extern "C" fn call(
        block: *mut notifier_block,
        action: c_ulong,
        data: *mut c_void,
    ) -> c_int {
        // SAFETY: `block` is the field of a `Self`, and unregistering it waits for this call.
        let (listener, chain) = unsafe {
            let this = kernel::container_of!(Opaque::cast_from(block), Self, block);
            (&(*this).listener, (*this).chain)
        };
        let name = || {
            // SAFETY: This is only called for the module chain, which passes a module that lives
            // through the call and whose name is a C string.
            unsafe { CStr::from_ptr((&raw const (*data.cast::<bindings::module>()).name).cast()) }
        };
        let notice = match (chain, action as u32) {
            (Chain::Modules, bindings::MODULE_STATE_COMING) => Notice::ModuleComing(name()),
            (Chain::Modules, bindings::MODULE_STATE_LIVE) => Notice::ModuleLive(name()),
            (Chain::Modules, bindings::MODULE_STATE_GOING) => Notice::ModuleGoing(name()),
            (Chain::Power, bindings::PM_SUSPEND_PREPARE | bindings::PM_HIBERNATION_PREPARE) => {
                Notice::Sleeping
            }
            (Chain::Power, bindings::PM_POST_SUSPEND | bindings::PM_POST_HIBERNATION) => {
                Notice::Awake
            }
            _ => return 0,
        };
        let errno = listener.notify(notice).map_or_else(Error::to_errno, |()| 0);
        // SAFETY: This function only computes.
        unsafe { bindings::ivt_shim_notifier_from_errno(errno) }
    }
}

#[pinned_drop]
impl<T: Listener> PinnedDrop for Registration<T> {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: By the invariant, `block` is on this chain.
        unsafe {
            match self.chain {
                #[cfg(CONFIG_PM_SLEEP)]
                Chain::Power => bindings::unregister_pm_notifier(self.block.get()),
                #[cfg(not(CONFIG_PM_SLEEP))]
                Chain::Power => 0,
                Chain::Modules => bindings::unregister_module_notifier(self.block.get()),
            }
        };
    }
}
