// SPDX-License-Identifier: GPL-2.0

//! What `stat` and `record` share: when to sample, and the command that runs meanwhile.

use crate::cli::{Choice, Logging};
use crate::terminal::console::{is_closed_pipe, warn, warn_all};
use crate::terminal::output;
use crate::terminal::signals::{next_tick, Signals};
use anyhow::Result;
use libivtstat::findings::{self, Digest};
use libivtstat::measure::{Meter, Pace, Plan, Sample};
use libivtstat::metrics::{catalog, Selection};
use libivtstat::recording::{Layout, Sink};
use libivtstat::stream::{Interval, Location};
use nix::sys::resource::{getrlimit, setrlimit, Resource::RLIMIT_NOFILE};
use nix::sys::signal::{kill, Signal};
use nix::unistd::Pid;
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitCode, ExitStatus};
use std::time::Instant;

/// A command that will start with this process's present limit of open files, and its first mask.
fn prepare(line: &[OsString], signals: &Signals) -> Result<Option<Command>> {
    let Some((program, arguments)) = line.split_first() else {
        return Ok(None);
    };
    let ((soft, hard), mask) = (getrlimit(RLIMIT_NOFILE)?, signals.inherited);
    let restore = move || {
        setrlimit(RLIMIT_NOFILE, soft, hard)?;
        Ok(mask.thread_set_mask()?)
    };
    let mut command = Command::new(program);
    // SAFETY: The closure makes two system calls, and neither allocates nor takes a lock.
    unsafe { command.args(arguments).pre_exec(restore) };
    Ok(Some(command))
}

/// As a shell reports it.
fn exit_code(status: ExitStatus) -> ExitCode {
    let code = status.code().or(status.signal().map(|signal| 128 + signal));
    ExitCode::from(code.unwrap_or(1) as u8)
}

fn send(child: &Child, signal: Signal) {
    let _ = kill(Pid::from_raw(child.id() as i32), signal);
}

fn not_started(program: &str, error: &io::Error) -> ExitCode {
    let is_absent = error.kind() == ErrorKind::NotFound;
    match catalog::select(&Vec::from_iter(program.split(','))) {
        Ok(_) if is_absent => warn(format!("{program}: {error}; for metrics, use -m {program}")),
        _ => warn(format!("{program}: {error}")),
    }
    ExitCode::from(if is_absent { 127 } else { 126 })
}

pub fn select(choice: &Choice) -> Result<Selection> {
    let mut selection = Selection::new(&choice.metrics, &choice.events, &choice.metrics_file)?;
    warn_all(std::mem::take(&mut selection.warnings));
    Ok(selection)
}

/// Tells of each error or fault once, beside output that is not for people.
#[derive(Default)]
pub struct Alarm {
    digest: Digest,
    told: BTreeSet<(&'static str, Location)>,
}

impl Alarm {
    pub fn add(&mut self, interval: &Interval) {
        self.digest.add(interval);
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
}

/// An interval that has just ended.
pub struct Tick<'a> {
    pub sample: Sample,
    /// The same, with the time that the output is to have for its end.
    pub interval: Interval,
    pub is_last: bool,
    pub meter: &'a mut Meter,
    pub out: &'a mut Sink,
}

struct Session {
    signals: Signals,
    meter: Meter,
    out: Sink,
    child: Option<Child>,
}

impl Session {
    /// Waits for the end of an interval, and says whether it is the last.
    fn wait(&mut self, until: Instant) -> Result<bool> {
        while Instant::now() < until {
            let ending = output::wait(&self.signals, &mut self.out, until)?;
            match (&mut self.child, ending) {
                (None, Some(_)) => return Ok(true),
                (Some(child), Some(ending)) if !ending.from_terminal => send(child, ending.signal),
                _ => {}
            }
            let status = self.child.as_mut().map(Child::try_wait).transpose()?;
            if status.flatten().is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn measure(
        &mut self,
        logging: &Logging,
        mut take: impl FnMut(Tick) -> Result<()>,
    ) -> Result<()> {
        let start = self.meter.last();
        let mut due = start + logging.interval();
        for count in 1.. {
            let is_last = self.wait(due)? || logging.count == Some(count);
            let sample = self.meter.sample();
            let time = self.out.time(start, self.meter.last());
            warn_all(self.meter.take_warnings());
            take(Tick {
                interval: Interval::of(&sample, time),
                sample,
                is_last,
                meter: &mut self.meter,
                out: &mut self.out,
            })?;
            if is_last {
                break;
            }
            due = next_tick(due, logging.interval());
        }
        Ok(())
    }

    /// Ends the command, unless it has ended.
    fn finish(&mut self) -> Result<ExitCode> {
        let Some(child) = &mut self.child else {
            return Ok(ExitCode::SUCCESS);
        };
        let mut signal = Some(Signal::SIGTERM);
        loop {
            if let Some(status) = child.try_wait()? {
                return Ok(exit_code(status));
            }
            signal.inspect(|&signal| send(child, signal));
            let received = self.signals.wait(&[], None)?.signal;
            signal = received
                .filter(|r| r.asks_to_end() && !r.from_terminal)
                .map(|r| r.signal);
        }
    }
}

impl Job<'_> {
    /// Hands out each interval, and gives the command's status.
    pub fn run(self, take: impl FnMut(Tick) -> Result<()>) -> Result<ExitCode> {
        let Selection { metrics, named, .. } = self.selection;
        let mut plan = match self.has_extras {
            true => Plan::with_extras(metrics, &catalog::select(&findings::METRICS)?),
            false => Plan::new(metrics),
        };
        plan.is_per_box = self.is_per_box;
        let signals = output::signals(self.logging)?;
        let command = prepare(self.command, &signals)?;
        let mut meter = Meter::start(plan, named, Pace::every(self.logging.interval()))?;
        warn_all(meter.take_warnings());
        let out = output::open(self.logging, self.layout)?;
        let child = match command.map(|mut command| command.spawn()).transpose() {
            Ok(child) => child,
            Err(error) => return Ok(not_started(&self.command[0].to_string_lossy(), &error)),
        };
        let mut session = Session {
            signals,
            meter,
            out,
            child,
        };
        let measured = session.measure(self.logging, take);
        let status = session.finish()?;
        match measured {
            Err(error) if !is_closed_pipe(&error) => Err(error),
            _ => Ok(status),
        }
    }
}
