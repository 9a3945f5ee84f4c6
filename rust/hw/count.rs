// SPDX-License-Identifier: GPL-2.0

//! From the readings of a counter that wraps to the number of events between them.

use super::boxes::Spec;

/// How often running counters are read, in nanoseconds. That is twice in the time of the fastest
/// wrap, except in the boxes that [`wraps_fast`] names.
pub const POLL_INTERVAL: u64 = 30_000_000_000;

/// Allows for the time between taking the time and reading the counter.
const SLACK: u64 = 10_000_000;

/// The bits below `width`.
pub fn mask(width: u32) -> u64 {
    !u64::MAX.checked_shl(width).unwrap_or(0)
}

/// Whether the box has to be read twice in each [`POLL_INTERVAL`].
pub fn wraps_fast(spec: &Spec) -> bool {
    step(spec, 0, 0, 2 * POLL_INTERVAL).is_err()
}

/// Why two readings do not tell how many events lay between them.
#[derive(Debug, PartialEq)]
pub enum Doubt {
    /// The box cannot count that fast.
    TooLarge,
    /// They are so far apart that the counter may have gone all the way round.
    TooLate,
}

/// The number of events between two readings that are `elapsed` nanoseconds apart.
pub fn step(spec: &Spec, before: u64, after: u64, elapsed: u64) -> Result<u64, Doubt> {
    let most = elapsed
        .saturating_add(SLACK)
        .saturating_mul(spec.max_per_ns);
    let step = after.wrapping_sub(before) & mask(spec.width);
    if most > mask(spec.width) {
        Err(Doubt::TooLate)
    } else if step > most {
        Err(Doubt::TooLarge)
    } else {
        Ok(step)
    }
}

/// The value from which a counter of up to 48 bits carries after `events`, or as late as it can.
pub fn preload(events: u64) -> u64 {
    events.clamp(1, 1 << 42).wrapping_neg() & mask(48)
}

/// Whether a counter that started from a [`preload`] has carried since, if it has not gone on for
/// long. Until then it has bit 43 set.
pub fn has_overflowed(value: u64) -> bool {
    value & (1 << 43) == 0
}

/// One half of a counter in config space.
#[derive(Clone, Copy, PartialEq)]
pub enum Half {
    Low,
    High,
}

/// Puts a running counter together from reads of its halves.
///
/// `last_high` is the high half as it was at some earlier time. If it is still the same after the
/// low half has been read, there was no carry, and two reads are enough.
pub fn read_halves<E>(
    mut last_high: u32,
    mut read: impl FnMut(Half) -> Result<u32, E>,
) -> Result<u64, E> {
    let mut low = read(Half::Low)?;
    // A carry comes once in 2^32 events, so a third round is for a box that misbehaves.
    for _ in 0..3 {
        let high = read(Half::High)?;
        if high == last_high {
            break;
        }
        let low_before = core::mem::replace(&mut low, read(Half::Low)?);
        last_high = high;
        // All ones may come from a box that has just died, which its high half will show.
        if (low_before..u32::MAX).contains(&low) {
            break;
        }
    }
    Ok((u64::from(last_high) << 32) | u64::from(low))
}
