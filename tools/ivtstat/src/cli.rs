// SPDX-License-Identifier: GPL-2.0

//! The command line, from which the help, the man page and the completions come.

mod output;
mod recordings;
#[cfg(test)]
mod tests;
mod top;
mod values;

use clap::{Args, Parser, Subcommand, ValueHint};
use libivtstat::marks;
pub use output::Logging;
use output::Printing;
pub use recordings::{Diff, Form, Report, RECORDING};
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;
pub use top::Top;
use values::{interval, repeats};
pub use values::{Groups, Listen};

/// Memory, cache, QPI, PCIe and power figures of a Xeon E5 v2 or E7 v2
///
/// Without a command, ivtstat shows a live view of each socket. It runs on Linux's own intel_uncore
/// driver or on the ivt_uncore module, and without either it measures watts. It needs root, or
/// CAP_PERFMON and a kernel.perf_event_paranoid of 2 or less. Any number of copies can run beside each
/// other and beside perf.
#[derive(Parser)]
#[command(name = "ivtstat", version, args_conflicts_with_subcommands = true)]
#[command(max_term_width = 100)]
#[command(after_help = "Examples:
  ivtstat                    watch every socket
  ivtstat stat ./benchmark   what limits a program
  ivtstat record -I 10s      keep a recording, for \"ivtstat report\"
  ivtstat diff A.rec B.rec   whether a change has helped
  ivtstat top                who causes the memory traffic
  ivtstat list latency       what can be measured
  ivtstat doctor             why it does not work")]
pub struct Cli {
    /// Time between updates of the live view, such as 500ms or 2s; a bare number is milliseconds
    #[arg(short = 'I', long, value_name = "TIME", default_value = "1s", value_parser = interval)]
    pub interval: Duration,

    #[command(subcommand)]
    pub command: Option<Command>,
}

#[derive(Subcommand)]
pub enum Command {
    Stat(Stat),

    Record(Record),

    Top(Top),

    Report(Report),

    Diff(Diff),

    /// Begin or end a region of a script that "ivtstat stat" or "ivtstat record" runs
    ///
    /// It returns when the counters have been read. It needs no rights, and does nothing if the
    /// script is not being measured. A region's figures are those of the whole machine while it is open.
    #[command(after_help = "Examples:
  ivtstat mark begin compile
  ivtstat mark end compile
  ivtstat mark header > ivtstat.h")]
    #[command(subcommand)]
    Mark(Mark),

    /// Describe metrics and events, each with a perf command to paste
    #[command(after_help = "Examples:
  ivtstat list                 a short index
  ivtstat list numa            the metrics of a group
  ivtstat list bandwidth       names and descriptions that have this
  ivtstat list 'unc_p_freq*'   names that fit this")]
    List {
        /// A group, words to look for, or a pattern with * and ?, in any letter case
        pattern: Vec<String>,
    },

    Serve(Serve),

    /// Find out why something does not work, and how to cure it
    ///
    /// The exit status is 1 if a check fails.
    #[command(after_help = "Examples:
  ivtstat doctor
  ivtstat doctor --selftest > report.txt")]
    Doctor {
        /// Also try the hardware: each box's clock, a known memory copy, the thread filter, and with
        /// the module the overflow interrupt
        ///
        /// The report then lists the CPU's PCI functions, from which the machine can be emulated.
        #[arg(long)]
        selftest: bool,
    },

    /// Print the man page
    #[command(after_help = "Examples:
  ivtstat man | man -l -")]
    Man,

    /// Print the completions for a shell
    #[command(after_help = "Examples:
  source <(ivtstat completions bash)")]
    Completions {
        /// The shell to complete for
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
}

#[derive(Subcommand)]
pub enum Mark {
    /// Begin the region with this name
    Begin(Region),
    /// End it
    End(Region),
    /// Print ivtstat.h, with which C, C++ and Fortran do the same
    Header,
}

#[derive(Args)]
pub struct Region {
    /// Any text of up to 200 bytes
    #[arg(value_parser = marks::checked)]
    pub name: String,
}

/// Print metrics at intervals, or for as long as a command runs
///
/// The whole machine is measured, not only the command. A value in brackets is the coverage of an
/// estimate: the share of the traffic that was watched, on some of the cache's slices or for a part of
/// the time. The exit status is the command's. After a command, the table ends with totals, with
/// what stands out, and with a block for each region that the command has marked.
#[derive(Args)]
#[command(after_help = "Examples:
  ivtstat stat -m memory --per-socket
  ivtstat stat -m llc,numa ./benchmark
  ivtstat stat -r 5 ./benchmark
  ivtstat stat -m mem_bw_total --per-box -I 100ms --format csv -o run.csv
  ivtstat stat -m qpi:all --format json -n 10
  ivtstat stat -e UNC_M_ACT_COUNT.RD -e ivt_ha/event=0x01,umask=0x03/")]
pub struct Stat {
    #[command(flatten)]
    pub choice: Choice,

