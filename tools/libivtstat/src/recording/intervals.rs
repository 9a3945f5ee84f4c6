// SPDX-License-Identifier: GPL-2.0

//! The intervals of a recording, one after the other on one time line.
//!
//! A *run* is what one call of `stat` wrote with times since its start, or several with `--append`.
//! In CSV each begins with a header. JSON has none, so there the time going back is all that shows it,
//! and has to be told from rows that have been sorted. Runs are laid end to end.

use super::lengths::{self, Doubt};
use super::load::{Loaded, DATED};
use super::spool::{Entry, Spool};
use crate::measure::Value;
use crate::problem::Problem;
use crate::stream::{Interval, Reading};
use anyhow::{ensure, Result};
use std::collections::BTreeSet;

const MOST_INTERVALS: usize = 50_000_000;

/// The ends of a run's intervals, and their lengths: NaN as long as they are unknown.
struct Times {
    is_dated: bool,
    ends: Vec<f64>,
    lengths: Vec<f64>,
}

/// What a file looks like, if it is cut into runs in one way.
#[derive(Default)]
struct Survey {
    runs: Vec<Times>,
    /// A value that its series has for that time already, and at how many times there is one.
    repeat: Option<Entry>,
    repeats: usize,
    /// The rows of one time do not stand together, as they do when they are written.
    is_torn: bool,
}

impl Survey {
    fn of(spool: &mut Spool) -> Result<Self> {
        let (cut, mut survey, mut last) = (spool.cut, Self::default(), None::<Entry>);
        let (mut count, mut has_repeat, mut is_apart) = (0, false, false);
        for entry in spool.sorted() {
            let entry = entry?;
            let of_run = last
                .replace(entry)
                .filter(|it| it.runs[cut] == entry.runs[cut]);
            if let Some(last) = of_run.filter(|last| last.time == entry.time) {
                if last.series == entry.series && !std::mem::replace(&mut has_repeat, true) {
                    survey.repeat.get_or_insert(entry);
                    survey.repeats += 1;
                }
                is_apart |= last.runs[1] != entry.runs[1];
                continue;
            }
            survey.is_torn |= is_apart && !has_repeat;
            (count, has_repeat, is_apart) = (count + 1, false, false);
            ensure!(
                count <= MOST_INTERVALS,
                "there are more than {MOST_INTERVALS} intervals; split the file"
            );
            match survey.runs.last_mut().filter(|_| of_run.is_some()) {
                Some(run) => {
                    run.ends.push(entry.time);
                    run.lengths.push(entry.seconds);
                }
                None => survey.runs.push(Times {
                    is_dated: entry.runs[cut] == DATED,
                    ends: vec![entry.time],
                    lengths: vec![entry.seconds],
                }),
            }
        }
        survey.is_torn |= is_apart && !has_repeat;
        Ok(survey)
    }

    fn undated(&self) -> impl Iterator<Item = &[f64]> {
        let runs = self.runs.iter().filter(|run| !run.is_dated);
        runs.map(|run| &*run.ends)
    }

    /// Whether it takes more runs than there are headers to explain the file.
    fn needs_more_runs(&self, loaded: &Loaded) -> bool {
        let is_crowded = self.repeats > 0 || self.undated().any(|it| lengths::too_short(it) > 0);
        let is_uneven = loaded.is_json && !self.undated().all(lengths::is_steady);
        (loaded.goes_back || self.repeats == 1) && !self.is_torn && (is_crowded || is_uneven)
    }
}

/// A recording whose intervals have been put in order.
pub struct Intervals {
    pub loaded: Loaded,
    runs: Vec<Times>,
    pub doubts: BTreeSet<Doubt>,
    /// What is worth a word on the terminal, but would make the page depend on the order of the rows.
    pub warning: Option<&'static str>,
}

