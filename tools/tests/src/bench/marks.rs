// SPDX-License-Identifier: GPL-2.0

//! What the mark of a region costs, beside one of likwid.

use super::client::Driver;
use crate::support::counter::cpus_of;
use crate::support::{sim, system};

/// The calls of a short run and of a long one. The accesses to start and to end are the same in both.
const CALLS: [u32; 2] = [10, 110];

fn shell(script: &str) -> String {
    system::run(&["sh", "-ec", &format!("cd /tmp; {script}")])
}

/// `line` is followed by the number of calls. It has to print `proof` with that number for `#`, and to
/// leave the nanoseconds of its loop in a file.
fn row(name: &str, line: &str, proof: &str) {
    let [short, long] = CALLS.map(|calls| {
        let before = sim::ledger().accesses;
        let printed = shell(&format!("rm -f took; {line} {calls}"));
        assert!(
            printed.contains(&proof.replace('#', &calls.to_string())),
            "{printed}"
        );
        (sim::ledger().accesses - before) as f64
    });
    let accesses = (long - short) / f64::from(2 * (CALLS[1] - CALLS[0]));
    let took: f64 = shell("cat took").trim().parse().unwrap();
    let microseconds = took / 1e3 / f64::from(2 * CALLS[1]);
    println!("  {name:<50}{accesses:>10.0}{microseconds:>14.1}");
}

pub fn compare() {
    const PROOF: &str = "region region: # calls";
    const SCRIPT: &str =
        "sh -c 'start=$(date +%s%N); for _ in $(seq $0); do ivtstat mark begin region; \
                          ivtstat mark end region; done; echo $(($(date +%s%N) - start)) >took'";
    std::fs::write("/tmp/marks.c", include_str!("marks.c")).unwrap();
    shell("ivtstat mark header >ivtstat.h; gcc -O2 marks.c -o ours; gcc -O2 -DLIKWID_PERFMON marks.c -o likwid -llikwid");
    println!(
        "\n{:<52}{:>10}{:>14}",
        "One mark", "accesses", "microseconds"
    );
    Driver::Ivt.load();
    row("ivtstat stat", "ivtstat stat ./ours", PROOF);
    row(
        "ivtstat stat -m memory --format csv",
        "ivtstat stat -m memory --format csv ./ours",
        "region_calls,#,",
    );
    row(
        "ivtstat stat, with 'ivtstat mark' in a script",
        &format!("ivtstat stat {SCRIPT}"),
        PROOF,
    );
    row("ivtstat.h, not being measured", "./ours", "");
    Driver::Intel.load();
    row("ivtstat stat on intel_uncore", "ivtstat stat ./ours", PROOF);
    Driver::unload_both();
    for (mode, name) in [(0, "direct access"), (1, "access daemon")] {
        let line = format!(
            "likwid-perfctr -M {mode} -O -m -C {} -g MEM ./likwid",
            cpus_of(0)[0]
        );
        row(
            &format!("likwid-perfctr -m -g MEM, {name}"),
            &line,
            "call count,#",
        );
    }
}
