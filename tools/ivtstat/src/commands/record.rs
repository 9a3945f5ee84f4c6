// SPDX-License-Identifier: GPL-2.0

//! `ivtstat record`: a recording that says what it is of.

use super::session::{self, Alarm, Job};
use super::stat::{Detail, Ending, Printer};
use crate::cli::{Logging, Record, RECORDING};
use crate::terminal::console::{tell, warn, warn_all};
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
    let mut ending = (!options.command.is_empty()).then(Ending::default);
    job.run(|tick| {
        if tick.out.header.is_empty() {
            tick.out.header = About::new(&tick.sample, &options.command).line();
        }
        let interval = &tick.interval;
        let run = *began.get_or_insert(interval.end - interval.seconds);
        tick.out
            .write(&recording::lines(interval, ending.as_ref().map(|_| run)))?;
        alarm.add(interval);
        if let Some(ending) = &mut ending {
            ending.add(&tick, &printer);
            if tick.ends_run {
                ending.end_run(interval.has_failed, &printer);
                began = None;
            }
            match options.repeat {
                _ if !tick.is_last => {}
                Some(_) => tell(&ending.print(true).join("\n")),
                None => warn_all(ending.notes()),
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
