// SPDX-License-Identifier: GPL-2.0

//! The stretches of time in which a rule held at one location.

/// A pause that is shorter than this share of an episode so far does not end it.
const PAUSE: f64 = 0.1;
/// In seconds, by which the end of an interval and the start of the next can differ.
const SLACK: f64 = 0.005;

/// The means of what a rule has found, over the time in which it held.
#[derive(Clone, Copy)]
pub struct Figures {
    pub first: f64,
    second: Option<f64>,
    pub seconds: f64,
}

impl Figures {
    /// A text, and what `more` says of the second figure if there is one.
    pub fn with(self, text: String, more: impl Fn(f64) -> String) -> String {
        text + &self.second.map(more).unwrap_or_default()
    }
}

/// When a rule held.
#[derive(Clone, Copy, Default)]
pub struct Episodes {
    /// How many there were.
    pub count: u64,
    /// For how long it held in all.
    pub seconds: f64,
    /// When the first began.
    pub first: f64,
    /// When the last ended.
    pub last: f64,
    /// For how long it has held in the last.
    latest: f64,
    /// The integrals of the figures, and the time in which there was a second.
    sums: [f64; 3],
}

impl Episodes {
    pub(super) fn add(&mut self, end: f64, seconds: f64, first: f64, second: Option<f64>) {
        let start = end - seconds;
        if self.count == 0 {
            self.first = start;
        }
        if self.count == 0 || start - self.last > PAUSE * self.latest + SLACK {
            (self.count, self.latest) = (self.count + 1, 0.0);
        }
        self.last = end;
        self.seconds += seconds;
        self.latest += seconds;
        let parts = [first, second.unwrap_or(0.0), f64::from(second.is_some())];
        for (sum, part) in self.sums.iter_mut().zip(parts) {
            *sum += part * seconds;
        }
    }

    pub(super) fn figures(&self) -> Figures {
        let [first, second, with_second] = self.sums;
        Figures {
            first: first / self.seconds,
            second: (with_second > 0.0).then(|| second / with_second),
            seconds: self.seconds,
        }
    }
}
