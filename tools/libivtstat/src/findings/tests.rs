// SPDX-License-Identifier: GPL-2.0

//! From values to sentences.

use super::*;
use crate::measure::Value;
use crate::metrics::catalog;
use crate::stream::{Reading, Series};

/// Has values such as `metric socket box value`, and perhaps a coverage. `-` is none, and `?` a value
/// that was not measured.
fn interval(end: f64, seconds: f64, text: &str) -> Interval {
    let reading = |text: &str| {
        let words: Vec<_> = text.split_whitespace().collect();
        let series = Series {
            metric: words[0].into(),
            unit: catalog::find(words[0]).unwrap().unit.symbol().into(),
            location: Location {
                socket: words[1].parse().ok(),
                part: (words[2] != "-").then(|| words[2].into()),
            },
            is_detail: false,
            is_sparse: false,
        };
        let value = Value {
            number: words[3].parse().ok(),
            coverage: words
                .get(4)
                .map_or(f64::from(words[3] != "?"), |it| it.parse().unwrap()),
            ..Value::default()
        };
        let series = series.into();
        Reading { series, value }
    };
    let readings = text.split(',').map(reading).collect();
    Interval {
        end,
        seconds,
        readings,
        ..Interval::default()
    }
}

/// Each text holds for so many intervals of a second.
fn digest(stretches: &[(usize, &str)]) -> Digest {
    let (mut digest, stretches) = (Digest::default(), stretches.iter());
    let texts = stretches.flat_map(|&(count, text)| std::iter::repeat_n(text, count));
    for (text, end) in texts.zip(1..) {
        digest.add(&interval(end.into(), 1.0, text));
    }
    digest
}

fn told(stretches: &[(usize, &str)]) -> String {
    sentences(&digest(stretches).findings()).join("\n")
}

/// `found`, `clear`, or what a single interval lacks to show a rule.
fn verdict(rule: &str, text: &str) -> String {
    let digest = digest(&[(1, text)]);
    let unseen = digest.unseen().into_iter().find(|it| it.rule.name == rule);
    let is_found = digest.findings().iter().any(|it| it.rule.name == rule);
    let is_clear = digest.clear().iter().any(|it| it.name == rule);
    assert_eq!(is_clear, !is_found && unseen.is_none());
    unseen.map_or(if is_found { "found" } else { "clear" }.into(), |it| {
        it.lacks
    })
}

#[track_caller]
fn assert_verdicts(rule: &str, cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        assert_eq!(verdict(rule, text), *expected, "{text}");
    }
}

const LOW: &str = "mem_bw_pct_of_peak 0 - 10";
const HIGH: &str = "mem_bw_pct_of_peak 0 - 90";

#[test]
fn episodes_are_counted_however_long_the_run_is() {
    let when = |stretches: &[_]| {
        let start = "Socket 0 was near its peak memory bandwidth";
        told(stretches)
            .replace(start, "")
            .replace(": at 90% of the peak.", "")
    };
    let thrice = [(5000, LOW), (20, HIGH)].repeat(3);
    assert_eq!(
        when(&thrice),
        " 3 times, for 60.0 s in all, first at 1 h 23 min"
    );
    let with_a_dip = [(2, LOW), (30, HIGH), (1, LOW), (30, HIGH)];
    assert_eq!(when(&with_a_dip), " once, for 60.0 s, starting at 2.0 s");
    assert_eq!(when(&[(3, HIGH)]), " throughout");
    assert_eq!(
        when(&[(1, HIGH), (3, LOW)]),
        " once, for 1.0 s, starting at the start"
    );
    assert_eq!(when(&[(5000, LOW), (9, HIGH)]), "");
}

#[test]
fn one_error_or_one_second_of_a_fault_stands_out_in_any_run() {
    let well = "ecc_corrected_errors 0 imc_1 0, pct_vr_hot 1 - 0";
    let ill = "ecc_corrected_errors 0 imc_1 2, pct_vr_hot 1 - 40";
    assert_eq!(
        told(&[(9000, well), (1, ill)]),
        "Channel imc_1 of socket 0 had ECC errors corrected once, for 1.0 s, starting at 2 h 30 min: \
         2 of them.\nSocket 1 had a hot voltage regulator once, for 1.0 s, starting at 2 h 30 min: \
         40% of that time."
    );
}

#[test]
fn the_ceiling_falls_with_the_share_of_writes() {
    let percent = |writes| (100.0 * thresholds::ceiling(writes)).round();
    assert_eq!(
        [0.0, 1.0 / 3.0, 0.5, 1.0].map(percent),
        [94.0, 77.0, 69.0, 69.0]
    );
    let at = |percent, writes| {
        format!(
            "mem_bw_pct_of_peak 0 - {percent}, mem_bw_reads 0 - 9e9, mem_bw_writes 0 - {writes}"
        )
    };
    assert_verdicts(
        "near_peak",
        &[
            (&at(78, 0.0), "clear"),
            (&at(82, 0.0), "found"),
            (&at(57, 9e9), "clear"),
            (&at(60, 9e9), "found"),
            ("mem_bw_pct_of_peak 0 - 57", "clear"),
            ("mem_bw_pct_of_peak 0 - 69", "mem_bw_writes"),
            ("mem_bw_pct_of_peak - - 41", "values for each socket"),
            ("mem_bw_pct_of_peak - - 90", "found"),
            ("mem_bw_pct_of_peak 0 - ?", "mem_bw_pct_of_peak"),
            (
                "mem_bw_pct_of_peak 0 a 90, mem_bw_pct_of_peak 0 b -",
                "found",
            ),
        ],
    );
}

