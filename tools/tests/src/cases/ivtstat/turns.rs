// SPDX-License-Identifier: GPL-2.0

//! How the boxes take turns: what that costs, and what it misses.

use super::live::Terminal;
use super::run::{assert_has, is_near, printed, stat, words, Record, Running};
use super::serve;
use crate::suite::{Case, Suite};
use crate::support::bursts::{self, of_opcode, READS, WRITES};
use crate::support::counter::cpus_of;
use crate::support::disturbance::{Disturbance, SECONDS};
use crate::support::{exporter, sim, system};
use ivt_model::kind::Kind;

const ON_EVERY_MACHINE: &[Case] = crate::cases![
    traffic_on_one_slice_is_right_over_any_ten_intervals_and_is_marked,
    a_command_of_50_ms_gets_every_metric,
    each_slice_can_have_its_own_value,
    copies_beside_perf_are_right_and_say_that_they_miss_time,
    the_exporters_counters_keep_up_however_it_is_asked,
    the_exporter_goes_round_the_slices_in_ten_requests,
];

const WITH_TEN_SLICES: &[Case] = crate::cases![
    bursts_of_every_opcode_are_right_in_every_interval,
    the_exporter_misses_no_burst,
    stat_and_the_live_view_keep_within_their_budget,
    the_exporter_keeps_within_its_budget_and_rests_when_nobody_asks,
    top_keeps_within_its_budget,
    the_turns_go_on_when_their_cpu_leaves,
];

const WITH_FOUR_SLICES: &[Case] = crate::cases![
    bursts_of_a_rare_opcode_are_right_once_they_have_been_seen,
    a_total_has_the_last_interval_though_that_is_too_short_for_every_turn,
    a_real_time_task_does_not_hold_up_the_intervals,
    events_that_fit_a_box_together_take_no_turns,
    the_time_awake_is_right_while_the_channels_take_turns,
];

pub fn suites() -> Vec<Suite> {
    let suite = |name: &str, options: &str, more| {
        let (name, options) = (format!("ivtstat-turns{name}"), format!("--warp {options}"));
        Suite::in_guest(&name, &options, &[ON_EVERY_MACHINE, more])
    };
    vec![
        suite("", "--machine e5-2680v2", WITH_TEN_SLICES),
        suite(
            "-intel",
            "--machine e5-2680v2 --driver intel",
            WITH_TEN_SLICES,
        ),
        suite("-small", "", WITH_FOUR_SLICES),
    ]
}

const READ: &str = "pcie_device_read_bw";
const WRITTEN: &str = "pcie_device_write_bw";
const EXPORTED: &str = "ivt_pcie_device_written_bytes_total{socket=\"0\"}";

fn slices() -> usize {
    sim::machine().instances(Kind::Cbo)
}

/// `stat` with these options, which has printed its first interval.
fn started(options: &str) -> Running {
    let line = format!("ivtstat stat --per-socket --format json {options}");
    let mut ivtstat = Running::start(&words(&line));
    next(&mut ivtstat, WRITTEN);
    ivtstat
}

/// The next value of a metric for socket 0.
fn next(ivtstat: &mut Running, metric: &str) -> Record {
    let mut records = std::iter::repeat_with(|| ivtstat.record());
    let is_it = |record: &Record| record.metric == metric && record.socket == Some(0);
    records.find(is_it).unwrap()
}

/// A device that writes 64 MB/s on each socket, with these further keys.
fn play_steady(opcode: u16, more: &str) {
    let stream = of_opcode(opcode);
    sim::play(&format!(
        "traffic = [{{ {stream}, socket_rate = 1e6{more} }}]"
    ));
}

fn bursts_of_every_opcode_are_right_in_every_interval() {
    let scenario = bursts::scenario(5, [&READS[..], &WRITES].concat().into_iter().map(of_opcode));
    // The second has ten turns, as the live view has.
    for options in ["", "-m summary,pcie"] {
        sim::play("");
        let mut ivtstat = started(options);
        sim::play(&scenario);
        for _ in 0..5 {
            for (metric, devices) in [(READ, 3.0), (WRITTEN, 4.0)] {
                let record = next(&mut ivtstat, metric);
                let is_right = record.is_near(devices * bursts::BYTES);
                assert!(is_right && is_near(record.coverage, 0.1), "{record:?}");
            }
        }
    }
    let table = printed("ivtstat stat --per-socket -n 1");
    assert_has(&table, &["B/s (10% slices)"]);
    // The PCU takes turns, for the thermal alarms.
    let mut timed = table.lines().filter(|line| line.contains("time)"));
    assert!(timed.all(|line| line.starts_with("cores_c0")), "{table}");
}

