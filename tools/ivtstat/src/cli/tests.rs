// SPDX-License-Identifier: GPL-2.0

//! The command line as people type it.

use super::*;
use clap::CommandFactory;
use libivtstat::recording::Format;

#[test]
fn every_example_is_a_valid_command_line() {
    let top = Cli::command();
    top.clone().debug_assert();
    for command in std::iter::once(&top).chain(top.get_subcommands()) {
        let examples = command.get_after_help().unwrap().to_string();
        for example in examples.lines().skip(1) {
            let line = &example[example.find("ivtstat").unwrap()..];
            let line = line.split("  ").next().unwrap();
            let line = line
                .split(['|', '>', ')'])
                .next()
                .unwrap()
                .replace('\'', "");
            let parsed = Cli::try_parse_from(line.split_whitespace());
            if let Some(Command::Stat(stat)) = parsed.expect(example).command {
                libivtstat::metrics::catalog::select(&stat.choice.metrics).expect(example);
            }
        }
    }
}

#[test]
fn a_command_needs_no_dashes_and_keeps_its_own_options() {
    for line in ["--format CSV ls -n -- x", "--format Csv -- ls -n -- x"] {
        let words = ["ivtstat", "stat"].into_iter().chain(line.split(' '));
        let Some(Command::Stat(stat)) = Cli::parse_from(words).command else {
            panic!("{line}");
        };
        assert_eq!(stat.command, ["ls", "-n", "--", "x"]);
        assert!(stat.printing.format() == Format::Csv);
    }
}

#[test]
fn every_help_wraps_to_the_terminal() {
    let mut top = Cli::command().term_width(80);
    top.build();
    for mut command in top.get_subcommands().cloned().chain([top.clone()]) {
        for help in [command.render_help(), command.render_long_help()] {
            assert!(
                help.to_string().lines().all(|line| line.len() <= 80),
                "{help}"
            );
        }
    }
}

#[test]
fn senseless_options_are_refused() {
    for line in [
        "stat -I 0",
        "stat -I 1.5",
        "stat -n 0",
        "stat -n 1 -- true",
        "stat --per-socket --per-box",
        "stat --format xml",
        "stat -n 1 true",
        "stat --append",
        "record --format csv",
        "stat -r 3",
        "stat -r 0 true",
        "record -r 1001 true",
        "mark begin",
        "mark begin ",
        "diff one",
        "report --from soon",
        "stat --per-sockets true",
        "serve --listen localhost:99999",
        "serve -m cache",
        "-I 100 stat",
    ] {
        let words = std::iter::once("ivtstat").chain(line.split(' '));
        assert!(Cli::try_parse_from(words).is_err(), "{line}");
    }
}
