// SPDX-License-Identifier: GPL-2.0

//! One interval, from the entries that have its time.

use super::load::Source;
use super::role::Role;
use super::spool::Entry;
use crate::measure::Value;
use crate::stream::{Interval, Outcome, Reading, Region};
use std::collections::BTreeMap;

pub struct Builder<'a> {
    whole: Interval,
    regions: BTreeMap<&'a str, Region>,
}

impl<'a> Builder<'a> {
    pub fn new(end: f64, seconds: f64) -> Self {
        let whole = Interval {
            end,
            seconds,
            ..Interval::default()
        };
        Self {
            whole,
            regions: BTreeMap::new(),
        }
    }

    pub fn add(&mut self, source: &'a Source, entry: &Entry) {
        let number = Some(entry.value).filter(|value| !value.is_nan());
        let reading = || Reading {
            series: source.series.clone(),
            value: Value {
                number,
                coverage: entry.coverage,
                weight: Some(entry.weight).filter(|it| !it.is_nan()),
                ..Value::default()
            },
        };
        let region = source
            .region
            .as_deref()
            .map(|name| self.regions.entry(name).or_default());
        match (source.role, region) {
            (Role::Value, None) => self.whole.readings.push(reading()),
            (Role::Value, Some(region)) => region.interval.readings.push(reading()),
            (Role::Calls(index), Some(region)) => {
                *region.calls.fields()[index] = entry.value.max(0.0)
            }
            (Role::Span, Some(region)) => region.spans.push([entry.value, entry.coverage]),
            (Role::Failure, _) => self.whole.outcome = Some(Outcome::Failed),
            (Role::Success, _) => self.whole.outcome = number.map(Outcome::Took),
            _ => {}
        }
    }

    /// So many runs come before its own.
    pub fn finish(self, run: u32) -> Interval {
        let &Interval { end, seconds, .. } = &self.whole;
        let complete = |(name, mut region): (&str, Region)| {
            let last = region.spans.iter().map(|span| span[1]).reduce(f64::max);
            region.interval.end = last.map_or(end, |last| end - seconds + last.clamp(0.0, seconds));
            (region.name, region.interval.seconds) = (name.into(), region.calls.seconds);
            region
        };
        let regions = self.regions.into_iter().map(complete).collect();
        Interval {
            regions,
            run,
            ..self.whole
        }
    }
}
