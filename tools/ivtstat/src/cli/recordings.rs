// SPDX-License-Identifier: GPL-2.0

//! The options of the commands that read recordings.

use clap::{Args, ValueEnum, ValueHint};
use libivtstat::recording::Format;
use libivtstat::times::Bound;
use std::path::PathBuf;

/// Where `record` writes and `report` reads by default.
pub const RECORDING: &str = "ivtstat.rec";

/// Turn a recording into a web page with findings and plots
///
/// The page is one file, and needs neither a network nor scripts. Dates are in the local time zone,
/// or in that of TZ.
#[derive(Args)]
#[command(after_help = "Examples:
  ivtstat record -o run.rec ./benchmark
  ivtstat report run.rec -o run.html
  ivtstat report week.rec.gz --from 2026-12-23T01:00 --to 05:00 -o night.html
  ivtstat report before.rec after.rec -o change.html
  ivtstat report run.rec --format json")]
pub struct Report {
    /// What "ivtstat record" has written, or "stat" or "top" as CSV or JSON, plain or in gzip; - is
    /// standard input
    #[arg(value_name = "RUN", value_hint = ValueHint::FilePath, default_value = RECORDING)]
    pub recording: PathBuf,

    /// A later recording to compare with it, as "ivtstat diff" does; the plots then have both
    #[arg(value_hint = ValueHint::FilePath)]
    pub after: Option<PathBuf>,

    /// Write to this file; - is standard output
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,

    /// What to write
    #[arg(long, value_enum, ignore_case = true, default_value = "html")]
    pub format: Form,

    /// Leave out what comes before this: a time since the start, such as 90 (seconds) or 1h30m, or
    /// one such as 02:00, 2026-12-21 or "2026-12-21 02:00"
    #[arg(long, value_name = "TIME")]
    pub from: Option<Bound>,

    /// Leave out what comes after this; a bare date includes its day
    #[arg(long, value_name = "TIME")]
    pub to: Option<Bound>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Form {
    /// A page for people
    Html,
    /// One object with the findings and the totals
    Json,
}

/// Say what has changed between two recordings, and whether that is beyond the noise
///
/// The noise is how a figure varies from run to run, so each recording needs several: see -r of
/// "ivtstat record". Values are means over the runs, and ± is the standard deviation of one run.
#[derive(Args)]
#[command(after_help = "Examples:
  ivtstat record -r 5 -o before.rec ./benchmark
  ivtstat record -r 5 -o after.rec ./benchmark --blocked
  ivtstat diff before.rec after.rec")]
pub struct Diff {
    /// Any file that "ivtstat report" takes
    #[arg(value_hint = ValueHint::FilePath)]
    pub before: PathBuf,

    /// The one to compare with it
    #[arg(value_hint = ValueHint::FilePath)]
    pub after: PathBuf,

    /// A value for each socket, where both files have those
    #[arg(long)]
    pub per_socket: bool,

    /// A table for people, or a row for each figure
    #[arg(
        long,
        value_enum,
        ignore_case = true,
        default_value = "table",
        hide_possible_values = true
    )]
    #[arg(value_name = "table|csv|json")]
    pub format: Format,

    /// Write to this file; - is standard output
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,
}
