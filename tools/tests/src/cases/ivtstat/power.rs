// SPDX-License-Identifier: GPL-2.0

//! Watts, from Linux's own driver on the model's RAPL registers.

use super::live::Terminal;
use super::run::{printed, stat, words};
use super::serve;
use crate::suite::Case;
use crate::support::{sim, system, wait};

pub const CASES: &[Case] = crate::cases![
    watts_are_the_ledgers_also_across_a_wrap,
    without_the_power_pmu_watts_are_left_out_until_it_comes,
];

fn watts_are_the_ledgers_also_across_a_wrap() {
    sim::play("power = { package = [190, 60], dram = [31, 7] }");
    // The registers hold 65,536 joules.
    for interval in ["100ms", "400s"] {
        let records = stat(&format!("-m *_power --per-socket -I {interval}"));
        let ledger = sim::ledger();
        let package = ledger.sockets.iter().map(|socket| socket.package_nj);
        let all = package.chain(ledger.sockets.iter().map(|socket| socket.dram_nj));
        assert_eq!(records.len(), 4);
        for (record, nanojoules) in records.iter().zip(all) {
            let watts = nanojoules as f64 / ledger.elapsed as f64;
            assert!(record.is_near(watts) && record.unit == "W", "{record:?}");
        }
    }
}

/// Linux's driver is unloaded for as long as this lasts.
struct Unloaded;

impl Drop for Unloaded {
    fn drop(&mut self) {
        system::attempt(&["modprobe", "rapl"]);
    }
}

fn without_the_power_pmu_watts_are_left_out_until_it_comes() {
    system::unload("rapl");
    let unloaded = Unloaded;
    for options in ["sleep 0.1", "-m power --format csv sleep 0.1"] {
        let output = printed(&format!("ivtstat stat {options} 2>&1"));
        assert!(
            output.contains("cores_c0") && !output.contains("package_power"),
            "{output}"
        );
    }
    let asked = system::attempt(&words("ivtstat stat -m dram_power true"));
    let says_why = asked.stderr.contains("modprobe rapl");
    assert!(
        says_why && asked.stdout.contains("not measured"),
        "{asked:?}"
    );
    let screen = Terminal::start("ivtstat -I 200ms").showing("Uncore clock");
    assert!(!screen.contains("Power W"), "{screen}");

    let _server = serve::start("-m power");
    assert!(!serve::page().contains("joules"));
    drop(unloaded);
    wait::until("the package's energy", 0.5, || {
        serve::counters().get("package_energy_joules") > Some(&0.0)
    });
}
