// SPDX-License-Identifier: GPL-2.0

//! All that a report shows of a recording. Its size does not grow with the recording's length.

use super::course::Course;
use super::figures::Figures;
use super::intervals::Intervals;
use super::lengths::Doubt;
use super::load::load;
use super::native::About;
use super::regions::Region;
use crate::findings::Digest;
use crate::measure::Calls;
use crate::metrics::{self, catalog, Unit};
use crate::problem::Problem;
use crate::stream::{Interval, Location, Series, Total};
use crate::times::{length, moment, Bound};
use anyhow::Result;
use itertools::Itertools;
use std::collections::{BTreeMap, HashMap};
use std::io::BufRead;
use std::sync::Arc;

const COLUMNS: u16 = 1024;
/// In seconds. A longer interval can hide an episode that is worth knowing of.
const COARSE: f64 = 60.0;

/// The part of a recording that is wanted. An interval is in it if its middle is.
#[derive(Clone, Copy, Default)]
pub struct Part {
    /// Where it begins, unless at the start.
    pub from: Option<Bound>,
    /// Where it ends, unless at the end.
    pub to: Option<Bound>,
}

impl Part {
    fn resolve(self, start: f64, end: f64) -> Result<[f64; 2], Problem> {
        let cure = "give --from and --to as times since its start, such as 90 or 1h30m";
        let resolve = |bound: Bound, within| {
            let times = bound.resolve(start, within);
            times.ok_or_else(|| Problem::new("the recording has no dates", cure))
        };
        // The minute in which a recording starts is a part of it.
        let from = self
            .from
            .map(|from| resolve(from, [start - 60.0, end]))
            .transpose()?;
        let from = from.map_or(start, |[first, _]| first);
        let to = self
            .to
            .map(|to| resolve(to, [from.max(start), f64::MAX]))
            .transpose()?;
        Ok([from, to.map_or(f64::INFINITY, |[_, last]| last)])
    }
}

/// A metric of a recording.
#[derive(Default)]
pub struct Metric {
    /// As it was recorded.
    pub name: String,
    /// Its symbol, which may be one that no [`Unit`] has.
    pub unit: String,
    /// Its values, which together are the whole machine's.
    pub courses: BTreeMap<Location, Course>,
    /// Those of boxes, which are in those of their sockets too.
    pub details: BTreeMap<Location, Course>,
}

impl Metric {
    /// Its entry in the catalogue, unless its unit shows that it is a user's of the same name.
    pub fn ours(&self) -> Option<&'static metrics::Metric> {
        catalog::find(&self.name).filter(|ours| ours.unit.symbol() == self.unit)
    }

    /// Runs that are appended may be for the machine, for sockets or for boxes. Their times add up.
    fn whole(&self) -> Total {
        let level = |at: &Location| (at.socket.is_some(), at.part.is_some());
        let levels = self.courses.iter().map(|(at, it)| (level(at), &it.total));
        let levels = BTreeMap::from_iter(levels.into_group_map()).into_values();
        let totals = levels.map(|totals| Total::of_all(totals.into_iter()));
        totals.fold(Total::default(), |all, own| all.with(&own, 1.0))
    }

    /// What it adds up to on the whole machine, unless it is no rate or has no value.
    /// The times are the means of those of its series.
    pub fn total(&self) -> Option<(Unit, Total)> {
        let unit = Unit::from_symbol(&self.unit).filter(|unit| unit.has_total())?;
        let (ours, total) = (self.ours(), self.whole());
        (total.seconds > 0.0 && ours.is_none_or(|ours| ours.has_total())).then_some((unit, total))
    }
}

/// A recording that has been read, or a part of one.
#[derive(Default)]
pub struct Run {
    /// What it is of, for each of its commands. Only `record` says.
    pub about: Vec<About>,
    /// Ours in the order of the catalogue, and then others by name.
    pub metrics: Vec<Metric>,
    /// What stands out in it.
    pub digest: Digest,
    /// Those that its command has marked, in the order in which each first began.
    pub regions: Vec<Region>,
    /// The means and the totals of its runs and regions.
    pub figures: Figures,
    /// It is of a command's runs, and no log that merely began and ended at some time.
    pub is_of_a_command: bool,
    /// How many it has.
    pub intervals: u64,
    /// When the first began, in seconds since 1970 or since the start.
    pub start: f64,
    /// When the last ended.
    pub end: f64,
    /// The seconds between those in which something was recorded.
    pub recorded: f64,
    /// When the first column of a course begins, and the seconds in each.
    pub columns: [f64; 2],
    /// The file leaves lengths of intervals open, and so totals and durations. A note says why.
    pub is_uncertain: bool,
    /// What a reader has to know of the file.
    pub notes: Vec<String>,
    /// Those notes, and what else only its user has to know.
    pub warnings: Vec<String>,
}

