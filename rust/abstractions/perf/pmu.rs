// SPDX-License-Identifier: GPL-2.0

//! A `struct pmu`, with what its callbacks need.

use super::{
    active::ActiveEvents,
    operations::Operations,
    workarounds::{migration::Migration, software_members::SoftwareMembers},
};
use crate::bindings::pmu;
use kernel::{prelude::*, sync::Arc, types::Opaque};

#[pin_data]
pub(super) struct Pmu<T: Operations> {
    pub(super) driver: T,
    pub(super) active: Arc<ActiveEvents<T::Data>>,
    pub(super) migration: Migration,
    #[pin]
    pub(super) software_members: SoftwareMembers,
    #[pin]
    pub(super) raw: Opaque<pmu>,
}

impl<T: Operations> Pmu<T> {
    pub(super) fn new(
        driver: T,
        active: Arc<ActiveEvents<T::Data>>,
        raw: pmu,
    ) -> impl PinInit<Self> {
        pin_init!(Self {
            driver,
            active,
            migration: Migration::new(),
            software_members <- SoftwareMembers::new(),
            raw: Opaque::new(raw),
        })
    }

    /// # Safety
    ///
    /// `raw` must be the field of a `Self` that stays registered throughout `'a`.
    pub(super) unsafe fn from_raw<'a>(raw: *mut pmu) -> &'a Self {
        // SAFETY: By this function's contract. What the core changes is opaque.
        unsafe { &*kernel::container_of!(Opaque::cast_from(raw), Self, raw) }
    }
}
