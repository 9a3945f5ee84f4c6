// SPDX-License-Identifier: GPL-2.0

//! What the engine needs of the machine that it runs on.

use core::ops::DerefMut;

/// The way to some registers: the MSRs of the socket, or the config space of one PCI function.
pub(crate) trait Port: Clone {
    /// Whether the registers have 32 bits, so that a counter takes two of them.
    fn is_config_space(&self) -> bool;

    /// Reads a register, or fails.
    fn read(&self, address: u32) -> Option<u64>;

    /// Writes a register, or fails.
    fn write(&self, address: u32, value: u64) -> Option<()>;

    /// The time, by the clock that gives the engine's callers theirs.
    fn now(&self) -> u64;

    /// Spins for so many microseconds.
    fn delay(&self, microseconds: u8);
}

/// The PMI's end at the CPU that serves the socket. It is used on that CPU only.
pub(crate) trait Interrupt {
    /// The core's number in the CPU's APIC ID.
    fn core(&self) -> u32;

    /// Lets PMIs in.
    fn enable(&mut self);

    /// Puts back what [`Self::enable`] has changed.
    fn disable(&mut self);

    /// A trial is about to force an overflow. Nothing is known yet of how its PMI will show.
    fn begin_attempt(&mut self);

    /// That overflow has been cleared. Says whether its PMI could have been told from the core's.
    fn end_attempt(&mut self) -> bool;

    /// When the first PMI since the last [`Self::acknowledge`] arrived, if one has.
    fn arrival(&self) -> Option<u64>;

    fn acknowledge(&mut self);

    /// Wipes what a PMI that never arrived may have left in the CPU, if that can be anything.
    fn forget_lost(&mut self);
}

/// The types that a machine brings along.
pub(crate) trait Platform {
    type Port: Port;
    type Interrupt: Interrupt;
    /// Memory for things that are too large for a stack.
    type Array<T>: DerefMut<Target = [T]>;
}
