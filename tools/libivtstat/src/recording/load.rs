// SPDX-License-Identifier: GPL-2.0

//! Taking in a whole recording, whatever the order of its lines.

use super::native::About;
use super::read::{Item, Reader, Row};
use super::role::Role;
use super::spool::{Entry, Spool};
use crate::measure::MOST_REGIONS;
use crate::metrics::{catalog, LONGEST_NAME};
use crate::problem::Problem;
use crate::stream::{Location, Series};
use crate::text::plain;
use crate::times::UNIX_TIMES;
use anyhow::{ensure, Result};
use std::collections::{HashMap, HashSet};
use std::io::BufRead;
use std::sync::Arc;

const MOST_SERIES: usize = 12_000;
/// Those of regions are apart, as they have no plots.
const MOST_OF_REGIONS: usize = 400_000;
/// In bytes, for a process or a cgroup.
const LONGEST_OWNER: usize = 4200;
/// Of values, and of lines.
const MOST_VALUES: u64 = 2_000_000_000;
/// In a row. Their like could go on for ever at no cost, and from a tiny gzip file.
const MOST_EMPTY_LINES: u64 = 1_100_000;
/// Among those. Each takes hundreds of times as long to read as an empty line.
const MOST_EMPTY_HEADERS: u32 = 1000;
/// How many different commands are kept.
const MOST_COMMANDS: usize = 20;
const MOST_IN_A_HEADER: usize = 20_000;

/// The run of all values whose time is since 1970. That puts them in order, whatever wrote them.
pub const DATED: u32 = u32::MAX;

/// What an [`Entry`] belongs to.
#[derive(Eq, Hash, PartialEq)]
pub struct Source {
    pub series: Arc<Series>,
    pub region: Option<String>,
    pub role: Role,
}

#[derive(Default)]
pub struct Loaded {
    pub spool: Spool,
    pub sources: Vec<Source>,
    /// One for each command, as far as they are kept.
    pub about: Vec<About>,
    pub is_json: bool,
    /// Its rows say which run of a command they are of.
    pub has_labels: bool,
    /// Somewhere after a header and before the next, a time since the start is less than the last.
    pub goes_back: bool,
    /// The same for one that is more.
    pub goes_on: bool,
    /// There is a header with no rows of its own.
    pub has_stray_header: bool,
    pub notes: Vec<String>,
}

#[derive(Default)]
struct Loader {
    loaded: Loaded,
    /// Their units are filled in at the end.
    indexes: HashMap<Source, u32>,
    /// How many of those are of no region.
    plain: usize,
    regions: HashSet<String>,
    units: HashMap<String, String>,
    host: Option<String>,
    /// The kernel, the driver or the memory is not the same in all headers.
    has_changed: bool,
    values: u64,
    /// Rows before the first header count as its own.
    headers: u32,
    header_has_rows: bool,
    /// How often a run may have begun, and the time and the first series of the last interval since.
    starts: u32,
    last: Option<(f64, u32)>,
}

fn checked(name: &str) -> Result<String, Problem> {
    let cause = || format!("a name is longer than {LONGEST_NAME} bytes");
    match name.len() <= LONGEST_NAME {
        true => Ok(plain(name)),
        false => Err(Problem::new(cause(), "mend or remove the line")),
    }
}

fn too_many_series() -> Problem {
    let cause = format!("there are more than {MOST_SERIES} series");
    Problem::new(cause, "split the file by metric")
}

impl Loader {
    fn note_host(&mut self, host: &str) -> Result<(), Problem> {
        let first = self.host.get_or_insert_with(|| host.into());
        if first == host {
            return Ok(());
        }
        let (first, host) = (checked(first)?, checked(host)?);
        Err(Problem::new(
            format!("the file is of several hosts: {first:?} and {host:?}"),
            "make a report of each host's lines",
        ))
    }

