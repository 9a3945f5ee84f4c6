// SPDX-License-Identifier: GPL-2.0

//! The dashboard and the alert rules, with promtool and a real Prometheus.

use super::run::{is_near, printed, Running, PATIENCE};
use super::serve;
use super::traffic::Traffic;
use super::viewers::Desk;
use crate::suite::Case;
use crate::support::files::TempFile;
use crate::support::{sim, wait};
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};

pub const ON_HOST: &[Case] = crate::cases![each_alert_fires_when_it_should_and_only_then];

pub const CASES: &[Case] = crate::cases![
    promtool_accepts_the_page,
    prometheus_gives_each_panel_its_value_and_raises_the_alerts,
];

const FILES: &str = "tools/ivtstat/monitoring";
const PROMETHEUS: &str = "127.0.0.1:9090";

fn read(file: &str) -> String {
    std::fs::read_to_string(format!("{FILES}/{file}")).unwrap()
}

fn each_alert_fires_when_it_should_and_only_then() {
    Desk::new().run(&format!(
        "cd /src/{FILES}; promtool check rules --lint-fatal alerts.yml
         promtool test rules alerts-test.yml"
    ));
    let tests = read("alerts-test.yml");
    let rules = read("alerts.yml");
    assert!(rules.contains("- alert: "));
    for rest in rules.split("- alert: ").skip(1) {
        let name = rest.lines().next().unwrap();
        assert!(tests.contains(&format!("alertname: {name}\n")), "{name}");
    }
}

fn promtool_accepts_the_page() {
    let server = serve::start("");
    let page = TempFile::new(serve::page());
    drop(server);
    let said = printed(&format!("promtool check metrics <{} 2>&1", page.path()));
    assert_eq!(said, "");
}

/// The labels and the value of each series that a query gives for socket 1.
fn query(text: &str) -> Option<Vec<(Value, f64)>> {
    let escaped = Vec::from_iter(text.bytes().map(|byte| format!("%{byte:02x}"))).concat();
    let answer = serve::get(PROMETHEUS, &format!("/api/v1/query?query={escaped}"))?;
    let answer: Value = serde_json::from_str(&answer).unwrap();
    let all = answer["data"]["result"].as_array().unwrap().iter();
    let own = all.filter(|series| series["metric"]["socket"] == "1");
    let value = |series: &Value| series["value"][1].as_str().unwrap().parse().unwrap();
    Some(
        own.map(|series| (series["metric"].clone(), value(series)))
            .collect(),
    )
}

/// For each panel and each of its queries, the sum of its series.
fn expected(traffic: &Traffic) -> BTreeMap<&'static str, Vec<f64>> {
    let of = |metric: &str| match traffic.values[metric] {
        (percent, "%") => percent / 100.0,
        (nanoseconds, "ns") => nanoseconds / 1e9,
        (value, _) => value,
    };
    let each = |boxes: f64, metrics: &[&str]| metrics.iter().map(|m| boxes * of(m)).collect();
    let limits = ["thermal", "power", "current"].map(|l| of(&format!("pct_cyc_freq_{l}_ltd")));
    let alarms = ["pct_prochot_internal", "pct_prochot_external", "pct_vr_hot"].map(of);
    BTreeMap::from([
        (
            "Memory: share of the peak",
            each(1.0, &["mem_bw_pct_of_peak"]),
        ),
        (
            "Memory: bandwidth",
            each(1.0, &["mem_bw_reads", "mem_bw_writes"]),
        ),
        (
            "Memory: each channel's share of its peak",
            each(4.0, &["mem_bw_pct_of_peak"]),
        ),
        (
            "Cache: data reads that hit",
            each(1.0, &["llc_data_read_hit_pct"]),
        ),
        (
            "Cache: time that a miss takes",
            each(1.0, &["avg_tor_drd_miss_latency_ns"]),
        ),
        ("Power", each(1.0, &["package_power", "dram_power"])),
        (
            "Between sockets: bandwidth",
            each(1.0, &["cross_socket_mem_bw"]),
        ),
        (
            "Between sockets: remote share",
            each(1.0, &["numa_remote_pct"]),
        ),
        (
            "Between sockets: QPI load",
            each(2.0, &["qpi_link_util", "qpi_link_util_out"]),
        ),
        (
            "Devices: bandwidth",
            each(1.0, &["pcie_device_read_bw", "pcie_device_write_bw"]),
        ),
        (
            "Devices: cache hits (DDIO)",
            each(1.0, &["ddio_read_hit_pct", "ddio_write_hit_pct"]),
        ),
        ("Frequency held down", vec![limits.iter().sum()]),
        ("Cores in C0 or C1", each(1.0, &["cores_c0"])),
        ("Uncore clock", each(1.0, &["uncore_frequency"])),
        (
            "Health: corrected ECC errors",
            each(1.0, &["ecc_corrected_errors"]),
        ),
        ("Health: DRAM throttled", each(4.0, &["pct_dram_throttled"])),
        ("Health: thermal alarms", vec![alarms.iter().sum()]),
        ("Health: bus locks", each(1.0, &["bus_locks"])),
        ("Health: DRAM speed in MT/s", each(1e-6, &["dram_speed"])),
        ("Health: memory's peak", each(1.0, &["dram_peak_bw"])),
        (
            "Health: channels without memory",
            each(1.0, &["dram_channels_empty"]),
        ),
    ])
}

