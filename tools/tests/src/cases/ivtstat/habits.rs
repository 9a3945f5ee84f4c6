// SPDX-License-Identifier: GPL-2.0

//! What people type from habit, and the terminals that they have.

use super::live::Terminal;
use super::run::{assert_has, printed, words, Running, PATIENCE};
use super::serve;
use crate::suite::Case;
use crate::support::files::TempFile;
use crate::support::wait;

pub const CASES: &[Case] = crate::cases![
    options_are_taken_as_people_type_them,
    a_recording_can_be_appended_to,
    the_exporter_takes_a_hosts_name_and_all,
    the_live_view_makes_do_with_any_terminal,
];

fn options_are_taken_as_people_type_them() {
    let csv = printed(
        "cd /tmp; ivtstat stat -m mem_bw_reads -I 500ms --format CSV -o - sleep 1.2; test ! -e ./-",
    );
    let times = csv.lines().map(|line| &line[..3]);
    assert!(times.eq(["tim", "0.5", "1.0", "1.2"]), "{csv}");
    assert_has(&printed("ivtstat stat -m memory -I 1s -n 1"), &["1.00"]);
    assert_has(&printed("ivtstat list bandwidth"), &["\nmem_bw_writes\n"]);
    assert!(printed("ivtstat list").lines().count() < 24);
    let help = Terminal::start("ivtstat serve -h; read line").showing("--help");
    assert!(
        help.contains("\n--listen") && help.contains("authentication"),
        "{help}"
    );
}

fn a_recording_can_be_appended_to() {
    let twice = |how: &str| {
        let file = TempFile::new("");
        let path = file.path();
        let run = format!("ivtstat stat -m mem_bw_reads --format csv -n 1 {how} {path}");
        let page = printed(&format!("{run} -I 1s; {run} -I 2s; ivtstat report {path}"));
        (file.read(), page)
    };
    for (how, times) in [("--append -o", "tim 1.0 3.0"), (">>", "tim 1.0 tim 2.0")] {
        let (csv, page) = twice(how);
        let found = csv.lines().map(|line| &line[..3]);
        assert!(found.eq(words(times)), "{csv}");
        assert_has(&page, &["2 intervals in 3.0 s", "mean 22.40 GB/s"]);
    }
    let (csv, _) = twice("--unix-time >>");
    let headers = csv.lines().map(|line| line.starts_with("time,"));
    assert!(headers.eq([true, false, false]), "{csv}");
}

fn the_exporter_takes_a_hosts_name_and_all() {
    let _server = Running::start(&words("ivtstat serve --listen localhost:9762 -m all"));
    for address in [serve::ADDRESS, "[::1]:9762"] {
        let page = wait::find("the exporter", PATIENCE, || serve::get(address, "/metrics"));
        assert_has(&page, &["ivt_memory_read_", "ivt_ring_bytes_total"]);
    }
}

fn the_live_view_makes_do_with_any_terminal() {
    let output = TempFile::new("");
    for (setting, is_ascii, moves_cursor) in [
        ("stty rows 0 cols 0;", false, true),
        ("TERM=dumb", false, false),
        ("LANG=C", true, true),
    ] {
        let script = format!("read line; {setting} ivtstat -I 500ms; echo ended $?; read line");
        let terminal = Terminal::start(&script);
        terminal.tell(&format!("pipe-pane cat>{}", output.path()));
        terminal.tell("send-keys Enter");
        assert_has(&terminal.showing("Uncore clock"), &["read 12.80"]);
        terminal.tell("send-keys q");
        terminal.showing("ended 0");
        let sent = wait::find("all of it", PATIENCE, || {
            Some(output.read()).filter(|s| s.contains("ended"))
        });
        let found = (sent.is_ascii(), sent.contains('\x1b'));
        assert_eq!(found, (is_ascii, moves_cursor), "{setting}: {sent:?}");
    }
}
