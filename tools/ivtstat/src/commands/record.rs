// SPDX-License-Identifier: GPL-2.0

//! `ivtstat record`: a recording that says what it is of.

use super::session::{self, Alarm, Job};
use super::stat::{Detail, Ending, Printer};
use crate::cli::{Logging, Record, RECORDING};
use crate::terminal::console::{tell, warn};
use anyhow::Result;
use libivtstat::recording::{self, About, Format, Layout};
use std::process::ExitCode;

pub fn run(options: &Record) -> Result<ExitCode> {
    let output = options.logging.output.clone();
    let selection = session::select(&options.choice)?;
    let job = Job {
        selection: &selection,
        is_per_box: options.per_box,
        has_extras: true,
        logging: &Logging {
            output: output.or(Some(RECORDING.into())),
            ..options.logging
        },
        layout: Layout::Recording,
        command: &options.command,
        repeat: options.repeat,
    };
    let printer = Printer {
        format: Format::Table,
        detail: Detail::of(options.per_socket, options.per_box),
        named: selection.named.clone(),
    };
    let (mut alarm, mut began) = (Alarm::default(), None);
    let mut ending = options.repeat.map(|_| Ending::default());
    job.run(|tick| {
        if tick.out.header.is_empty() {
            tick.out.header = About::new(&tick.sample, &options.command).line();
        }
        let interval = &tick.interval;
        let run = began.take().unwrap_or(interval.end - interval.seconds);
        began = interval.outcome.is_none().then_some(run);
        let run = (!options.command.is_empty()).then_some(run);
        tick.out.write(&recording::lines(interval, run))?;
        alarm.add(&tick);
        if let Some(ending) = &mut ending {
            ending.add(&tick, &printer);
            interval.outcome.inspect(|&it| ending.end_run(it, &printer));
            if tick.is_last {
                tell(&ending.print(true).join("\n"));
            }
        }
        if tick.is_last && options.logging.output.is_none() {
            warn(format!(
                "wrote {RECORDING}; 'ivtstat report -o run.html' makes a page of it"
            ));
        }
        Ok(())
    })
}
