// SPDX-License-Identifier: GPL-2.0

//! ivtstat without the module: the package, and the binary of `make static`, on Debian 12.

use super::booting::{assert_serves, boot, Report};
use super::steps::{result, step};
use crate::suite::Case;
use crate::support::files::TempFile;
use crate::support::system::run;

pub const CASES: &[Case] = crate::cases![
    apt_installs_ivtstat_on_debian_12_and_nothing_with_it,
    the_package_names_what_is_linked_into_it,
    ivtstat_and_its_service_count_on_debian_12,
    a_box_that_one_socket_lacks_is_missing_on_debian_12_too,
    a_host_name_does_not_crash_ivtstat_on_debian_12,
];

const SYSTEM: &str = "system:debian12";
const BINARIES: [&str; 2] = ["/usr/bin/ivtstat", "/opt/ivtstat"];

fn apt_installs_ivtstat_on_debian_12_and_nothing_with_it() {
    let changes = result(SYSTEM, "changes");
    let added = changes.lines().filter_map(|line| {
        line.strip_prefix("+ /var/lib/dpkg/info/")?
            .strip_suffix(".list")
    });
    assert_eq!(added.collect::<Vec<_>>(), ["ivtstat"]);
}

fn the_package_names_what_is_linked_into_it() {
    let database = format!("--admindir={}/root/var/lib/dpkg", step(SYSTEM).display());
    let status = run(&["dpkg-query", &database, "--status", "ivtstat"]);
    for words in ["\nBuilt-Using: glibc (= 2.", "), rustc (= 1."] {
        assert!(status.contains(words), "{status}");
    }
}

fn boot_and_try(parts: &[&str]) -> Report {
    let report = boot("--system debian12 --append nr_cpus=1", parts);
    assert!(report["release"].starts_with("6.1."), "{report:#?}");
    assert_eq!(report["drivers"], "intel_uncore");
    report
}

fn ivtstat_and_its_service_count_on_debian_12() {
    let report = boot_and_try(&["programs", "unit"]);
    for binary in BINARIES {
        assert!(report[&format!("list {binary}")].contains("mem_bw_reads"));
        assert_eq!(report[&format!("report {binary}")], "<svg");
    }
    assert_eq!(report["complaints"], "");
    assert_serves(&report);
}

/// Under Linux 6.1, that box's PMU lists both sockets.
fn a_box_that_one_socket_lacks_is_missing_on_debian_12_too() {
    let scenario = TempFile::new(
        "firmware.hide = [{ devices = [0x0eb5], sockets = [1] }]
         traffic = [{ box = 'imc', event = 4, umask = 1, rate = 1e6 }]",
    );
    let vm = [
        "scripts/vm",
        "--warp",
        "--system",
        "debian12",
        "--machine",
        "e5-2637v2",
        "--scenario",
        scenario.path(),
    ];
    let script = "echo $(cat /sys/devices/uncore_imc_1/cpumask; ivtstat stat -m mem_bw_reads --per-socket -n 1 2>&1)";
    let output = run(&[&vm[..], &["--", "sh", "-c", script]].concat());
    for part in [
        "0,4 ",
        "not measured: socket 1: imc_1;",
        "mem_bw_reads 256.00 MB/s not measured",
    ] {
        assert!(output.contains(part), "{output}");
    }
}

/// A static glibc would load that system's modules of NSS, and with them a second glibc.
fn a_host_name_does_not_crash_ivtstat_on_debian_12() {
    let report = boot_and_try(&["names"]);
    assert!(report["resolvers"].contains("myhostname"), "{report:#?}");
    for binary in BINARIES {
        let [known, unknown] = ["known", "unknown"].map(|it| &report[&format!("{it} {binary}")]);
        assert!(known.contains("http://127.0.0.9:9762/"), "{report:#?}");
        let refused = unknown.starts_with("1 ") && unknown.contains("cannot find the address");
        assert!(refused, "{report:#?}");
    }
}
