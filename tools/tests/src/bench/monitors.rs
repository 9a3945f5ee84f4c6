// SPDX-License-Identifier: GPL-2.0

//! What ivtstat and other monitors cost a machine, and what they make of bursts.

use super::client::Driver;
use crate::support::bursts::{self, of_opcode, WRITES};
use crate::support::counter::cpus_of;
use crate::support::disturbance::{Disturbance, SCRAPE, SECONDS};
use crate::support::meter::{self, ALL_CODE};
use crate::support::running::Running;
use crate::support::{exporter, sim};
use ivt_model::kind::Kind;

/// The seconds that a monitor gets to start, and for which there are bursts.
const START: f64 = 10.0;
const BURSTING: usize = 30;

const STAT: &str = "ivtstat stat --per-socket --format csv";
const SERVE: &str = "ivtstat serve";
const SCRAPED: &str = "ivtstat serve, scraped every 15 s";
const MEMORY_WRITES: &str = "box = 'imc', event = 4, umask = 4";

/// Finds socket 0's writes, in bytes a second, among the fields of a line.
type Parser = fn(&[&str]) -> Option<f64>;

fn number(fields: &[&str], index: usize) -> Option<f64> {
    fields.get(index)?.trim().parse().ok()
}

fn of_stat(fields: &[&str]) -> Option<f64> {
    number(fields, 3).filter(|_| fields[1..3] == ["0", "pcie_device_write_bw"])
}

/// Runs a line of the shell. It is interrupted after so many seconds, and so can clean up.
fn start(seconds: f64, line: &str) -> Running {
    // That spares PCM a long search for what only later CPUs have.
    let line = format!("PCM_NO_UNCORE_PMU_DISCOVERY=1 exec timeout -s INT {seconds} {line}");
    Running::start(&["sh", "-c", &line])
}

/// The instructions that all CPUs run in a second, in millions, beside the rest.
fn watch(scrapes: bool) -> (Disturbance, f64) {
    let (report, disturbance) = meter::watch(ALL_CODE, || Disturbance::watch(scrapes));
    let instructions: u64 = report.profile.values().sum();
    (disturbance, instructions as f64 / SECONDS / 1e6)
}

/// The mean and the worst error of what a monitor shows in each interval.
fn errors(values: impl Iterator<Item = f64>, truth: f64) -> String {
    let errors: Vec<_> = values.map(|it| 100.0 * (it / truth - 1.0).abs()).collect();
    let mean = errors.iter().sum::<f64>() / errors.len() as f64;
    let worst = errors.into_iter().fold(0.0, f64::max);
    format!("{mean:>7.1}%{worst:>7.1}%")
}

fn errors_of(line: &str, parse: Parser, streams: &[String]) -> String {
    // PCM would hold its lines back.
    let mut monitor = start(BURSTING as f64 + START, &format!("stdbuf -oL {line} 2>&1"));
    let mut values = std::iter::repeat_with(|| monitor.line())
        .inspect(|text| assert!(!text.is_empty(), "{line} has ended"))
        .filter_map(|text| parse(&Vec::from_iter(text.split(','))));
    let scenario = bursts::scenario(BURSTING, streams.to_vec());
    values.nth(1);
    sim::play(&scenario);
    let errors = errors(values.take(BURSTING), streams.len() as f64 * bursts::BYTES);
    while !monitor.line().is_empty() {}
    errors
}

fn errors_of_exporter() -> String {
    let mut monitor = start(BURSTING as f64 + 2.0 * START, SERVE);
    sim::sleep(START);
    let total = || exporter::value("ivt_pcie_device_written_bytes_total{socket=\"0\"}").unwrap();
    sim::play(&bursts::scenario(BURSTING, [of_opcode(WRITES[0])]));
    let mut last = total();
    let steps = std::iter::repeat_with(|| {
        sim::sleep(SCRAPE);
        let before = std::mem::replace(&mut last, total());
        last - before
    });
    let errors = errors(
        steps.take(BURSTING / SCRAPE as usize),
        SCRAPE * bursts::BYTES,
    );
    monitor.end();
    errors
}

struct Table {
    idle: (Disturbance, f64),
}