    fn note_unit(&mut self, metric: &str, unit: &str) -> Result<(), Problem> {
        match self.units.get(metric) {
            Some(known) if known == unit => Ok(()),
            Some(known) => Err(Problem::new(
                format!(
                    "{metric:?} is in {:?} here, and in {known:?} before",
                    checked(unit)?
                ),
                "mend or remove the line",
            )),
            None if self.units.len() == MOST_SERIES => Err(too_many_series()),
            None => {
                checked(metric).and(checked(unit))?;
                self.units.insert(metric.into(), unit.into());
                Ok(())
            }
        }
    }

    fn about(&mut self, about: About) -> Result<(), Problem> {
        self.note_host(&about.host)?;
        let channels = about
            .sockets
            .iter()
            .flat_map(|it| it.channels.iter().flatten());
        if about.sockets.len() + channels.count() + about.command.len() > MOST_IN_A_HEADER {
            let cause = format!("it has more than {MOST_IN_A_HEADER} sockets, channels and words");
            return Err(Problem::new(cause, "mend or remove the line"));
        }
        for (metric, unit) in &about.units {
            self.note_unit(metric, unit)?;
        }
        let all = &mut self.loaded.about;
        let channels = |it: &About| Vec::from_iter(it.sockets.iter().map(|it| it.channels.clone()));
        let system = |it: &About| (it.kernel.clone(), it.driver.clone(), channels(it));
        self.has_changed |= all
            .first()
            .is_some_and(|first| system(first) != system(&about));
        all.iter_mut().for_each(|it| it.emulated |= about.emulated);
        if all.len() < MOST_COMMANDS && all.iter().all(|other| other.command != about.command) {
            all.push(about);
        }
        Ok(())
    }

    fn header(&mut self) {
        if self.headers > 0 {
            self.loaded.has_stray_header |= !std::mem::take(&mut self.header_has_rows);
            self.last = None;
        }
        self.headers += 1;
    }

    /// Fails if it is one too many, or has a name that is too long.
    fn admit(&mut self, Source { series, region, .. }: &Source) -> Result<(), Problem> {
        self.plain += usize::from(region.is_none());
        self.regions.extend(region.clone());
        let part = series.location.part.as_deref().unwrap_or_default();
        if self.plain > MOST_SERIES {
            return Err(too_many_series());
        } else if self.regions.len() > MOST_REGIONS
            || self.indexes.len() >= self.plain + MOST_OF_REGIONS
        {
            let cause = format!("there are more than {MOST_REGIONS} regions, or {MOST_OF_REGIONS} series of regions");
            return Err(Problem::new(cause, "split the file by region"));
        } else if !series.is_sparse || part.len() > LONGEST_OWNER {
            checked(part)?;
        }
        checked(&series.metric).map(drop)
    }

    fn index(&mut self, row: Row) -> Result<u32, Problem> {
        let ((part, is_sparse), socket) = (row.part(), row.socket);
        let role = match row.span {
            Some(_) => Role::Span,
            None => Role::of(&row.metric, row.region.is_some(), row.run.is_some()),
        };
        row.host.map_or(Ok(()), |host| self.note_host(&host))?;
        let unit = row.unit.filter(|_| role == Role::Value);
        unit.map_or(Ok(()), |unit| self.note_unit(&row.metric, &unit))?;
        let series = Series {
            metric: row.metric,
            unit: String::new(),
            is_detail: row.seconds.is_some() && part.is_some(),
            is_sparse,
            location: Location { socket, part },
        };
        let region = row.region.as_deref().map(checked).transpose()?;
        let source = Source {
            series: series.into(),
            region,
            role,
        };
        if let Some(&index) = self.indexes.get(&source) {
            return Ok(index);
        }
        self.admit(&source)?;
        let index = self.indexes.len() as u32;
        self.indexes.insert(source, index);
        Ok(index)
    }

