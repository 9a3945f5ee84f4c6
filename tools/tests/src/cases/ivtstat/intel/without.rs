// SPDX-License-Identifier: GPL-2.0

//! Without any uncore driver.

use crate::cases::ivtstat::doctor::assert_diagnosis;
use crate::cases::ivtstat::live::Terminal;
use crate::cases::ivtstat::run::{
    assert_has, printed, set_paranoia, stat_and_warnings, words, NOBODY,
};
use crate::cases::ivtstat::serve;
use crate::suite::Case;
use crate::support::{system, wait};

pub const CASES: &[Case] = crate::cases![
    watts_need_no_driver,
    the_rest_gets_the_driver_that_this_kernel_has_as_its_cure,
    the_exporter_picks_up_a_driver_that_comes_later,
];

fn watts_need_no_driver() {
    system::unload("intel_uncore");
    let (records, said) = stat_and_warnings("-m package_power -I 100");
    assert!(
        records[0].is_near(95.0) && records[1].is_near(80.0) && said.is_empty(),
        "{records:#?} {said}"
    );

    let (records, said) = stat_and_warnings("-I 100");
    assert!(
        records
            .iter()
            .all(|record| record.is_unmeasured() == (record.unit != "W")),
        "{records:#?}"
    );
    assert_has(
        &said,
        &["only watts are measured", "cure: modprobe intel_uncore"],
    );
    let table = printed("ivtstat stat sleep 0.1");
    assert!(
        table.contains("\ntotal dram_power 4.") && !table.contains("not measured"),
        "{table}"
    );
    let screen = Terminal::start("ivtstat -I 200").showing("Power W package 95.0 DRAM 24.0");
    assert!(
        !screen.contains("LLC") && !screen.contains("PCIe"),
        "{screen}"
    );

    set_paranoia(2);
    let denied = system::attempt(&[&NOBODY[..], &words("ivtstat stat true")].concat());
    assert!(
        denied.status == Some(1) && denied.stderr.contains("no permission"),
        "{denied:?}"
    );
}

fn the_rest_gets_the_driver_that_this_kernel_has_as_its_cure() {
    system::unload("intel_uncore");
    assert_diagnosis(&[], "module", "cure: modprobe intel_uncore");
    let top = system::attempt(&words("ivtstat top -n 1"));
    assert!(
        top.status == Some(1) && top.stderr.contains("cure: modprobe intel_uncore"),
        "{top:?}"
    );
}

fn the_exporter_picks_up_a_driver_that_comes_later() {
    system::unload("intel_uncore");
    let _server = serve::start("-m memory,power");
    let counters = serve::counters();
    assert!(
        counters["package_energy_joules"] > 0.0 && !counters.contains_key("memory_read_bytes"),
        "{counters:#?}"
    );
    system::run(&["modprobe", "intel_uncore"]);
    wait::until("the memory's reads", 2.0, || {
        serve::counters().get("memory_read_bytes") > Some(&0.0)
    });
}
