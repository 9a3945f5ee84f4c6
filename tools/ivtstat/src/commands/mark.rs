// SPDX-License-Identifier: GPL-2.0

//! `ivtstat mark`: regions of a script.

use crate::cli;
use crate::terminal::console::print;
use libivtstat::marks::{send, HEADER};
use libivtstat::measure::Mark;
use std::io;

pub fn run(options: cli::Mark) -> io::Result<()> {
    match options {
        cli::Mark::Begin(region) => send(&Mark::Begin(region.name)),
        cli::Mark::End(region) => send(&Mark::End(region.name)),
        cli::Mark::Header => print(HEADER)?,
    }
    Ok(())
}
