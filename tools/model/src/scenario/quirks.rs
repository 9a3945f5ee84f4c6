// SPDX-License-Identifier: GPL-2.0

//! A scenario's `[pmi]` and `[guest_memory]` tables: how the uncore and the cores meet.

use super::values::Interval;
use serde::Deserialize;
use std::num::NonZeroU64;

/// How the guest's own non-temporal loads and stores show at the memory channels.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct GuestMemory {
    /// 1 on a sound machine. With 0 they do not show.
    pub(crate) accesses_per_line: u8,
    /// They show so many sockets on from the one that has the memory.
    pub(crate) socket_offset: u8,
}

/// What core n stands for, in `pmi_core_sel` or in a CBo's thread filter.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Numbering {
    /// The nth core that exists.
    Dense,
    /// The core with n in its APIC ID.
    Apic,
}

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Pmi {
    pub(crate) numbering: Numbering,
    pub(crate) needs_debugctl: bool,
    /// A PMI shows in bit 61 of the core's PERF_GLOBAL_STATUS.
    pub(crate) sets_status: bool,
    /// That bit cannot be cleared before the socket's GLOBAL_STATUS has been.
    pub(crate) status_sticks: bool,
    /// The local APIC's entry masks itself when it delivers a PMI of the uncore.
    pub(crate) masks_entry: bool,
    pub(crate) lose_every: Option<NonZeroU64>,
    pub(crate) spurious_every: Option<Interval>,
    /// A PMI is held back until the next access to a register of its socket.
    pub(crate) during_access: bool,
}

impl Default for Pmi {
    fn default() -> Self {
        Self {
            numbering: Numbering::Apic,
            needs_debugctl: true,
            sets_status: true,
            status_sticks: false,
            masks_entry: true,
            lose_every: None,
            spurious_every: None,
            during_access: false,
        }
    }
}
