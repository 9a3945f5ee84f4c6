// SPDX-License-Identifier: GPL-2.0

//! The two registers that freeze a socket and route its PMI.
//!
//! Whether the MSRs work at all is found out at the boxes, so failures are ignored here.

use super::platform::Port;
use crate::hw::regs::{GlobalControl, GlobalStatus, GLOBAL_CTL, GLOBAL_STATUS};

pub(super) struct Global<P> {
    pub(super) msrs: P,
    /// Where PMIs are sent; and where they went before they were claimed, if they are.
    routing: u32,
    saved: Option<u32>,
}

impl<P: Port> Global<P> {
    pub(super) fn new(msrs: P) -> Self {
        Self {
            msrs,
            routing: 0,
            saved: None,
        }
    }

    /// Whether an overflow of our own may freeze the socket at any time.
    pub(super) fn is_claimed(&self) -> bool {
        self.saved.is_some()
    }

    /// Takes the registers into use for sampling.
    pub(super) fn claim(&mut self) {
        let control = self.msrs.read(GLOBAL_CTL).unwrap_or(0) as u32;
        self.saved = Some(control & (GlobalControl::WK_ON_PMI | GlobalControl::PMI_CORE_SEL));
    }

    /// Puts them back as they were, with the socket unfrozen.
    pub(super) fn release(&mut self) {
        self.routing = self.saved.take().unwrap_or(0);
        self.unfreeze_all();
        self.routing = 0;
    }

    /// Sends PMIs to this bit of `pmi_core_sel`, and unfreezes the socket.
    pub(super) fn route(&mut self, bit: u32) {
        self.routing = GlobalControl::WK_ON_PMI | 1u32.wrapping_shl(bit);
        self.unfreeze_all();
    }

    /// The kinds of box that have overflowed. If there is any, the socket is frozen.
    pub(super) fn status(&self) -> u32 {
        GlobalStatus::overflows(self.msrs.read(GLOBAL_STATUS))
    }

    /// Acknowledges the overflows in `status`, and unfreezes the socket.
    pub(super) fn unfreeze(&self, status: u32) {
        let _ = self.msrs.write(GLOBAL_STATUS, status.into());
        let control = self.routing | GlobalControl::UNFRZ_ALL;
        let _ = self.msrs.write(GLOBAL_CTL, control.into());
    }

    pub(super) fn unfreeze_all(&self) {
        self.unfreeze(GlobalStatus::ALL);
    }
}
