// SPDX-License-Identifier: GPL-2.0

//! The options for when, where and how to write. A doc comment on these would replace that of a command.

use super::values::interval;
use clap::{Args, ValueHint};
use libivtstat::recording::{Format, Layout};
use std::path::PathBuf;
use std::time::Duration;

// When and where to write.
#[derive(Args)]
pub struct Logging {
    /// The length of an interval, such as 500ms or 2s; a bare number is milliseconds [default: 1s]
    #[arg(short = 'I', long, value_name = "TIME", value_parser = interval)]
    pub interval: Option<Duration>,

    /// End after so many intervals
    #[arg(short = 'n', long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    pub count: Option<u64>,

    /// Write to this file; - is standard output
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,

    /// Go on with the recording in that file, and do not replace it. SIGHUP then opens it again
    #[arg(long, requires = "output")]
    pub append: bool,
}

impl Logging {
    pub fn interval(&self) -> Duration {
        self.interval.unwrap_or(Duration::from_secs(1))
    }
}

// That, and how.
#[derive(Args)]
pub struct Printing {
    #[command(flatten)]
    pub logging: Logging,

    /// How to print [default: table]
    #[arg(long, value_enum, ignore_case = true)]
    pub format: Option<Format>,

    /// Give the time in seconds since 1970, not since the start
    #[arg(long)]
    pub unix_time: bool,
}

impl Printing {
    pub fn format(&self) -> Format {
        self.format.unwrap_or(Format::Table)
    }

    /// `columns` are as [`Layout::Rows`] has them.
    pub fn layout(&self, columns: &'static str) -> Layout {
        Layout::Rows {
            format: self.format(),
            columns,
            unix_time: self.unix_time,
            is_repeated: false,
        }
    }
}
