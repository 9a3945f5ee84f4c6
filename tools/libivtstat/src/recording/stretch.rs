// SPDX-License-Identifier: GPL-2.0

//! The figures of one run, for all its time or for a region.

use super::figure::{Figure, Key, Kind};
use crate::measure::{Calls, Value};
use crate::metrics::{catalog, Unit};
use crate::spread::Spread;
use crate::stream::{Interval, Series, Total, RUN_SECONDS};
use itertools::Itertools;
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

/// The values of a metric on some boxes.
#[derive(Clone, Copy, Default)]
struct Values {
    total: Total,
    /// The sum of those that have a weight, each times that, and the sum of the weights.
    weighted: [f64; 2],
    /// How many there are, and how many of those have none.
    count: u64,
    unweighted: u64,
    /// Of a sum over boxes.
    mean: Option<f64>,
}

impl Values {
    fn add(&mut self, value: Value, seconds: f64) {
        self.total.add(value, seconds);
        if let Some(number) = value.number {
            let weight = value.weight.unwrap_or(1.0) * seconds;
            self.weighted = [
                self.weighted[0] + number * weight,
                self.weighted[1] + weight,
            ];
            self.count += 1;
            self.unweighted += u64::from(value.weight.is_none());
        }
    }

    /// Those of their boxes together. A sum that lacks one would be too low, and so has no mean.
    fn of_all(parts: &[Self]) -> Self {
        Self {
            total: Total::of_all(parts.iter().map(|part| &part.total)),
            weighted: [0, 1].map(|index| parts.iter().map(|part| part.weighted[index]).sum()),
            count: parts.iter().map(|part| part.count).sum(),
            unweighted: parts.iter().map(|part| part.unweighted).sum(),
            mean: parts.iter().map(|part| part.mean).sum(),
        }
    }
}

#[derive(Default)]
pub struct Stretch {
    pub calls: Calls,
    series: HashMap<Arc<Series>, Values>,
}

impl Stretch {
    pub fn add(&mut self, interval: &Interval, calls: &Calls) {
        self.calls.add(calls);
        for reading in interval.readings.iter().filter(|it| !it.series.is_detail) {
            let values = self.series.entry(reading.series.clone()).or_default();
            // A single time since 1970 has no length, and its values are the means all the same.
            values.add(reading.value, interval.seconds.max(1e-9));
        }
    }

    /// For each socket that these series of one metric have, and for the machine.
    fn by_socket(&self, series: Vec<&Arc<Series>>) -> BTreeMap<Option<u32>, Values> {
        let part = |series: &Arc<Series>| {
            let mut values = self.series[series];
            if series.is_sparse {
                values.total.fill(self.calls.seconds);
            }
            values.mean = Some(values.total.sum / values.total.seconds).filter(|it| it.is_finite());
            (series.location.socket, values)
        };
        let sorted = series.into_iter().sorted_by_key(|it| &it.location);
        let sockets = sorted.map(part).into_group_map().into_iter();
        let mut all =
            BTreeMap::from_iter(sockets.map(|(socket, it)| (socket, Values::of_all(&it))));
        let machine = Values::of_all(&Vec::from_iter(all.values().copied()));
        all.entry(None).or_insert(machine);
        all
    }

    /// The mean and the total of one metric.
    fn of_metric(&self, blank: &Key, series: Vec<&Arc<Series>>, figures: &mut Vec<(Key, Figure)>) {
        let (name, symbol, seconds) = (&series[0].metric, &series[0].unit, self.calls.seconds);
        let ours = catalog::find(name).filter(|ours| ours.unit.symbol() == symbol);
        // How the memory is fitted is the same all the time.
        if blank.region.is_some() && ours.is_some_and(|ours| ours.events.is_empty()) {
            return;
        }
        let place = ours.and_then(|_| catalog::metrics().iter().position(|it| it.name == *name));
        let unit = Unit::from_symbol(symbol).and_then(Unit::total_symbol);
        for (socket, values) in self.by_socket(series) {
            let is_sum = ours.map_or(unit.is_some() && values.unweighted > 0, |ours| {
                ours.is_sum()
            });
            let ratio = Some(values.weighted[0] / values.weighted[1]).filter(|it| it.is_finite());
            let Some(mean) = (if is_sum { values.mean } else { ratio }) else {
                continue;
            };
            let key = |kind, name: &str, unit: &str| Key {
                rank: (kind, place.unwrap_or(usize::MAX)),
                name: name.into(),
                unit: unit.into(),
                socket,
                ..blank.clone()
            };
            let figure = Figure {
                spread: Spread::of(mean),
                // A socket without the events of a ratio takes nothing away from it.
                coverage: values.total.covered
                    / if is_sum {
                        seconds
                    } else {
                        values.total.seconds
                    },
                is_averaged: !is_sum && values.unweighted > 0 && values.count > 1,
                is_incomplete: false,
            };
            figures.push((key(Kind::Mean, name, symbol), figure));

            // A short call may have no turn at all, and then the others stand in for it.
            let (total, is_incomplete) = match blank.region {
                Some(_) => (mean * seconds, false),
                None => (values.total.sum, values.total.seconds < 0.99 * seconds),
            };
            let unit = unit.filter(|_| is_sum && ours.is_none_or(|ours| ours.has_total()));
            figures.extend(unit.map(|unit| {
                let key = key(Kind::Total, &format!("total {name}"), unit);
                (
                    key,
                    Figure {
                        spread: Spread::of(total),
                        is_incomplete,
                        ..figure
                    },
                )
            }));
        }
    }

    pub fn figures(&self, region: Option<String>) -> Vec<(Key, Figure)> {
        let Calls { count, seconds, .. } = self.calls;
        let timings = match region {
            None => vec![(RUN_SECONDS, seconds)],
            Some(_) => Vec::from_iter(Calls::FIELDS.into_iter().zip([count, seconds])),
        };
        let blank = Key {
            region,
            ..Key::default()
        };
        let timing = |((name, unit), value): ((&str, &str), f64)| {
            let key = Key {
                name: name.into(),
                unit: unit.into(),
                ..blank.clone()
            };
            (
                key,
                Figure {
                    spread: Spread::of(value),
                    coverage: 1.0,
                    ..Figure::default()
                },
            )
        };
        let mut figures = Vec::from_iter(timings.into_iter().map(timing));
        let metrics = self
            .series
            .keys()
            .into_group_map_by(|it| (&it.metric, &it.unit));
        for series in metrics.into_values() {
            self.of_metric(&blank, series, &mut figures);
        }
        figures
    }
}
