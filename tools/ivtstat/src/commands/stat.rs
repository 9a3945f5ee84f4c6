// SPDX-License-Identifier: GPL-2.0

//! `ivtstat stat`: what is printed, and when.

mod ending;
mod output;

use super::session::{self, Alarm, Job};
use crate::cli::Stat;
use anyhow::Result;
use ending::{paragraphs, Ending};
use libivtstat::findings::Digest;
use libivtstat::recording::Format;
use output::{Detail, Printer};
use std::process::ExitCode;

pub fn run(options: &Stat) -> Result<ExitCode> {
    let selection = session::select(&options.choice)?;
    let (format, logging) = (options.printing.format(), &options.printing.logging);
    let printer = Printer {
        format,
        detail: match (options.per_socket, options.per_box) {
            (_, true) => Detail::Box,
            (true, _) => Detail::Socket,
            _ => Detail::Machine,
        },
        named: selection.named.clone(),
    };
    let has_command = !options.command.is_empty();
    let mut ending = (format == Format::Table && has_command).then(Ending::default);
    let job = Job {
        selection: &selection,
        is_per_box: options.per_box,
        has_extras: ending.is_some(),
        logging,
        layout: options.printing.layout(printer.detail.columns()),
        command: &options.command,
    };
    // Findings go by each second even then, or a long run would average its episodes away.
    let prints_once = has_command && logging.interval.is_none();
    let (mut alarm, mut unprinted) = (Alarm::default(), None);
    job.run(|tick| {
        let mut faults = String::new();
        match &mut ending {
            Some(ending) => ending.add(&tick.sample, &tick.interval, &printer),
            None if format == Format::Table => {
                faults = paragraphs(&Digest::of(&tick.interval).urgent())
            }
            None => alarm.add(&tick.interval),
        }
        let sample = match unprinted.take() {
            Some(earlier) => tick.meter.join(&earlier, &tick.sample),
            None => tick.sample,
        };
        if prints_once && !tick.is_last {
            unprinted = Some(sample);
            return Ok(());
        }
        tick.out
            .write(&(printer.print(tick.interval.end, &sample) + &faults))?;
        let ending = ending.iter().filter(|_| tick.is_last);
        let mut blocks = ending.flat_map(Ending::print);
        blocks.try_for_each(|block| tick.out.write(&block))
    })
}
