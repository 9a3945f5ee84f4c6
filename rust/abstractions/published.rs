// SPDX-License-Identifier: GPL-2.0

//! A global through which callbacks that get no argument of ours find their data.

use crate::compat::atomic::AtomicPtr;
use core::marker::PhantomData;
use kernel::{
    prelude::*,
    sync::{rcu, Arc, ArcBorrow},
};

/// A place for one `T`, which can be read in any context.
///
/// # Invariants
///
/// A pointer that is not null comes from [`Arc::as_ptr`], and a [`Publication`] keeps that `Arc`
/// for as long as it is there and for an RCU grace period after.
pub(crate) struct Published<T: 'static>(AtomicPtr<T>, PhantomData<Arc<T>>);

/// Keeps a value published. Dropping it may sleep.
pub(crate) struct Publication<T: 'static> {
    place: &'static Published<T>,
    _value: Arc<T>,
}

impl<T> Published<T> {
    pub(crate) const fn new() -> Self {
        Self(AtomicPtr::null(), PhantomData)
    }

    /// Puts `value` here, unless another is here already.
    pub(crate) fn publish(&'static self, value: Arc<T>) -> Result<Publication<T>> {
        if !self.0.fill(Arc::as_ptr(&value).cast_mut()) {
            return Err(EBUSY);
        }
        Ok(Publication {
            place: self,
            _value: value,
        })
    }

    /// Calls `action`, which must not sleep, with the value if there is one.
    pub(crate) fn with<R>(&self, action: impl FnOnce(ArcBorrow<'_, T>) -> R) -> Option<R> {
        let _reading = rcu::read_lock();
        let pointer = self.0.get();
        // SAFETY: By the invariant, the pointer is that of an `Arc` which lives until this
        // read-side section ends, and `action` cannot keep the borrow longer.
        (!pointer.is_null()).then(|| action(unsafe { ArcBorrow::from_raw(pointer) }))
    }
}

impl<T> Drop for Publication<T> {
    fn drop(&mut self) {
        self.place.0.take();
        wait_for_readers();
    }
}

/// Sleeps until all code has ended that is now in [`Published::with`], or has interrupts off.
pub(crate) fn wait_for_readers() {
    // SAFETY: This function has no preconditions but that the caller may sleep.
    unsafe { kernel::bindings::synchronize_rcu() };
}
