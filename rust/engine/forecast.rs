// SPDX-License-Identifier: GPL-2.0

//! When a sampling event will overflow, which is all that dates a freeze whose PMI is lost.

use super::period::Sample;

/// A shorter span between two readings gives no rate, as most of it may have been the freeze of a
/// sample.
const SHORTEST_SPAN: u64 = 1_000_000;

#[derive(Clone, Copy, Default)]
pub(super) struct Forecast {
    /// The time of the event's last reading, and how many events its period lacked then.
    last: Option<(u64, u64)>,
    /// Its latest rate: so many events in so much time.
    events: u64,
    elapsed: u64,
}

impl Forecast {
    /// A period begins that takes `left` events.
    pub(super) fn begin(&mut self, now: u64, left: u64) {
        self.last = Some((now, left));
    }

    /// The period goes on, and lacks `left` events.
    pub(super) fn update(&mut self, now: u64, left: u64) {
        if let Some((then, lacked)) = self.last {
            let (events, elapsed) = (lacked.saturating_sub(left), now.saturating_sub(then));
            if elapsed < SHORTEST_SPAN {
                return;
            }
            (self.events, self.elapsed) = (events, elapsed);
        }
        self.last = Some((now, left));
    }

    /// The period has ended in a sample.
    pub(super) fn end(&mut self, sample: &Sample) {
        (self.events, self.elapsed) = (sample.events, sample.elapsed);
    }

    /// When the period ends if the rate holds.
    pub(super) fn due(&self) -> Option<u64> {
        let (then, lacked) = self.last?;
        let rest = self
            .elapsed
            .saturating_mul(lacked)
            .checked_div(self.events)?;
        Some(then.saturating_add(rest))
    }
}
