// SPDX-License-Identifier: GPL-2.0

//! Memory, cache, QPI, PCIe and power figures of a Xeon E5 v2 or E7 v2, through `perf_event_open`.
//!
//! This program has the command line and the terminal. `libivtstat` does the measuring.

mod cli;
mod commands;
mod terminal;

use anyhow::Result;
use clap::Parser;
use cli::{Cli, Command};
use commands::{doctor, list, live, manual, report, serve, stat, top};
use std::process::ExitCode;
use terminal::console::{is_closed_pipe, print, warn};

fn run(cli: Cli) -> Result<ExitCode> {
    match cli.command {
        None => live::run(cli.interval)?,
        Some(Command::Stat(options)) => return stat::run(&options),
        Some(Command::Top(options)) => top::run(&options)?,
        Some(Command::Report(options)) => report::run(&options)?,
        Some(Command::List { pattern }) => list::run(&pattern)?,
        Some(Command::Serve(options)) => serve::run(&options)?,
        Some(Command::Doctor { selftest }) => return doctor::run(selftest),
        Some(Command::Man) => print(manual::page()?)?,
        Some(Command::Completions { shell }) => print(manual::completions(shell))?,
    }
    Ok(ExitCode::SUCCESS)
}

fn main() -> ExitCode {
    match run(Cli::parse()) {
        Ok(status) => status,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            warn(format_args!("{error:#}"));
            ExitCode::FAILURE
        }
    }
}
