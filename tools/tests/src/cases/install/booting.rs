// SPDX-License-Identifier: GPL-2.0

//! The installed systems, booted by systemd. Nothing but their own udev loads a driver.

use super::steps::release;
use crate::suite::Case;
use crate::support::system::run;
use std::collections::HashMap;

pub const CASES: &[Case] = crate::cases![
    the_package_counts_under_secure_boot_and_an_unsigned_copy_is_refused,
    a_clone_counts_and_serves_on_the_other_series,
    intel_uncore_loads_again_after_a_purge,
    intel_uncore_loads_beside_both_packages_on_a_kernel_without_the_module,
];

/// What every counter of the one socket gains in a second.
const RATE: f64 = 1e6;

/// What `report.sh` has found, by name.
pub type Report = HashMap<String, String>;

pub fn boot(options: &str, parts: &[&str]) -> Report {
    let vm = format!("scripts/vm --machine e5-1620v2 --rate {RATE} {options} --");
    let mut line: Vec<_> = vm.split(' ').collect();
    line.extend(["bash", "-c", include_str!("report.sh"), "report"]);
    line.extend(parts);
    let output = run(&line);
    let facts = output.lines().filter_map(|line| line.split_once('='));
    facts.map(|(k, v)| (k.into(), v.into())).collect()
}

fn assert_counts(report: &Report, series: &str) {
    assert_eq!(report["release"], release(series));
    assert_eq!(report["drivers"], "ivt_uncore", "{report:#?}");
    // perf has counted for its second at least, and not for longer than the machine has run.
    let number = |name: &str| report[name].parse::<f64>().unwrap_or(f64::NAN);
    let seconds = number("count") / RATE;
    assert!((0.9..number("uptime")).contains(&seconds), "{report:#?}");
}

pub fn assert_serves(report: &Report) {
    assert_eq!(report["service"], "inactive");
    let metric = report.get("metric");
    assert!(
        metric.is_some_and(|it| it.contains("socket=\"0\"")),
        "{report:#?}"
    );
}

fn the_package_counts_under_secure_boot_and_an_unsigned_copy_is_refused() {
    let report = boot("--system package --secure-boot", &["count", "lockdown"]);
    assert_counts(&report, "main");
    assert!(report["lockdown"].contains("[integrity]"), "{report:#?}");
    assert_eq!(report["signer"], "DKMS module signing key");
    assert_eq!(report["taint"], "O", "out of tree, but not unsigned");
    assert!(
        report["unsigned"].contains("Key was rejected"),
        "{report:#?}"
    );
    assert_eq!(report["fallback"], "intel_uncore");
}

fn a_clone_counts_and_serves_on_the_other_series() {
    let report = boot("--system clone --append nr_cpus=1", &["count", "service"]);
    assert_counts(&report, "other");
    assert_serves(&report);
}

fn intel_uncore_loads_again_after_a_purge() {
    let report = boot("--system purged --driver intel --append nr_cpus=1", &[]);
    assert_eq!(report["drivers"], "intel_uncore");
}

fn intel_uncore_loads_beside_both_packages_on_a_kernel_without_the_module() {
    let options = "--system package --series 6.12 --driver intel --append nr_cpus=1";
    let report = boot(options, &["service"]);
    assert!(report["release"].starts_with("6.12."), "{report:#?}");
    assert_eq!(report["drivers"], "intel_uncore");
    assert_serves(&report);
}
