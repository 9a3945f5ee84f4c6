// SPDX-License-Identifier: GPL-2.0

//! What `stat` and `record` share: when to sample, and when to run the command.

use super::child;
use crate::cli::{Choice, Logging};
use crate::terminal::console::{is_closed_pipe, warn, warn_all};
use crate::terminal::output;
use crate::terminal::signals::{next_tick, Signals};
use anyhow::{Context, Result};
use libivtstat::findings::{self, Digest};
use libivtstat::marks::{self, Listener};
use libivtstat::measure::{Calls, Meter, Pace, Plan, Sample};
use libivtstat::metrics::{catalog, Selection};
use libivtstat::recording::{Layout, Sink};
use libivtstat::stream::{Interval, Location, Outcome};
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::io;
use std::process::{Child, Command, ExitCode};
use std::time::Instant;

pub fn select(choice: &Choice) -> Result<Selection> {
    let mut selection = Selection::new(&choice.metrics, &choice.events, &choice.metrics_file)?;
    warn_all(std::mem::take(&mut selection.warnings));
    Ok(selection)
}

/// Tells of each error or fault once, and at the end of what is wrong with regions, beside output that is not for people.
#[derive(Default)]
pub struct Alarm {
    digest: Digest,
    told: BTreeSet<(&'static str, Location)>,
    regions: BTreeMap<String, Calls>,
}

impl Alarm {
    pub fn add(&mut self, tick: &Tick) {
        for region in &tick.interval.regions {
            self.regions
                .entry(region.name.clone())
                .or_default()
                .add(&region.calls);
        }
        if tick.is_last {
            warn_all(Calls::notes_of_all(
                self.regions.iter().map(|(name, it)| (&**name, it)),
            ));
        }
        self.digest.add(&tick.interval);
        for finding in self.digest.urgent() {
            if self.told.insert((finding.rule.name, finding.location)) {
                warn(finding.sentence);
            }
        }
    }
}

/// What to run.
pub struct Job<'a> {
    pub selection: &'a Selection,
    pub is_per_box: bool,
    /// It also counts what findings go by, as far as that takes no further turns.
    pub has_extras: bool,
    pub logging: &'a Logging,
    pub layout: Layout,
    pub command: &'a [OsString],
    /// How often that is to run, if the user has said so.
    pub repeat: Option<u32>,
}

/// An interval that has just ended.
pub struct Tick<'a> {
    pub sample: Sample,
    /// The same, with the time that the output is to have for its end.
    pub interval: Interval,
    /// It is the last of all runs.
    pub is_last: bool,
    pub meter: &'a Meter,
    pub out: &'a mut Sink,
}

struct Session<'a> {
    logging: &'a Logging,
    repeat: Option<u32>,
    signals: Signals,
    meter: Meter,
    out: Sink,
    start: Instant,
    listener: Option<Listener>,
    child: Option<Child>,
    /// The command has failed, or a signal has asked to end.
    is_cut_short: bool,
}