    fn row(&mut self, row: Row, line: u32) -> Result<Entry, Problem> {
        let (time, seconds, label) = (row.time, row.seconds, row.run.flatten());
        let [value, coverage] = row
            .span
            .unwrap_or([row.value.unwrap_or(f64::NAN), row.coverage]);
        self.loaded.has_labels |= label.is_some();
        let weight = row.weight.unwrap_or(f64::NAN);
        let series = self.index(row)?;
        let is_dated = time >= UNIX_TIMES || seconds.is_some();
        match self.last {
            _ if is_dated => {}
            Some((last, first)) if last == time && first != series => {}
            last => {
                self.loaded.goes_back |= last.is_some_and(|(last, _)| time < last);
                self.loaded.goes_on |= last.is_some_and(|(last, _)| time > last);
                self.starts += u32::from(last.is_none_or(|(last, _)| time <= last));
                self.last = Some((time, series));
            }
        }
        (self.values, self.header_has_rows) = (self.values + 1, true);
        Ok(Entry {
            time,
            seconds: seconds.unwrap_or(f64::NAN),
            value,
            coverage,
            weight,
            label: label.unwrap_or(0.0),
            series,
            line,
            runs: match is_dated {
                true => [DATED; 2],
                false => [self.headers.max(1), self.starts],
            },
        })
    }

    fn finish(mut self) -> Loaded {
        self.loaded.has_stray_header |= !self.header_has_rows;
        let changed = "The kernel, the driver or the memory changed between the runs in this file.";
        self.loaded
            .notes
            .extend(self.has_changed.then(|| changed.into()));
        self.loaded.about.sort_by(|a, b| a.command.cmp(&b.command));
        let mut all = Vec::from_iter(self.indexes);
        all.sort_by_key(|&(_, index)| index);
        let complete = |(source, _): (Source, u32)| {
            let mut series = Arc::unwrap_or_clone(source.series);
            let ours = || Some(catalog::find(&series.metric)?.unit.symbol());
            let unit = self.units.get(&series.metric).map(String::as_str);
            series.unit = plain(unit.or_else(ours).unwrap_or_default());
            series.metric = plain(&series.metric);
            series.location.part = series.location.part.as_deref().map(plain);
            Source {
                series: series.into(),
                ..source
            }
        };
        self.loaded.sources = all.into_iter().map(complete).collect();
        self.loaded
    }
}

/// Reads to the end. Damage is an error that names its line.
pub fn load(input: impl BufRead) -> Result<Loaded> {
    let (mut reader, mut loader, mut last_row) = (Reader::new(input)?, Loader::default(), 0);
    let mut headers = 0;
    while let Some(item) = reader.next()? {
        headers += u32::from(matches!(item, Item::Header { .. } | Item::About(_)));
        let line = reader.line();
        let here = |problem: Problem| problem.at(format!("line {line}"));
        ensure!(
            line.max(loader.values) <= MOST_VALUES,
            "there are more than {MOST_VALUES} values or lines; split the file"
        );
        ensure!(
            line - last_row <= MOST_EMPTY_LINES && headers <= MOST_EMPTY_HEADERS,
            "line {line}: there are more than {MOST_EMPTY_LINES} lines without a value, or \
             {MOST_EMPTY_HEADERS} headers"
        );
        match item {
            Item::Nothing
            | Item::Header {
                begins_a_run: false,
            } => {}
            Item::Header { .. } => loader.header(),
            Item::About(about) => loader.about(*about).map_err(here)?,
            Item::Rows(rows) => {
                // The runs themselves tell more than their means.
                for row in rows.into_iter().filter(|row| row.run != Some(None)) {
                    let entry = loader.row(row, line as u32).map_err(here)?;
                    loader.loaded.spool.push(entry)?;
                    (last_row, headers) = (line, 0);
                }
            }
        }
    }
    ensure!(loader.values > 0, "the recording has no values");
    (loader.loaded.is_json, loader.loaded.notes) = (reader.is_json(), reader.notes);
    Ok(loader.finish())
}
