// SPDX-License-Identifier: GPL-2.0

//! `ivtstat record`: a recording that says what it is of.

use super::session::{self, Alarm, Job};
use crate::cli::{Logging, Record, RECORDING};
use crate::terminal::console::warn;
use anyhow::Result;
use libivtstat::recording::{self, About, Layout};
use std::process::ExitCode;

pub fn run(options: &Record) -> Result<ExitCode> {
    let output = options.logging.output.clone();
    let job = Job {
        selection: &session::select(&options.choice)?,
        is_per_box: options.per_box,
        has_extras: true,
        logging: &Logging {
            output: output.or(Some(RECORDING.into())),
            ..options.logging
        },
        layout: Layout::Recording,
        command: &options.command,
    };
    let mut alarm = Alarm::default();
    job.run(|tick| {
        if tick.out.header.is_empty() {
            tick.out.header = About::new(&tick.sample, &options.command).line();
        }
        tick.out.write(&recording::lines(&tick.interval))?;
        alarm.add(&tick.interval);
        if tick.is_last && options.logging.output.is_none() {
            warn(format!(
                "wrote {RECORDING}; 'ivtstat report -o run.html' makes a page of it"
            ));
        }
        Ok(())
    })
}
