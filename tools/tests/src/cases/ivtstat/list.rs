// SPDX-License-Identifier: GPL-2.0

//! The commands that `ivtstat list` offers for pasting.

use super::run::words;
use crate::suite::Case;
use crate::support::counter::group;
use crate::support::system;
use ivt_pmu::Pmu;
use std::collections::BTreeSet;

pub const CASES: &[Case] =
    crate::cases![the_module_takes_every_listed_command, perf_takes_them_too];

pub fn commands(pattern: &str) -> Vec<String> {
    let list = system::run(&["ivtstat", "list", pattern]);
    let commands = list
        .lines()
        .filter_map(|line| line.strip_prefix("    perf "));
    commands.map(|command| command.trim().into()).collect()
}

/// Fails unless there are more than so many, and the driver takes the events of each.
pub fn assert_all_open(more_than: usize) {
    let commands = commands("");
    assert!(commands.len() > more_than, "{}", commands.len());
    let options = commands.iter().flat_map(|command| words(command));
    let groups: BTreeSet<_> = options.filter(|word| word.contains('/')).collect();
    for events in groups {
        let on_one_box = |event: &str| match event.split_once('/').unwrap() {
            (pmu, _) if Pmu::named(pmu).is_ok() => event.to_owned(),
            (pmu, terms) => format!("{pmu}_0/{terms}"),
        };
        let events = events.trim_matches(['\'', '{', '}']).split("/,");
        let events: Vec<_> = events.map(on_one_box).collect();
        group(&events.iter().map(String::as_str).collect::<Vec<_>>());
    }
}

fn the_module_takes_every_listed_command() {
    assert_all_open(1200);
    system::assert_log_is_silent();
}

fn perf_takes_them_too() {
    for (parameters, patterns) in [
        ("", ["AVG_TOR_DRDS_WHEN_NE", "UNC_Q_CTO_COUNT"]),
        (
            "compat_names=1",
            ["Llc_Rfo_Miss_Pct", "unc_q_rxl_flits_g1.drs_data"],
        ),
    ] {
        system::reload(parameters);
        for command in patterns.map(|pattern| commands(pattern).remove(0)) {
            let ended = system::attempt(&[
                "sh",
                "-c",
                &command.replace("perf stat", "perf stat -x ';'"),
            ]);
            let counts = ended
                .stderr
                .lines()
                .map(|line| line.split(';').next()?.parse::<u64>().ok());
            let counts: Vec<_> = counts.collect();
            let all_count = counts.iter().all(|&count| count > Some(1_000_000));
            assert!(all_count && !counts.is_empty(), "{command}: {ended:?}");
        }
    }
}