impl Table {
    fn new(title: &str) -> Self {
        // The kernel is busier for a while after the boot.
        sim::play("");
        sim::sleep(SECONDS);
        println!(
            "\n{:<46}{:>11}{:>11}{:>16}",
            "", "", "million", "error on bursts"
        );
        println!(
            "{title:<36}{:>10}{:>11}{:>11}{:>8}{:>8}",
            "accesses", "interrupts", "instr.", "mean", "worst"
        );
        Self { idle: watch(false) }
    }

    fn row(&self, name: &str, line: &str, errors: Option<String>) {
        sim::play("");
        let mut monitor = start(SECONDS + START + 1.0, &format!("{line} >/dev/null 2>&1"));
        sim::sleep(START);
        let (disturbance, instructions) = watch(name == SCRAPED);
        assert_eq!(monitor.end().0, Some(124), "{line} has ended too soon");
        let accesses = disturbance.accesses;
        let interrupts = (disturbance.interrupts - self.idle.0.interrupts).max(0.0);
        let instructions = (instructions - self.idle.1).max(0.0);
        let errors = errors.unwrap_or(format!("{0:>8}{0:>8}", "-"));
        println!("  {name:<34}{accesses:>10.0}{interrupts:>11.0}{instructions:>11.1}{errors}");
    }

    fn row_of_stat(&self) {
        let errors = errors_of(STAT, of_stat, &[of_opcode(WRITES[0])]);
        self.row("ivtstat stat", STAT, Some(errors));
    }

    fn rows_of_ivtstat(&self) {
        self.row_of_stat();
        self.row("ivtstat record", "ivtstat record -o -", None);
        // Its input stays open, and has no keys.
        self.row(
            "ivtstat, the live view",
            "sh -c 'sleep 1000 | TERM=xterm script -qc ivtstat /dev/null'",
            None,
        );
        self.row(SCRAPED, SERVE, Some(errors_of_exporter()));
        self.row("ivtstat serve, never scraped", SERVE, None);
        self.row("ivtstat top", "ivtstat top --format csv", None);
        self.row(
            "ivtstat top --by cgroup",
            "ivtstat top --by cgroup --format csv",
            None,
        );
    }

    fn rows_of_peers(&self) {
        let cpus = format!("{},{}", cpus_of(0)[0], cpus_of(1)[0]);
        let likwid = format!("likwid-perfctr -M 0 -O -c {cpus} -g MEM -t 1s sleep 1000");
        let peers: [(_, _, _, Parser); 3] = [
            (
                "pcm-pcie",
                "pcm-pcie 1 -B -csv",
                of_opcode(WRITES[0]),
                |fields| number(fields, 8).filter(|_| fields[0] == "0"),
            ),
            (
                "pcm-memory",
                "pcm-memory 1 -csv",
                MEMORY_WRITES.into(),
                |fields| Some(1e6 * number(fields, 11)?),
            ),
            (
                "likwid-perfctr -g MEM -t 1s",
                &likwid,
                MEMORY_WRITES.into(),
                |fields| Some(1e6 * number(fields, 16)?),
            ),
        ];
        for (name, line, stream, parse) in peers {
            self.row(name, line, Some(errors_of(line, parse, &[stream])));
        }
    }
}

/// ivtstat on either driver, and the others on none.
pub fn compare() {
    Driver::Ivt.load();
    let table = Table::new("Each second, above idle");
    table.rows_of_ivtstat();
    table.row("ivtstat stat --per-box", "ivtstat stat --per-box", None);
    println!("The same on intel_uncore");
    Driver::Intel.load();
    table.rows_of_ivtstat();
    println!("Other monitors");
    Driver::unload_both();
    table.rows_of_peers();
}

/// ivtstat on a processor with another number of slices.
pub fn with_these_slices() {
    Driver::Ivt.load();
    let slices = sim::machine().instances(Kind::Cbo);
    let table = Table::new(&format!("{slices} slices a socket"));
    table.row_of_stat();
    for (name, opcodes) in [
        ("a rare opcode", &WRITES[3..]),
        ("four opcodes at once", &WRITES),
    ] {
        let streams: Vec<_> = opcodes.iter().map(|&it| of_opcode(it)).collect();
        println!("    {name:<64}{}", errors_of(STAT, of_stat, &streams));
    }
    table.row(SCRAPED, SERVE, Some(errors_of_exporter()));
}
