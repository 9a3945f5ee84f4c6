// SPDX-License-Identifier: GPL-2.0

//! The means and the totals of each run of a recording, and their spread from run to run.

use super::record::RUN_SECONDS;
use crate::measure::Calls;
use crate::metrics::{catalog, with_prefix, Unit};
use crate::spread::Spread;
use crate::stream::{Interval, Series, Total};
use crate::times::exact;
use itertools::Itertools;
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

/// What a figure is of. They are in the order in which people get to see them.
#[derive(Clone, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
pub struct Key {
    /// None stands for all the time.
    pub region: Option<String>,
    /// Times and calls come first, then means and then totals, each as in the catalogue.
    rank: (u8, usize),
    /// A metric's name, perhaps after `total `, or that of a time or of the calls.
    pub name: String,
    /// Its symbol.
    pub unit: String,
    /// None stands for the whole machine.
    pub socket: Option<u32>,
}

impl Key {
    pub(crate) fn with_socket(&self, socket: Option<u32>) -> Self {
        Self {
            socket,
            ..self.clone()
        }
    }

    /// Whether it grows with the length of a run.
    pub fn is_amount(&self) -> bool {
        self.rank.0 != 1
    }

    /// Whether it is a time, or a number of calls.
    pub fn is_timing(&self) -> bool {
        self.rank.0 == 0
    }

    /// Its name for people.
    pub fn label(&self) -> String {
        let name = match (self.is_timing(), &*self.unit) {
            (true, "s") => "time",
            (true, unit) => unit,
            _ => &self.name,
        };
        self.socket
            .map_or(name.into(), |socket| format!("{name}, socket {socket}"))
    }

    /// A value of it as people like to read that.
    pub fn show(&self, value: f64) -> String {
        match (self.rank.0, Unit::from_symbol(&self.unit)) {
            (0, _) if self.unit == "s" => exact(value),
            (0, _) => format!("{}", (value * 10.0).round() / 10.0),
            (1, Some(unit)) => unit.show(value),
            (1, None) => format!("{value:.3} {}", self.unit),
            _ => {
                let (number, prefix) = with_prefix(value);
                format!("{number:.2} {prefix}{}", self.unit)
                    .trim_end()
                    .into()
            }
        }
    }
}

/// Its values in the runs that have one.
#[derive(Clone, Copy, Default)]
pub struct Figure {
    /// Their mean and their spread.
    pub spread: Spread,
    /// The lowest coverage that a run has had.
    pub coverage: f64,
    /// It is the plain mean of a ratio's sockets or boxes, as the file lacks what they weigh.
    pub is_averaged: bool,
    /// It is a total that lacks some of a run's time.
    pub is_incomplete: bool,
}

impl Figure {
    /// Whether it is scaled up from a part of the traffic, or is otherwise not exact.
    pub fn is_estimate(&self) -> bool {
        self.coverage < 0.995 || self.is_averaged
    }

    /// For people, such as `~1.50 GB/s ±2.0%`.
    pub fn show(&self, key: &Key) -> String {
        let mark = if self.is_estimate() { "~" } else { "" };
        format!(
            "{mark}{}{}",
            key.show(self.spread.mean),
            self.spread.suffix()
        )
    }
}

/// What one run has of a metric on some boxes.
#[derive(Clone, Copy)]
struct Part {
    mean: f64,
    total: Total,
    is_averaged: bool,
}

impl Part {
    /// That of their boxes together. A sum that lacks one would be too low.
    fn of_all(parts: &[Option<Self>], is_sum: bool) -> Option<Self> {
        let known = Vec::from_iter(parts.iter().flatten());
        let sum: f64 = known.iter().map(|part| part.mean).sum();
        (!known.is_empty() && (!is_sum || known.len() == parts.len())).then(|| Self {
            mean: if is_sum {
                sum
            } else {
                sum / known.len() as f64
            },
            total: Total::of_all(known.iter().map(|part| &part.total)),
            is_averaged: !is_sum && known.len() > 1 || known.iter().any(|it| it.is_averaged),
        })
    }
}

/// A region, or all the time, in one run.
#[derive(Default)]
struct Stretch {
    calls: Calls,
    totals: HashMap<Arc<Series>, Total>,
}

impl Stretch {
    fn add(&mut self, interval: &Interval, calls: &Calls) {
        self.calls.add(calls);
        for reading in interval.readings.iter().filter(|it| !it.series.is_detail) {
            let total = self.totals.entry(reading.series.clone()).or_default();
            total.add(reading.value, interval.seconds);
        }
    }

    /// For each socket that these series of one metric have, and for the machine.
    fn parts(&self, series: Vec<&Arc<Series>>, is_sum: bool) -> Vec<(Option<u32>, Option<Part>)> {
        let part = |series: &Arc<Series>| {
            let mut total = self.totals[series];
            if series.is_sparse {
                total.fill(self.calls.seconds);
            }
            let mean = total.sum / total.seconds;
            let part = mean.is_finite().then_some(Part {
                mean,
                total,
                is_averaged: false,
            });
            (series.location.socket, part)
        };
        let sorted = series.into_iter().sorted_by_key(|it| &it.location);
        let sockets = BTreeMap::from_iter(sorted.map(part).into_group_map());
        let of_socket = |(socket, parts): (_, Vec<_>)| (socket, Part::of_all(&parts, is_sum));
        let mut all = Vec::from_iter(sockets.into_iter().map(of_socket));
        if all.iter().all(|(socket, _)| socket.is_some()) {
            let sockets = Vec::from_iter(all.iter().map(|it| it.1));
            all.push((None, Part::of_all(&sockets, is_sum)));
        }
        all
    }

