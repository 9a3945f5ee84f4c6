// SPDX-License-Identifier: GPL-2.0

//! `ivtstat doctor`: the checks, as plain text that is fit for a bug tracker.

use crate::terminal::console::{print, wrap};
use anyhow::Result;
use libivtstat::checks::{self, Verdict};
use libivtstat::machine::Machine;
use std::process::ExitCode;

pub fn run(with_selftest: bool) -> Result<ExitCode> {
    let machine = Machine::discover()?;
    print(checks::describe_server() + "\n")?;
    if with_selftest {
        let listing = checks::pci_listing();
        print(format!("The CPU's PCI functions, from which 'scripts/vm --lspci' builds this machine:\n{listing}\n"))?;
    }
    let mut failures = 0;
    let mut show = |title: &str, verdict: Verdict| {
        failures += usize::from(matches!(verdict, Verdict::Failed(_)));
        let (word, text) = match verdict {
            Verdict::Passed(text) => ("ok", text.into()),
            Verdict::Note(text) => ("note", text.into()),
            Verdict::Failed(problem) => ("FAIL", problem.to_string()),
        };
        let text = wrap(&text, 80).join(&format!("\n{:19}", ""));
        Ok(print(format!("{word:<5} {title:<12} {text}\n"))?)
    };
    let can_count = checks::diagnose(&machine, &mut show)?;
    if with_selftest && can_count {
        checks::selftest(&machine, &mut show)?;
    } else if with_selftest {
        print("\nThe self-test cannot run until that is cured.\n")?;
    }
    print(match failures {
        0 => "\nAll checks passed.\n".into(),
        1 => "\n1 check failed.\n".into(),
        _ => format!("\n{failures} checks failed.\n"),
    })?;
    Ok(ExitCode::from(u8::from(failures > 0)))
}
