// SPDX-License-Identifier: GPL-2.0

//! The man page and the shell completions.

use crate::cli::Cli;
use anyhow::Result;
use clap::builder::PossibleValuesParser;
use clap::{Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::roff::{bold, roman, Roff};
use clap_mangen::Man;
use libivtstat::metrics::{catalog, Group};
use std::io::{self, Write};

type Section = fn(&Man, &mut dyn Write) -> io::Result<()>;

/// One of clap_mangen's sections, without the preamble that it puts before each.
fn render(man: &Man, section: Section) -> Result<String> {
    let mut text = Vec::new();
    section(man, &mut text)?;
    Ok(String::from_utf8(text)?.replace(&Roff::new().render(), ""))
}

fn examples(command: &Command) -> String {
    let text = command.get_after_help().map(ToString::to_string);
    let mut roff = Roff::new();
    roff.control("PP", []).control("nf", []);
    for line in text.unwrap_or_default().lines() {
        roff.text([roman(line)]);
    }
    roff.control("fi", []).to_roff()
}

/// One page for all commands.
pub fn page() -> Result<String> {
    let mut top = Cli::command().disable_help_subcommand(true);
    top.build();
    let man = Man::new(top.clone())
        .title("IVTSTAT")
        .manual("User Commands");
    let mut page = Roff::new().render();
    for section in [
        Man::render_title as Section,
        Man::render_name_section,
        Man::render_synopsis_section,
        Man::render_description_section,
        Man::render_options_section,
    ] {
        page += &render(&man, section)?;
    }
    page += &examples(&top);

    page += ".SH COMMANDS\n";
    for command in top.get_subcommands() {
        page += &format!(".SS {}\n", command.get_name());
        let man = Man::new(command.clone());
        for section in [
            Man::render_synopsis_section as Section,
            Man::render_description_section,
            Man::render_options_section,
        ] {
            let text = render(&man, section)?;
            let body = text.split_once('\n').map_or("", |(_heading, body)| body);
            page += body;
            page += ".PP\n";
        }
        page.truncate(page.len() - ".PP\n".len());
        page += &examples(command);
    }

    let mut roff = Roff::new();
    roff.control("SH", ["METRICS"]);
    for group in Group::ALL {
        roff.control("SS", [group.name()]);
        for metric in catalog::metrics().iter().filter(|m| m.group == Some(group)) {
            let unit = format!(" ({})", metric.unit.symbol());
            roff.control("TP", [])
                .text([bold(&metric.name), roman(unit)]);
            roff.text([roman(&metric.about)]);
        }
    }
    roff.control("SH", ["SEE ALSO"]);
    roff.text([
        bold("perf-stat"),
        roman("(1), "),
        bold("perf_event_open"),
        roman("(2)"),
    ]);
    Ok(page + &roff.to_roff())
}

pub fn completions(shell: Shell) -> Vec<u8> {
    let names = PossibleValuesParser::new(catalog::names());
    let mut command = Cli::command().mut_subcommand("stat", |stat| {
        stat.mut_arg("metrics", |metrics| metrics.value_parser(names))
    });
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "ivtstat", &mut script);
    script
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_page_has_every_command_option_and_metric() {
        let page = page().unwrap().replace("\\-", "-");
        assert_eq!(page.matches(".TH ").count(), 1);
        for command in Cli::command().get_subcommands() {
            assert!(page.contains(&format!(".SS {}\n", command.get_name())));
            for long in command.get_arguments().filter_map(|arg| arg.get_long()) {
                assert!(page.contains(&format!("\\fB--{long}")), "{long}");
            }
        }
        assert!(catalog::metrics().iter().all(|m| page.contains(&m.name)));
    }

    #[test]
    fn each_shell_completes_options_and_metrics() {
        for shell in [Shell::Bash, Shell::Zsh, Shell::Fish] {
            let script = String::from_utf8(completions(shell)).unwrap();
            for word in ["per-socket", "selftest", "mem_bw_reads"] {
                assert!(script.contains(word), "{shell} lacks {word}");
            }
        }
    }
}
