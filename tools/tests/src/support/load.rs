// SPDX-License-Identifier: GPL-2.0

//! A scenario with one stream of traffic in each box, at a rate that no other box has.

use super::counter::{start, Count};
use super::sim::{self, Place};
use ivt_model::kind::Kind;
use std::fmt::Write;

/// What the ledger calls each of those streams.
pub const NAME: &str = "load";

/// The event and umask of the stream in a kind of box.
fn code(kind: Kind) -> (u16, u8) {
    match kind {
        Kind::Ubox => (0x42, 0x02),
        Kind::Cbo => (0x34, 0x02),
        Kind::Pcu => (0x05, 0x00),
        Kind::Ha => (0x01, 0x01),
        Kind::Imc => (0x04, 0x01),
        Kind::Irp => (0x15, 0x01),
        Kind::Qpi => (0x102, 0x08),
        Kind::R2pcie => (0x09, 0x01),
        Kind::R3qpi => (0x11, 0x08),
    }
}

/// The terms that count it.
pub fn terms(kind: Kind) -> String {
    match code(kind) {
        (event, 0) | (event @ 0x34, _) => format!("event={event:#x}"),
        (event, umask) => format!("event={event:#x},umask={umask:#x}"),
    }
}

/// The event that counts it, as perf takes it.
pub fn event(place: Place) -> String {
    format!("{}/{}/", place.pmu(), terms(place.kind))
}

/// How many events it has a second.
pub fn rate(place: Place) -> u64 {
    (40 + 7 * place.kind as u64 + place.instance as u64) * 1_000_000 * (place.socket as u64 + 2) / 2
}

/// The scenario, with `more` in front.
pub fn scenario(more: &str) -> String {
    let mut text = format!("{more}\n");
    for (kind, n) in sim::machine().boxes() {
        let rates = [0, 1, 2, 3].map(|socket| rate(Place::new(socket, kind, n)));
        let (event, umask) = code(kind);
        writeln!(
            text,
            "[[traffic]]\nname = '{NAME}'\nbox = '{kind}'\ninstances = [{n}]"
        )
        .unwrap();
        writeln!(text, "event = {event}\numask = {umask}\nrate = {rates:?}").unwrap();
    }
    text
}

/// Fails unless each of these boxes counts exactly what the ledger has, under `more`.
pub fn assert_counts(places: &[Place], more: &str) {
    assert!(!places.is_empty());
    sim::stage(&scenario(more));
    let mut counters: Vec<_> = places.iter().map(|&p| start(&event(p), p.socket)).collect();
    let ledger = sim::run(0.05);
    for (place, counter) in places.iter().zip(&mut counters) {
        let total = place.total(&ledger, NAME);
        assert!(total > 0, "{place:?}");
        assert_eq!(counter.count(), total, "{place:?}");
    }
    sim::request(ivt_model::control::Request::Run(None));
}
