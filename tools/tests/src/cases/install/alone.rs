// SPDX-License-Identifier: GPL-2.0

//! ivtstat without the module: the package, and the binary of `make static`, on Debian 12.

use super::booting::boot;
use super::steps::{result, step};
use crate::suite::Case;
use crate::support::system::run;

pub const CASES: &[Case] = crate::cases![
    apt_installs_ivtstat_on_debian_12_and_nothing_with_it,
    the_package_names_what_is_linked_into_it,
    ivtstat_runs_on_debian_12_and_its_service_loads_intel_uncore,
    a_host_name_is_found_without_a_library_of_debian_12,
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

fn ivtstat_runs_on_debian_12_and_its_service_loads_intel_uncore() {
    let options = "--system debian12 --append nr_cpus=1";
    let report = boot(options, &["programs", "unit"]);
    assert!(report["release"].starts_with("6.1."), "{report:#?}");
    assert_eq!(report["drivers"], "intel_uncore");
    for binary in BINARIES {
        assert!(report[&format!("list {binary}")].contains("mem_bw_reads"));
        assert!(report[&format!("report {binary}")].contains("<svg"));
    }
    assert_eq!(report["complaints"], "");
    assert_eq!(report["started"], "0", "{report:#?}");
    assert_eq!(report["loaded"], "intel_uncore");
}

/// A static glibc would load that system's modules of NSS, and with them a second glibc.
fn a_host_name_is_found_without_a_library_of_debian_12() {
    let directory = step(SYSTEM);
    let name = directory.file_name().unwrap().to_str().unwrap();
    let root = format!("/build/{name}/root");
    let vm = "scripts/vm --timeout 300 --warp --machine e5-1620v2 -- bash -ec";
    let mut line: Vec<_> = vm.split(' ').collect();
    line.extend([include_str!("names.sh"), "names", &root]);
    line.extend(BINARIES);
    let expected = "ivtstat: serving http://127.0.0.9:9762/metrics\n\
        libraries: 0\n\
        ivtstat: cannot find the address of absent.invalid\n\
        status: 1\n";
    assert_eq!(run(&line), expected.repeat(BINARIES.len()));
}
