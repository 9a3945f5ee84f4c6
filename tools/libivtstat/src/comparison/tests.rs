// SPDX-License-Identifier: GPL-2.0

//! From two files to their verdicts.

use super::change::SINGLE_RUN;
use super::*;
use crate::recording::Part;

const HEADER: &str = "time,socket,metric,value,unit,coverage,run,stddev\n";

fn read(text: &str) -> Run {
    Run::read(text.as_bytes(), Part::default()).unwrap()
}

fn compare(before: &str, after: &str) -> Comparison {
    Comparison::of([&read(before), &read(after)], false)
}

/// Nearly normal, with a standard deviation of 1.
fn noise(seed: &mut u64) -> f64 {
    let uniform = |_| {
        *seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (*seed >> 11) as f64 / (1u64 << 53) as f64
    };
    (0..12).map(uniform).sum::<f64>() - 6.0
}

/// Five runs with 20 metrics, each with 1% of noise of its own. The first is so many times the others.
fn noisy(seed: &mut u64, factor: f64) -> String {
    let mut text = HEADER.to_owned();
    for run in 1..=5 {
        for metric in 0..20 {
            let value = 1e9 * (1.0 + 0.01 * noise(seed)) * if metric == 0 { factor } else { 1.0 };
            text += &format!("{run},,m{metric},{value},B/s,1,{run},\n");
        }
        text += &format!("{run},,interval_seconds,1,s,1,{run},\n{run},,run_seconds,1,s,1,{run},\n");
    }
    text
}

fn changed(comparison: &Comparison) -> Vec<&str> {
    let changes = comparison
        .changes
        .iter()
        .filter(|it| it.verdict == Verdict::Changed);
    changes.map(|it| &*it.key.name).collect()
}

#[test]
fn equal_loads_rarely_differ_and_five_percent_nearly_always_do() {
    let (mut seed, mut false_alarms, mut found) = (1, 0, 0);
    for _ in 0..200 {
        let [before, same, more] = [1.0, 1.0, 1.05].map(|factor| noisy(&mut seed, factor));
        let (same, more) = (compare(&before, &same), compare(&before, &more));
        false_alarms += usize::from(!changed(&same).is_empty());
        assert_eq!(changed(&same).is_empty(), same.summary.starts_with("No"));
        found += usize::from(changed(&more).contains(&"m0") && more.summary.contains("m0 rose"));
    }
    // One comparison in 20 may find something by chance: that is 10 of these, give or take 3.
    assert!(false_alarms <= 16 && found >= 185, "{false_alarms} {found}");
}

/// Each run lasts a second, and has these rows of socket, metric, value and unit.
fn runs(count: u32, rows: &str) -> String {
    let run = |run| {
        let rows = rows
            .split(' ')
            .chain([",interval_seconds,1,s", ",run_seconds,1,s"]);
        String::from_iter(rows.map(|row| format!("{run},{row},1,{run},\n")))
    };
    HEADER.to_owned() + &String::from_iter((1..=count).map(run))
}

fn rows(comparison: &Comparison) -> Vec<String> {
    let row = |it: &Change| format!("{}: {} {}", it.key.label(), it.change(), it.verdict.words());
    comparison.changes.iter().skip(1).map(row).collect()
}

#[test]
fn a_single_run_has_no_verdict_however_many_intervals_it_has() {
    let log = |value| {
        let rows = (1..=50).map(|time| format!("{time},a,{value},W\n"));
        "time,metric,value,unit\n".to_owned() + &String::from_iter(rows)
    };
    for before in [log(10), runs(5, ",a,10,W")] {
        let comparison = compare(&before, &log(20));
        assert!(comparison.changes.iter().all(|it| it.verdict == SINGLE_RUN));
        let lead =
            "The largest difference is that a rose from 10.0 W to 20.0 W (+100.0%). A single run";
        assert!(
            comparison.summary.starts_with(lead),
            "{}",
            comparison.summary
        );
    }
}

