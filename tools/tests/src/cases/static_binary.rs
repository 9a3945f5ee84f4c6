// SPDX-License-Identifier: GPL-2.0

//! The ivtstat that the tests run is the one file that is shipped.

use crate::suite::Case;
use crate::support::system::run;

pub const CASES: &[Case] = crate::cases![
    the_tested_binary_runs_with_no_other_file,
    make_static_gives_the_tested_binary_where_cargo_is_too_old,
];

/// In an empty root there is neither an interpreter nor a library.
fn the_tested_binary_runs_with_no_other_file() {
    let script = r#"root=$(mktemp -d); trap 'rm -r "$root"' EXIT
        cp "$(scripts/step-dir ivtstat)/ivtstat" "$root"
        chroot "$root" /ivtstat list"#;
    let list = run(&["sh", "-ec", script]);
    assert!(list.contains("memory"), "{list}");
}

fn make_static_gives_the_tested_binary_where_cargo_is_too_old() {
    let script = r#"mkdir -p build; mount -t tmpfs tmpfs build
        echo 'echo cargo 1.65.0' >build/cargo
        made=$(make --silent static CARGO='sh build/cargo')
        cmp "$made" "$(scripts/step-dir ivtstat)/ivtstat"
        echo "$made""#;
    let made = run(&["unshare", "--mount", "sh", "-ec", script]);
    assert_eq!(made, "build/ivtstat\n");
}