fn bursts_of_a_rare_opcode_are_right_once_they_have_been_seen() {
    sim::play("");
    let mut ivtstat = started("");
    sim::play(&bursts::scenario(12, [of_opcode(WRITES[3])]));
    let records: Vec<_> = (0..12).map(|_| next(&mut ivtstat, WRITTEN)).collect();
    let is_right = |record: &Record| record.is_near(bursts::BYTES);
    assert!(records[5..].iter().all(is_right), "{records:#?}");
    drop(ivtstat);
    assert_has(&printed("ivtstat stat -n 1"), &["B/s (6% time)"]);
}

fn the_exporter_misses_no_burst() {
    let _server = serve::start("");
    sim::play(&bursts::scenario(6, WRITES.map(of_opcode)));
    let mut last = exporter::value(EXPORTED).unwrap();
    for _ in 0..6 {
        sim::sleep(1.0);
        let before = std::mem::replace(&mut last, exporter::value(EXPORTED).unwrap());
        assert!(
            is_near(last - before, 4.0 * bursts::BYTES),
            "{before} to {last}"
        );
    }
}

fn the_exporters_counters_keep_up_however_it_is_asked() {
    play_steady(WRITES[3], "");
    let _server = serve::start("");
    let look = || (sim::ledger().elapsed, serve::counters());
    let mut last = look();
    for pause in [0.3, 0.3, 5.0, 0.3, 0.3, 0.3, 200.0, 0.3, 2.0] {
        sim::sleep(pause);
        let (time, counters) = look();
        assert!(counters.keys().eq(last.1.keys()), "{counters:#?}");
        let is_gauge = |name: &str| name == "memory_transfers_per_second";
        assert!(counters
            .iter()
            .all(|(name, &now)| now >= last.1[name] || is_gauge(name)));
        let name = "pcie_device_written_bytes";
        let rate = (counters[name] - last.1[name]) * 1e9 / (time - last.0) as f64;
        assert!(is_near(rate, 64e6), "{rate} after {pause} s");
        last = (time, counters);
    }
}

fn the_exporter_goes_round_the_slices_in_ten_requests() {
    play_steady(WRITES[0], ", instances = [3]");
    let _server = serve::start("");
    for gap in [2.0, 15.0] {
        let after = |requests| {
            for _ in 0..requests {
                exporter::page();
                sim::sleep(gap);
            }
            exporter::value(EXPORTED).unwrap()
        };
        let before = after(4);
        let share = (after(10) - before) / (10.0 * gap * 64e6);
        assert!((0.95..1.05).contains(&share), "{share} every {gap} s");
    }
}

fn traffic_on_one_slice_is_right_over_any_ten_intervals_and_is_marked() {
    for opcode in [WRITES[0], WRITES[3]] {
        play_steady(opcode, ", instances = [3]");
        let output = printed("ivtstat stat -n 13 2>&1");
        let lines = output
            .lines()
            .filter(|line| line.starts_with(&format!("{WRITTEN} ")));
        let rows: Vec<_> = lines.map(words).collect();
        let megabytes = |row: &Vec<&str>| {
            let factor = ["B/s", "kB/s", "MB/s", "GB/s"]
                .iter()
                .position(|&unit| unit == row[2]);
            row[1].parse::<f64>().unwrap() * 1e3f64.powi(factor.unwrap() as i32 - 2)
        };
        let values: Vec<_> = rows.iter().map(megabytes).collect();
        for ten in values.windows(10) {
            assert!(is_near(ten.iter().sum::<f64>() / 10.0, 128.0), "{output}");
        }
        assert!(
            rows.len() == 13 && rows.iter().all(|row| row.len() == 5),
            "{output}"
        );
        assert!(
            rows[0][4] != "uneven)" && rows[12][4] == "uneven)",
            "{output}"
        );
        assert_eq!(output.matches("ivtstat: ").count(), 1);
        assert_has(
            &output,
            &["ivtstat: pcie_device_write_bw on socket 0 keeps being highest"],
        );
    }
}

