// SPDX-License-Identifier: GPL-2.0

//! How close the memory is to its peak.

use super::run::{ledger_rate, stat};
use crate::suite::Case;
use crate::support::sim;
use ivt_model::control::Request;

pub const CASES: &[Case] = crate::cases![
    the_peak_is_that_of_the_wired_channels_at_their_clock,
    a_socket_that_sleeps_does_not_look_busy,
];

const READS: &str = "[[traffic]]\nname = 'reads'\nbox = 'imc'\nevent = 4\numask = 1";

fn assert_shares(options: &str, expected: &[Option<f64>]) {
    let records = stat(&format!("-m mem_bw_pct_of_peak -I 2s {options}"));
    assert_eq!(records.len(), expected.len());
    for (record, share) in records.iter().zip(expected) {
        let is_right = share.map_or(record.value.is_none(), |share| record.is_near(share));
        assert!(is_right, "{record:?} is not {share:?}");
    }
}

fn the_peak_is_that_of_the_wired_channels_at_their_clock() {
    sim::play(&format!(
        "clocks.dclk = [800e6, 933e6]
         firmware.unwired = [{{ box = 'imc', sockets = [1], instances = [0] }}]
         {READS}\nrate = [100e6, 60e6]
         {READS}\nrate = 80e6\nsockets = [1]\ninstances = [3]"
    ));
    // A line takes four ticks.
    let share = |lines: f64, ticks: f64| Some(400.0 * lines / ticks);
    let (half, light) = (Some(50.0), share(60.0, 933.0));
    let second = [None, light, light, share(140.0, 933.0)];
    assert_shares("--per-box", &[[half; 4], second].concat());

    let lines = [0, 1].map(|socket| ledger_rate(socket, &["reads"]));
    assert_shares("--per-socket", &[half, share(lines[1], 3.0 * 933e6)]);
    let ticks = 4.0 * 800e6 + 3.0 * 933e6;
    assert_shares("", &[share(lines[0] + lines[1], ticks)]);
}

fn a_socket_that_sleeps_does_not_look_busy() {
    for sleep in [
        "share = 0.95, spell = 0.019",
        "share = 0.5, spell = 0.001",
        "share = 1",
    ] {
        // Whenever they are awake, the channels are at 90%.
        sim::stage(&format!(
            "sleep = [{{ sockets = [1], {sleep} }}]\n{READS}\nrate = 180e6"
        ));
        // That is a whole number of spells.
        sim::run(1.0);
        let share = 100.0 * ledger_rate(1, &["reads"]) / 800e6;
        assert!(share < 46.0);
        sim::request(Request::Run(None));
        assert_shares("--per-socket", &[Some(90.0), Some(share)]);
        assert_shares("", &[Some((90.0 + share) / 2.0)]);
    }
}
