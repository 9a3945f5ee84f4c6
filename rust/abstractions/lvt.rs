// SPDX-License-Identifier: GPL-2.0

//! The entry of the running CPU's local APIC through which PMIs arrive.

use crate::bindings::{self, APIC_DM_NMI, APIC_LVTPC, APIC_LVT_MASKED};

/// The delivery mode.
const MODE: u32 = 0x700;
/// The APIC sets this bit by itself.
const DELIVERY_STATUS: u32 = 1 << 12;

/// A value of the entry.
///
/// # Invariants
///
/// It delivers an NMI, or is what the kernel had put there.
#[derive(Clone, Copy)]
pub(crate) struct Entry(u32);

impl Entry {
    /// Unmasked, and delivering an NMI. The core's PMU uses the same.
    pub(crate) const NMI: Self = Self(APIC_DM_NMI);

    /// Masked by us. An NMI has no vector, so that field can tell this from an entry that has fired.
    pub(crate) const HELD: Self = Self(APIC_DM_NMI | APIC_LVT_MASKED | 0xff);

    pub(crate) fn read() -> Self {
        // SAFETY: Every local APIC has this register, and reading it has no effect.
        // INVARIANT: The value was put there by the kernel, or by `write` from another `Entry`.
        Self(unsafe { bindings::ivt_shim_apic_read(APIC_LVTPC) })
    }

    pub(crate) fn write(self) {
        // SAFETY: By the type's invariant, this raises no interrupt that the kernel cannot handle.
        unsafe { bindings::ivt_shim_apic_write(APIC_LVTPC, self.0) }
    }

    /// Whether it is set up for PMIs, masked or not.
    pub(crate) fn is_nmi(self) -> bool {
        self.0 & MODE == APIC_DM_NMI
    }

    /// Whether it has delivered an NMI since it was written, which makes it mask itself.
    pub(crate) fn has_fired(self) -> bool {
        self.is_nmi() && self.0 & APIC_LVT_MASKED != 0 && !self.is_held()
    }

    /// Whether it is still as [`Self::HELD`] has left it.
    pub(crate) fn is_held(self) -> bool {
        self.0 & !DELIVERY_STATUS == Self::HELD.0
    }
}