    fn add_to(&self, region: Option<&String>, figures: &mut BTreeMap<Key, Figure>) {
        let seconds = self.calls.seconds;
        let mut add = |rank, (name, unit): (&str, &str), socket, value, part: Option<Part>| {
            let (region, name, unit) = (region.cloned(), name.into(), unit.into());
            let key = Key {
                region,
                rank,
                name,
                unit,
                socket,
            };
            let is_of_all_time = key.region.is_none();
            let figure = figures.entry(key).or_insert(Figure {
                coverage: 1.0,
                ..Figure::default()
            });
            figure.spread.add(value);
            if let Some(Part {
                total, is_averaged, ..
            }) = part
            {
                figure.coverage = figure.coverage.min(total.covered / seconds);
                figure.is_averaged |= is_averaged;
                figure.is_incomplete |=
                    rank.0 == 2 && is_of_all_time && total.seconds < 0.99 * seconds;
            }
        };
        match region {
            None => add((0, 1), RUN_SECONDS, None, seconds, None),
            Some(_) => {
                add((0, 0), Calls::FIELDS[0], None, self.calls.count, None);
                add((0, 1), Calls::FIELDS[1], None, seconds, None);
            }
        }
        let metrics = self
            .totals
            .keys()
            .into_group_map_by(|it| (&*it.metric, &*it.unit));
        for ((name, symbol), series) in metrics {
            let ours = catalog::find(name).filter(|ours| ours.unit.symbol() == symbol);
            // How the memory is fitted is the same all the time.
            if region.is_some() && ours.is_some_and(|ours| ours.events.is_empty()) {
                continue;
            }
            let place = ours.and_then(|_| catalog::metrics().iter().position(|it| it.name == name));
            let unit = Unit::from_symbol(symbol).and_then(Unit::total_symbol);
            let is_sum = ours.map_or(unit.is_some(), |ours| ours.is_sum());
            let unit = unit.filter(|_| is_sum && ours.is_none_or(|ours| ours.has_total()));
            let place = place.unwrap_or(usize::MAX);
            for (socket, part) in self.parts(series, is_sum) {
                let Some(own) = part else { continue };
                add((1, place), (name, symbol), socket, own.mean, part);
                // A short call may have no turn at all, and then the others stand in for it.
                let total = if region.is_some() {
                    own.mean * seconds
                } else {
                    own.total.sum
                };
                unit.inspect(|unit| {
                    add(
                        (2, place),
                        (&format!("total {name}"), unit),
                        socket,
                        total,
                        part,
                    )
                });
            }
        }
    }
}

/// Those of some runs.
#[derive(Default)]
pub struct Figures {
    /// Each has the runs in which it has a value.
    pub all: BTreeMap<Key, Figure>,
    /// How many runs count.
    pub runs: u32,
    /// How many are left out, as they failed or were interrupted. If all did, the last counts.
    failed: u32,
    has_only_failures: bool,
    present: BTreeMap<Option<String>, Stretch>,
    last: (u32, bool),
}

impl Figures {
    pub(super) fn add(&mut self, interval: &Interval) {
        if interval.run != self.last.0 {
            self.end_run(false);
        }
        self.last = (interval.run, interval.has_failed);
        let calls = Calls {
            seconds: interval.seconds,
            ..Calls::default()
        };
        self.present.entry(None).or_default().add(interval, &calls);
        for region in &interval.regions {
            let stretch = self.present.entry(Some(region.name.clone())).or_default();
            stretch.add(&region.interval, &region.calls);
        }
    }

    pub(super) fn end_run(&mut self, is_last: bool) {
        let (present, has_failed) = (std::mem::take(&mut self.present), self.last.1);
        self.failed += u32::from(has_failed);
        if !present.is_empty() && (!has_failed || is_last && self.runs == 0) {
            (self.runs, self.has_only_failures) = (self.runs + 1, has_failed);
            for (region, stretch) in present {
                stretch.add_to(region.as_ref(), &mut self.all);
            }
        }
    }

    pub(super) fn note(&self) -> Option<String> {
        let (count, plural) = (self.failed, if self.failed > 1 { "s" } else { "" });
        (count > 0).then(|| match self.has_only_failures {
            true => "The command failed or was interrupted, so no run is whole.".into(),
            false => format!("Means leave out {count} run{plural} in which the command failed or was interrupted."),
        })
    }

    /// Those of a region or of all the time: for the whole machine, or for each socket where the
    /// machine's would only be their plain mean.
    pub fn coarsest<'a>(
        &'a self,
        region: Option<&'a str>,
    ) -> impl Iterator<Item = (&'a Key, &'a Figure)> {
        let first = Key {
            region: region.map(Into::into),
            ..Key::default()
        };
        let own = self
            .all
            .range(first..)
            .take_while(move |(key, _)| key.region.as_deref() == region);
        own.filter(|(key, _)| self.is_by_socket(key) == key.socket.is_some())
    }

    /// Whether it has this figure for sockets, and for the machine has none that is right.
    pub(crate) fn is_by_socket(&self, key: &Key) -> bool {
        let whole = key.with_socket(None);
        self.has_sockets(key) && self.all.get(&whole).is_none_or(|it| it.is_averaged)
    }

    pub(crate) fn has_sockets(&self, key: &Key) -> bool {
        let [first, last] = [0, u32::MAX].map(|socket| key.with_socket(Some(socket)));
        self.all.range(first..=last).next().is_some()
    }
}
