// SPDX-License-Identifier: GPL-2.0

//! Running ivtstat, and reading what it prints.

pub use crate::support::running::{Running, PATIENCE};
use crate::support::{sim, system};

/// What runs a program as a user without any privilege.
pub const NOBODY: [&str; 4] = [
    "setpriv",
    "--reuid=65534",
    "--regid=65534",
    "--clear-groups",
];

/// Sets `kernel.perf_event_paranoid` in the guest.
pub fn set_paranoia(level: i8) {
    system::write("/proc/sys/kernel/perf_event_paranoid", &level.to_string());
}

/// What runs a program as that user with the one capability of the systemd unit.
pub fn with_perfmon<'a>(line: &[&'a str]) -> Vec<&'a str> {
    let only =
        words("--inh-caps=-all,+perfmon --ambient-caps=+perfmon --bounding-set=-all,+perfmon");
    [&NOBODY[..], &only, &["--no-new-privs"], line].concat()
}

/// A line of `--format json`.
#[derive(Debug)]
pub struct Record {
    pub time: f64,
    pub socket: Option<u64>,
    pub box_name: Option<String>,
    pub cpu: Option<u64>,
    pub task: Option<(u64, String)>,
    pub metric: String,
    pub value: Option<f64>,
    pub unit: String,
    pub coverage: f64,
}

impl Record {
    pub fn parse(line: &str) -> Self {
        let object: serde_json::Map<_, _> = serde_json::from_str(line).expect(line);
        let text = |key: &str| Some(object.get(key)?.as_str()?.to_owned());
        let number = |key: &str| object.get(key)?.as_u64();
        Self {
            time: object["time"].as_f64().unwrap(),
            socket: object["socket"].as_u64(),
            box_name: text("box"),
            cpu: number("cpu"),
            task: number("pid").zip(text("task")),
            metric: text("metric").unwrap(),
            value: object["value"].as_f64(),
            unit: text("unit").unwrap(),
            coverage: object["coverage"].as_f64().unwrap(),
        }
    }

    pub fn is_near(&self, expected: f64) -> bool {
        self.value.is_some_and(|value| is_near(value, expected))
    }

    pub fn is_unmeasured(&self) -> bool {
        self.value.is_none() && self.coverage == 0.0
    }
}

/// Within 1%. Each turn of a group loses the microseconds that it takes to start.
pub fn is_near(value: f64, expected: f64) -> bool {
    (value - expected).abs() <= 0.01 * expected
}

pub fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

/// The records of one interval of `ivtstat stat` with these options.
pub fn stat(options: &str) -> Vec<Record> {
    let output = system::run(&words(&format!(
        "ivtstat stat --format json -n 1 {options}"
    )));
    output.lines().map(Record::parse).collect()
}

/// The records of one interval for each socket, and what was said beside them.
pub fn stat_and_warnings(options: &str) -> (Vec<Record>, String) {
    let ended = system::attempt(&words(&format!(
        "ivtstat stat --format json --per-socket -n 1 {options}"
    )));
    assert_eq!(ended.status, Some(0), "{ended:?}");
    (
        ended.stdout.lines().map(Record::parse).collect(),
        ended.stderr,
    )
}

/// What a line of the shell prints, with single spaces. It has to succeed.
pub fn printed(script: &str) -> String {
    let output = system::run(&["sh", "-ec", script]);
    output.lines().map(|l| words(l).join(" ") + "\n").collect()
}

/// The JSON lines that a line of the shell prints.
pub fn rows(script: &str) -> Vec<serde_json::Value> {
    let row = |line| serde_json::from_str(line).expect(line);
    printed(script).lines().map(row).collect()
}

/// What a line of the shell that ends in `ivtstat report` gives as JSON.
pub fn report(script: &str) -> serde_json::Value {
    serde_json::from_str(&printed(&format!("{script} --format json"))).unwrap()
}

pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no '{part}' in\n{text}");
    }
}

/// What the streams with one of these names have added a second on a socket, by the ledger.
pub fn ledger_rate(socket: usize, names: &[&str]) -> f64 {
    let ledger = sim::ledger();
    let entries = ledger.entries.iter();
    let own = entries.filter(|entry| entry.socket == socket && names.contains(&&*entry.name));
    own.map(|entry| entry.total as f64).sum::<f64>() * 1e9 / ledger.elapsed as f64
}

impl Running {
    pub fn record(&mut self) -> Record {
        Record::parse(&self.line())
    }
}

/// A field of a process's status that is in KiB.
pub fn kib(process: u32, field: &str) -> u64 {
    let status = ivt_pmu::read(format!("/proc/{process}/status")).unwrap();
    let line = status.lines().find(|line| line.starts_with(field));
    words(line.unwrap())[1].parse().unwrap()
}
