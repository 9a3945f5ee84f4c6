// SPDX-License-Identifier: GPL-2.0

//! A raw spinlock that is held with interrupts off, as perf's callbacks need.
//!
//! The abstractions rely on no safe code turning interrupts on under them. Only the guards of
//! `kernel::interrupt` and `SpinLockIrq` could, by being dropped out of order, so the module must not
//! use those. `make lint` checks that.

use super::clock;
use crate::{bindings, compat};
use core::{cell::UnsafeCell, ffi::CStr, marker::PhantomData};
use kernel::{prelude::*, sync::LockClassKey, types::Opaque};

#[cfg(not(CONFIG_SMP))]
compile_error!("ivt_uncore needs CONFIG_SMP, without which a spinlock could be taken twice");

/// Proof that interrupts are off on the running CPU throughout `'a`.
#[derive(Clone, Copy)]
pub(crate) struct IrqsOff<'a>(PhantomData<(&'a (), *mut ())>);

impl IrqsOff<'_> {
    /// # Safety
    ///
    /// Interrupts must be off for as long as the result exists.
    pub(super) unsafe fn new() -> Self {
        Self(PhantomData)
    }
}

/// Runs `action` with interrupts off.
pub(crate) fn without_irqs<R>(action: impl FnOnce(IrqsOff<'_>) -> R) -> R {
    // SAFETY: They are off until they are put back as they were, as the module's documentation says.
    unsafe {
        let flags = bindings::ivt_shim_irq_save();
        let result = action(IrqsOff::new());
        bindings::ivt_shim_irq_restore(flags);
        result
    }
}

/// Whether taking an [`IrqLock`] could deadlock: in an NMI, or in code that was reached from under
/// any such lock, as a probe's can be.
pub(crate) fn is_nested(_: IrqsOff<'_>) -> bool {
    // SAFETY: This only reads per-CPU variables.
    unsafe { bindings::ivt_shim_is_nested() }
}

/// Runs `action` under a lock that C code may use too.
///
/// # Safety
///
/// `lock` must be initialised, and stay valid until this returns.
pub(super) unsafe fn with_raw_lock<R>(
    lock: *mut bindings::raw_spinlock_t,
    _: IrqsOff<'_>,
    action: impl FnOnce() -> R,
) -> R {
    // SAFETY: By this function's contract, and interrupts are off.
    unsafe {
        bindings::ivt_shim_lock(lock);
        let result = action();
        bindings::ivt_shim_unlock(lock);
        result
    }
}

/// A lock for data that hard interrupts use too. It spins on `PREEMPT_RT` as well.
///
/// It hands out no guard, as guards dropped out of order would turn interrupts on too early.
///
/// # Invariants
///
/// `lock` is initialised, and `data` is used only by its holder.
#[pin_data]
pub(crate) struct IrqLock<T> {
    #[pin]
    lock: Opaque<bindings::raw_spinlock_t>,
    data: UnsafeCell<T>,
}

// SAFETY: A spinlock that is not held belongs to no CPU.
unsafe impl<T: Send> Send for IrqLock<T> {}
// SAFETY: By the invariant, one CPU at a time uses the data.
unsafe impl<T: Send> Sync for IrqLock<T> {}

impl<T> IrqLock<T> {
    pub(crate) fn new(
        data: T,
        name: &'static CStr,
        key: Pin<&'static LockClassKey>,
    ) -> impl PinInit<Self> {
        pin_init!(Self {
            // SAFETY: `lock` is writable, and the name and the key are static.
            lock <- Opaque::ffi_init(|lock| unsafe {
                bindings::ivt_shim_lock_init(lock, name.as_ptr().cast(), compat::raw_key(key))
            }),
            data: UnsafeCell::new(data),
        })
    }

    /// Runs `action` under the lock.
    pub(crate) fn with<R>(&self, action: impl FnOnce(&mut T) -> R) -> R {
        without_irqs(|irqs_off| self.with_irqs_off(irqs_off, action))
    }

    /// The same, with interrupts off already.
    pub(crate) fn with_irqs_off<R>(
        &self,
        irqs_off: IrqsOff<'_>,
        action: impl FnOnce(&mut T) -> R,
    ) -> R {
        // SAFETY: The lock is initialised and is held while the data is borrowed. A second call on
        // this CPU would never get it.
        unsafe { with_raw_lock(self.lock.get(), irqs_off, || action(&mut *self.data.get())) }
    }

    /// The same. If there is a limit, it gives up when another CPU keeps the lock for so many
    /// microseconds.
    pub(crate) fn with_within<R>(
        &self,
        _: IrqsOff<'_>,
        microseconds: Option<u32>,
        action: impl FnOnce(&mut T) -> R,
    ) -> Option<R> {
        // SAFETY: The lock is initialised, and interrupts are off.
        let try_lock = || unsafe { bindings::ivt_shim_trylock(self.lock.get()) };
        let try_again = |_| {
            clock::delay(1);
            try_lock()
        };
        match microseconds {
            Some(limit) => (try_lock() || (0..limit).any(try_again)).then_some(())?,
            // SAFETY: As above.
            None => unsafe { bindings::ivt_shim_lock(self.lock.get()) },
        }
        // SAFETY: The lock has just been taken, and is held while the data is borrowed.
        unsafe {
            let result = action(&mut *self.data.get());
            bindings::ivt_shim_unlock(self.lock.get());
            Some(result)
        }
    }
}

/// Creates an initialiser for an [`IrqLock`] with a lock class of its own.
macro_rules! new_irq_lock {
    ($data:expr, $name:literal) => {
        $crate::abstractions::irq_lock::IrqLock::new($data, $name, kernel::static_lock_class!())
    };
}
pub(crate) use new_irq_lock;
