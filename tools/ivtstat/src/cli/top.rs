// SPDX-License-Identifier: GPL-2.0

//! The options of `ivtstat top`.

use super::output::Printing;
use clap::Args;
use libivtstat::machine::Numbering;
use libivtstat::measure::misses::Grouping;

/// Show which CPUs, processes or cgroups cause the memory traffic
///
/// A slice of the cache watches one thread at a time, so each value is an estimate, and its
/// coverage is the share of the thread's traffic that was watched. Tasks on one CPU get its traffic by
/// the misses that the core counts for each, or else by running time, marked as shared. On a
/// terminal this is a live view, unless there is an option for the output.
#[derive(Args)]
#[command(after_help = "Examples:
  ivtstat top
  ivtstat top --by cgroup -I 5s -n 1
  ivtstat top --format json -o top.json")]
pub struct Top {
    /// What a row stands for. In the live view, the key g changes it
    #[arg(
        long,
        value_enum,
        ignore_case = true,
        default_value_t,
        value_name = "WHAT"
    )]
    pub by: Grouping,

    #[command(flatten)]
    pub printing: Printing,

    /// How the thread filter numbers cores whose IDs have gaps [default: find out]
    #[arg(long, value_enum, ignore_case = true)]
    pub numbering: Option<Numbering>,
}
