// SPDX-License-Identifier: GPL-2.0

//! Debian's PAPI.

use super::libpfm::{running_counters, DATA, NOT_EMPTY, QUEUE, READS, SCENARIO};
use super::probes::SECONDS;
use crate::suite::Case;
use crate::support::counter::cpu_of;
use crate::support::files::TempFile;
use crate::support::{sim, system, wait};
use std::process::{Command, Stdio};

pub const CASES: &[Case] = crate::cases![papi_gives_the_ledgers_counts];

/// `papi_command_line` counts only for a moment. This makes it pause after starting each counter.
const PAUSES: &str = "-e trace=ioctl -e inject=ioctl:delay_exit=1s";

fn papi_gives_the_ledgers_counts() {
    system::reload("compat_names=1");
    for (socket, events) in [
        (0, [READS, DATA, QUEUE, NOT_EMPTY]),
        (1, [NOT_EMPTY, QUEUE, DATA, READS]),
    ] {
        sim::stage(SCENARIO);
        let names = events.map(|event| format!("{}:cpu={}", event.0, cpu_of(socket)));
        let calls = TempFile::new("");
        let mut papi = Command::new("strace");
        papi.args(PAUSES.split(' '))
            .args(["-o", calls.path(), "papi_command_line"])
            .args(&names);
        let papi = papi
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        // It tries them all once, and starts again from zero.
        let mut seen = 0;
        for running in [events.len(), 0, events.len()] {
            // The counters are looked at as each pause begins, so that none is missed.
            while running_counters() != running {
                seen = wait::find("the next pause", 50.0, || {
                    Some(calls.read().matches('\n').count()).filter(|&lines| lines > seen)
                });
            }
        }
        let ledger = sim::run(SECONDS);

        let output = String::from_utf8(papi.wait_with_output().unwrap().stdout).unwrap();
        for (event, name) in events.iter().zip(&names) {
            let count = output.lines().find_map(|line| {
                let count = line.strip_prefix(name)?.trim().strip_prefix(':')?;
                count.trim().parse().ok()
            });
            assert_eq!(
                count,
                Some(event.truth(&ledger, socket)),
                "{name}: {output}"
            );
        }
    }
    system::assert_log_is_silent();
}
