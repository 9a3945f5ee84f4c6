// SPDX-License-Identifier: GPL-2.0

//! One logical CPU, and its value of the thread filter.

/// The value for traffic that no thread has caused, such as that of devices.
pub const NO_THREAD: u8 = 0x1f;

/// No source says which of these the filter goes by.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
pub enum Numbering {
    /// By the core's ID, which is a part of the APIC ID
    Apic,
    /// By the core's place among those that exist
    Dense,
}

#[derive(Clone, Copy)]
pub struct Thread {
    pub cpu: u32,
    pub socket: u32,
    pub core_id: u8,
    pub core_index: u8,
    pub is_second: bool,
}

impl Thread {
    pub fn tid(self, numbering: Numbering) -> u8 {
        let core = match numbering {
            Numbering::Apic => self.core_id,
            Numbering::Dense => self.core_index,
        };
        2 * (core & 0xf) + u8::from(self.is_second)
    }
}
