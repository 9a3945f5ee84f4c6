// SPDX-License-Identifier: GPL-2.0

//! Work that any context, even an NMI, can hand to a hard interrupt on its own CPU.

use crate::bindings;
use kernel::{prelude::*, types::Opaque};

/// What an [`IrqWork`] does.
pub(crate) trait Task: Send + Sync {
    /// Runs in a hard interrupt.
    fn run(&self);
}

impl Task for fn() {
    fn run(&self) {
        self()
    }
}

/// A [`Task`] that can be queued. Dropping it waits until it is idle, and may sleep.
///
/// # Invariants
///
/// `work` is initialised, and its function is `Self::call`.
#[pin_data(PinnedDrop)]
pub(crate) struct IrqWork<T: Task> {
    #[pin]
    work: Opaque<bindings::irq_work>,
    #[pin]
    task: T,
}

// SAFETY: An `irq_work` can be waited for from any task, and `T` is `Send`.
unsafe impl<T: Task> Send for IrqWork<T> {}
// SAFETY: Queueing is atomic, and `T` is `Sync`.
unsafe impl<T: Task> Sync for IrqWork<T> {}

impl<T: Task> IrqWork<T> {
    pub(crate) fn new(task: impl PinInit<T>) -> impl PinInit<Self> {
        pin_init!(Self {
            task <- task,
            // SAFETY: `work` is writable.
            work <- Opaque::ffi_init(|work| unsafe {
                bindings::ivt_shim_init_hard_irq_work(work, Some(Self::call))
            }),
        })
    }

    pub(crate) fn task(&self) -> &T {
        &self.task
    }

    /// Has the task run soon, unless it is queued already.
    pub(crate) fn queue(&self) {
        // SAFETY: `work` is initialised, and pinned until `drop` has seen it idle.
        unsafe { bindings::irq_work_queue(self.work.get()) };
    }

    /// # Safety
    ///
    /// `work` must point into a `Self` that is queued.
    unsafe extern "C" fn call(work: *mut bindings::irq_work) {
        // SAFETY: `work` is the field of a `Self`, whose `drop` waits for this call.
        let task = unsafe { &(*kernel::container_of!(Opaque::cast_from(work), Self, work)).task };
        task.run();
    }
}

#[pinned_drop]
impl<T: Task> PinnedDrop for IrqWork<T> {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: `work` is initialised.
        unsafe { bindings::irq_work_sync(self.work.get()) }
    }
}
