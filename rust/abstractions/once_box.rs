// SPDX-License-Identifier: GPL-2.0

//! A box that is filled once, and can be read in any context.
//!
//! The kernel crate of Linux 6.18 has no `SetOnce`.

use crate::compat::atomic::AtomicPtr;
use core::marker::PhantomData;
use kernel::prelude::*;

/// # Invariants
///
/// A pointer that is not null comes from [`KBox::into_raw`], is owned by `self`, and never changes.
pub(crate) struct OnceBox<T: Send + Sync>(AtomicPtr<T>, PhantomData<KBox<T>>);

impl<T: Send + Sync> OnceBox<T> {
    pub(crate) const fn new() -> Self {
        Self(AtomicPtr::null(), PhantomData)
    }

    pub(crate) fn get(&self) -> Option<&T> {
        // SAFETY: By the invariant, the value lives as long as `self`, and is only ever shared.
        unsafe { self.0.get().as_ref() }
    }

    /// Fills it, unless it is filled already.
    pub(crate) fn set(&self, value: KBox<T>) {
        let value = KBox::into_raw(value);
        if !self.0.fill(value) {
            // SAFETY: The pointer has just come from a box, and no one else has got it.
            drop(unsafe { KBox::from_raw(value) });
        }
    }
}

impl<T: Send + Sync> Drop for OnceBox<T> {
    fn drop(&mut self) {
        let value = self.0.take();
        if !value.is_null() {
            // SAFETY: By the invariant, and nothing borrows it any more.
            drop(unsafe { KBox::from_raw(value) });
        }
    }
}
