// SPDX-License-Identifier: GPL-2.0

//! Runs, regions, processes and cgroups in a file.

use super::{read, refusal};
use crate::recording::Run;

const RUNS: &str = "time,socket,metric,value,unit,coverage,run,stddev,region
1,,a,10,W,1,1,,
1,,interval_seconds,1,s,1,1,,
1,,a,30,W,1,1,,'-O2
1,,region_calls,2,calls,1,1,,'-O2
1,,region_seconds,0.2,s,1,1,,'-O2
1.5,,a,40,W,1,1,,
1.5,,interval_seconds,0.5,s,1,1,,
1.5,,a,,W,0,1,,'-O2
1.5,,region_seconds,0.1,s,1,1,,'-O2
1.5,,region_left_open,1,calls,1,1,,'-O2
1.5,,run_seconds,1.5,s,1,1,,
9,,a,2,W,1,2,,
9,,interval_seconds,5,s,1,2,,
9,,run_seconds,5,s,1,2,,
10,,a,99,W,1,3,,
10,,interval_seconds,1,s,1,3,,
10,,run_failed,1,runs,1,3,,
10,,a,11,W,1,,12.7,
";

fn figures(run: &Run) -> Vec<String> {
    let all = run.figures.all.iter();
    let all = all.map(|(key, it)| {
        format!(
            "{} {} {}",
            key.region.as_deref().unwrap_or(""),
            key.label(),
            it.show(key)
        )
    });
    all.collect()
}

#[test]
fn runs_and_regions_have_their_own_figures_in_any_order_of_the_rows() {
    let expected = [
        " time 3.250 s ±76.1%",
        " a 11.0 W ±115.7%",
        " total a 20.00 J ±70.7%",
        "-O2 calls 1 ±141.4%",
        "-O2 time 0.150 s ±141.4%",
        "-O2 a ~30.0 W",
        "-O2 total a ~4.50 J ±141.4%",
    ];
    let mut sorted = Vec::from_iter(RUNS.split_inclusive('\n'));
    sorted.sort();
    for text in [RUNS, &sorted.concat()] {
        let run = read(text).unwrap();
        assert_eq!(figures(&run), expected);
        let notes = run.notes.concat();
        assert!(notes.contains("left open") && notes.contains("leave out 1 run"));
        assert!(!run.is_uncertain && run.metrics.len() == 1);
        assert_eq!(run.metrics[0].total().unwrap().1.sum, 139.0);
    }
}

#[test]
fn a_run_can_be_taken_out() {
    let rows = RUNS
        .split_inclusive('\n')
        .filter(|row| !row.starts_with("1,") && !row.starts_with("1.5"));
    let run = read(String::from_iter(rows)).unwrap();
    assert_eq!(
        figures(&run),
        [" time 5.000 s", " a 2.0 W", " total a 10.00 J"]
    );
}

#[test]
fn joined_files_have_all_their_runs() {
    let run = |run, time, seconds| {
        let row = |metric, value| {
            format!(r#"{{"time":{time},"metric":"{metric}","value":{value},"run":{run}}}"#) + "\n"
        };
        row("a", 1.0) + &row("interval_seconds", seconds) + &row("run_seconds", seconds)
    };
    let joined = read(
        [
            run(1, 1.0, 1.0),
            run(2, 4.0, 3.0),
            run(1, 2.0, 2.0),
            run(2, 4.5, 2.0),
        ]
        .concat(),
    )
    .unwrap();
    assert_eq!(
        (joined.figures.runs, joined.recorded, joined.is_uncertain),
        (4, 8.0, false)
    );
}

#[test]
fn appended_runs_stay_apart_although_each_is_the_first() {
    let run = |time| format!("{time},a,1,1\n{time},interval_seconds,1,1\n{time},run_seconds,1,1\n");
    let run = read("time,metric,value,run\n".to_owned() + &[1, 2, 3].map(run).concat()).unwrap();
    assert_eq!(run.figures.runs, 3);
}

#[test]
fn each_call_of_a_region_is_where_it_was_on_the_time_axis() {
    let line = |more| format!(r#"{{"start":2e9,"seconds":1024,"socket":null,{more}}}"#) + "\n";
    let region = r#""region":"r","values":{"region_seconds":3},"spans":[[7.5,8.5],[100.2,100.3]]"#;
    let run = read(line(r#""values":{"a":1}"#) + &line(region)).unwrap();
    assert_eq!(Vec::from_iter(&run.regions[0].columns), [&7, &8, &100]);
}

#[test]
fn too_many_regions_are_refused() {
    let rows = (0..=1000).map(|name| format!("1,a,1,{name}\n"));
    let text = "time,metric,value,region\n".to_owned() + &String::from_iter(rows);
    assert!(refusal(text).starts_with("line 1002: there are more than 1000 regions"));
}

#[test]
fn a_process_or_a_cgroup_that_has_no_row_has_no_traffic() {
    for (columns, owner, part) in [
        ("pid,task", "7,hog", "7 hog"),
        ("cgroup,name", "/a/b,b", "/a/b"),
    ] {
        let rows =
            format!("1,0,{owner},false,m,8,B/s,1\n1,0,,,false,m,1,B/s,1\n2,0,,,false,m,3,B/s,1\n");
        let header = format!("time,socket,{columns},shared,metric,value,unit,coverage\n");
        for text in [header.clone() + &rows, rows + &header] {
            let run = read(text).unwrap();
            let (total, parts) = (
                run.metrics[0].total().unwrap().1,
                run.metrics[0].courses.keys(),
            );
            assert_eq!((total.sum, total.seconds), (12.0, 2.0));
            assert!(parts
                .filter_map(|it| it.part.as_deref())
                .eq([part, "the rest"]));
            assert_eq!(figures(&run)[1], " m 6.00 B/s");
        }
    }
}
