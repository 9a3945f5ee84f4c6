// SPDX-License-Identifier: GPL-2.0

//! What `stat` ends with after a command, and what `report` makes of a recording of the same.

use super::run::{assert_has, printed, report};
use crate::suite::Case;
use crate::support::sim;

pub const CASES: &[Case] = crate::cases![
    the_totals_are_the_ledgers,
    memory_near_its_peak_is_found,
    a_channel_that_carries_most_is_found,
    a_socket_that_carries_most_is_found,
    much_remote_traffic_is_found,
    a_thermal_or_power_limit_is_found,
    a_socket_that_sleeps_raises_nothing,
    slow_misses_are_found,
    heavy_device_writes_that_miss_are_found,
    an_episode_shows_in_a_long_command_as_it_does_in_its_report,
    a_file_without_sockets_says_what_it_cannot_show,
];

fn the_totals_are_the_ledgers() {
    for interval in ["", "-I 700ms"] {
        sim::stage(
            "power = { package = [90, 60], dram = [21, 8] }
             traffic = [{ name = 'reads', box = 'imc', event = 4, umask = 1, rate = [9e6, 7e6] },
                        { name = 'writes', box = 'imc', event = 4, umask = 4, rate = 5e6, stop = 1 }]",
        );
        let table = printed(&format!(
            "ivtstat stat --per-socket {interval} ivt-sim run 3"
        ));
        let ledger = sim::ledger();
        let bytes = |name: &str| {
            [0, 1].map(|socket| {
                let entries = ledger.entries.iter();
                let own = entries.filter(|entry| entry.socket == socket && entry.name == name);
                64 * own.map(|entry| entry.total).sum::<u128>()
            })
        };
        let sockets = [0, 1].map(|socket| &ledger.sockets[socket]);
        for (metric, unit, totals) in [
            ("mem_bw_reads", "GB", bytes("reads")),
            ("mem_bw_writes", "GB", bytes("writes")),
            ("package_power", "J", sockets.map(|s| s.package_nj)),
            ("dram_power", "J", sockets.map(|s| s.dram_nj)),
        ] {
            let start = format!("total {metric} ");
            let line = table.lines().find_map(|line| line.strip_prefix(&start));
            let cells = line.expect(&table).split_terminator(unit);
            let shown: Vec<f64> = cells.map(|n| n.trim().parse().expect(&table)).collect();
            let is_right =
                |index: usize| (shown[index] * 1e9 / totals[index] as f64 - 1.0).abs() < 0.005;
            assert!(is_right(0) && is_right(1), "not {totals:?} in\n{table}");
        }
    }
}

/// Fails unless the table ends with just these findings, and a report on a recording has the same.
#[track_caller]
pub fn assert_findings(scenario: &str, metrics: &str, findings: &[&str]) {
    sim::play(scenario);
    let table = printed(&format!("ivtstat stat -m {metrics} sleep 0.2"));
    let last = table
        .rsplit("\n\n")
        .next()
        .unwrap()
        .trim()
        .replace('\n', " ");
    let found = if last.contains("total mem_bw") {
        ""
    } else {
        &last
    };
    assert_eq!(found, findings.join(" "), "{table}");

    for recorder in ["record -o -", "stat --per-box --format csv"] {
        let report = report(&format!("ivtstat {recorder} sleep 0.2 | ivtstat report -"));
        let texts = report["findings"].as_array().unwrap().iter();
        assert_eq!(
            Vec::from_iter(texts.map(|it| &it["text"])),
            findings,
            "{recorder}"
        );
    }
}

#[track_caller]
fn assert_finding(scenario: &str, finding: &str) {
    let findings = Vec::from_iter((!finding.is_empty()).then_some(finding));
    assert_findings(scenario, "mem_bw_total", &findings);
}

pub fn reads(keys: &str) -> String {
    format!("[[traffic]]\nbox = 'imc'\nevent = 4\numask = 1\n{keys}\n")
}

fn memory_near_its_peak_is_found() {
    assert_finding(
        &reads("rate = [110e6, 164e6]"),
        "Socket 1 was near its peak memory bandwidth: at 82% of the peak, and its mix of reads and \
         writes saturates near 94%.",
    );
    assert_finding(&reads("rate = [110e6, 150e6]"), "");
    let mixed = reads("rate = [50e6, 69e6]");
    assert_finding(
        &(mixed.replace("umask = 1", "umask = 4") + &mixed),
        "Socket 1 was near its peak memory bandwidth: at 69% of the peak, and its mix of reads and \
         writes saturates near 69%.",
    );
}

