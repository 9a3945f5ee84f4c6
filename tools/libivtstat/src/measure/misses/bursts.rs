// SPDX-License-Identifier: GPL-2.0

//! Correcting the traffic of a CPU that the thread filter has watched for only a part of the time.
//!
//! Its turns catch too much or too little of a burst, while the core counts all the time. The cache has
//! at least the core's misses. It is taken to have no more if bursts can account for the difference.

use super::sources::Traffic;
use crate::measure::tasks::Usage;
use crate::measure::Estimate;

/// So many seconds of a burst may be counted too often or not at all. That is a few rounds of turns.
const DOUBT: f64 = 0.2;
/// No estimate is too high by more than so many times the truth, as no lane has more turns.
const MOST_DOUBT: f64 = 8.0;

/// The core has counted `all` in an interval of so many `seconds`, as if in one `burst` of so many.
pub fn correct(traffic: &mut Traffic, all: Usage, burst: f64, seconds: f64) -> Option<()> {
    let seen = traffic.misses.number?;
    if traffic.misses.estimate == Estimate::Slices {
        return None;
    }
    let doubt = DOUBT * (1.0 / burst - 1.0 / seconds).clamp(0.0, MOST_DOUBT);
    let moved = |seen: f64, count: u64| {
        let rate = count as f64 / seconds;
        if seen <= rate + doubt * rate {
            rate
        } else {
            seen
        }
    };
    let misses = moved(seen, all.misses);
    let (remote, reads) = (traffic.remote.number, traffic.reads.number);
    traffic.misses.number = Some(misses);
    traffic.remote.number = remote.map(|seen| moved(seen, all.remote).min(misses));
    if misses != seen {
        traffic.reads.number = reads.filter(|_| seen > 0.0).map(|it| it * misses / seen);
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::Value;

    #[test]
    fn only_a_burst_that_was_watched_in_part_goes_by_the_core() {
        for (estimate, seen, burst, expected) in [
            (Estimate::Time, 150.0, 0.1, 100.0),
            (Estimate::Time, 0.0, 0.01, 100.0),
            (Estimate::Time, 150.0, 0.5, 150.0),
            (Estimate::Time, 60.0, 1.0, 100.0),
            (Estimate::Time, 2000.0, 0.001, 2000.0),
            (Estimate::Time, 150.0, 1.0, 150.0),
            (Estimate::Slices, 150.0, 0.1, 150.0),
        ] {
            let (mut traffic, mut all) = (Traffic::default(), Usage::default());
            traffic.misses = Value {
                number: Some(seen),
                estimate,
                ..Value::default()
            };
            (traffic.remote, all.misses, all.remote) = (traffic.misses, 100, 100);
            correct(&mut traffic, all, burst, 1.0);
            let found = [traffic.misses, traffic.remote].map(|it| it.number.map(f64::round));
            assert_eq!(found, [Some(expected); 2], "{seen} {burst}");
        }
    }
}
