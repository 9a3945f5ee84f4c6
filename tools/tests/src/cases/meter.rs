// SPDX-License-Identifier: GPL-2.0

//! The emulator's meter, on which the benchmark's figures for interrupts rest.

use crate::suite::Case;
use crate::support::counter::{start, Count};
use crate::support::meter::{watch, ALL_CODE};
use crate::support::symbols::Symbols;
use crate::support::{sim, system, trace, wait};
use std::arch::asm;

pub const CASES: &[Case] = crate::cases![
    the_meter_counts_each_instruction,
    a_stretch_with_interrupts_off_has_its_accesses_and_no_idle_time,
];

fn the_meter_counts_each_instruction() {
    let in_user_space = |rounds: u64| {
        // SAFETY: The loop changes only its register and the flags.
        let spin = || unsafe { asm!("2: dec {0}", "jnz 2b", inout(reg) rounds => _) };
        let (report, ()) = watch(ALL_CODE, spin);
        report
            .profile
            .range(..1 << 63)
            .map(|(_, count)| count)
            .sum::<u64>()
    };
    assert_eq!(in_user_space(100_001) - in_user_space(1), 200_000);
}

fn a_stretch_with_interrupts_off_has_its_accesses_and_no_idle_time() {
    system::run_on(&[0]);
    let symbols = Symbols::read();
    let code = || symbols.code_of(system::MODULE);
    assert_eq!(watch(code(), || sim::sleep(0.1)).0.longest.instructions, 0);

    let mut counter = start("ivt_imc_0/event=4,umask=3/", 0);
    wait::until("a count", 0.1, || counter.count() > 0);
    let mut read = || watch(code(), || counter.count()).0;
    let mut found = None;
    let accesses = trace::during(|| found = Some(read())).len() as u64;
    let report = found.unwrap();
    assert!(
        accesses >= 2 && report.most_accesses == accesses,
        "{report:?}"
    );

    // The system call's way in and out, and the copy of the result, have interrupts on.
    let names = |profile: &ivt_model::meter::Profile| -> Vec<_> {
        let functions = profile
            .keys()
            .filter_map(|&address| symbols.function_at(address));
        functions.map(|(name, _)| name).collect()
    };
    let (all, masked) = (names(&report.profile), names(&report.longest.profile));
    let is_outer = |name: &String| name == "vfs_read";
    assert!(
        all.iter().any(is_outer) && !masked.iter().any(is_outer),
        "{masked:?}"
    );

    let (idle, ()) = watch(ALL_CODE, || sim::sleep(5.0));
    assert!(
        (1..1_000_000).contains(&idle.longest.instructions),
        "{idle:?}"
    );
}