fn a_channel_that_carries_most_is_found() {
    let with = |more| reads("rate = 10e6") + &reads(&format!("instances = [2]\nrate = {more}"));
    assert_finding(
        &with("[60e6, 10e6]"),
        "Channel imc_2 of socket 0 carried most of its socket's memory traffic: 70%.",
    );
    assert_finding(&with("10e6"), "");
}

fn a_socket_that_carries_most_is_found() {
    assert_finding(
        &reads("rate = [5e6, 45e6]"),
        "Socket 1 carried most of the memory traffic: 90%.",
    );
    assert_finding(&reads("rate = [20e6, 30e6]"), "");
    // So little does not matter.
    assert_finding(&reads("rate = [5e3, 45e3]"), "");
}

fn much_remote_traffic_is_found() {
    let with = |remote| {
        format!(
            "traffic = [{{ box = 'ha', event = 1, umask = 1, rate = 40e6 }},
                        {{ box = 'ha', event = 1, umask = 2, rate = {remote} }}]"
        )
    };
    assert_finding(
        &with("[60e6, 4e6]"),
        "Socket 0 had many remote requests for its memory: 60%, or 3.84 GB/s.",
    );
    assert_finding(&with("10e6"), "");
}

fn a_thermal_or_power_limit_is_found() {
    let with =
        |event, rate| format!("traffic = [{{ box = 'pcu', event = {event}, rate = {rate} }}]");
    for (limit, event) in [("thermal", 4), ("power", 5)] {
        assert_finding(
            &with(event, "[0, 200e6]"),
            &format!("Socket 1 was slowed by a {limit} limit: 25% of that time."),
        );
        assert_finding(&with(event, "1e6"), "");
    }
    // The operating system's own limit is the healthy state.
    assert_finding(&with(6, "800e6"), "");
}

fn a_socket_that_sleeps_raises_nothing() {
    let sleep = "sleep = [{ share = 0.9, spell = 0.009 }]\n";
    assert_finding(&(sleep.to_owned() + &reads("rate = 190e6")), "");
}

fn slow_misses_are_found() {
    let with = |misses: f64| {
        let stream = |event, rates: [f64; 2]| {
            format!("{{ box = 'cbo', event = {event}, opcode = 0x182, miss = true, level = 4, socket_rate = {rates:?} }}")
        };
        // 200 cycles are 80 ns.
        let waits = stream(0x36, [200.0 * misses, 1000.0 * misses]);
        format!(
            "traffic = [{}, {waits}]",
            stream(0x35, [misses; 2]).replace("level = 4, ", "")
        )
    };
    assert_finding(
        &with(30e6),
        "Socket 1 had slow cache misses: a latency of 400 ns.",
    );
    assert_finding(&with(0.3e6), "");
}

fn heavy_device_writes_that_miss_are_found() {
    assert_findings(
        "traffic = [{ box = 'cbo', event = 0x35, opcode = 0x19c, miss = true, socket_rate = 30e6 },
                    { box = 'cbo', event = 0x35, opcode = 0x19c, socket_rate = [90e6, 10e6] }]",
        "summary",
        &["Socket 1 had heavy device writes that missed the cache: 1.92 GB/s, or 75% of them."],
    );
}

fn an_episode_shows_in_a_long_command_as_it_does_in_its_report() {
    // The mean of the run is far from the peak.
    let burst = |start| {
        reads(&format!(
            "rate = 180e6\nstart = {start}\nstop = {}",
            start + 2
        ))
    };
    let scenario = reads("rate = 0") + &burst(3) + &burst(10);
    for line in ["ivtstat stat", "ivtstat record -o /tmp/bursts.rec"] {
        sim::play(&scenario);
        let mut said = printed(&format!("{line} sleep 20")).replace('\n', " ");
        match line.contains("record") {
            true => said = report("ivtstat report /tmp/bursts.rec")["findings"].to_string(),
            false => assert_has(&said, &["mem_bw_pct_of_peak 1"]),
        }
        let episodes = "Socket 1 was near its peak memory bandwidth 2 times, for ";
        assert_has(&said, &[episodes]);
    }
}

fn a_file_without_sockets_says_what_it_cannot_show() {
    sim::play(&reads("rate = [165e6, 1e5]"));
    let page = printed("ivtstat stat --format csv sleep 0.2 | ivtstat report -");
    let unseen = "lacks values for each socket, so it cannot show a socket near its peak";
    assert_has(&page, &[unseen]);
    assert_eq!(page.matches("a socket near its peak").count(), 1, "{page}");
}
