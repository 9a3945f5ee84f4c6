// SPDX-License-Identifier: GPL-2.0

//! All that a report shows of a recording. Its size does not grow with the recording's length.

use super::intervals::{too_many_series, Interval, Intervals, MOST_SERIES};
use super::read::{Reader, Row};
use super::series::Series;
use crate::findings::{Digest, Reading};
use crate::problem::Problem;
use anyhow::{ensure, Result};
use std::collections::{BTreeMap, HashMap};
use std::io::BufRead;

const MOST_COLUMNS: usize = 1024;
const LONGEST_NAME: usize = 200;

/// What a series is for: a socket or the machine, and a box or a CPU of it.
pub type Place = (Option<u32>, Option<String>, Option<u32>);

/// A metric of a recording.
pub struct Metric {
    /// As it was recorded.
    pub name: String,
    /// Its symbol, which may be one that no [`Unit`](crate::metrics::Unit) has.
    pub unit: String,
    /// Its values for each place.
    pub series: BTreeMap<Place, Series>,
}

/// A recording that has been read.
#[derive(Default)]
pub struct Run {
    /// In the order of the recording.
    pub metrics: Vec<Metric>,
    by_name: HashMap<String, usize>,
    series: usize,
    /// What stands out in it.
    pub digest: Digest,
    /// The seconds in a column of a series.
    pub column: f64,
    /// How many it has.
    pub intervals: u64,
    /// The seconds from the start to the end.
    pub span: f64,
    /// The seconds of the span in which something was recorded.
    pub recorded: f64,
    /// An interval's length is unknown, and so are the totals.
    pub lacks_lengths: bool,
    /// In seconds since 1970.
    pub began: Option<f64>,
    /// What was odd about the file.
    pub notes: Vec<String>,
}

impl Run {
    /// Reads CSV or JSON to its end. Damage is an error that names its line.
    pub fn read(input: impl BufRead) -> Result<Self> {
        let mut intervals = Intervals::new(Reader::new(input)?);
        let mut run = Self {
            column: 1e-4,
            ..Self::default()
        };
        while let Some(interval) = intervals.next()? {
            run.add(interval)?;
        }
        ensure!(run.intervals > 0, "the recording has no values");
        (run.notes, run.began) = (intervals.take_notes(), intervals.began);
        if let [first, more @ ..] = &intervals.restarts[..] {
            run.notes.push(format!(
                "The time starts again on line {first}, so this is taken for {} runs, one after the other.",
                more.len() + 2
            ));
        }
        Ok(run)
    }

    fn series(&mut self, line: u64, row: Row) -> Result<&mut Series, Problem> {
        let wrong =
            |cause| Err(Problem::new(cause, "mend or remove the line").at(format!("line {line}")));
        let names = [Some(&row.metric), Some(&row.unit), row.box_name.as_ref()];
        if names
            .into_iter()
            .flatten()
            .any(|name| name.len() > LONGEST_NAME)
        {
            return wrong(format!("a name is longer than {LONGEST_NAME} bytes"));
        }
        let index = *self.by_name.entry(row.metric).or_insert_with_key(|name| {
            self.metrics.push(Metric {
                name: name.clone(),
                unit: row.unit.clone(),
                series: BTreeMap::new(),
            });
            self.metrics.len() - 1
        });
        let Metric { name, unit, series } = &mut self.metrics[index];
        if *unit != row.unit {
            return wrong(format!(
                "{name:?} is in {:?} here, and in {unit:?} before",
                row.unit
            ));
        }
        let series = series
            .entry((row.socket, row.box_name, row.cpu))
            .or_insert_with(|| {
                self.series += 1;
                Series::default()
            });
        (self.series <= MOST_SERIES)
            .then_some(series)
            .ok_or_else(|| too_many_series(line))
    }

    fn add(&mut self, interval: Interval) -> Result<(), Problem> {
        while interval.end / self.column >= MOST_COLUMNS as f64 {
            self.column *= 2.0;
            for series in self
                .metrics
                .iter_mut()
                .flat_map(|metric| metric.series.values_mut())
            {
                series.columns = series.columns.coarser(2);
            }
        }
        // An interval of no length would have no weight in any mean.
        let length = interval.seconds.filter(|&seconds| seconds > 0.0);
        let (end, seconds, width) = (interval.end, length.unwrap_or(1e-6), self.column);
        (self.span, self.recorded) = (end, self.recorded + seconds);
        self.lacks_lengths |= interval.seconds.is_none();
        self.intervals += 1;

        let readings = interval.rows.iter().map(|(_, row)| Reading {
            metric: &row.metric,
            socket: row.socket,
            box_name: row.box_name.as_deref(),
            value: row.value,
            is_measured: row.value.is_some() || row.coverage > 0.0,
        });
        self.digest.add(seconds, &readings.collect::<Vec<_>>());
        let number = self.intervals;
        for (line, row) in interval.rows {
            let (value, coverage) = (row.value, row.coverage);
            let (series, Some(value)) = (self.series(line, row)?, value) else {
                continue;
            };
            if let Some((last, time)) = series.last.replace((number, end)) {
                if interval.follows_gap || last + 1 < number {
                    series
                        .columns
                        .at(((time + end) / 2.0 / width) as usize)
                        .has_gap = true;
                }
            }
            series.columns.add((end / width) as usize, value as f32);
            series.seconds += seconds;
            series.total += value * seconds;
            series.covered += coverage * seconds;
            series.highest = series.highest.max(value);
        }
        Ok(())
    }
}