fn prometheus_gives_each_panel_its_value_and_raises_the_alerts() {
    let traffic = Traffic::on(1);
    sim::play(&traffic.scenario());
    let _server = serve::start("");
    let rules = std::path::absolute(format!("{FILES}/alerts.yml")).unwrap();
    let config = TempFile::new(format!(
        "{{ global: {{ scrape_interval: 5s, evaluation_interval: 5s }}, rule_files: [{rules:?}],
            scrape_configs: [{{ job_name: ivt, static_configs: [{{ targets: ['{}'] }}] }}] }}",
        serve::ADDRESS
    ));
    let _prometheus = Running::start(&[
        "prometheus",
        &format!("--config.file={}", config.path()),
        "--storage.tsdb.path=/run/prometheus",
        &format!("--web.listen-address={PROMETHEUS}"),
        "--log.level=error",
    ]);
    wait::find("enough scrapes for a rate", PATIENCE + 25.0, || {
        query("count_over_time(ivt_uncore_cycles_total[1m]) >= 6")?.pop()
    });

    let dashboard: Value = serde_json::from_str(&read("dashboard.json")).unwrap();
    let mut expected = expected(&traffic);
    for panel in dashboard["panels"].as_array().unwrap() {
        let title = panel["title"].as_str().unwrap();
        let answer = |target: &Value| {
            let text = target["expr"].as_str().unwrap().replace("$instance", ".*");
            query(&text.replace("$__rate_interval", "20s")).expect(&text)
        };
        let answers = Vec::from_iter(panel["targets"].as_array().unwrap().iter().map(answer));
        if title == "Coverage" {
            let is_share = |series: &(Value, f64)| (0.03..1.02).contains(&series.1);
            assert!(
                answers[0].len() == 8 && answers[0].iter().all(is_share),
                "{answers:?}"
            );
            continue;
        }
        let values = expected.remove(title).expect(title);
        assert_eq!(answers.len(), values.len(), "{title}");
        for (answer, value) in answers.iter().zip(values) {
            let sum: f64 = answer.iter().map(|series| series.1).sum();
            assert!(is_near(sum, value), "{title}: {answer:?}, not {value}");
        }
    }
    assert!(expected.is_empty(), "{expected:?}");

    let alerts = || {
        let all = query("ALERTS").unwrap().into_iter();
        BTreeSet::from_iter(all.map(|(labels, _)| labels["alertname"].to_string()))
    };
    assert!(!alerts().contains("\"IvtMemoryNearPeak\""));
    sim::play("traffic = [{ box = 'imc', event = 4, umask = 1, rate = 199e6 }]");
    // The errors and the bus locks of the traffic before are still in their windows.
    let expected = [
        "IvtCorrectedMemoryErrors",
        "IvtManyBusLocks",
        "IvtMemoryNearPeak",
    ];
    wait::until("those alerts and no other", 180.0, || {
        alerts()
            .into_iter()
            .eq(expected.map(|name| format!("{name:?}")))
    });
}
