// SPDX-License-Identifier: GPL-2.0

//! Errors, throttling and the fitting of the memory, in every command.

use super::doctor::assert_report;
use super::findings::{assert_findings, reads};
use super::live::Terminal;
use super::run::{assert_has, is_near, printed, stat, words};
use super::serve;
use crate::suite::Case;
use crate::support::{sim, system};

pub const CASES: &[Case] = crate::cases![
    a_healthy_server_gets_no_word,
    the_live_view_and_the_exporter_notice_errors_and_throttling,
    empty_channels_slow_dram_and_unequal_sockets_are_found,
];

pub const ON_EITHER_DRIVER: &[Case] = crate::cases![stat_and_a_report_notice_each_fault];

const ILL: &str = "traffic = [
    { box = 'imc', event = 9, instances = [1], sockets = [0], rate = 5 },
    { box = 'imc', event = 0x41, umask = 4, instances = [2], sockets = [1], rate = 480e6 },
    { box = 'pcu', event = 9, rate = [80e6, 0] },
    { box = 'pcu', event = 0xa, rate = [0, 160e6] },
    { box = 'pcu', event = 0x32, rate = [240e6, 0] },
    { box = 'ubox', event = 0x44, rate = [10, 50e3] },
]";

fn stat_and_a_report_notice_each_fault() {
    let expected = [
        "Channel imc_1 of socket 0 had ECC errors corrected: 1 of them.",
        "Channel imc_2 of socket 1 had its DRAM throttled: 60% of that time.",
        "Socket 0 had PROCHOT raised by its hot die: 10% of that time.",
        "Socket 1 had PROCHOT raised by the board: 20% of that time.",
        "Socket 0 had a hot voltage regulator: 30% of that time.",
        "Socket 1 had many bus locks: 50.00 k/s.",
    ];
    assert_findings(ILL, "summary", &expected);
    let lines = expected.join("\n").replace("1 of them", "5 of them") + "\n";
    let table = printed("ivtstat stat -n 2");
    assert_eq!(table.matches(&lines).count(), 2, "{table}");
    // A log for scripts has the values, and its owner is told once.
    let log = system::attempt(&words("ivtstat stat -n 2 --format csv"));
    assert!(
        log.stderr.replace("ivtstat: ", "").ends_with(&lines),
        "{log:?}"
    );
    assert_eq!(log.stderr.matches("ECC").count(), 1, "{log:?}");
    assert!(stat("-m ecc_corrected_errors -I 2s")[0].is_near(5.0));
}

fn a_healthy_server_gets_no_word() {
    let table = system::attempt(&words("ivtstat stat -n 1"));
    let last = table.stdout.lines().last().unwrap();
    assert!(
        last.starts_with("cores_c0") && table.stderr.is_empty(),
        "{table:?}"
    );
    let screen = Terminal::start("ivtstat -I 200").showing("Uncore clock");
    assert!(!screen.contains('!'), "{screen}");
    let report = printed("ivtstat doctor");
    assert_has(
        &report,
        &["ok memory socket 0: 4 channels at 1600 MT/s, a peak of 51.20 GB/s"],
    );
    assert!(!report.contains("note memory"), "{report}");
}

fn the_live_view_and_the_exporter_notice_errors_and_throttling() {
    sim::play(ILL);
    let terminal = Terminal::start("ivtstat");
    terminal.showing("! channel imc_1 of socket 0: corrected ECC errors");
    terminal.showing("! channel imc_2 of socket 1: throttled DRAM, 60% of that time");
    drop(terminal);

    let _server = serve::start("");
    let before = serve::counters();
    sim::sleep(15.0);
    let after = serve::counters();
    let gain = |name: &str| after[name] - before[name];
    let seconds = gain("measured_seconds memory");
    for (name, rate) in [
        ("memory_throttled_seconds", 0.6),
        ("thermal_alarm_seconds board", 0.2),
        ("thermal_alarm_seconds die", 0.0),
        ("bus_locks", 50e3),
    ] {
        assert!(is_near(gain(name), rate * seconds), "{name}: {after:#?}");
    }
}

fn empty_channels_slow_dram_and_unequal_sockets_are_found() {
    let one = "firmware.unwired = [{ box = 'imc', instances = [1, 2, 3], sockets = [1] }]\n";
    let expected = [
        "Socket 1 has channels without memory: 3 of the 4 that it could use.",
        "Socket 1 differs from another in its memory: a peak of 12.80 GB/s against 51.20 GB/s.",
    ];
    assert_findings(
        &(one.to_owned() + &reads("rate = [10e6, 40e6]")),
        "mem_bw_total",
        &expected,
    );
    let texts = [
        "socket 1: 1 channel at 1600 MT/s, a peak of 12.80 GB/s",
        expected[0],
    ];
    assert_report(&["ivtstat", "doctor"], &[], &texts);
    let server = serve::start("-m health");
    let gauges = serve::counters();
    drop(server);
    let speed = gauges["memory_transfers_per_second"];
    assert!(
        gauges["memory_empty_channels"] == 3.0 && is_near(speed, 1.6e9),
        "{gauges:#?}"
    );

    let slow = [0, 1].map(|socket| format!("Socket {socket} has slow DRAM: 800 MT/s."));
    assert_findings("clocks.dclk = 400e6", "mem_bw_total", &[&slow[0], &slow[1]]);
}
