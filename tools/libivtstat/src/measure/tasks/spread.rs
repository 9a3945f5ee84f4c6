// SPDX-License-Identifier: GPL-2.0

//! How a CPU's misses are spread over an interval.

/// Runs that follow each other are taken together for up to so many nanoseconds, which is half a turn.
const STRETCH: u64 = 5_000_000;

#[derive(Clone, Copy, Default)]
pub struct Spread {
    /// The nanoseconds and misses of the last stretch.
    open: (u64, u64),
    /// Over the stretches before that: their misses, and their misses times their rates.
    misses: f64,
    weighed: f64,
}

impl Spread {
    fn close(&mut self) {
        let (nanoseconds, misses) = std::mem::take(&mut self.open);
        let misses = misses as f64;
        self.misses += misses;
        self.weighed += misses * misses * 1e9 / nanoseconds.max(1) as f64;
    }

    /// The next run, be it the idle task's.
    pub fn add(&mut self, nanoseconds: u64, misses: u64) {
        if self.open.0 + nanoseconds > STRETCH {
            self.close();
        }
        self.open = (self.open.0 + nanoseconds, self.open.1 + misses);
    }

    /// How long all misses would take at the rate at which the average one came. That is the whole
    /// interval for steady traffic, and the length of a burst for that alone.
    pub fn seconds(mut self) -> Option<f64> {
        self.close();
        (self.misses > 0.0).then(|| self.misses * self.misses / self.weighed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_has_its_own_length_and_steady_traffic_the_intervals() {
        let milliseconds = |runs: &[(u64, u64)]| {
            let mut spread = Spread::default();
            runs.iter()
                .for_each(|run| spread.add(run.0 * 1_000_000, run.1));
            spread.seconds().map(|seconds| (seconds * 1e3).round())
        };
        assert_eq!(milliseconds(&[(400, 0), (10, 900), (590, 0)]), Some(10.0));
        assert_eq!(milliseconds(&[(1, 70), (4, 0)].repeat(200)), Some(1000.0));
        assert_eq!(milliseconds(&[(5, 70), (25, 0)].repeat(30)), Some(150.0));
        assert_eq!(milliseconds(&[(1000, 0)]), None);
    }
}