#[test]
fn a_flood_leads_before_a_trickle_and_less_than_a_percent_is_no_change() {
    let before = runs(2, ",a,1e3,B/s ,b,1e9,B/s ,c,1e9,B/s ,d,1,1/s ,e,1,ns");
    let comparison = compare(
        &before,
        &runs(2, ",a,9e3,B/s ,b,9e8,B/s ,c,1.005e9,B/s ,d,50,1/s ,f,1,ns"),
    );
    assert!(comparison
        .summary
        .contains("that b fell from 1.00 GB/s to 900.00 MB/s (-10.0%)"));
    assert_eq!(rows(&comparison)[2], "c: +0.5% below 1%");
    assert_eq!(
        rows(&comparison)[4..6],
        ["e:  unknown: only before", "f:  unknown: only after"]
    );
}

#[test]
fn sockets_are_added_up_only_where_that_is_right() {
    let sockets = runs(
        2,
        "0,cores_c0,1,cores 1,cores_c0,3,cores 0,numa_remote_pct,10,% 1,numa_remote_pct,90,%",
    );
    let moved = runs(
        2,
        "0,cores_c0,3,cores 1,cores_c0,1,cores 0,numa_remote_pct,20,% 1,numa_remote_pct,90,%",
    );
    let machine = runs(2, ",cores_c0,8,cores ,numa_remote_pct,11,%");
    let expected = [
        "numa_remote_pct, socket 0: +100.0% beyond the noise",
        "numa_remote_pct, socket 1: 0.0% below 1%",
        "cores_c0: 0.0% below 1%",
    ];
    assert_eq!(rows(&compare(&sockets, &moved)), expected);
    let expected = [
        "numa_remote_pct: -78.0% unknown: one is a plain mean",
        "cores_c0: +100.0% beyond the noise",
    ];
    assert_eq!(rows(&compare(&sockets, &machine)), expected);
    let each = Comparison::of([&read(&sockets), &read(&moved)], true);
    assert_eq!(
        rows(&each)[2],
        "cores_c0, socket 0: +200.0% beyond the noise"
    );
}

#[test]
fn a_total_with_a_gap_and_runs_that_overlap_have_no_verdict() {
    let whole = runs(2, ",a,1,W");
    let with_a_gap = whole.replace("2,,run_seconds,1,s,1,2,\n", "")
        + "3,,a,,W,0,2,\n3,,interval_seconds,1,s,1,2,\n3,,run_seconds,2,s,1,2,\n";
    assert_eq!(
        rows(&compare(&whole, &with_a_gap))[1],
        "total a: 0.0% unknown: not measured all the time"
    );
    let overlapping = runs(3, ",a,2,W").replace("_seconds,1,s,1,3", "_seconds,2,s,1,3");
    let comparison = compare(&whole, &overlapping);
    assert!(changed(&comparison).is_empty() && comparison.summary.contains("may be noise"));
}

