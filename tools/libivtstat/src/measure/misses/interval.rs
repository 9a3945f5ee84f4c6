// SPDX-License-Identifier: GPL-2.0

//! What the cache and the cores have counted in one interval.

use super::bursts;
use super::sources::Traffic;
use crate::measure::tasks::Taken;

/// What has happened in one interval. It can be grouped into rows in each way.
pub struct Interval {
    pub(super) seconds: f64,
    pub(super) traffic: Vec<Traffic>,
    pub(super) tasks: Taken,
}

impl Interval {
    pub(super) fn correct_bursts(&mut self) {
        let correct = |traffic: &mut Traffic| {
            let cpu = traffic.cpu?;
            let burst = self.tasks.counted.get(&cpu)?.seconds()?;
            let all = self.tasks.usages.get(&cpu)?.values().sum();
            bursts::correct(traffic, all, burst, self.seconds)
        };
        self.traffic.iter_mut().for_each(|it| _ = correct(it));
    }
}
