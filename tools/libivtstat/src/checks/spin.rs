// SPDX-License-Identifier: GPL-2.0

//! Waiting without sleeping, as the uncore's clocks stop in a socket whose cores all sleep.

use std::time::{Duration, Instant};

/// Long enough for rates to three digits, and for the module's watchdog to see a lost PMI.
const SPELL: Duration = Duration::from_millis(40);

/// For how many spells to wait for a socket that sleeps all the same.
const MOST_SPELLS: usize = 75;

pub fn spin(time: Duration) {
    let start = Instant::now();
    while start.elapsed() < time {
        (0..64).for_each(|_| std::hint::spin_loop());
    }
}

/// Spins for one spell, and for more until there is enough to go by.
pub fn spin_until(mut is_enough: impl FnMut() -> bool) {
    for _ in 0..MOST_SPELLS {
        spin(SPELL);
        if is_enough() {
            return;
        }
    }
}