#[test]
fn other_machines_get_a_warning() {
    let on = |host: &str, speed: f64| {
        let sockets = format!(r#"[{{"socket":0,"channels":["imc_0"],"dram_speed":{speed}}}]"#);
        format!(r#"{{"ivtstat_recording":1,"host":"{host}","sockets":{sockets}}}"#)
            + "\n{\"start\":2e9,\"seconds\":1,\"socket\":0,\"values\":{\"a\":1}}\n"
    };
    let warnings = |after: String| compare(&on("a", 1.6e9), &after).warnings.concat();
    assert_eq!(warnings(on("a", 1.601e9)), "");
    assert_eq!(
        warnings(on("b", 1.6e9)),
        "The machines differ: the host was \"a\", and is \"b\"."
    );
    assert!(warnings(on("a", 1.333e9)).contains("1333 MT/s"));
    assert!(warnings(runs(1, "0,a,1,W 1,a,1,W")).contains("number of sockets"));
}

/// As `record` writes runs of a command. Each of these lines is an interval of a second, for a socket.
fn recorded(lines: &[&str], outcomes: &[&str]) -> String {
    let mut text =
        r#"{"ivtstat_recording":1,"command":["a"],"units":{"ns":"ns","w":"W"}}"#.to_owned() + "\n";
    for (index, outcome) in outcomes.iter().enumerate() {
        let run = 2e9 + 10.0 * index as f64;
        let line = |at, rest: &str| {
            format!(
                r#"{{"start":{},"seconds":1,"run":{run},{rest}}}"#,
                run + at as f64
            ) + "\n"
        };
        text.extend(lines.iter().enumerate().map(|(at, rest)| line(at, rest)));
        text += &line(lines.len() - 1, &format!(r#""values":{{{outcome}}}"#));
    }
    text
}

#[test]
fn a_ratio_weighs_by_its_events_and_so_not_by_an_idle_phase() {
    let busy = r#""socket":0,"values":{"ns":200},"weights":{"ns":999}"#;
    let idle = r#""socket":1,"values":{"ns":100},"weights":{"ns":1}"#;
    let before = recorded(&[busy, idle], &[r#""run_seconds":2"#; 2]);
    let after = recorded(&[busy, idle, idle, idle], &[r#""run_seconds":4"#; 2]);
    let comparison = compare(&before, &after);
    assert_eq!(rows(&comparison), ["ns: -0.1% below 1%"]);
    assert_eq!(comparison.changes[1].figures[0].unwrap().spread.mean, 199.9);
}

#[test]
fn a_run_that_crashed_or_is_cut_is_no_speed_up() {
    let (line, whole) = (r#""values":{"w":1}"#, r#""run_seconds":2"#);
    let before = recorded(&[line; 2], &[whole; 3]);
    for (after, warning) in [
        (
            recorded(&[line], &[r#""run_failed":1"#; 3]),
            "After: No run is whole",
        ),
        (
            before.clone() + &recorded(&[line], &[""]).replace("2000000000", "2000000100"),
            "only a part",
        ),
        (
            before.clone() + &recorded(&[line], &[whole]).replace("2000000000", "2000000100"),
            "only a part",
        ),
    ] {
        let comparison = compare(&before, &after);
        assert!(
            comparison.summary.starts_with("No "),
            "{}",
            comparison.summary
        );
        assert!(comparison.warnings.concat().contains(warning));
    }
}

#[test]
fn a_region_counts_by_its_share_of_the_runs_and_of_their_time() {
    let file = |watts: f64, calls: f64, with_region: u32| {
        let run = |run| {
            let mut rows = vec![
                format!("a,{watts},W,"),
                "interval_seconds,1,s,".into(),
                "run_seconds,1,s,".into(),
            ];
            let own = [
                format!("a,{},W,r", 50.0 * calls),
                format!("region_calls,{calls},calls,r"),
                "region_seconds,0.01,s,r".into(),
            ];
            rows.extend(own.into_iter().filter(|_| run <= with_region));
            String::from_iter(rows.iter().map(|row| format!("{run},{run},{row}\n")))
        };
        "time,run,metric,value,unit,region\n".to_owned() + &String::from_iter((1..=4).map(run))
    };
    assert!(compare(&file(100.0, 1.0, 4), &file(80.0, 9.0, 4))
        .summary
        .contains("a fell from 100"));
    let rarer = rows(&compare(&file(100.0, 1.0, 4), &file(100.0, 1.0, 1)));
    assert!(
        rarer[2].starts_with("calls: -75.0%") && rarer[4].starts_with("a: 0.0%"),
        "{rarer:?}"
    );
}

#[test]
fn values_without_a_length_have_a_mean_and_no_total_to_go_by() {
    let [before, after] = [1, 2].map(|watts| format!("time,metric,value,unit\n2e9,a,{watts},W\n"));
    let comparison = compare(&before, &after);
    assert!(comparison
        .summary
        .contains("that a rose from 1.0 W to 2.0 W"));
    assert!(rows(&comparison)[1].ends_with("lengths are uncertain"));
}
