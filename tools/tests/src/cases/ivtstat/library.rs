// SPDX-License-Identifier: GPL-2.0

//! The library's example.

use super::run::{is_near, ledger_rate, words};
use crate::suite::Case;
use crate::support::system;

pub const CASES: &[Case] = crate::cases![the_librarys_example_measures_its_own_code];

fn the_librarys_example_measures_its_own_code() {
    let output = system::run(&["measure"]);
    let lines: Vec<_> = output.lines().map(words).collect();
    assert!(
        output.starts_with("The sum is 31999996000000, and took "),
        "{output}"
    );
    let seconds: f64 = lines[0][6].parse().unwrap();
    assert_eq!(lines.len(), 3, "{output}");
    for (line, stream) in lines[1..].iter().zip(["read", "write"]) {
        let bytes = 64.0 * seconds * (ledger_rate(0, &[stream]) + ledger_rate(1, &[stream]));
        assert!(
            is_near(line[1].parse().unwrap(), bytes),
            "{output} is not {bytes}"
        );
    }
}
