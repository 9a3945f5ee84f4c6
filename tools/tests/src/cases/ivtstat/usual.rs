// SPDX-License-Identifier: GPL-2.0

//! ivtstat under the firmware that most servers have, which hides the QPI counters and the IRP.

use super::doctor::{assert_report, assert_selftest, play};
use super::live::Terminal;
use super::run::{stat, words};
use super::serve;
use crate::suite::Case;
use crate::support::{pci, sim, system};
use ivt_model::kind::Kind;
use ivt_model::machine::Machine;

pub const CASES: &[Case] = crate::cases![
    doctor_passes_and_notes_the_hidden_boxes_in_one_line,
    the_default_views_leave_out_the_links_in_silence,
    a_hidden_metric_that_is_asked_for_says_why_it_has_no_value,
    doctor_names_a_box_that_dies_before_or_after_the_load,
    without_the_uncore_bus_the_rest_counts_and_doctor_has_the_cure,
    the_selftest_passes_over_unwired_channels,
    the_selftests_report_builds_the_same_machine,
];

const DOCTOR: &[&str] = &["ivtstat", "doctor"];

fn doctor_passes_and_notes_the_hidden_boxes_in_one_line() {
    let note = "\nnote  hidden       by the firmware, so not measurable: I/O coherence (IRP), \
                QPI links, r3qpi_1\nnote  names ";
    for parameters in ["", "compat_names=1"] {
        system::reload(parameters);
        assert_report(DOCTOR, &[], &[note, "6 cbo", "\n\nAll checks passed"]);
    }
}

fn the_default_views_leave_out_the_links_in_silence() {
    let table = system::attempt(&words("ivtstat stat -n 1 -I 200"));
    let is_tidy = !table.stdout.contains("qpi") && !table.stdout.contains("not measured");
    assert!(is_tidy && table.stderr.is_empty(), "{table:?}");
    let crossing = "cross_socket_mem_bw 5.82 GB/s";
    assert!(
        words(&table.stdout).join(" ").contains(crossing),
        "{table:?}"
    );

    let csv = system::run(&words("ivtstat stat -n 1 -I 200 --format csv"));
    assert!(csv.contains(",,qpi_link_util,,%,0\n"), "{csv}");
    let records = stat("-I 200");
    assert!(records.iter().any(|record| record.is_unmeasured()));
    for record in records {
        assert_eq!(
            record.is_unmeasured(),
            record.metric.starts_with("qpi_link_util"),
            "{record:?}"
        );
    }

    let screen = Terminal::start("ivtstat -I 200").showing("Cross-socket 3.33 GB/s 2.50 GB/s");
    assert!(
        !screen.contains("QPI") && !screen.contains("missing"),
        "{screen}"
    );

    let mut server = serve::start("");
    server.signal(libc::SIGTERM);
    let (_, said) = server.end();
    assert_eq!(said.lines().count(), 1, "{said}");
}

fn a_hidden_metric_that_is_asked_for_says_why_it_has_no_value() {
    for asked in ["qpi_link_util", "summary,qpi"] {
        let ended = system::attempt(&["ivtstat", "stat", "-m", asked, "--", "true"]);
        let says_why = ended
            .stderr
            .contains("no value: the firmware hides the QPI counters");
        let points_on = ended.stderr.contains("cross_socket_mem_bw");
        assert!(
            says_why && points_on && ended.stdout.contains("qpi_link_util"),
            "{ended:?}"
        );
    }
}

fn doctor_names_a_box_that_dies_before_or_after_the_load() {
    for symptom in ["all-ones", "all-zeros", "ignores-writes"] {
        sim::play("");
        // The last slice has no core, and the channel no sound twin.
        play(&format!(
            "fault = [{{ symptom = '{symptom}', box = 'cbo', sockets = [1], instances = [5] }},
                      {{ symptom = '{symptom}', box = 'imc', instances = [2] }}]"
        ));
        for _ in 0..2 {
            assert_report(
                DOCTOR,
                &["boxes"],
                &["dead on socket 0: imc_2; socket 1: cbo_5 imc_2\n"],
            );
            system::reload("");
        }
        let records = stat("-m mem_bw_reads,mem_wb_bytes --per-socket -I 50");
        let measured = records.iter().map(|record| !record.is_unmeasured());
        assert!(measured.eq([false, false, true, false]), "{records:#?}");
    }
}

fn without_the_uncore_bus_the_rest_counts_and_doctor_has_the_cure() {
    system::unload(system::MODULE);
    sim::play(
        "firmware.hide = [{}]
         guest_memory.accesses_per_line = 1
         traffic = [{ box = 'cbo', event = 0x35, rate = 1e6, opcode = 0x182, miss = true },
                    { box = 'cbo', event = 0x36, rate = 2e8, opcode = 0x182, miss = true },
                    { box = 'pcu', event = 0x80, umask = 0x40, rate = 8e8 }]",
    );
    pci::rediscover();
    system::reload("");
    let texts = [
        "PCI bus is out of reach on socket 0 and socket 1",
        "pci=lastbus=255",
        "ok    pmi 1",
    ];
    assert_selftest(&["boxes"], &texts);

    let records = stat("-m avg_tor_drd_miss_latency_ns,cores_c0,uncore_frequency -I 100");
    let are_right = (0..3).all(|index| records[index].is_near([80.0, 2.0, 2.5e9][index]));
    assert!(are_right, "{records:#?}");
    let table = system::attempt(&words("ivtstat stat -I 100 -n 1"));
    let says_why =
        table.stderr.contains("bus is out of reach") && table.stderr.lines().count() == 1;
    assert!(says_why && !table.stdout.contains("mem_bw"), "{table:?}");
    let said = system::attempt(&words("ivtstat stat -m mem_bw_reads -- true")).stderr;
    assert!(
        said.contains("mem_bw_reads has no value: the uncore's PCI bus"),
        "{said}"
    );
}

fn the_selftest_passes_over_unwired_channels() {
    play("firmware.unwired = [{ box = 'imc', instances = [0] }]\nsilicon.ubox_event_0_counts = false");
    let texts = [
        "note  clocks 1     no clock on imc_0: unwired",
        "from imc_1",
        "ubox 2.50 GHz",
    ];
    assert_selftest(&[], &texts);
    let screen = Terminal::start("ivtstat -I 100").showing("channel 3");
    assert!(!screen.contains("channel 0"), "{screen}");
}

fn the_selftests_report_builds_the_same_machine() {
    let report = system::run(&words("ivtstat doctor --selftest"));
    let listed: Vec<_> = report
        .lines()
        .filter(|line| line.contains(": 8086:"))
        .collect();
    assert!(
        listed.contains(&"ff:0e.1 1101: 8086:0e30 (rev 04)"),
        "{report}"
    );
    assert!(
        listed.iter().all(|line| line.contains(": 8086:0e")),
        "{report}"
    );

    let (built, own) = (
        Machine::from_listing(&report).unwrap().machine,
        sim::machine(),
    );
    assert_eq!(built.sockets, own.sockets);
    for kind in Kind::ALL {
        let shown = |machine: &Machine| {
            (0..machine.instances(kind))
                .filter(|&n| machine.shows(1, kind, n))
                .collect::<Vec<_>>()
        };
        assert_eq!(shown(&built), shown(own), "{kind}");
    }
}
