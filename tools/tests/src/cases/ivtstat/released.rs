// SPDX-License-Identifier: GPL-2.0

//! What has been released of ivtstat keeps working.

use super::run::{stat, words};
use super::serve;
use crate::suite::Case;
use crate::support::released::Interface;
use crate::support::system;
use serde_json::{Map, Value};

pub const CASES: &[Case] = crate::cases![ivtstat_has_its_released_options_names_and_fields];

fn ivtstat(arguments: &str) -> String {
    system::run(&words(&format!("ivtstat {arguments}")))
}

fn ivtstat_has_its_released_options_names_and_fields() {
    let mut interface = Interface::default();
    for command in [
        "",
        "stat",
        "top",
        "report",
        "list",
        "serve",
        "doctor",
        "man",
        "completions",
    ] {
        let help = ivtstat(&format!("{command} --help"));
        interface.add_help(format!("ivtstat {command}").trim(), &help);
    }

    let metrics = stat("-m all -I 10").into_iter();
    interface.add(
        "metrics",
        metrics.map(|r| format!("{}={}", r.metric, r.unit)),
    );
    for split in ["--per-socket", "--per-box", "top"] {
        let command = split.replace("--", "stat -m memory --");
        let print = |format| ivtstat(&format!("{command} -n 1 -I 10 --format {format}"));
        let (csv, json) = (print("csv"), print("json"));
        let columns = csv.lines().next().unwrap().split(',').zip(1..);
        interface.add(
            &format!("csv {split}"),
            columns.map(|(name, n)| format!("{n}={name}")),
        );
        let record: Map<String, Value> =
            serde_json::from_str(json.lines().next().unwrap()).unwrap();
        interface.add(&format!("json {split}"), record.keys());
    }

    let _server = serve::start("");
    let page = serve::page().replace('"', "");
    for (name, rest) in page.lines().filter_map(|line| line.split_once('{')) {
        interface.add(name, rest.split('}').take(1));
    }
    interface.assert_has(include_str!("../../../released/ivtstat.txt"));
}
