// SPDX-License-Identifier: GPL-2.0

//! Every threshold of the findings, and of the alerts, whose file takes them from here.
//!
//! Shares are from 0 to 1. Only the ceiling has a source: the others are our choice.

macro_rules! thresholds {
    ($($(#[$about:meta])* $name:ident = $value:literal;)*) => {
        $($(#[$about])* pub const $name: f64 = $value;)*
        /// Each with its name.
        pub const ALL: &[(&str, f64)] = &[$((stringify!($name), $name)),*];
    };
}

thresholds! {
    /// The share of its peak that memory reaches when it only reads: RRZE-HPC's INSPECT, on an
    /// E5-2690 v2. DRAM has to refresh and to open pages.
    CEILING_OF_READS = 0.94;
    /// The same with a write for each read, as the bus then keeps turning round.
    CEILING_OF_MIX = 0.69;
    /// The share of the ceiling from which memory is near it.
    NEAR_CEILING = 0.85;
    /// With less traffic than this, in bytes a second, it does not matter where it goes.
    BUSY = 500e6;
    /// The share of the traffic that is most of it, for one of two channels or sockets.
    MOST_OF_TWO = 0.75;
    /// The same for one of three or more.
    MOST_OF_MANY = 0.6;
    /// The share of the requests for a socket's memory that come from other sockets.
    MUCH_REMOTE = 0.3;
    /// In seconds. That is about twice what a miss takes on a quiet machine.
    SLOW_MISS = 200e-9;
    /// In misses a second. With fewer, a latency is mostly that of waking up.
    MANY_MISSES = 1e6;
    /// The share of devices' writes that miss the cache.
    DEVICE_MISSES = 0.5;
    /// The share of the time with a thermal limit or alarm, or with throttled DRAM.
    THROTTLED = 0.01;
    /// The share of the time at the limit of power or current, which turbo mode often touches.
    POWER_LIMITED = 0.05;
    /// In a second. Each holds up all cores for about a microsecond.
    BUS_LOCKS = 1000.0;
    /// In transfers a second. Every model can run DDR3-1333.
    SLOW_DRAM = 1200e6;
    /// The share of another socket's peak below which a socket differs from it.
    LESSER_PEAK = 0.95;
}

/// The share of its peak that memory can reach with this share of writes.
///
/// The line between the two figures also meets the third that was measured, 77% in a copy. Nothing
/// was measured with more writes than reads.
pub fn ceiling(writes: f64) -> f64 {
    CEILING_OF_READS - (CEILING_OF_READS - CEILING_OF_MIX) * (2.0 * writes).min(1.0)
}
