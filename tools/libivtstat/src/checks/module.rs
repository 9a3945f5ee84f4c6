// SPDX-License-Identifier: GPL-2.0

//! What the module would add to `intel_uncore`, and whether it is to be had.

use crate::machine::{access, Machine};
use std::fs::File;
use std::io::{BufRead, BufReader};

/// As in `scripts/lib/series.sh`.
const OLDEST_SERIES: [u32; 2] = [6, 18];

fn is_new_enough(release: &str) -> bool {
    let numbers = release.split(|c: char| !c.is_ascii_digit()).take(2);
    numbers.flat_map(str::parse::<u32>).ge(OLDEST_SERIES)
}

/// By its symbols, as not every system keeps its kernel's configuration.
fn has_rust() -> Option<bool> {
    let mut symbols = BufReader::new(File::open("/proc/kallsyms").ok()?)
        .lines()
        .map_while(Result::ok)
        .peekable();
    symbols.peek()?;
    Some(symbols.any(|line| line.ends_with(" rust_fmt_argument")))
}

fn prospect() -> String {
    if access::is_installed() {
        return format!(
            "It is installed for this kernel. To go over to it: '{}'",
            access::change_of_driver()
        );
    }
    let [major, minor] = OLDEST_SERIES;
    let needs = format!("It needs Linux {major}.{minor} or later with CONFIG_RUST");
    match is_new_enough(&access::release()).then(has_rust) {
        Some(Some(true)) => {
            "This kernel could load it. In its source, 'make check-kernel' says what that takes."
                .into()
        }
        Some(None) => format!("{needs}; whether this kernel has that cannot be seen from here."),
        _ => format!("{needs}, so this kernel cannot load it."),
    }
}

pub fn note(machine: &Machine) -> String {
    let slices = if machine.unshown.is_empty() {
        ""
    } else {
        "every slice of the cache, "
    };
    format!(
        "ivt_uncore would add {slices}sampling, the events that intel_uncore gets wrong (such as the \
         package C-states), and checks for dead boxes and for other programs' writes.\n{}",
        prospect()
    )
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_series_goes_by_its_numbers() {
        for (release, is_new) in [
            ("5.14.0-503.el9.x86_64", false),
            ("6.8.12-4-pve", false),
            ("6.17+deb13-amd64", false),
            ("6.18-rc1", true),
            ("7.0.2", true),
            ("", false),
        ] {
            assert_eq!(super::is_new_enough(release), is_new, "{release}");
        }
    }
}