impl Session<'_> {
    /// Reads the counters for the marks that have come `since` a time, and lets their senders go on.
    fn answer_marks(&mut self, since: Instant) {
        if let Some(mut received) = self.listener.as_mut().map(Listener::receive) {
            if !received.marks.is_empty() {
                self.meter.mark(&received.marks, since);
            }
            received
                .warnings
                .drain(..)
                .for_each(|it| self.meter.warn(it));
        }
    }

    /// Waits for the end of an interval, and says whether it is the last of its run.
    fn wait(&mut self, until: Instant) -> Result<bool> {
        // These have come while the last interval was being written.
        self.answer_marks(self.meter.last());
        while Instant::now() < until {
            let marks = self.listener.as_ref().map_or(Vec::new(), Listener::files);
            let ending = output::wait_also_for(&marks, &self.signals, &mut self.out, until)?;
            self.is_cut_short |= ending.is_some();
            match (&self.child, ending) {
                (None, Some(_)) => return Ok(true),
                (Some(own), Some(it)) if !it.from_terminal => child::send(own, it.signal),
                _ => {}
            }
            self.answer_marks(Instant::now());
            if let Some(status) = self
                .child
                .as_mut()
                .map(Child::try_wait)
                .transpose()?
                .flatten()
            {
                self.is_cut_short |= !status.success();
                self.meter.close_regions();
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Hands out the intervals of one run, and says whether that was the last.
    fn measure(&mut self, run: u32, take: &mut impl FnMut(Tick) -> Result<()>) -> Result<bool> {
        let (length, began) = (self.logging.interval(), self.meter.last());
        let (mut due, mut count, mut seconds) = (began + length, 0, 0.0);
        loop {
            count += 1;
            let ends_run = self.wait(due)? || self.logging.count == Some(count);
            let is_last = ends_run && (self.is_cut_short || run + 1 == self.repeat.unwrap_or(1));
            let sample = self.meter.sample();
            let time = self.out.time(self.start, self.meter.last());
            warn_all(self.meter.take_warnings());
            seconds += sample.seconds;
            let outcome = (ends_run && self.child.is_some()).then_some(match self.is_cut_short {
                true => Outcome::Failed,
                false => Outcome::Took(seconds),
            });
            take(Tick {
                interval: Interval {
                    run,
                    outcome,
                    ..Interval::of(&sample, time)
                },
                sample,
                is_last,
                meter: &self.meter,
                out: &mut self.out,
            })?;
            if let Some(all) = self.repeat.filter(|_| outcome == Some(Outcome::Failed)) {
                warn(format!(
                    "stopped, as run {} of {all} failed or was interrupted",
                    run + 1
                ));
            }
            if ends_run {
                return Ok(is_last);
            }
            due = next_tick(due, length);
        }
    }

    /// Starts the command. What an earlier run has left behind cannot mark this one.
    fn spawn(&mut self, command: &mut Command) -> Result<io::Result<()>> {
        let listener = Listener::new().context("cannot listen for marks")?;
        command.env(marks::VARIABLE, &self.listener.insert(listener).words);
        // The command was not there to get a Ctrl-C between two runs.
        let early = output::wait(&self.signals, &mut self.out, Instant::now())?;
        self.is_cut_short |= early.is_some();
        Ok(command.spawn().map(|own| {
            early.inspect(|it| child::send(&own, it.signal));
            self.child = Some(own);
        }))
    }

    /// Ends the command, unless it has ended.
    fn finish(&mut self) -> Result<ExitCode> {
        // It may be waiting at a mark.
        self.listener = None;
        let finish = |own| child::finish(own, &self.signals);
        self.child.as_mut().map_or(Ok(ExitCode::SUCCESS), finish)
    }
}

impl Job<'_> {
    /// Hands out each interval, and gives the command's status.
    pub fn run(self, mut take: impl FnMut(Tick) -> Result<()>) -> Result<ExitCode> {
        let Selection { metrics, named, .. } = self.selection;
        let mut plan = match self.has_extras {
            true => Plan::with_extras(metrics, &catalog::select(&findings::METRICS)?),
            false => Plan::new(metrics),
        };
        plan.is_per_box = self.is_per_box;
        let signals = output::signals(self.logging)?;
        let mut command = child::prepare(self.command, &signals)?;
        let mut meter = Meter::start(plan, named, Pace::every(self.logging.interval()))?;
        warn_all(meter.take_warnings());
        let mut session = Session {
            logging: self.logging,
            repeat: self.repeat,
            signals,
            start: meter.last(),
            meter,
            out: output::open(self.logging, self.layout)?,
            listener: None,
            child: None,
            is_cut_short: false,
        };
        let mut run = 0;
        loop {
            let spawned = command.as_mut().map(|it| session.spawn(it)).transpose()?;
            if let Some(Err(error)) = spawned {
                return Ok(child::not_started(
                    &self.command[0].to_string_lossy(),
                    &error,
                ));
            }
            let measured = session.measure(run, &mut take);
            let status = session.finish()?;
            match measured {
                Err(error) if !is_closed_pipe(&error) => return Err(error),
                Ok(false) => session.meter.restart(),
                _ => return Ok(status),
            }
            run += 1;
        }
    }
}