fn a_command_of_50_ms_gets_every_metric() {
    for options in [
        "",
        "--per-box",
        "-I 1s",
        "-m llc:all,pcie:all,power,memory:all",
    ] {
        let output = printed(&format!("ivtstat stat --format json {options} sleep 0.05"));
        let records: Vec<_> = output.lines().map(Record::parse).collect();
        let is_hidden = |record: &&Record| record.metric.starts_with("qpi_");
        let mut measurable = records.iter().filter(|record| !is_hidden(record));
        let lacking = measurable.find(|record| record.coverage == 0.0);
        assert!(lacking.is_none(), "{options}: {lacking:?}");
        let written = records.iter().filter(|record| record.metric == WRITTEN);
        let written: f64 = written.map(|record| record.value.unwrap()).sum();
        assert!(
            (written / 1344e6 - 1.0).abs() < 0.05,
            "{options}: {written}"
        );
    }
}

fn each_slice_can_have_its_own_value() {
    let stream = |slice| {
        format!(
            "{{ {}, instances = [{slice}], rate = {slice}e6 }},",
            of_opcode(WRITES[1])
        )
    };
    sim::play(&format!(
        "traffic = [{}]",
        String::from_iter((0..slices()).map(stream))
    ));
    let mut records = stat("--per-box");
    records.retain(|record| record.metric == WRITTEN);
    assert_eq!(records.len(), 2 * slices());
    for (index, record) in records.iter().enumerate() {
        let is_own = record.is_near(64e6 * (index % slices()) as f64);
        assert!(
            is_own && (0.1..0.12).contains(&record.coverage),
            "{record:?}"
        );
    }
}

fn copies_beside_perf_are_right_and_say_that_they_miss_time() {
    play_steady(WRITES[0], "");
    let perf = "perf stat -a -x, -e uncore_cbox_1/event=0x35,umask=1,filter_opc=0x19c/ sh -c";
    let mut perf = Running::start(&[&words(perf)[..], &["echo; sleep 2"]].concat());
    perf.line();
    let line = format!("ivtstat stat -m {READ},{WRITTEN} -n 1");
    for mut copy in [(); 2].map(|()| Running::start(&words(&line))) {
        let row = [(); 3].map(|()| copy.line())[2].clone();
        let row = words(&row);
        assert!(
            is_near(row[1].parse().unwrap(), 128.0) && row[4] == "time)",
            "{row:?}"
        );
    }
    assert_eq!(perf.end().0, Some(0));
}

/// How often the threads of a process have gone to sleep.
fn naps(process: u32) -> f64 {
    let counts = printed(&format!("grep -h ^voluntary /proc/{process}/task/*/status"));
    let count = |line| words(line)[1].parse::<f64>().unwrap();
    counts.lines().map(count).sum()
}

/// Fails unless each second has at most so many accesses, and wake-ups of the process.
///
/// A wake-up makes for about two interrupts. The kernel's own vary too much to be taken off here, so
/// the benchmark has their number.
#[track_caller]
fn assert_cost(process: u32, scrapes: bool, accesses: f64, wake_ups: f64) {
    let before = (naps(process), system::interrupts("CAL"));
    let found = Disturbance::watch(scrapes);
    let ipis = (system::interrupts("CAL") - before.1) as f64 / SECONDS;
    let woken = (naps(process) - before.0) / SECONDS;
    // From another CPU, there would be an IPI for every box that is read or changed.
    let is_within = found.accesses <= accesses && woken <= wake_ups && ipis < 20.0;
    assert!(is_within, "{found:?}, {woken} wake-ups, {ipis} IPIs");
}

fn stat_and_the_live_view_keep_within_their_budget() {
    // A counter that stands still has its box checked, so this is the dearest case.
    sim::play("");
    for command in ["stat", "record"] {
        let mut ivtstat = Running::start(&["ivtstat", command, "-o", "/dev/null"]);
        sim::sleep(2.0);
        assert_cost(ivtstat.child.id(), false, 2000.0, 20.0);
        ivtstat.signal(libc::SIGINT);
        assert_eq!(ivtstat.end(), (Some(0), String::new()));
    }

    let terminal = Terminal::start("exec ivtstat");
    terminal.showing("Socket 0");
    assert_cost(terminal.process(), false, 2000.0, 20.0);
}

