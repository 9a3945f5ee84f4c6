// SPDX-License-Identifier: GPL-2.0

//! `doctor --selftest`: confirming on a real machine what has only been emulated.
//!
//! Each socket is tried from one of its own CPUs, which stays busy, as the uncore's clocks stop in a
//! package that sleeps. The events are pinned, so that other users' events make way for them.

use super::clocks::{self, Clocks};
use super::report::Report;
use super::{copy, pmi, threads};
use crate::events::Kind;
use crate::machine::cpus::cpus_of;
use crate::machine::uncached::move_to;
use crate::machine::{Driver, Machine};
use crate::problem::{Finding, Problem, REPORT_IT};
use anyhow::{Context, Result};

fn try_on(socket: u32, check: impl FnOnce() -> Result<Finding>) -> Finding {
    move_to(&cpus_of(socket))
        .context("cannot run on this socket's CPUs")
        .and_then(|()| check())
        .unwrap_or_else(|error| {
            let cure =
                format!("run as root, outside any container; if that is no help, {REPORT_IT}");
            Err(Problem::new(format!("could not be tried: {error:#}"), cure))
        })
}

pub fn run(machine: &Machine, report: &mut Report) -> Result<()> {
    for socket in machine.sockets() {
        let title = |check| format!("{check} {socket}");
        let (mut rates, mut notes) = (Clocks::new(), Vec::new());
        let mut try_clocks = || {
            try_on(socket, || {
                let finding;
                rates = clocks::of_socket(machine, socket);
                (finding, notes) = clocks::judge(&rates);
                Ok(finding)
            })
        };
        // A stall between a reading and its time stamp, as by an SMI, falsifies a rate.
        let finding = try_clocks()
            .or_else(|_| try_clocks())
            .or_else(|_| try_clocks());
        report.add(&title("clocks"), finding)?;
        for note in notes {
            report.note(&title("clocks"), &note)?;
        }

        if machine
            .boxes_of(socket)
            .any(|(place, _)| place.kind == Kind::Imc)
        {
            report.add(
                &title("copy"),
                try_on(socket, || copy::check(machine, socket)),
            )?;
        } else {
            report.note(
                &title("copy"),
                "not tried: no memory channel is within reach",
            )?;
        }
        let mut doubt = None;
        let finding = try_on(socket, || {
            let finding;
            (finding, doubt) = threads::check(machine, socket)?;
            Ok(finding)
        });
        match doubt {
            Some(doubt) => report.note(&title("threads"), doubt)?,
            None => _ = report.add(&title("threads"), finding)?,
        }
        if machine.driver.is_some_and(Driver::samples) {
            report.add(
                &title("pmi"),
                try_on(socket, || pmi::check(machine, &rates)),
            )?;
        }
    }
    Ok(())
}
