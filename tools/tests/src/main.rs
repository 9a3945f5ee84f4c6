// SPDX-License-Identifier: GPL-2.0

//! The tests of the module. On the host this program boots a machine for each suite, and in the
//! guest the same program runs that suite's cases.

mod bench;
mod cases;
mod outcome;
mod runner;
mod set;
mod suite;
mod support;

use clap::Parser;
use std::process::ExitCode;

/// Runs the tests. Start it by way of scripts/test.
#[derive(Parser)]
struct Arguments {
    /// Run only the tests whose "suite/case" contains one of these
    patterns: Vec<String>,
    /// Run only the suites of this set
    #[arg(long)]
    set: Option<set::Set>,
    /// Run only the suite of this name
    #[arg(long)]
    suite: Option<String>,
    /// Give the emulated CPUs another order of turns
    #[arg(long, value_name = "N", default_value_t = 0)]
    #[arg(value_parser = clap::value_parser!(u64).range(..10u64.pow(18)))]
    seed: u64,
    /// Print the names of the tests instead
    #[arg(long)]
    list: bool,
    /// Run this suite right here, in the guest
    #[arg(long, hide = true)]
    guest: Option<String>,
    /// In the guest: run this part of the benchmark
    #[arg(long, hide = true)]
    bench: Option<bench::Part>,
    /// In the guest: do the part of one test that the machine cannot survive
    #[arg(long, hide = true)]
    foreign_nmi: bool,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    if arguments.foreign_nmi {
        cases::send_foreign_nmi();
        return ExitCode::SUCCESS;
    }
    if let Some(part) = arguments.bench {
        bench::run(part);
        return ExitCode::SUCCESS;
    }
    let mut suites = cases::suites();
    set::keep(&mut suites, arguments.set);
    suites.retain(|suite| arguments.suite.as_ref().is_none_or(|it| *it == suite.name));
    for suite in &mut suites {
        suite.keep_matching(&arguments.patterns);
    }
    suites.retain(|suite| !suite.cases.is_empty());
    outcome::catch_panics();

    if let Some(name) = arguments.guest {
        // With --warp, any time may pass while a page comes from the host.
        // SAFETY: The call takes no pointer.
        support::system::checked(unsafe { libc::mlockall(libc::MCL_CURRENT) }).unwrap();
        let chosen = suites.iter().filter(|suite| suite.name == name);
        chosen.for_each(|suite| suite.run_here(|outcome| println!("{}", outcome.to_line())));
    } else if arguments.list {
        for suite in &suites {
            for case in &suite.cases {
                println!("{}/{}", suite.name, case.name);
            }
        }
    } else if !runner::run(&suites, &arguments.patterns, arguments.seed) {
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