#[test]
fn a_channel_is_named_unless_its_socket_is() {
    let with = |other| format!("mem_bw_pct_of_peak 1 a 90, mem_bw_pct_of_peak 1 b {other}");
    assert_verdicts(
        "channel_near_peak",
        &[
            (&with(10), "found"),
            (&with(90), "clear"),
            (HIGH, "values for each channel"),
        ],
    );
}

#[test]
fn uneven_traffic_stands_out_unless_it_is_slight_unknown_or_has_nowhere_else_to_go() {
    for (rule, first, second) in [("one_channel", "0 a", "0 b"), ("one_socket", "0 -", "1 -")] {
        let both = |a, b| format!("mem_bw_reads {first} {a}, mem_bw_reads {second} {b}");
        let unwired = format!("{}, mem_bw_pct_of_peak {second} -", both("9e9", "0"));
        assert_verdicts(
            rule,
            &[
                (&both("9e9", "1e9"), "found"),
                (&both("7e9", "3e9"), "clear"),
                (&both("9e6", "0"), "clear"),
                (&both("9e9", "?"), "mem_bw_reads"),
                (&unwired, "clear"),
                ("mem_bw_reads - - 9e9", "values for each socket"),
            ],
        );
    }
}

#[test]
fn the_remote_share_goes_by_the_traffic() {
    let of = |place, percent, bytes| {
        format!("numa_remote_pct {place} {percent}, cross_socket_mem_bw {place} {bytes}")
    };
    let agents = format!("{}, {}", of("0 a", 90, 1e6), of("0 b", 10, 1e9));
    assert_verdicts(
        "remote_requests",
        &[
            (&of("0 -", 50, 4e9), "found"),
            (&of("0 -", 90, 1e3), "clear"),
            (&agents, "clear"),
            ("numa_local_bw 0 - 1e9, numa_remote_bw 0 - 3e9", "found"),
        ],
    );
}

#[test]
fn slow_misses_and_devices_misses_stand_out_if_they_are_many() {
    let misses =
        |ns, rate| format!("avg_tor_drd_miss_latency_ns 0 - {ns}, llc_read_misses 0 - {rate}");
    assert_verdicts(
        "slow_misses",
        &[
            (&misses(300, 1e7), "found"),
            (&misses(100, 1e7), "clear"),
            (&misses(1000, 1e5), "clear"),
            ("avg_tor_drd_miss_latency_ns 0 - 300", "found"),
        ],
    );
    let writes =
        |missed, all| format!("ddio_write_miss_bw 0 - {missed}, pcie_device_write_bw 0 - {all}");
    assert_verdicts(
        "device_misses",
        &[
            (&writes(1e9, 1.3e9), "found"),
            (&writes(1e9, 10e9), "clear"),
            (&writes(1e8, 1e8), "clear"),
            ("pcie_device_write_bw 0 - 1e8", "clear"),
            ("pcie_device_write_bw 0 - 2e9", "ddio_write_miss_bw"),
            (
                "pcie_device_write_bw 0 - 2e9, ddio_write_hit_pct 0 - 10",
                "found",
            ),
        ],
    );
}

#[test]
fn a_share_that_a_mean_may_have_thinned_out_is_not_called_clear() {
    assert_verdicts(
        "dram_throttled",
        &[
            ("pct_dram_throttled 0 a 0.5", "clear"),
            ("pct_dram_throttled 0 - 0.5", "values for each channel"),
            ("pct_dram_throttled - - 0.5", "values for each socket"),
            ("pct_dram_throttled - - 0", "clear"),
        ],
    );
}

#[test]
fn time_that_was_not_measured_is_told() {
    let digest = digest(&[(1000, LOW), (60, "mem_bw_pct_of_peak 0 - ?")]);
    let unseen = digest
        .unseen()
        .into_iter()
        .find(|it| it.rule.name == "near_peak");
    assert_eq!(unseen.unwrap().seconds, Some(60.0));
    assert!(digest.clear().is_empty());
}

#[test]
fn a_fault_is_not_called_absent_where_it_could_have_been_missed() {
    let both = "pct_vr_hot 0 - 0, pct_vr_hot 1 - 0";
    assert_eq!(digest(&[(200, both)]).clear().len(), 1);
    assert!(digest(&[(200, both), (1, "pct_vr_hot 0 - 0")])
        .clear()
        .is_empty());
    assert_eq!(
        verdict("ecc_errors", "ecc_corrected_errors 0 a 0 0.5"),
        "counts of all the time"
    );
    assert!(told(&[(1, "ecc_corrected_errors 0 a 2 0.5")]).ends_with("from 50% of the time."));
    let idle = "mem_bw_total 0 a 9e9, mem_bw_total 0 b 0";
    assert_eq!(verdict("one_channel", idle), "mem_bw_pct_of_peak");
}

#[test]
fn sockets_with_the_same_peak_can_differ_in_their_channels() {
    let fitted =
        "dram_channels 0 - 4, dram_peak_bw 0 - 43e9, dram_channels 1 - 3, dram_peak_bw 1 - 44e9";
    assert_eq!(
        told(&[(1, fitted)]),
        "Socket 1 has memory on fewer channels than another: 3 against 4."
    );
}

#[test]
fn of_many_locations_the_worst_get_a_sentence() {
    let values = (1..=50).map(|socket| format!("pct_vr_hot {socket} - {socket}"));
    let told = told(&[(1, &Vec::from_iter(values).join(","))]);
    assert!(
        told.starts_with("Socket 50 had") && told.lines().count() == 5,
        "{told}"
    );
    assert!(
        told.ends_with("And 46 more with a hot regulator."),
        "{told}"
    );
}
