// SPDX-License-Identifier: GPL-2.0

//! `ivtstat stat`: what is printed, and when.

mod ending;
mod means;
mod output;
mod table;

use super::session::{self, Alarm, Job, Tick};
use crate::cli::Stat;
use anyhow::Result;
use ending::paragraphs;
pub use ending::Ending;
use libivtstat::findings::{sentences, Digest};
use libivtstat::recording::{Format, Layout};
use output::Moment;
pub use output::{Detail, Printer};
use std::process::ExitCode;

struct Writer {
    printer: Printer,
    is_repeated: bool,
    /// There is one block for a whole run. Findings go by each second even then, or a long run would
    /// average its episodes away.
    prints_once: bool,
    /// There is one if anything is printed for a whole run.
    ending: Option<Ending>,
    alarm: Alarm,
    has_marks: bool,
}

impl Writer {
    fn take(&mut self, tick: Tick) -> Result<()> {
        let (printer, interval) = (&self.printer, &tick.interval);
        let (is_table, mut faults) = (printer.format == Format::Table, String::new());
        self.ending.iter_mut().for_each(|it| it.add(&tick, printer));
        match (is_table, &self.ending) {
            (true, Some(_)) => {}
            (true, None) => faults = paragraphs(sentences(&Digest::of(interval).urgent())),
            (false, _) => self.alarm.add(&tick),
        }
        self.has_marks |= !interval.regions.is_empty();
        if self.has_marks {
            tick.out.add_regions()?;
        }

        let moment = Moment {
            time: interval.end,
            run: self.is_repeated.then_some(Some(interval.run + 1)),
            has_regions: tick.out.has_regions(),
        };
        let whole_run = self.ending.as_ref().and_then(|it| it.run.as_ref());
        let due = match self.prints_once {
            true => {
                whole_run.filter(|_| interval.outcome.is_some() && !(is_table && self.is_repeated))
            }
            false => Some(&tick.sample),
        };
        if let Some(sample) = due {
            tick.out
                .write(&(printer.print(moment, sample, interval.outcome) + &faults))?;
        }

        let Some((ending, outcome)) = self.ending.as_mut().zip(interval.outcome) else {
            return Ok(());
        };
        ending.end_run(outcome, printer);
        let blocks = match (tick.is_last, is_table) {
            (false, _) => Vec::new(),
            (true, true) => ending.print(self.is_repeated),
            (true, false) => {
                let means = Moment {
                    run: Some(None),
                    ..moment
                };
                Vec::from_iter(self.is_repeated.then(|| ending.records(means, printer)))
            }
        };
        blocks.iter().try_for_each(|block| tick.out.write(block))
    }
}

pub fn run(options: &Stat) -> Result<ExitCode> {
    let selection = session::select(&options.choice)?;
    let (format, logging) = (options.printing.format(), &options.printing.logging);
    let (has_command, is_repeated) = (!options.command.is_empty(), options.repeat.is_some());
    let detail = Detail::of(options.per_socket, options.per_box);
    let job = Job {
        selection: &selection,
        is_per_box: options.per_box,
        has_extras: has_command && format == Format::Table,
        logging,
        layout: Layout::Rows {
            format,
            columns: detail.columns(),
            unix_time: options.printing.unix_time,
            is_repeated,
        },
        command: &options.command,
        repeat: options.repeat,
    };
    let named = selection.named.clone();
    let prints_once = has_command && logging.interval.is_none();
    let has_ending = prints_once || is_repeated || has_command && format == Format::Table;
    let mut writer = Writer {
        printer: Printer {
            format,
            detail,
            named,
        },
        is_repeated,
        prints_once,
        ending: has_ending.then(Ending::default),
        alarm: Alarm::default(),
        has_marks: false,
    };
    job.run(|tick| writer.take(tick))
}
