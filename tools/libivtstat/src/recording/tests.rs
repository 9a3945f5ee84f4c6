// SPDX-License-Identifier: GPL-2.0

//! From a file to its length and its totals.

mod parts;

use super::lengths::Doubt::{self, *};
use super::{Part, Run};
use anyhow::Result;
use std::io::Write;

const HEADER: &str = "time,socket,metric,value,unit,coverage\n";

/// A watt on each of two sockets at each of these times. `|` is a further header.
fn csv(times: &str) -> String {
    let lines = times.split(' ').map(|time| match time {
        "|" => HEADER.into(),
        _ => format!("{time},0,a,1,W,1\n{time},1,a,1,W,1\n"),
    });
    HEADER.to_owned() + &String::from_iter(lines)
}

fn one_series(times: &str) -> String {
    let lines = times.split(' ').map(|time| format!("{time},,a,2,W,1\n"));
    HEADER.to_owned() + &String::from_iter(lines)
}

fn json(times: &str) -> String {
    let row = |time, socket| {
        format!(r#"{{"time":{time},"socket":{socket},"metric":"a","value":1,"unit":"W"}}"#) + "\n"
    };
    let lines = times.split(' ').map(|time| row(time, 0) + &row(time, 1));
    lines.collect()
}

/// The same as `record` writes it, for starts and lengths.
fn native(host: &str, intervals: &[(f64, f64)]) -> String {
    let lines = intervals.iter().map(|(start, seconds)| {
        let start = 1.8e9 + start;
        format!(r#"{{"start":{start},"seconds":{seconds},"socket":0,"values":{{"a":2}}}}"#)
            + &format!("\n{{\"start\":{start},\"seconds\":{seconds},")
            + "\"socket\":0,\"box\":\"imc_0\",\"values\":{\"a\":2}}\n"
    });
    let about = format!(r#"{{"ivtstat_recording":1,"host":"{host}","units":{{"a":"W"}}}}"#);
    about + "\n" + &String::from_iter(lines)
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Run> {
    Run::read(bytes.as_ref(), Part::default())
}

fn refusal(bytes: impl AsRef<[u8]>) -> String {
    read(bytes).err().expect("a refusal").to_string()
}

/// The seconds that the total is for.
fn seconds(run: &Run) -> f64 {
    (run.metrics[0].total().unwrap().1.sum / 2.0 * 100.0).round() / 100.0
}

#[track_caller]
fn assert_length(text: &str, expected: f64, doubt: Option<Doubt>) {
    let run = read(text).unwrap();
    let is_told = doubt.is_none_or(|doubt| run.notes.contains(&doubt.note()));
    let found = (seconds(&run), run.is_uncertain, is_told);
    assert_eq!(
        found,
        (expected, doubt.is_some(), true),
        "{text}{:?}",
        run.notes
    );
}

#[test]
fn times_since_the_start_settle_each_length_unless_the_start_may_be_missing() {
    for (times, seconds, doubt) in [
        ("1 2 2.25", 2.25, None),
        ("20.006 22.012 24.018", 24.02, None),
        ("1 2 3 123.5 124 125", 125.0, None),
        ("1 | 1.25 | 1", 3.25, None),
        ("1 2 | 5 10", 12.0, None),
        ("501 502 503", 3.0, Some(CutStart)),
        ("98 99 100", 3.0, Some(CutStart)),
        ("3599 3600", 3600.0, Some(CutStart)),
        ("1.001 1.006", 1.01, None),
        ("1 2 3 |", 3.0, None),
        ("20.001 22.002 24.003 26.004", 26.0, Some(CutStart)),
        ("11 12 13 14", 4.0, Some(CutStart)),
        ("30.01 31.02 32.03 33.04", 33.04, Some(CutStart)),
    ] {
        assert_length(&csv(times), seconds, doubt);
    }
}

#[test]
fn times_since_1970_settle_none() {
    for (times, seconds) in [
        ("1800000000 1800000060 | 1800000120", 180.0),
        (
            "1800000001 1800000002 1800000003 1800000500 1800000501",
            5.0,
        ),
    ] {
        assert_length(&csv(times), seconds, Some(Dated));
    }
    let run = read(csv("1800000000")).unwrap();
    assert!(run.metrics[0].total().is_none() && run.notes == [NoLength.note()]);
}

#[test]
fn runs_without_headers_are_told_from_rows_out_of_order_or_marked() {
    for (text, seconds, doubt) in [
        (json("1 2 3 1 2"), 5.0, None),
        (json("1.0001 2.0001 1.0002 2.0002"), 4.0, None),
        (json("4 3 2 1"), 4.0, None),
        (one_series("3 1 4 2"), 4.0, None),
        (one_series("22 20 24"), 24.0, Some(GuessedOrder)),
        (csv("1 10 11 2 3 4 5 6 7 8 9"), 11.0, None),
        (csv("1 2 3 4 5 6 7 8 9 1.1 2.1"), 11.1, None),
        (csv("24 22 20"), 24.0, None),
        (csv("1 2 1.5"), 3.5, Some(GuessedRuns)),
        (csv("1 2 3 1.0015 2.0015"), 5.0, None),
        (json("5.2 4.1 3"), 12.3, Some(GuessedRuns)),
        (json("1 1"), 2.0, Some(GuessedRuns)),
        (json("1 2 5 10 15"), 15.0, Some(Uneven)),
        (csv("1 2 3 1.0001 2.0001"), 5.0, None),
        (csv("1 1.0001 2 2.0001 3 3.0001"), 3.0, Some(Mixed)),
        (csv("| 1 1.5 2 3"), 3.0, Some(Mixed)),
    ] {
        assert_length(&text, seconds, doubt);
    }
}

#[test]
fn rows_in_any_order_give_the_same_run() {
    let rows = [20.0, 22.0, 24.0, 24.5, 30.0]
        .into_iter()
        .zip([3, 1, 4, 5, 2]);
    let rows = rows.flat_map(|(time, watts)| {
        ["0,b", "1,b", "0,a", "1,a"].map(|series| format!("{time},{series},{watts},W,1\n"))
    });
    let mut lines = Vec::from_iter([HEADER.into()].into_iter().chain(rows));
    let summary = |lines: &[String]| {
        let run = read(lines.concat()).unwrap();
        let metrics = run.metrics.iter().map(|metric| {
            let columns = Vec::from_iter(metric.courses.values().map(|it| &it.columns));
            (&metric.name, metric.total().unwrap().1.sum, columns)
        });
        format!("{:?} {:?}", Vec::from_iter(metrics), run.notes)
    };
    let expected = summary(&lines);
    assert!(expected.starts_with("[(\"a\", 167.0"), "{expected}");
    for column in 0..4 {
        for _ in 0..2 {
            lines.reverse();
            assert_eq!(summary(&lines), expected, "{lines:?}");
        }
        lines.sort_by_key(|line| line.split(',').nth(column).unwrap().to_owned());
    }
}

#[test]
fn values_for_the_machine_and_for_its_sockets_add_up_only_one_after_the_other() {
    let appended = csv("1 2") + "3,,a,2,W,1\n";
    assert_length(&appended, 3.0, None);
    assert_eq!(
        read(appended).unwrap().metrics[0]
            .total()
            .unwrap()
            .1
            .seconds,
        3.0
    );
    assert_length(&(csv("1") + "1,,a,2,W,1\n"), 2.0, Some(Overlap));
}

#[test]
fn several_hosts_are_refused() {
    let with_hosts = "time,metric,value,Hostname\n1,a,1,x\n1.5,a,1,y\n";
    let objects = json("1").replace("\"socket\"", "\"host\"");
    let joined = native("x", &[(0.0, 1.0)]) + &native("y", &[(5.0, 1.0)]);
    for text in [with_hosts, &objects, &joined, &csv("1 1 2 2 3 3")] {
        assert!(refusal(text).contains("several hosts"), "{text}");
    }
}

#[test]
fn a_recording_has_its_lengths_and_its_boxes_count_once() {
    let text = native("x", &[(0.0, 1.0), (60.0, 1.0)]) + &native("x", &[(120.0, 20.0)]);
    assert_length(&text, 22.0, None);
    assert_eq!(
        read(&text).unwrap().notes,
        ["Nothing was recorded for 118.0 s."]
    );
    assert_length(&native("x", &[(0.0, 9.0), (1.0, 9.0)]), 18.0, Some(Overlap));
    let halfway = [(0.0, 0.1), (0.05, 0.1), (0.1, 0.1)];
    assert_length(&native("x", &halfway), 0.3, Some(Overlap));
    let later = text.replace("ing\":1", "ing\":2");
    assert!(refusal(later).contains("format 2"));
}

#[test]
fn a_recording_that_is_cut_anywhere_after_its_first_values_opens_also_in_gzip() {
    let intervals = Vec::from_iter((0..20).map(|start| (start.into(), 1.0)));
    let text = native("x", &intervals);
    for end in text.find("}}\n{\"start\":1800000001").unwrap()..=text.len() {
        let whole = text[..end].matches("0,\"values\":{\"a\":2}}").count();
        assert_eq!(seconds(&read(&text[..end]).unwrap()), whole as f64);
    }
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    packer.write_all(text.as_bytes()).unwrap();
    let packed = packer.finish().unwrap();
    assert_eq!(seconds(&read(&packed).unwrap()), 20.0);
    let cut = read(&packed[..packed.len() / 2]).unwrap();
    assert!(cut.notes[0].contains("gzip file is cut off") && seconds(&cut) >= 9.0);
}

#[test]
fn a_part_has_the_intervals_whose_middles_are_in_it() {
    let of = |text: &str, from: &str, to: &str| {
        let (from, to) = (from.parse().ok(), to.parse().ok());
        let run = Run::read(text.as_bytes(), Part { from, to });
        run.map(|run| seconds(&run)).map_err(|it| it.to_string())
    };
    let dated = native("x", &[(0.0, 60.0), (60.0, 60.0), (120.0, 30.0)]);
    assert_eq!(of(&csv("1 2 3 4 5"), "1", "3s"), Ok(2.0));
    assert_eq!(of(&dated, "1m", ""), Ok(90.0));
    assert_eq!(of(&dated, "", "2027-01-15T08:02Z"), Ok(120.0));
    assert!(of(&dated, "1h", "")
        .unwrap_err()
        .contains("nothing was recorded"));
    assert!(of(&csv("1"), "02:00", "").unwrap_err().contains("no dates"));
}

#[test]
fn the_recordings_of_the_released_version_open_whole() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/released/recordings");
    // The machine reads 22.4 GB/s, and its misses make 22.74 GB/s.
    for (file, metric, gigabytes, is_uncertain) in [
        ("stat.csv", "mem_bw_reads", 67.0, false),
        ("stat.json", "mem_bw_reads", 112.0, false),
        ("boxes.csv", "mem_bw_reads", 45.0, true),
        ("top.csv", "llc_miss_bw", 23.0, false),
        ("top.json", "llc_miss_bw", 23.0, false),
    ] {
        let run = read(std::fs::read(format!("{folder}/{file}")).unwrap()).unwrap();
        let metric = run.metrics.iter().find(|it| it.name == metric).unwrap();
        let total = (metric.total().unwrap().1.sum / 1e9).round();
        assert_eq!(
            (total, run.is_uncertain),
            (gigabytes, is_uncertain),
            "{file}"
        );
    }
}