impl Run {
    /// Reads any of ivtstat's recordings, plain or in gzip. Damage is an error that names its line.
    pub fn read(input: impl BufRead, part: Part) -> Result<Self> {
        let mut intervals = Intervals::new(load(input)?)?;
        let (start, end) = (intervals.start(), intervals.end());
        let [from, to] = part.resolve(start, end)?;
        let (first, last) = (from.max(start), to.min(end));
        let mut run = Self {
            columns: [first, (last - first).max(1e-6) / f64::from(COLUMNS)],
            figures: Figures::new(intervals.loaded.has_labels),
            ..Self::default()
        };
        let (mut courses, mut regions, mut longest) = (HashMap::new(), BTreeMap::new(), 0.0);
        intervals.for_each(|interval| {
            if (from..=to).contains(&(interval.end - interval.seconds / 2.0)) {
                run.add(interval, &mut courses, &mut regions);
                longest = interval.seconds.max(longest);
            }
        })?;
        if run.intervals == 0 {
            let cure = format!("it starts {}, and ends {}", moment(start), moment(end));
            let cure = format!("choose another part: {cure}");
            Err(Problem::new("nothing was recorded in that part", cure))?;
        }
        run.sort(courses);
        run.figures.finish();
        run.regions = regions.into_values().collect();
        run.regions.sort_by(|a, b| a.first.total_cmp(&b.first));

        let Intervals { loaded, doubts, .. } = &mut intervals;
        let is_counted_twice = |metric: &Metric| metric.whole().seconds > 1.001 * run.recorded;
        doubts.extend(
            run.metrics
                .iter()
                .any(is_counted_twice)
                .then_some(Doubt::Overlap),
        );
        (run.about, run.is_uncertain) = (std::mem::take(&mut loaded.about), !doubts.is_empty());
        run.notes = doubts.iter().copied().map(Doubt::note).collect();
        run.notes.append(&mut loaded.notes);
        // Without -I, stat prints once for a command.
        let looks_so = run.intervals == u64::from(run.figures.runs) || !run.regions.is_empty();
        run.is_of_a_command = run.figures.has_a_whole_run()
            && match run.about.first() {
                Some(about) => !about.command.is_empty(),
                None => loaded.has_labels || looks_so,
            };
        run.notes.extend(Calls::notes_of_all(
            run.regions.iter().map(|it| (&*it.name, &it.calls)),
        ));
        run.notes.extend(run.figures.note());
        run.warnings = run.notes.clone();
        run.warnings.extend(intervals.warning.map(String::from));
        let missing = run.end - run.start - run.recorded;
        if missing > 0.001 * run.recorded + 0.05 {
            let note = format!("Nothing was recorded for {}.", length(missing));
            run.notes.push(note);
        }
        if longest >= COARSE {
            run.notes.push(format!(
                "A value is the mean of up to {}, in which a shorter episode can be lost.",
                length(longest)
            ));
        }
        Ok(run)
    }

    /// Whether it is known to be of the emulated machine.
    pub fn is_emulated(&self) -> bool {
        self.about.iter().any(|about| about.emulated)
    }

    fn add(
        &mut self,
        interval: &Interval,
        courses: &mut HashMap<Arc<Series>, Course>,
        regions: &mut BTreeMap<String, Region>,
    ) {
        let &Interval { end, seconds, .. } = interval;
        let start = end - seconds;
        if self.intervals == 0 || start < self.start {
            self.start = start;
        }
        (self.end, self.recorded) = (end, self.recorded + seconds);
        self.intervals += 1;
        self.digest.add(interval);
        let [first, width] = self.columns;
        let column = |time: f64| (((time - first) / width) as u16).min(COLUMNS - 1);
        self.figures.add(interval);
        for part in &interval.regions {
            regions
                .entry(part.name.clone())
                .or_default()
                .add(part, interval, column);
        }
        let columns = [start, end].map(column);
        for reading in &interval.readings {
            let (course, value) = (courses.entry(reading.series.clone()), reading.value);
            let course = course.or_default();
            course.total.add(value, seconds);
            if let Some(number) = value.number.filter(|_| value.is_measured()) {
                course.plot(columns, [start, end], number);
            }
        }
    }

    fn sort(&mut self, courses: HashMap<Arc<Series>, Course>) {
        let mut metrics = BTreeMap::<_, Metric>::new();
        for (series, mut course) in courses {
            if series.is_sparse {
                course.total.fill(self.recorded);
            }
            let mut ours = catalog::metrics().iter();
            let place = ours.position(|ours| ours.name == series.metric);
            let key = (place.unwrap_or(usize::MAX), series.metric.clone());
            let metric = metrics.entry(key).or_default();
            (metric.name, metric.unit) = (series.metric.clone(), series.unit.clone());
            let all = match series.is_detail {
                true => &mut metric.details,
                false => &mut metric.courses,
            };
            all.insert(series.location.clone(), course);
        }
        self.metrics = metrics.into_values().collect();
    }
}
