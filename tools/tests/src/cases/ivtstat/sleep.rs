// SPDX-License-Identifier: GPL-2.0

//! ivtstat on sockets that sleep, which stops the clocks of the ring and of the channels.

use super::doctor::{assert_selftest, play};
use super::run::{is_near, stat, words, Record};
use super::serve;
use crate::suite::Case;
use crate::support::{sim, system};

pub const CASES: &[Case] = crate::cases![
    a_latency_goes_by_the_clock_while_awake,
    the_exporters_wait_goes_by_the_clock_while_awake,
    a_latency_is_withheld_with_the_reason_where_that_clock_is_unknown,
    the_selftest_passes_on_sockets_that_sleep,
    any_real_clock_is_measured_asleep_or_not,
];

/// Misses that take 200 cycles, which is 80 ns at 2.5 GHz.
const MISSES: &str = "
    [[traffic]]\nbox = 'cbo'\nevent = 0x35\nrate = 1e5\nopcode = 0x182\nmiss = true
    [[traffic]]\nbox = 'cbo'\nevent = 0x36\nrate = 2e7\nopcode = 0x182\nmiss = true";

/// Socket 1's clocks run at a twentieth of their rate.
const SLOW: &str = "clocks = { uclk = [2.5e9, 0.125e9], dclk = [0.8e9, 0.04e9] }";

fn a_latency_goes_by_the_clock_while_awake() {
    // No awake spell falls into the start, so only the PCU can tell the DRAM's speed.
    let by_the_pcu = "sleep = [{ share = 0.5, spell = 1 }]
        [[traffic]]\nbox = 'pcu'\nevent = 0x12d\nrate = 8e8\nduring = 'asleep'";
    for (sleep, awake) in [
        (SLOW, 5.0),
        ("sleep = [{ share = 0.95, spell = 0.019 }]", 5.0),
        ("sleep = [{ share = 0.5, spell = 0.001 }]", 50.0),
        (by_the_pcu, 50.0),
    ] {
        sim::play(&format!("{sleep}{MISSES}"));
        let records = stat("-m avg_tor_drd_miss_latency_ns,uncore_awake_* --per-socket -I 2000");
        let expected = [(0, 80.0), (1, 80.0), (3, 2.5e9), (5, awake)];
        let are_right = expected
            .iter()
            .all(|&(index, value)| records[index].is_near(value));
        assert!(are_right, "{sleep}: {records:#?}");
    }
    system::assert_log_is_silent();
}

fn the_exporters_wait_goes_by_the_clock_while_awake() {
    sim::play(&format!("{SLOW}{MISSES}"));
    let _server = serve::start("-m llc");
    let counters = serve::counters();
    let latency = counters["llc_read_miss_wait_seconds"] / counters["llc_read_misses"];
    assert!(is_near(latency, 80e-9), "{counters:#?}");
}

fn a_latency_is_withheld_with_the_reason_where_that_clock_is_unknown() {
    // No DRAM is that slow, so both sockets sleep in spells that are too short to see.
    sim::play(&format!(
        "clocks = {{ uclk = 0.75e9, dclk = 0.24e9 }}{MISSES}"
    ));
    let line = "ivtstat stat -m avg_tor_drd_miss_latency* -I 50 -n 2";
    let table = system::run(&words(line));
    assert!(
        table.contains("200.0 cycles") && table.contains("socket slept"),
        "{table}"
    );

    let ended = system::attempt(&words(&format!("{line} --format json")));
    let records: Vec<_> = ended.stdout.lines().map(Record::parse).collect();
    assert!(
        records[0].is_near(200.0) && records[1].is_unmeasured(),
        "{records:#?}"
    );
    assert_eq!(
        ended
            .stderr
            .matches("is withheld: socket 0 seems to sleep")
            .count(),
        1
    );
}

fn the_selftest_passes_on_sockets_that_sleep() {
    // Here the other traffic comes in bursts, between the spells of sleep.
    let spells = "sleep = [{ share = 0.9, spell = 0.02 }]
        traffic = [{ box = 'imc', event = 4, umask = 1, socket_rate = 4e8 }]";
    for sleep in [SLOW, spells] {
        play(sleep);
        assert_selftest(&[], &["seems to have slept"]);
    }
}

fn any_real_clock_is_measured_asleep_or_not() {
    let spells = "sleep = [{ share = 0.75, spell = 0.003 }]";
    // With base clocks of 100, 103, 125 and 95 MHz. The second socket of the last is the slower.
    for (ring, dram, pcu, sleep) in [
        ([4.5e9; 2], [1e9; 2], 800e6, ""),
        ([4.738e9; 2], [961.3e6; 2], 824e6, spells),
        ([5.25e9; 2], [1166.7e6; 2], 1e9, ""),
        ([1.14e9, 0.95e9], [760e6, 633.3e6], 760e6, ""),
    ] {
        let clocks = format!("clocks = {{ uclk = {ring:?}, dclk = {dram:?}, pcu = {pcu} }}");
        play(&format!("{clocks}\n{sleep}{MISSES}"));
        let records =
            stat("-m avg_tor_drd_miss_latency_ns,uncore_awake_frequency,dram_speed --per-socket");
        let expected = [ring.map(|it| 200e9 / it), ring, dram.map(|it| 2.0 * it)].concat();
        let mut pairs = records.iter().zip(expected);
        assert!(
            pairs.all(|(record, value)| record.is_near(value)),
            "{clocks}: {records:#?}"
        );
        if sleep.is_empty() {
            let report = system::run(&words("ivtstat doctor --selftest"));
            assert!(!report.contains("slept"), "{report}");
        }
    }
}
