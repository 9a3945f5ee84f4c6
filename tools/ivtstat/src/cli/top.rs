// SPDX-License-Identifier: GPL-2.0

//! The options of `ivtstat top`.

use super::Printing;
use clap::Args;
use libivtstat::machine::Numbering;

/// Show which CPUs and tasks miss the cache, and the memory traffic that they cause
///
/// A slice of the cache watches one thread at a time, so each value is an estimate, and its
/// coverage is the share of the thread's traffic that was watched. On a terminal this is a live
/// view, unless there is an option for the output.
#[derive(Args)]
#[command(after_help = "Examples:
  ivtstat top
  ivtstat top -I 5s -n 1
  ivtstat top --format json -o top.json")]
pub struct Top {
    #[command(flatten)]
    pub printing: Printing,

    /// How the thread filter numbers cores whose IDs have gaps [default: find out]
    #[arg(long, value_enum, ignore_case = true)]
    pub numbering: Option<Numbering>,
}
