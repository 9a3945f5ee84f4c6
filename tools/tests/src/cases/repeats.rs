// SPDX-License-Identifier: GPL-2.0

//! A run is the same every time, and so is what the set-up has built for it.

use crate::suite::Case;
use crate::support::files::TempFile;
use crate::support::system::{attempt, run};
use std::{fs, thread};

pub const CASES: &[Case] = crate::cases![
    a_command_gives_the_same_trace_every_time_and_another_with_a_seed,
    a_suite_runs_the_same_in_every_checkout,
    a_failure_comes_with_the_command_that_replays_it,
    a_step_runs_again_when_any_file_that_it_uses_changes,
    a_programs_step_has_every_file_that_cargo_has_read,
];

/// It takes in all that could come from the host: input, the time, random numbers, and the status of
/// files that are old, new and replaced. Its CPUs race for a socket's lock.
const SCRIPT: &str = r#"exec 2>&1; cat; date +%s.%N; od -N8 -x /dev/urandom
    cd /run/vm; touch a b; rm a; touch c d; mv c b; touch e
    stat -c '%i %b %x %y %z' b d e job /etc /usr/bin/stat
    for cpu in 1 2; do taskset -c $cpu perf stat -x, -a -e ivt_cbo_0/event=0x34/,cycles sleep 0.01 & done
    wait"#;

/// What the command prints, and the trace.
fn boot(seed: &str) -> (String, String) {
    let trace = TempFile::new("");
    let line = r#"echo input | scripts/vm --warp --machine e5-1620v2 --seed "$1" --trace "$2" \
        -- sh -c "$3""#;
    let output = run(&["sh", "-c", line, "sh", seed, trace.path(), SCRIPT]);
    (output, trace.read())
}

fn a_command_gives_the_same_trace_every_time_and_another_with_a_seed() {
    let alone = boot("7");
    assert!(alone.0.starts_with("input\n") && alone.1.lines().count() > 100);
    // These two make the host busier.
    let [again, other] = thread::scope(|scope| {
        let boots = ["7", "8"].map(|seed| scope.spawn(|| boot(seed)));
        boots.map(|boot| boot.join().unwrap())
    });
    assert_eq!(again.0, alone.0);
    assert!(again.1 == alone.1, "the traces differ");
    assert!(other.0 != alone.0 && other.1 != alone.1);
}

/// Runs a script for which `$copy` is a copy of the checkout.
fn run_with_a_copy(script: &str, arguments: &[&str]) -> String {
    let copy = r#"copy=$(mktemp -d); trap 'rm -rf "$copy"' EXIT
        . scripts/lib/source.sh; copy_source "$copy" ."#;
    let script = format!("{copy}\n{script}");
    run(&[&["bash", "-ec", &script, "bash"], arguments].concat())
}

fn a_suite_runs_the_same_in_every_checkout() {
    let script = r#"for checkout in . "$copy"; do
            env -C "$checkout" scripts/vm --warp --machine e5-1620v2 --trace "$1" \
                -- ivt-tests --guest e5-1620v2 perf_counts_every_box
            shift
        done"#;
    let [here, there] = ["", ""].map(TempFile::new);
    run_with_a_copy(script, &[here.path(), there.path()]);
    assert!(here.read().lines().count() > 100);
    assert!(here.read() == there.read(), "the traces differ");
}

/// Without a directory for temporary files, this case cannot pass.
fn a_failure_comes_with_the_command_that_replays_it() {
    let fail = |line: &str| {
        let ended = attempt(&["env", "TMPDIR=/nonexistent", "sh", "-c", line]);
        assert_eq!(ended.status, Some(1), "{ended:?}");
        let (_, rest) = ended.stdout.split_once("replay: ").expect(&ended.stdout);
        rest.lines().next().unwrap().to_owned()
    };
    let replay = fail(r#"scripts/test --seed 5 a_bad_option_or_scenario "it's""#);
    let expected = r"scripts/test --suite vm --seed 5 'a_bad_option_or_scenario' 'it'\''s'";
    assert_eq!(replay, expected);
    assert_eq!(fail(&replay), replay);
}

fn a_step_runs_again_when_any_file_that_it_uses_changes() {
    // In a copy of the checkout, prints whether a command changes a step's directory.
    let script = r#"cd "$copy"
        key() (. scripts/lib/common.sh; . scripts/lib/steps.sh; locate_step "$1"; echo "${STEP_DIR[$1]}")
        while (($#)); do
            before=$(key "$1"); eval "$2"
            if [[ $(key "$1") == "$before" ]]; then echo "$1 stays: $2"; fi
            shift 2
        done"#;
    let changes = [
        ["qemu", "echo >>scripts/lib/step.sh"],
        ["kernel:debug", "echo >>scripts/lib/step.sh"],
        ["model", "echo >>scripts/lib/in-root.sh"],
        ["ivtstat", "echo >>scripts/steps/packages"],
        ["linux", "echo >>scripts/lib/archive.sh"],
        ["linux", "echo >>scripts/lib/series.sh"],
        ["clean", "echo >>scripts/lib/proxy.sh"],
        ["clean", "echo >>scripts/lib/system.sh"],
        ["first-install", "echo >>debian/rules"],
        ["testing", "echo >>scripts/rust-metadata"],
        ["testing-module", "echo >>scripts/lib/source.sh"],
        ["module:stock", "echo >>.clippy.toml"],
        ["module:stock", "chmod -x scripts/build-module"],
        ["qemu", "echo >>README.md"],
    ];
    let unchanged = run_with_a_copy(script, changes.as_flattened());
    assert_eq!(unchanged, "qemu stays: echo >>README.md\n");
}

fn a_programs_step_has_every_file_that_cargo_has_read() {
    let inputs = r#". scripts/lib/common.sh; . scripts/lib/steps.sh; step_inputs "$1""#;
    for (step, program) in [
        ("model", "ivt-sim"),
        ("ivtstat", "ivtstat"),
        ("tests", "ivt-tests"),
    ] {
        let results = run(&["scripts/step-dir", step]);
        let list = fs::read_to_string(format!("{}/{program}.d", results.trim_end())).unwrap();
        let inputs = run(&["bash", "-c", inputs, "bash", step]);
        let read = list.split_whitespace().skip(1);
        let read: Vec<_> = read
            .filter_map(|it| it.strip_prefix("/build/work/tools/"))
            .collect();
        assert!(read.len() > 10, "{list}");
        let read = run(&[&["realpath", "--relative-to=."], &read[..]].concat());
        for file in read.lines() {
            assert!(inputs.lines().any(|it| it == file), "{step} lacks {file}");
        }
    }
}
