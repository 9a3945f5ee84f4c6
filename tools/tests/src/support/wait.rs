// SPDX-License-Identifier: GPL-2.0

//! The one way to wait for something to happen.

use std::thread;
use std::time::{Duration, Instant};

/// The shortest pause between two looks, and the share of the time gone by that a longer one has.
const SHORTEST: Duration = Duration::from_micros(200);
const SHARE: u32 = 16;

/// Looks until there is something to be found, and fails if that takes more than `seconds`.
///
/// The looks get further apart as time goes by, so a long wait takes few of them, and ends at most a
/// sixteenth late. The last look is at the limit, so that can be a time which the product promises.
/// `what` completes the sentence "waited for ...".
#[track_caller]
pub fn find<T>(what: &str, seconds: f64, mut look: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        let waited = start.elapsed();
        if let Some(found) = look() {
            return found;
        }
        assert!(
            waited.as_secs_f64() < seconds,
            "waited {seconds} s for {what}"
        );
        let left = Duration::from_secs_f64(seconds).saturating_sub(start.elapsed());
        thread::sleep(SHORTEST.max(waited / SHARE).min(left));
    }
}

/// As [`find`], for a condition.
#[track_caller]
pub fn until(what: &str, seconds: f64, mut holds: impl FnMut() -> bool) {
    find(what, seconds, || holds().then_some(()));
}
