// SPDX-License-Identifier: GPL-2.0

//! How fast turns change.
//!
//! Every change costs register accesses and wakes a CPU, so there is a budget for both. Within that,
//! the rounds of a [`Schedule`](super::schedule::Schedule) are fitted to the intervals.

use std::time::Duration;

/// In so many intervals, every lane has been on every slice equally often.
const WINDOW: u32 = 10;
/// For each socket and kind of box, in a second: the boxes that change their turn.
const CHANGES: f64 = 42.0;
/// The same for the moments at which any does.
const WAKE_UPS: f64 = 4.0;
const SHORTEST_TURN: Duration = Duration::from_millis(1);

/// How often a meter will be sampled, and how much it may spend on turns.
#[derive(Clone, Copy, PartialEq)]
pub struct Pace {
    interval: Duration,
    /// Its share of the usual budget.
    budget: f64,
}

/// What one round takes.
pub(super) struct Round {
    /// How often a box changes its turn.
    pub changes: usize,
    /// The moments at which any does: the turns of the longest lane.
    pub steps: usize,
    /// The slices that the lanes move over, or 1 if they stay.
    pub slices: usize,
}

impl Default for Pace {
    /// For a sample every second, or at no set time.
    fn default() -> Self {
        Self::every(Duration::from_secs(1))
    }
}

impl Pace {
    /// For a sample at every `interval`.
    pub fn every(interval: Duration) -> Self {
        let budget = 1.0;
        Self { interval, budget }
    }

    /// The same for a service that runs for months, and so has to cost less.
    pub fn of_service(interval: Duration) -> Self {
        let budget = 0.1;
        Self { interval, budget }
    }

    /// The same for the traffic of single tasks, which comes and goes within an interval.
    pub(super) fn of_tasks(interval: Duration) -> Self {
        let budget = 25.0;
        Self { interval, budget }
    }

    /// How long a round lasts.
    pub(super) fn time_for(self, round: &Round) -> Duration {
        let (slices, is_shared) = (round.slices as u32, round.steps > 1);
        let cost = (round.changes as f64 / CHANGES).max(round.steps as f64 / WAKE_UPS);
        let affordable = (self.interval * WINDOW).as_secs_f64() * self.budget / cost;

        // The rounds in a window. A lane that is shared needs whole rounds in each interval.
        let whole_visits = WINDOW * slices;
        let fits = |rounds: &u32| rounds % slices == 0 && (!is_shared || rounds % WINDOW == 0);
        let least = (1..whole_visits).find(fits).unwrap_or(whole_visits);
        let rounds = match affordable as u32 {
            rounds if rounds < whole_visits => (rounds - rounds % least).max(least),
            rounds if is_shared => rounds - rounds % whole_visits,
            // Each interval then has every slice and every moment, so more would add nothing.
            _ => whole_visits,
        };
        (self.interval * WINDOW / rounds).max(SHORTEST_TURN * round.steps as u32)
    }
}
