// SPDX-License-Identifier: GPL-2.0

//! The intervals of a recording, one after the other on one time line.
//!
//! A *run* is what one call of `stat` wrote with times since its start, or several with `--append`.
//! In CSV each begins with a header. JSON has none, so there the time going back is all that shows it,
//! and has to be told from rows that have been sorted. Runs are laid end to end.

use super::builder::Builder;
use super::lengths::{self, Doubt};
use super::load::{Loaded, DATED};
use super::role::Role;
use super::spool::Entry;
use crate::problem::Problem;
use crate::stream::Interval;
use crate::times::length;
use anyhow::{ensure, Result};
use std::collections::BTreeSet;

const MOST_INTERVALS: usize = 50_000_000;
const MOST_RUNS: usize = 600_000;
/// In seconds. Two runs' times are often this close, and those of one run hardly ever are.
const CLOSE: f64 = 0.001;

/// The ends of a run's intervals, and their lengths: NaN as long as they are unknown.
struct Times {
    is_dated: bool,
    ends: Vec<f64>,
    lengths: Vec<f64>,
}

impl Times {
    fn has_lengths(&self) -> bool {
        !self.lengths.iter().any(|length| length.is_nan())
    }

    /// Whether more than a thousandth of its time is in two intervals, apart from the clock's jitter.
    fn overlaps(&self) -> bool {
        let pairs = self.ends.windows(2).zip(&self.lengths[1..]);
        let overlaps = pairs.map(|(ends, length)| length - (ends[1] - ends[0]));
        let sum: f64 = overlaps.filter(|&overlap| overlap > CLOSE).sum();
        sum > self.lengths.iter().sum::<f64>() / 1000.0
    }
}

/// What a file looks like, if it is cut into runs in one way.
#[derive(Default)]
struct Survey {
    runs: Vec<Times>,
    /// A value that its series has for that time already, and at how many times there is one.
    repeat: Option<Entry>,
    repeats: usize,
    /// How many times there are, and how many whose rows do not stand together as they were written.
    times: usize,
    torn: usize,
}

