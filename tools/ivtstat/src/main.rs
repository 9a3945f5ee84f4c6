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
use commands::{diff, doctor, list, live, manual, mark, record, report, serve, stat, top};
use std::process::ExitCode;
use terminal::console::{is_closed_pipe, print, warn};

fn run(cli: Cli) -> Result<ExitCode> {
    match cli.command {
        None => live::run(cli.interval)?,
        Some(Command::Stat(options)) => return stat::run(&options),
        Some(Command::Record(options)) => return record::run(&options),
        Some(Command::Top(options)) => top::run(&options)?,
        Some(Command::Report(options)) => report::run(&options)?,
        Some(Command::Diff(options)) => diff::run(&options)?,
        Some(Command::Mark(options)) => mark::run(options)?,
        Some(Command::List { pattern }) => list::run(&pattern)?,
        Some(Command::Serve(options)) => serve::run(&options)?,
        Some(Command::Doctor { selftest }) => return doctor::run(selftest),
        Some(Command::Man) => print(manual::page()?)?,
        Some(Command::Completions { shell }) => print(manual::completions(shell))?,
    }
    Ok(ExitCode::SUCCESS)
}

/// Has glibc find hosts only in the two ways that it has built in. For any other in
/// `/etc/nsswitch.conf` it would load a library of the system, which crashes a static program.
#[cfg(all(target_env = "gnu", target_feature = "crt-static"))]
fn keep_to_built_in_resolvers() {
    use std::ffi::{c_char, c_int};
    extern "C" {
        fn __nss_configure_lookup(database: *const c_char, services: *const c_char) -> c_int;
    }
    // SAFETY: Both are C strings, and there is no other thread yet.
    unsafe { __nss_configure_lookup(c"hosts".as_ptr(), c"files dns".as_ptr()) };
}

fn main() -> ExitCode {
    #[cfg(all(target_env = "gnu", target_feature = "crt-static"))]
    keep_to_built_in_resolvers();
    match run(Cli::parse()) {
        Ok(status) => status,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            warn(format_args!("{error:#}"));
            ExitCode::FAILURE
        }
    }
}
