// SPDX-License-Identifier: GPL-2.0

//! One of the recordings that a page draws.

use super::axes::Axis;
use libivtstat::recording::{Metric, Run};
use std::collections::HashMap;

pub struct Side<'a> {
    pub run: &'a Run,
    /// What comes before the labels of its lines.
    pub prefix: &'static str,
    /// Its time at 0 on the axis.
    origin: f64,
    metrics: HashMap<(&'a str, &'a str), &'a Metric>,
}

impl<'a> Side<'a> {
    fn new(run: &'a Run, prefix: &'static str, origin: f64) -> Self {
        let metrics = run.metrics.iter().map(|it| ((&*it.name, &*it.unit), it));
        let metrics = metrics.collect();
        Self {
            run,
            prefix,
            origin,
            metrics,
        }
    }

    /// It keeps its dates.
    pub fn only(run: &'a Run) -> Self {
        Self::new(run, "", 0.0)
    }

    /// Each begins at 0.
    pub fn both([before, after]: [&'a Run; 2]) -> [Self; 2] {
        [(before, "before: "), (after, "after: ")]
            .map(|(run, prefix)| Self::new(run, prefix, run.start))
    }

    /// Its own metric with that name and unit.
    pub fn find(&self, like: &'a Metric) -> Option<&'a Metric> {
        self.metrics.get(&(&*like.name, &*like.unit)).copied()
    }

    /// Where so many of its columns end on the axis.
    pub fn time(&self, columns: f64) -> f64 {
        let [first, width] = self.run.columns;
        first - self.origin + columns * width
    }

    /// The one that they all fit on.
    pub fn axis(sides: &[Self]) -> Axis {
        let first = sides
            .iter()
            .map(|it| it.run.start - it.origin)
            .fold(f64::MAX, f64::min);
        let last = sides
            .iter()
            .map(|it| it.run.end - it.origin)
            .fold(first, f64::max);
        Axis::of_time(first, last)
    }
}