impl Survey {
    fn of(Loaded { spool, sources, .. }: &mut Loaded) -> Result<Self> {
        let (cut, mut survey, mut last) = (spool.cut, Self::default(), None::<Entry>);
        let (mut has_repeat, mut is_apart) = (false, false);
        for entry in spool.sorted() {
            let mut entry = entry?;
            let role = sources[entry.series as usize].role;
            if role == Role::Seconds && (0.0..=entry.time + CLOSE).contains(&entry.value) {
                entry.seconds = entry.value;
            }
            let of_run = last
                .replace(entry)
                .filter(|it| it.runs[cut] == entry.runs[cut]);
            if let Some(last) = of_run.filter(|last| last.time == entry.time) {
                let length = survey.runs.last_mut().and_then(|it| it.lengths.last_mut());
                if let Some(length) = length.filter(|length| length.is_nan()) {
                    *length = entry.seconds;
                }
                let is_repeat = last.series == entry.series && role != Role::Span;
                if is_repeat && !std::mem::replace(&mut has_repeat, true) {
                    survey.repeat.get_or_insert(entry);
                    survey.repeats += 1;
                }
                is_apart |= last.runs[1] != entry.runs[1];
                continue;
            }
            survey.torn += usize::from(is_apart && !has_repeat);
            (survey.times, has_repeat, is_apart) = (survey.times + 1, false, false);
            ensure!(
                survey.times <= MOST_INTERVALS && survey.runs.len() < MOST_RUNS,
                "there are more than {MOST_INTERVALS} intervals or {MOST_RUNS} runs; split the file"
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
        survey.torn += usize::from(is_apart && !has_repeat);
        Ok(survey)
    }

    fn undated(&self) -> impl Iterator<Item = &Times> {
        self.runs.iter().filter(|run| !run.is_dated)
    }

    /// Lengths that the file gives only have to fit together.
    fn is_steady(&self) -> bool {
        self.undated().all(|run| match run.has_lengths() {
            true => !run.overlaps(),
            false => lengths::is_steady(&run.ends),
        })
    }

    /// Whether the file has the marks of a sort: by another field than the time, or the newest first.
    fn is_sorted(&self, loaded: &Loaded) -> bool {
        // Each of a few commands may happen to be shorter than the last, and JSON has no header for it.
        let only_falls = !loaded.goes_on && (!loaded.is_json || self.times > 3);
        2 * self.torn > self.times || only_falls && self.repeats == 0
    }

    /// Whether it takes more runs than there are headers to explain the file.
    fn needs_more_runs(&self, loaded: &Loaded) -> bool {
        let is_crowded = |run: &Times| !run.has_lengths() && lengths::is_crowded(&run.ends);
        let is_crowded = self.repeats > 0 || self.undated().any(is_crowded);
        // With a single series, any order keeps the rows of a time together.
        let is_as_written = (loaded.sources.len() > 1 || loaded.is_json) && !self.is_steady();
        (loaded.goes_back || self.repeats == 1)
            && !self.is_sorted(loaded)
            && (is_crowded || is_as_written)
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
        let mut survey = Survey::of(&mut loaded)?;
        let is_guessed = survey.needs_more_runs(&loaded);
        if is_guessed {
            loaded.spool.cut_by(1)?;
            survey = Survey::of(&mut loaded)?;
        }
        if let Some(Entry { series, line, .. }) = survey.repeat {
            let metric = &loaded.sources[series as usize].series.metric;
            let cause = format!("{metric:?} has a value for this time already");
            let cure =
                "remove one of the lines. If the file is of several hosts, make a report of each";
            Err(Problem::new(cause, cure).at(format!("line {line}")))?;
        }
        let is_open = (loaded.goes_back || is_guessed) && !survey.is_steady();
        let doubt = match is_guessed {
            true => Some(Doubt::GuessedRuns),
            false => (!survey.is_sorted(&loaded)).then_some(Doubt::GuessedOrder),
        };
        let mut intervals = Self {
            loaded,
            runs: survey.runs,
            doubts: BTreeSet::from_iter(doubt.filter(|_| is_open)),
            warning: (is_open && doubt.is_none()).then_some(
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
        let (mut end, mut long, mut cut) = (None, None, None);
        for run in &mut self.runs {
            if !run.is_dated && !run.has_lengths() {
                let doubt;
                (run.lengths, doubt) = lengths::since_start(&run.ends);
                let count = run.ends.len();
                let is_uneven = count > 1 && !lengths::is_steady(&run.ends);
                let is_mixed = self.loaded.has_stray_header && is_uneven
                    || 4 * lengths::shorter_than(CLOSE, &run.ends) >= count;
                let left_out = run.ends[0] - run.lengths[0];
                let note = || {
                    format!(
                        "The first {} of a run are taken to be missing.",
                        length(left_out)
                    )
                };
                cut = cut.or((left_out > 0.0).then(note));
                doubts
                    .extend(doubt.or((self.loaded.is_json && is_uneven).then_some(Doubt::Uneven)));
                doubts.extend(is_mixed.then_some(Doubt::Mixed));
                long = long.or_else(|| lengths::note_on_longest(&run.lengths));
            } else if !run.has_lengths() {
                let is_single = run.ends.len() == 1;
                doubts.insert([Doubt::Dated, Doubt::NoLength][usize::from(is_single)]);
                let pairs = run.lengths.iter_mut().zip(lengths::since_1970(&run.ends));
                for (own, likely) in pairs.filter(|(own, _)| own.is_nan()) {
                    *own = likely;
                }
            }
            doubts.extend(run.overlaps().then_some(Doubt::Overlap));

            let shift = end.map_or(0.0, |end| end - (run.ends[0] - run.lengths[0]));
            run.ends.iter_mut().for_each(|time| *time += shift);
            end = run.ends.last().copied();
        }
        notes.extend(cut.or(long.filter(|_| doubts.is_empty())));
        if let count @ 2.. = self.runs.len() {
            notes.push(format!(
                "The file has {count} runs, which are laid end to end."
            ));
        }
    }

    /// When the first begins.
    pub fn start(&self) -> f64 {
        let first = &self.runs[0];
        let starts = first.ends.iter().zip(&first.lengths);
        starts.fold(f64::MAX, |start, (end, length)| start.min(end - length))
    }

    /// When the last ends.
    pub fn end(&self) -> f64 {
        let ends = self.runs.iter().flat_map(|run| run.ends.last());
        ends.fold(0.0, |last, &end| end.max(last))
    }

    /// Hands out each in turn.
    pub fn for_each(&mut self, mut take: impl FnMut(&Interval)) -> Result<()> {
        let Loaded { spool, sources, .. } = &mut self.loaded;
        let (cut, mut entries) = (spool.cut, spool.sorted().peekable());
        let (runs, mut last_run, mut count) = (self.runs.iter(), None, 0);
        for (&end, &seconds) in runs.flat_map(|run| run.ends.iter().zip(&run.lengths)) {
            let (mut builder, mut own, mut run) = (Builder::new(end, seconds), None, None);
            let mut is_own = |entry: &Entry| {
                let time = (entry.runs[cut], entry.time);
                *own.get_or_insert(time) == time
            };
            while let Some(entry) = entries.next_if(|it| it.as_ref().map_or(true, &mut is_own)) {
                let entry = entry?;
                run = Some((entry.runs[cut], entry.label));
                builder.add(&sources[entry.series as usize], &entry);
            }
            count += u32::from(last_run.replace(run).is_some_and(|last| last != run));
            let interval = builder.finish(count);
            // The next may well have the same label, if it was appended.
            last_run = last_run.map(|last| last.filter(|_| interval.outcome.is_none()));
            take(&interval);
        }
        Ok(())
    }
}
