// SPDX-License-Identifier: GPL-2.0

//! From counts to values.

use super::invented::invent;
use super::plan::Plan;
use super::value::{Scope, Value, Withheld};
use crate::events::Kind;
use crate::machine::Place;
use crate::metrics::catalog::select;
use crate::metrics::Selection;
use std::sync::Arc;

fn value(name: &str, scope: Scope, rate: impl Fn(Place, &str) -> Option<f64>) -> Value {
    let plan = Arc::new(Plan::new(&select(&[name]).unwrap()));
    invent(&plan, 2, |kind| 1 + u8::from(kind.is_numbered()), rate).get(name, scope)
}

#[test]
fn nanoseconds_go_by_each_sockets_own_clock() {
    // 100 cycles each: one miss at 1 GHz, and three at 2 GHz.
    let rate = |place: Place, terms: &str| {
        let (clock, misses) = [(1e9, 1.0), (2e9, 3.0)][place.socket as usize];
        Some(match &terms[..10] {
            "event=0xff" if place.kind == Kind::Imc => 8e8,
            "event=0xff" => clock,
            "event=0x35" => misses,
            _ => 100.0 * misses,
        })
    };
    let latency = value("avg_tor_drd_miss_latency_ns", Scope::Machine, rate);
    assert_eq!(latency.number, Some((100.0 + 3.0 * 50.0) / 4.0));
}

#[test]
fn a_latency_is_withheld_where_the_clock_while_awake_is_unknown() {
    // On socket 1 only the ring is slow, which no sleep explains.
    let latency = |scope, misses: f64| {
        value("avg_tor_drd_miss_latency_ns", scope, |place, terms| {
            Some(match (place.kind, &terms[..10]) {
                (Kind::Imc, _) => 8e8,
                (Kind::Ubox, _) => [2.5e9, 1e8][place.socket as usize],
                (_, "event=0x35") => misses,
                _ => 200.0 * misses,
            })
        })
    };
    assert_eq!(latency(Scope::Socket(0), 1.0).number, Some(80.0));
    assert_eq!(
        latency(Scope::Socket(1), 1.0),
        Value::withheld(Withheld::Slept)
    );
    assert_eq!(
        latency(Scope::Machine, 1.0),
        Value::withheld(Withheld::Slept)
    );
    assert!(latency(Scope::Socket(1), 0.0).is_measured());
}

/// Each socket has two channels. Their rates are given as ticks and lines, in millions.
fn share_of_peak(sockets: [[(f64, f64); 2]; 2], scope: Scope) -> Option<f64> {
    let rate = |place: Place, terms: &str| {
        let channels = sockets[place.socket as usize];
        let (ticks, lines) = channels[usize::from(place.number)];
        Some(
            1e6 * match (place.kind, terms) {
                (Kind::Ubox, _) => 3.0 * channels[0].0,
                (_, "event=0xff") => ticks,
                _ => lines / 2.0,
            },
        )
    };
    value("mem_bw_pct_of_peak", scope, rate).number
}

#[test]
fn the_peak_is_that_of_the_wired_channels_while_awake() {
    let (half, unwired) = ((800.0, 100.0), (0.0, 0.0));
    for (second, own, both) in [
        ([half, half], 50.0, 50.0),
        ([(800.0, 200.0), unwired], 100.0, 200.0 / 3.0),
        // Flat out for the tenth of the time that it is awake.
        ([(80.0, 20.0); 2], 10.0, 30.0),
        ([(0.0, 0.0); 2], 0.0, 25.0),
    ] {
        for (scope, expected) in [(Scope::Socket(1), own), (Scope::Machine, both)] {
            let found = share_of_peak([[half; 2], second], scope).unwrap();
            assert!((found - expected).abs() < 1e-9, "{second:?}: {found}");
        }
    }
    assert_eq!(
        share_of_peak([[(0.0, 0.0); 2]; 2], Scope::Machine),
        Some(0.0)
    );
}

