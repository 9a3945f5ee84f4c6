// SPDX-License-Identifier: GPL-2.0

//! What installing and removing do to the files of a system.

use super::steps::result;
use crate::suite::Case;

pub const CASES: &[Case] = crate::cases![
    no_file_of_another_package_changes,
    ivtstat_comes_with_its_manual_completions_and_service,
    purge_leaves_nothing,
    uninstall_leaves_nothing,
];

/// Lines of `+`, `-` or `!` and a path, without the records of apt and dpkg and the key that DKMS
/// makes for all its modules.
fn changes(step: &str, file: &str) -> Vec<String> {
    const RECORDS: [&str; 7] = [
        "/var/cache/apt/",
        "/var/cache/ldconfig/",
        "/var/lib/apt/",
        "/var/lib/dkms/mok.",
        "/var/lib/dpkg/status",
        "/var/lib/dpkg/triggers/Lock",
        "/var/log/",
    ];
    let counts = |line: &&str| !RECORDS.iter().any(|start| line[2..].starts_with(start));
    let text = result(step, file);
    text.lines().filter(counts).map(String::from).collect()
}

fn no_file_of_another_package_changes() {
    let index = |line: &str| {
        line.starts_with("! /usr/lib/modules/") && line.contains("-amd64/modules.")
            || line == "! /var/lib/dpkg/triggers/File"
    };
    let in_headers = |line: &str| line.contains("/linux-headers") || line.contains("/linux-kbuild");
    for step in [
        "first-install",
        "system:package",
        "system:clone",
        "system:plain",
    ] {
        let mut changes = changes(step, "changes");
        let module = |line: &String| line.starts_with('+') && line.contains("/ivt_uncore.ko");
        assert!(changes.iter().any(module), "{step}: {changes:#?}");
        changes.retain(|line| in_headers(line) || !line.starts_with('+') && !index(line));
        assert_eq!(changes, [""; 0], "{step}");
    }
}

fn ivtstat_comes_with_its_manual_completions_and_service() {
    for (step, prefix) in [("system:package", "/usr"), ("system:clone", "/usr/local")] {
        let changes = changes(step, "changes");
        let added = |path: &str| changes.iter().any(|line| line.starts_with(path));
        for file in [
            "bin/ivtstat",
            "include/ivtstat.h",
            "lib/systemd/system/ivtstat.service",
            "share/bash-completion/completions/ivtstat",
            "share/fish/vendor_completions.d/ivtstat.fish",
            "share/man/man1/ivtstat.1",
        ] {
            assert!(added(&format!("+ {prefix}/{file}")), "{step}: no {file}");
        }
        assert!(changes.iter().any(|line| line.ends_with("/_ivtstat")));
        assert!(!added("+ /etc/systemd"), "{step}: the service is enabled");
    }
}

fn purge_leaves_nothing() {
    assert_eq!(changes("system:purged", "changes"), [""; 0]);
}

fn uninstall_leaves_nothing() {
    for step in ["system:clone", "system:plain"] {
        assert_eq!(changes(step, "changes-uninstalled"), [""; 0], "{step}");
    }
}
