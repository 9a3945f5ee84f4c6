// SPDX-License-Identifier: GPL-2.0

//! Appending to files, and rotating them.

use super::*;
use crate::recording::record::header;

fn rows(format: Format, unix_time: bool) -> Layout {
    Layout::Rows {
        format,
        columns: "",
        unix_time,
        is_repeated: false,
    }
}

/// Writes the time of an interval that ends so long after the start.
fn tick(sink: &mut Sink, seconds: u64) -> Result<()> {
    let start = Instant::now();
    let time = sink.time(start, start + std::time::Duration::from_secs(seconds));
    sink.write(&format!("{time}\n"))
}

#[test]
fn a_rotated_file_begins_anew() {
    let folder = tempfile::tempdir().unwrap();
    let (path, old) = (folder.path().join("log"), folder.path().join("log.1"));
    let has = |path, rows| {
        let text = std::fs::read_to_string(path).unwrap();
        assert_eq!(text, format!("{}\n{rows}", header("")));
    };
    for target in [Target::Create, Target::Append] {
        let _ = std::fs::remove_file(&path);
        let mut sink = Sink::open(target(&path), rows(Format::Csv, false)).unwrap();
        (1..=2).for_each(|time| tick(&mut sink, time).unwrap());
        File::create(&path).unwrap();
        (3..=4).for_each(|time| tick(&mut sink, time).unwrap());
        has(&path, "1\n2\n");
    }
    let mut sink = Sink::open(Target::Append(&path), rows(Format::Csv, false)).unwrap();
    tick(&mut sink, 1).unwrap();
    // An interval that is not printed is a part of the next.
    let start = Instant::now();
    sink.time(start, start + std::time::Duration::from_millis(1900));
    sink.reopen().unwrap();
    tick(&mut sink, 2).unwrap();
    std::fs::rename(&path, &old).unwrap();
    sink.reopen().unwrap();
    tick(&mut sink, 3).unwrap();
    has(&old, "1\n2\n3\n4\n");
    has(&path, "1\n");
}

#[test]
fn a_file_gets_its_column_for_regions_whenever_they_begin() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log");
    let run = |target, rows: &[&str]| {
        let mut sink = Sink::open(target, self::rows(Format::Csv, false)).unwrap();
        for row in rows {
            if row.ends_with('r') {
                sink.add_regions().unwrap();
            }
            sink.write(&format!("{row}\n")).unwrap();
        }
        let text = std::fs::read_to_string(&path).unwrap();
        let run = crate::recording::run::Run::read(text.as_bytes(), Default::default()).unwrap();
        assert_eq!(run.figures.runs, 1, "{text}");
        (text.replace(&header(""), "HEADER"), sink.has_regions())
    };
    let rows = ["1,,a,1,W,1", "2,,a,1,W,1,r", "2,,a,1,W,1,"];
    let widened = "HEADER,region\n1,,a,1,W,1,\n2,,a,1,W,1,r\n2,,a,1,W,1,\n";
    assert_eq!(run(Target::Create(&path), &rows).0, widened);
    assert!(run(Target::Append(&path), &["3,,a,1,W,1,"]).1);

    assert!(!run(Target::Create(&path), &rows[..1]).1);
    let twice =
        format!("HEADER\n1,,a,1,W,1\n{GOES_ON}\nHEADER,region\n2,,a,1,W,1,r\n2,,a,1,W,1,\n");
    assert_eq!(run(Target::Append(&path), &rows[1..]).0, twice);
    assert!(run(Target::Append(&path), &["3,,a,1,W,1"]).1);
}

/// A file after one more second has been appended to it.
fn appended(before: &str, format: Format, unix_time: bool) -> Result<String, String> {
    let thread = std::thread::current().id();
    let path = std::env::temp_dir().join(format!("ivtstat-{}-{thread:?}", std::process::id()));
    std::fs::write(&path, before).unwrap();
    let written = Sink::open(Target::Append(&path), rows(format, unix_time))
        .and_then(|mut sink| tick(&mut sink, 1));
    let after = std::fs::read_to_string(&path).unwrap();
    std::fs::remove_file(path).unwrap();
    assert!(written.is_ok() || after == before);
    written
        .map(|()| after)
        .map_err(|error| format!("{error:#}"))
}

const CSV: &str = "time,socket,metric,value,unit,coverage\n2.5,,a,1,W,1\n";
const JSON: &str = "{\"time\":2.5,\"socket\":null}\n";

#[test]
fn a_recording_goes_on_with_its_header_and_its_time() {
    for (before, cut_off, format, added) in [
        (
            "",
            "",
            Format::Csv,
            "time,socket,metric,value,unit,coverage\n1\n",
        ),
        (CSV, "", Format::Csv, "3.5\n"),
        (CSV, "3.5,,a,", Format::Csv, "3.5\n"),
        (JSON, "{\"ti", Format::Json, "3.5\n"),
        ("notes\n", "", Format::Table, "\n1\n"),
    ] {
        let after = appended(&format!("{before}{cut_off}"), format, false);
        assert_eq!(after, Ok(format!("{before}{added}")));
    }
}

#[test]
fn a_file_of_another_kind_is_left_alone() {
    for (before, format, unix_time, cure) in [
        (CSV, Format::Table, false, "--format csv"),
        (JSON, Format::Csv, false, "--format json"),
        (
            &CSV.replace("socket", "socket,box"),
            Format::Csv,
            false,
            "--per-box",
        ),
        (
            &JSON.replace("socket", "box"),
            Format::Json,
            false,
            "--per-box",
        ),
        (CSV, Format::Csv, true, "leave out --unix-time"),
        (
            &CSV.replace("2.5", "1800000000"),
            Format::Csv,
            false,
            "add --unix-time",
        ),
        ("notes", Format::Json, false, "another file"),
    ] {
        let error = appended(before, format, unix_time).unwrap_err();
        assert!(error.contains(cure), "{error}");
    }
}
