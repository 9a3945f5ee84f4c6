// SPDX-License-Identifier: GPL-2.0

//! `ivtstat record`, the lengths of `stat`'s intervals, and logs that are rotated.

use super::run::{assert_has, is_near, printed, report, words, Running, PATIENCE};
use crate::suite::Case;
use crate::support::{sim, wait};
use serde_json::{json, Value};

pub const CASES: &[Case] = crate::cases![
    a_recording_says_what_it_is_of,
    totals_are_right_after_pauses_and_stops_or_are_marked,
    a_sorted_file_gives_the_same_page,
    a_log_survives_its_rotation,
    a_tasks_name_stays_text,
];

/// What the machine reads in a second.
const READS: f64 = 22.4e9;

fn in_a_new_folder(script: &str) -> String {
    format!("rm -rf /tmp/own; mkdir /tmp/own; cd /tmp/own; {script}")
}

#[track_caller]
fn assert_total(report: &Value, seconds: f64, is_uncertain: bool) {
    let total = &report["totals"][0];
    let is_right = is_near(total["total"].as_f64().unwrap(), seconds * READS);
    let is_marked = total["uncertain"] == is_uncertain;
    assert!(
        total["metric"] == "mem_bw_reads" && is_right && is_marked,
        "{report:#}"
    );
}

fn a_recording_says_what_it_is_of() {
    let script =
        "ivtstat record -m mem_bw_reads -- sh -c 'sleep 2; exit 3' || echo $?; cat ivtstat.rec";
    let text = printed(&in_a_new_folder(script));
    let lines = text.lines().map(|line| serde_json::from_str(line).unwrap());
    let lines: Vec<Value> = lines.collect();
    let channels = ["imc_0", "imc_1", "imc_2", "imc_3"];
    let fitted = json!({ "socket": 1, "channels": channels, "dram_speed": 1.6e9 });
    let (about, first) = (&lines[1], &lines[2]);
    assert_eq!((&lines[0], &about["sockets"][1]), (&json!(3), &fitted));
    assert_eq!(about["command"], json!(["sh", "-c", "sleep 2; exit 3"]));
    assert!(
        about["emulated"] == true && about["driver"] == "ivt_uncore",
        "{about}"
    );
    let reads = first["values"]["mem_bw_reads"].as_f64().unwrap();
    assert!(
        is_near(first["seconds"].as_f64().unwrap(), 1.0) && is_near(reads, 12.8e9),
        "{first}"
    );

    let page = printed("cd /tmp/own; ivtstat report");
    let texts = [
        "E5-2637 v2",
        "sh -c sleep 2; exit 3",
        "Simulated traffic",
        "4 channels at 1600 MT/s",
    ];
    assert_has(&page, &texts);
    let cut = "cd /tmp/own; head -n 11 ivtstat.rec >cut; printf '{\"sta' >>cut; gzip cut";
    assert_total(
        &report(&format!("{cut}; ivtstat report cut.gz")),
        1.0,
        false,
    );
}

fn totals_are_right_after_pauses_and_stops_or_are_marked() {
    let each_minute = "for i in 1 2 3; do $S --append -o f -n 1; sleep 59; done";
    let stopped = "$S -o f -n 4 & sleep 1.5; kill -STOP $!; sleep 120; kill -CONT $!; wait";
    let appended = "for s in 20 2 2; do $S --append -o f sleep $s; done";
    for (command, script, seconds, is_uncertain) in [
        ("record", each_minute, 3.0, false),
        ("record", stopped, 124.0, false),
        ("stat --format csv", appended, 24.0, false),
        ("stat --format csv", stopped, 124.0, false),
        ("stat --format csv --unix-time", each_minute, 180.0, true),
    ] {
        let script = format!("S='ivtstat {command} -m mem_bw_reads'; {script}; ivtstat report f");
        assert_total(&report(&in_a_new_folder(&script)), seconds, is_uncertain);
    }
}

fn a_sorted_file_gives_the_same_page() {
    printed(&in_a_new_folder(
        "ivtstat stat --per-socket -n 12 --format csv -o f; ivtstat report - <f >page
         for sort in sort 'sort -t, -k1,1gr' 'sort -t, -k4,4g' 'sort -t, -k3,3r' 'shuf --random-source=page'
         do (head -1 f; tail -n +2 f | $sort) | ivtstat report - | cmp - page; done",
    ));
}

fn a_log_survives_its_rotation() {
    for command in ["record", "stat --format csv", "stat --format json"] {
        printed(&in_a_new_folder(":"));
        let line = format!("ivtstat {command} -m mem_bw_reads -I 2s --append -o /tmp/own/log");
        let mut logger = Running::start(&words(&line));
        let has_begun = || std::fs::metadata("/tmp/own/log").is_ok_and(|file| file.len() > 0);
        // Each file gets two intervals.
        let fill = || {
            wait::until("the first interval", PATIENCE, has_begun);
            sim::sleep(2.5);
        };
        fill();
        printed("cd /tmp/own; cp log log.2; : >log");
        fill();
        printed("cd /tmp/own; mv log log.1");
        logger.signal(libc::SIGHUP);
        fill();
        printed("cd /tmp/own; cp log log.0");
        logger.signal(libc::SIGTERM);
        assert_eq!(logger.end(), (Some(0), String::new()));
        for (files, seconds) in [("log.0", 4.0), ("log.1", 4.0), ("log.2 log.1 log.0", 12.0)] {
            let report = report(&format!("cd /tmp/own; cat {files} | ivtstat report -"));
            assert_total(&report, seconds, false);
        }
    }
}

fn a_tasks_name_stays_text() {
    let script = "printf '=1+1\u{202e}\x1b[m' >/proc/self/comm; while :; do :; done";
    let _task = Running::start(&["taskset", "-c", "6", "sh", "-c", script]);
    for (format, name) in [("table", " =1+1??[m"), ("csv", ",'=1+1??[m,")] {
        assert_has(
            &printed(&format!("ivtstat top -n 1 -I 100ms --format {format}")),
            &[name],
        );
    }
}
