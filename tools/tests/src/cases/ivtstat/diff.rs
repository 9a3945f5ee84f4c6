// SPDX-License-Identifier: GPL-2.0

//! Repeated runs, and `ivtstat diff`.

use super::regions::{with_the_program, UNIT};
use super::run::{assert_has, is_near, printed, rows};
use crate::suite::Case;
use serde_json::Value;

pub const ON_EITHER_DRIVER: &[Case] =
    crate::cases![noisy_loads_differ_only_if_one_is_five_percent_more];

pub const CASES: &[Case] = crate::cases![
    repeats_give_the_mean_and_the_spread_of_the_loads,
    repeats_stop_at_a_run_that_fails,
];

/// Five runs of so many units, with 1% of noise. They were drawn once, from a normal distribution.
const BEFORE: [u32; 5] = [403, 396, 401, 405, 398];
const SAME: [u32; 5] = [399, 407, 404, 397, 402];
const MORE: [u32; 5] = [417, 425, 419, 414, 422];

/// A line of the shell in which ivtstat runs a command with each of these loads in turn.
fn repeated(options: &str, loads: &[impl ToString]) -> String {
    let (count, loads) = (
        loads.len(),
        Vec::from_iter(loads.iter().map(ToString::to_string)).join(" "),
    );
    format!(
        "printf '%s\\n' {loads} | ivtstat {options} -m mem_bw_reads -r {count} \
         sh -c 'read load; exec taskset -c 1 ./marked +fixed 50 . -fixed +work $load . . -work'"
    )
}

fn find<'a>(rows: &'a [Value], region: Option<&str>, metric: &str) -> &'a Value {
    let mut all = rows.iter().rev();
    all.find(|it| it["region"].as_str() == region && it["metric"] == metric)
        .expect(metric)
}

fn noisy_loads_differ_only_if_one_is_five_percent_more() {
    for (options, loads) in [
        ("record -o before", BEFORE),
        ("stat --format csv -o same", SAME),
        ("stat --format json -I 40ms -o more", MORE),
    ] {
        printed(&with_the_program(&repeated(options, &loads)));
    }
    for (file, loads) in [("same", SAME), ("more", MORE)] {
        let rows = rows(&with_the_program(&format!(
            "ivtstat diff before {file} --format json"
        )));
        let bytes = |loads: [u32; 5]| UNIT * f64::from(loads.iter().sum::<u32>()) / 5.0;
        for (region, factor, fixed) in [
            (Some("work"), 1.0, 0.0),
            (Some("fixed"), 0.0, 50.0),
            (None, 1.0, 50.0),
        ] {
            let row = find(&rows, region, "total mem_bw_reads");
            for (field, loads) in [("before", BEFORE), ("after", loads)] {
                assert!(
                    is_near(
                        row[field].as_f64().unwrap(),
                        factor * bytes(loads) + fixed * UNIT
                    ),
                    "{row}"
                );
            }
            assert_eq!(row["significant"], file == "more" && factor > 0.0, "{row}");
        }
        assert_eq!(
            find(&rows, None, "mem_bw_reads")["significant"],
            file == "more"
        );
        assert!(
            file == "more" || rows.iter().all(|it| it["significant"] != true),
            "{rows:#?}"
        );
    }
    let table = printed(&with_the_program("ivtstat diff before more"));
    assert!(table.starts_with("What changed most is that "), "{table}");
    assert_has(
        &table,
        &[
            "rose from",
            "only before: avg_tor",
            "region work\ncalls 1",
            "27.49 MB ±1.0% +4.7% beyond the noise",
        ],
    );
    let page = printed(&with_the_program("ivtstat report before more"));
    assert_has(
        &page,
        &[
            "What changed most",
            "before: socket 0",
            "after: all sockets",
            "</svg>after: work",
        ],
    );
}

fn repeats_give_the_mean_and_the_spread_of_the_loads() {
    // With the fixed part, their mean is 250, and their standard deviation 100.
    let loads = [100, 200, 300];
    for command in ["stat", "record -o run 2>&1"] {
        let table = printed(&with_the_program(&repeated(command, &loads)));
        assert_has(
            &table,
            &[
                "mean of 3 runs",
                "total mem_bw_reads 16.3",
                "MB ±40.0%",
                "total mem_bw_reads 13.11 MB ±50.0%",
            ],
        );
    }
    let rows = rows(&with_the_program(&repeated("stat --format json", &loads)));
    let own = rows
        .iter()
        .filter(|it| it["metric"] == "mem_bw_reads" && it["region"].is_null());
    let (runs, values): (Vec<_>, Vec<_>) = own
        .map(|it| (it["run"].as_u64(), it["value"].as_f64().unwrap()))
        .unzip();
    assert_eq!(runs, [Some(1), Some(2), Some(3), None]);
    assert!(is_near(values[3], values[..3].iter().sum::<f64>() / 3.0));
    let stddev = find(&rows, None, "mem_bw_reads")["stddev"]
        .as_f64()
        .unwrap();
    assert!(is_near(stddev, (values[2] - values[0]) / 2.0), "{rows:#?}");
}

fn repeats_stop_at_a_run_that_fails() {
    let line = repeated("record -o run", &["100", "100", "!", "100"]);
    let script = format!("{line} 2>&1 || echo status $?; ivtstat diff run run 2>&1");
    let texts = [
        "run 3 of 4 failed",
        "mean of 2 runs",
        "total mem_bw_reads 9.8",
        "status 137",
        "leave out 1 run",
        "6.55 MB ±0.0% 6.55 MB ±0.0%",
    ];
    assert_has(&printed(&with_the_program(&script)), &texts);
}
