// SPDX-License-Identifier: GPL-2.0

//! The host's side: runs the suites, a few at a time, and adds up their outcomes.

use crate::outcome::{Outcome, Verdict};
use crate::suite::{Boot, Suite};
use crate::support::{files::TempFile, system};
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::thread;
use std::time::Instant;

/// Host seconds after which a guest is ended, unless its suite says otherwise.
const TIMEOUT: &str = "1500";

fn run_in_guest(
    suite: &Suite,
    boot: &Boot,
    patterns: &[String],
    seed: u64,
    mut report: impl FnMut(Outcome),
) {
    let errors = TempFile::new("");
    let scenario = boot.scenario.as_ref().map(TempFile::new);
    let mut vm = Command::new("scripts/vm");
    vm.args(["--timeout", TIMEOUT]).args(&boot.options);
    vm.args(suite.repeats().then(|| format!("--seed={seed}")));
    vm.args(scenario.iter().flat_map(|file| ["--scenario", file.path()]));
    if let Some(step) = boot.step {
        // If this fails, so does the case that looks for the files.
        let on_host = system::attempt(&["scripts/step-dir", step]).stdout;
        let name = on_host.trim_end().rsplit('/').next().unwrap_or_default();
        vm.arg(format!("--append=ivt_step=/build/{name}"));
    }
    vm.args(["--", "ivt-tests", "--guest", &suite.name])
        .args(patterns);
    vm.stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(errors.create());
    let mut vm = vm.spawn().expect("scripts/vm");

    let mut unheard: Vec<_> = suite.cases.iter().map(|case| case.name).collect();
    let lines = BufReader::new(vm.stdout.take().unwrap()).lines();
    for line in lines.map_while(Result::ok) {
        match Outcome::from_line(&line) {
            Some(outcome) => {
                unheard.retain(|name| *name != outcome.name);
                report(outcome);
            }
            None => println!("     {line}"),
        }
    }
    // The script fails on a kernel warning, a hang, or a broken rule of the manual.
    let verdict = match vm.wait().unwrap().success() {
        true => Verdict::Passed,
        false => Verdict::Failed,
    };
    let detail = if verdict == Verdict::Failed {
        errors.read()
    } else {
        String::new()
    };
    report(Outcome::new("the_machine_stays_healthy", verdict, &detail));
    for name in unheard {
        report(Outcome::new(
            name,
            Verdict::Failed,
            "did not run to its end",
        ));
    }
}

/// The command that runs a suite again just as it ran. Any other choice of its cases is another run.
fn replay(suite: &Suite, patterns: &[String], seed: u64) -> String {
    let quoted = |pattern: &String| format!(" '{}'", pattern.replace('\'', r"'\''"));
    let patterns: String = patterns.iter().map(quoted).collect();
    format!(
        "scripts/test --suite {} --seed {seed}{patterns}",
        suite.name
    )
}

/// Says whether all went well.
pub fn run(suites: &[Suite], patterns: &[String], seed: u64) -> bool {
    let queue = Mutex::new(suites.iter());
    let outcomes = Mutex::new(Vec::new());
    let next = || queue.lock().unwrap().next();
    let work = || {
        while let Some(suite) = next() {
            let mut since = Instant::now();
            let report = |mut outcome: Outcome| {
                outcome.name = format!("{}/{}", suite.name, outcome.name);
                if outcome.verdict == Verdict::Failed {
                    let command = replay(suite, patterns, seed);
                    outcome.detail = format!("{}\nreplay: {command}", outcome.detail.trim_end());
                }
                let word = ["ok  ", "FAIL", "skip"][outcome.verdict as usize];
                let seconds = std::mem::replace(&mut since, Instant::now())
                    .elapsed()
                    .as_secs();
                let line = format!("{word} {} ({seconds} s)\n{}", outcome.name, outcome.detail);
                println!("{}", line.trim_end().replace('\n', "\n     "));
                outcomes.lock().unwrap().push(outcome);
            };
            match &suite.boot {
                Some(boot) => run_in_guest(suite, boot, patterns, seed, report),
                None => suite.run_here(report),
            }
        }
    };
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, |cores| cores.get().min(8)) {
            let worker = thread::Builder::new().name("worker".into());
            worker.spawn_scoped(scope, work).unwrap();
        }
    });

    let outcomes = outcomes.into_inner().unwrap();
    let with = |verdict| outcomes.iter().filter(move |o| o.verdict == verdict);
    println!();
    with(Verdict::Failed).for_each(|outcome| println!("failed: {}", outcome.name));
    with(Verdict::Skipped).for_each(|outcome| println!("skipped: {}", outcome.name));
    let (passed, failed) = (with(Verdict::Passed).count(), with(Verdict::Failed).count());
    println!("{passed} passed, {failed} failed");
    failed == 0 && passed > 0
}