#[test]
fn an_unconnected_link_does_not_lower_the_speed() {
    let clock = |place: Place, _: &str| Some([1e9, 0.0][place.number as usize]);
    assert_eq!(value("qpi_speed", Scope::Machine, clock).number, Some(8e9));
}

#[test]
fn a_sum_that_lacks_a_box_is_not_measured() {
    let rate = |place: Place, _: &str| ((place.socket, place.number) != (1, 1)).then_some(1.0);
    assert_eq!(
        value("mem_bw_reads", Scope::Socket(0), rate).number,
        Some(128.0)
    );
    for scope in [Scope::Socket(1), Scope::Socket(2), Scope::Machine] {
        assert_eq!(value("mem_bw_reads", scope, rate), Value::default());
    }
}

#[test]
fn a_ratio_of_nothing_is_measured_but_has_no_number() {
    let idle = value("llc_rfo_miss_pct", Scope::Machine, |_, _| Some(0.0));
    assert_eq!((idle.number, idle.coverage), (None, 1.0));
}

#[test]
fn turns_give_no_share_above_the_whole_and_no_negative_rate() {
    let more_misses = |_, terms: &str| Some(if terms.ends_with("0x01") { 3.0 } else { 2.0 });
    let share = value("llc_drd_miss_pct", Scope::Machine, more_misses);
    assert_eq!((share.number, share.coverage), (Some(100.0), 0.5));
    let more_replies = |_, terms: &str| Some(if terms.ends_with("ff80") { 3.0 } else { 2.0 });
    let rest = value("drs_write_from_qpi_to_node0", Scope::Machine, more_replies);
    assert_eq!(rest.number, Some(0.0));
}

#[test]
fn a_users_ratio_is_not_added_up_and_a_difference_keeps_its_sign() {
    // The limit holds for a tenth of the time on socket 0, and for three tenths on socket 1.
    let rate = |place: Place, terms: &str| match terms {
        "event=0x05" => Some([8e7, 24e7][place.socket as usize]),
        _ => Some(8e8),
    };
    for (unit, formula, expected) in [
        ("%", "LIMIT / CLOCKTICKS", 20.0),
        ("%", "100 * LIMIT / CLOCKTICKS", 20.0),
        ("%", "LIMIT / CLOCKTICKS * 100", 20.0),
        ("%", "100 * LIMIT / 8e8", 20.0),
        ("%", "LIMIT / 8e8", 20.0),
        ("%", "LIMIT / 8e6", 20.0),
        ("%", "LIMIT / (CLOCKTICKS / 100)", 20.0),
        ("%", "50 * (LIMIT + LIMIT) / CLOCKTICKS", 20.0),
        ("%", "1 - LIMIT / CLOCKTICKS", 80.0),
        ("%", "100 - 100 * LIMIT / CLOCKTICKS", 80.0),
        ("ratio", "LIMIT / CLOCKTICKS", 0.2),
        ("ratio", "CLOCKTICKS / LIMIT", 5.0),
        ("cores", "LIMIT / CLOCKTICKS", 0.4),
        ("1/s", "LIMIT - CLOCKTICKS", -128e7),
    ] {
        let formula = formula.replace("LIMIT", "FREQ_MAX_POWER_CYCLES");
        let file = tempfile::NamedTempFile::new().unwrap();
        let entry = format!("name = 'a', box = 'pcu', unit = '{unit}', value = '{formula}'");
        std::fs::write(&file, format!("metric = [{{ {entry} }}]")).unwrap();
        let own = Selection::new(&[], &[], &[file.path().into()]).unwrap();
        let sample = invent(&Plan::new(&own.metrics).into(), 2, |_| 1, rate);
        let found = sample.get("a", Scope::Machine).number.unwrap();
        assert!((found / expected - 1.0).abs() < 1e-9, "{formula}: {found}");
    }
}