fn the_exporter_keeps_within_its_budget_and_rests_when_nobody_asks() {
    sim::play("");
    let server = serve::start("");
    let process = server.child.id();
    sim::sleep(1.0);
    // What is left at rest are the driver's polls.
    assert_cost(process, false, 20.0, 0.0);
    assert_cost(process, true, 500.0, 3.0);
    sim::sleep(60.0);
    assert_cost(process, false, 20.0, 0.0);
}

fn top_keeps_within_its_budget() {
    sim::play("");
    let mut top = Running::start(&words("ivtstat top --format json"));
    top.record();
    let before = sim::ledger().accesses;
    while top.record().time < 3.5 {}
    let accesses = (sim::ledger().accesses - before) / 3;
    assert!((1..=4000).contains(&accesses), "{accesses}");
}

fn the_turns_go_on_when_their_cpu_leaves() {
    let mut ivtstat = Running::start(&words(
        "ivtstat stat -m pcie_device_*_bw --per-socket --format json -I 5s",
    ));
    next(&mut ivtstat, WRITTEN);
    system::set_online(cpus_of(1)[0], false);
    play_steady(WRITES[0], "");
    next(&mut ivtstat, WRITTEN);
    next(&mut ivtstat, WRITTEN);
    let record = ivtstat.record();
    let is_right = record.is_near(64e6) && is_near(record.coverage, 0.1);
    assert!(record.socket == Some(1) && is_right, "{record:?}");
    assert_cost(ivtstat.child.id(), false, 2000.0, 8.0);
}

fn a_total_has_the_last_interval_though_that_is_too_short_for_every_turn() {
    play_steady(WRITES[0], "");
    let output = printed("ivtstat stat -I 1s sleep 1.1");
    assert_has(
        &output,
        &[
            "pcie_device_write_bw not measured",
            "total pcie_device_write_bw 141.",
        ],
    );
}

fn a_real_time_task_does_not_hold_up_the_intervals() {
    let task = format!(
        "timeout 0.5 taskset -c {} chrt -f 1 md5sum /dev/zero",
        cpus_of(1)[0]
    );
    let output = printed(&format!(
        "ivtstat stat -m mem_bw_reads --format json -I 100ms {task} || true"
    ));
    let records: Vec<_> = output.lines().map(Record::parse).collect();
    assert!(
        records.len() >= 4 && records.iter().all(|it| it.is_near(22.4e9)),
        "{output}"
    );
}

fn events_that_fit_a_box_together_take_no_turns() {
    let events = "cas_count_read,cas_count_write,UNC_M_ACT_COUNT.RD,UNC_M_RPQ_INSERTS";
    let on_slice = |slice| {
        format!(
            "-e cbo_{slice}/event=0x35,umask=1,filter_opc={:#x}/",
            WRITES[slice]
        )
    };
    let records = stat(&format!(
        "-I 100 -e {events} {} {} {}",
        on_slice(0),
        on_slice(1),
        on_slice(2)
    ));
    assert!(
        records.len() == 7 && records.iter().all(|it| it.coverage == 1.0),
        "{records:#?}"
    );
    assert!(records[4].is_near(21e6 / 4.0), "{records:#?}");
    let records = stat(&format!("-I 100 -e {events},UNC_M_WPQ_INSERTS"));
    assert!(
        records.iter().all(|it| (0.49..0.51).contains(&it.coverage)),
        "{records:#?}"
    );
}

fn the_time_awake_is_right_while_the_channels_take_turns() {
    let line = "ivtstat stat -m uncore_awake_frequency,memory,imc_pct_* --per-socket --format json";
    let mut ivtstat = Running::start(&words(line));
    next(&mut ivtstat, "uncore_awake_frequency");
    // Each spell is as long as a turn.
    sim::play("sleep = [{ share = 0.5, spell = 0.23 }]");
    for _ in 0..4 {
        let record = next(&mut ivtstat, "uncore_awake_frequency");
        assert!(record.is_near(2.5e9), "{record:?}");
    }
}