    /// A value for each socket, in place of one for the machine
    #[arg(long, conflicts_with = "per_box")]
    pub per_socket: bool,

    /// A value for each memory channel, QPI link, cache slice and so on
    #[arg(long)]
    pub per_box: bool,

    #[command(flatten)]
    pub printing: Printing,

    /// Run the command so many times, up to 1000, and give each mean with its spread
    #[arg(short, long, value_name = "N", requires = "command", value_parser = repeats())]
    pub repeat: Option<u32>,

    /// The program to run, with its arguments. Without -I, the metrics are printed once, at its end
    #[arg(trailing_var_arg = true, conflicts_with = "count")]
    #[arg(value_hint = ValueHint::CommandWithArguments)]
    pub command: Vec<OsString>,
}

/// Write a recording that says what it is of, for "ivtstat report"
///
/// It has each socket's and each memory channel's values, the start and the length of each interval,
/// and a description of the machine. Without -o it goes to ivtstat.rec. It ends with the command,
/// whose exit status it has, or after -n intervals, or with Ctrl-C.
#[derive(Args)]
#[command(after_help = "Examples:
  ivtstat record ./benchmark
  ivtstat record -r 5 -o before.rec ./benchmark
  ivtstat record -I 10s --append -o /var/log/ivtstat.rec
  ivtstat record -m summary,qpi -n 60 -o minute.rec")]
pub struct Record {
    #[command(flatten)]
    pub choice: Choice,

    /// As for stat; a recording always has a value for each socket
    #[arg(long)]
    pub per_socket: bool,

    /// Also a value for each QPI link, cache slice and so on
    #[arg(long)]
    pub per_box: bool,

    #[command(flatten)]
    pub logging: Logging,

    /// Run the command so many times, up to 1000, and give each mean with its spread
    #[arg(short, long, value_name = "N", requires = "command", value_parser = repeats())]
    pub repeat: Option<u32>,

    /// The program to run, with its arguments
    #[arg(trailing_var_arg = true, conflicts_with = "count")]
    #[arg(value_hint = ValueHint::CommandWithArguments)]
    pub command: Vec<OsString>,
}

// What to measure. A doc comment on this would replace that of the commands.
#[derive(Args)]
pub struct Choice {
    /// Metrics, patterns with *, or groups: memory, llc, numa, qpi, pcie, power, ring, health
    ///
    /// A group stands for its main metrics, and GROUP:all for all of them. "summary" is a few of
    /// each group, and "all" is every metric. "ivtstat list" describes them. The default is
    /// "summary", unless there is an -e or a --metrics-file.
    #[arg(short, long, value_name = "METRIC_OR_GROUP", value_delimiter = ',')]
    pub metrics: Vec<String>,

    /// Also count events, per second: by their names, or spelt as for perf
    #[arg(short, long = "event", value_name = "EVENT")]
    pub events: Vec<String>,

    /// Also work out the metrics in this file, or those of them that -m names
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub metrics_file: Vec<PathBuf>,
}

/// Export counters to Prometheus, at /metrics
#[derive(Args)]
#[command(after_help = "Examples:
  ivtstat serve
  ivtstat serve --listen '[::]:9762' -m memory,qpi")]
pub struct Serve {
    /// Where to listen: a host's name or address, a port, or both. There is neither TLS nor
    /// authentication
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:9762")]
    pub listen: Listen,

    /// The groups to export: memory, llc, numa, qpi, pcie, power, ring, health, or all
    #[arg(
        short,
        long,
        value_name = "GROUP",
        value_delimiter = ',',
        default_value = "all"
    )]
    pub metrics: Vec<Groups>,
}