impl Intervals {
    pub fn new(mut loaded: Loaded) -> Result<Self> {
        let mut survey = Survey::of(&mut loaded.spool)?;
        let is_guessed = survey.needs_more_runs(&loaded);
        if is_guessed {
            loaded.spool.cut_by(1)?;
            survey = Survey::of(&mut loaded.spool)?;
        }
        if let Some(Entry { series, line, .. }) = survey.repeat {
            let metric = &loaded.series[series as usize].metric;
            let cause = format!("{metric:?} has a value for this time already");
            let cure =
                "remove one of the lines. If the file is of several hosts, make a report of each";
            Err(Problem::new(cause, cure).at(format!("line {line}")))?;
        }
        let is_sure = survey.undated().all(lengths::is_steady);
        let was_sorted = loaded.goes_back && !is_guessed && !is_sure;
        let mut intervals = Self {
            loaded,
            runs: survey.runs,
            doubts: BTreeSet::from_iter((is_guessed && !is_sure).then_some(Doubt::GuessedRuns)),
            warning: was_sorted.then_some(
                "The rows were out of order, and are taken for one run. If they are of several, keep \
                 the header of each.",
            ),
        };
        intervals.settle();
        Ok(intervals)
    }

    /// Fills in the lengths, and moves each run to where the last one ends.
    fn settle(&mut self) {
        let (doubts, notes) = (&mut self.doubts, &mut self.loaded.notes);
        let (mut end, mut long) = (None, None);
        for run in &mut self.runs {
            if !run.is_dated {
                let doubt;
                (run.lengths, doubt) = lengths::since_start(&run.ends);
                let count = run.ends.len();
                let is_uneven = self.loaded.is_json && count > 1 && !lengths::is_steady(&run.ends);
                let is_mixed =
                    self.loaded.has_stray_header || 4 * lengths::too_short(&run.ends) >= count;
                doubts.extend(doubt.or(is_uneven.then_some(Doubt::Uneven)));
                doubts.extend(is_mixed.then_some(Doubt::Mixed));
                long = long.or_else(|| lengths::note_on_longest(&run.lengths));
            } else if run.lengths.iter().any(|length| length.is_nan()) {
                let is_single = run.ends.len() == 1;
                doubts.insert([Doubt::Dated, Doubt::NoLength][usize::from(is_single)]);
                let pairs = run.lengths.iter_mut().zip(lengths::since_1970(&run.ends));
                for (own, likely) in pairs.filter(|(own, _)| own.is_nan()) {
                    *own = likely;
                }
            }
            let mut pairs = run.ends.windows(2).zip(&run.lengths[1..]);
            let overlaps = pairs.any(|(ends, length)| ends[1] - ends[0] < length / 2.0 - 0.05);
            doubts.extend(overlaps.then_some(Doubt::Overlap));

            let shift = end.map_or(0.0, |end| end - (run.ends[0] - run.lengths[0]));
            run.ends.iter_mut().for_each(|time| *time += shift);
            end = run.ends.last().copied();
        }
        notes.extend(long.filter(|_| doubts.is_empty()));
        if let count @ 2.. = self.runs.len() {
            notes.push(format!(
                "The file has {count} runs, which are laid end to end."
            ));
        }
    }

    /// When the first begins.
    pub fn start(&self) -> f64 {
        self.runs[0].ends[0] - self.runs[0].lengths[0]
    }

    /// When the last ends.
    pub fn end(&self) -> f64 {
        let ends = self.runs.iter().flat_map(|run| run.ends.last());
        ends.fold(0.0, |last, &end| end.max(last))
    }

    /// Hands out each in turn.
    pub fn for_each(&mut self, mut take: impl FnMut(&Interval)) -> Result<()> {
        let Loaded { spool, series, .. } = &mut self.loaded;
        let (cut, mut entries) = (spool.cut, spool.sorted().peekable());
        let runs = self.runs.iter();
        for (&end, &seconds) in runs.flat_map(|run| run.ends.iter().zip(&run.lengths)) {
            let (mut readings, mut own) = (Vec::new(), None);
            let mut is_own = |entry: &Entry| {
                let time = (entry.runs[cut], entry.time);
                *own.get_or_insert(time) == time
            };
            while let Some(entry) = entries.next_if(|it| it.as_ref().map_or(true, &mut is_own)) {
                let entry = entry?;
                let value = Value {
                    number: Some(entry.value).filter(|value| !value.is_nan()),
                    coverage: entry.coverage,
                    ..Value::default()
                };
                let series = series[entry.series as usize].clone();
                readings.push(Reading { series, value });
            }
            take(&Interval {
                end,
                seconds,
                readings,
            });
        }
        Ok(())
    }
}
