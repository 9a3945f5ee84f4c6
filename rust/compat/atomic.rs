// SPDX-License-Identifier: GPL-2.0

//! Atomic flags and pointers. The kernel crate of Linux 6.18 has only atomic integers.

use core::{marker::PhantomData, ptr};
use kernel::sync::atomic::{Acquire, Atomic, Full, Relaxed, Release};

/// A `bool` whose accesses order nothing, but for [`Self::swap`], which orders all.
pub(crate) struct AtomicFlag(Atomic<u32>);

impl AtomicFlag {
    /// It starts out clear.
    pub(crate) const fn new() -> Self {
        Self(Atomic::new(0))
    }

    pub(crate) fn get(&self) -> bool {
        self.0.load(Relaxed) != 0
    }

    pub(crate) fn set(&self, value: bool) {
        self.0.store(value.into(), Relaxed);
    }

    pub(crate) fn swap(&self, value: bool) -> bool {
        self.0.xchg(value.into(), Full) != 0
    }
}

/// A pointer whose readers see all that was done before it was stored.
pub(crate) struct AtomicPtr<T>(Atomic<usize>, PhantomData<fn() -> T>);

impl<T> AtomicPtr<T> {
    pub(crate) const fn null() -> Self {
        Self(Atomic::new(0), PhantomData)
    }

    pub(crate) fn get(&self) -> *mut T {
        ptr::with_exposed_provenance_mut(self.0.load(Acquire))
    }

    pub(crate) fn set(&self, pointer: *mut T) {
        self.0.store(pointer.expose_provenance(), Release);
    }

    /// Stores a pointer unless there is one, and says whether it has.
    pub(crate) fn fill(&self, pointer: *mut T) -> bool {
        self.0.cmpxchg(0, pointer.expose_provenance(), Full).is_ok()
    }

    /// Leaves null in its place.
    pub(crate) fn take(&self) -> *mut T {
        ptr::with_exposed_provenance_mut(self.0.xchg(0, Full))
    }
}
