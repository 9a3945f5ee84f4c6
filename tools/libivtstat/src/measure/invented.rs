// SPDX-License-Identifier: GPL-2.0

//! Made-up samples, for tests.

use super::clocks::Memory;
use super::counted::Counted;
use super::plan::Plan;
use super::sample::Sample;
use crate::events::Kind;
use crate::machine::Place;
use std::sync::Arc;

/// A second in which each event has the rate that `rate` gives for its box and terms.
pub fn invent(
    plan: &Arc<Plan>,
    sockets: u32,
    count: impl Fn(Kind) -> u8,
    rate: impl Fn(Place, &str) -> Option<f64>,
) -> Sample {
    let mut boxes = Vec::new();
    let rapl = (0..sockets).map(|socket| (socket, Kind::Rapl));
    for (socket, kind) in (0..sockets)
        .flat_map(|s| Kind::ALL.map(|kind| (s, kind)))
        .chain(rapl)
    {
        for place in (0..count(kind)).map(|number| Place {
            socket,
            kind,
            number,
        }) {
            let groups = plan.groups(kind).iter().map(|events| Counted {
                rates: std::array::from_fn(|i| rate(place, &events.get(i)?.terms)),
                coverage: 1.0 / plan.groups(kind).len() as f64,
                ..Counted::default()
            });
            boxes.push((place, groups.collect()));
        }
    }
    let speeds = (0..sockets).map(|socket| (socket, 8e8)).collect();
    let mut memory = Memory::new(speeds, 4);
    Sample::new(
        1.0,
        (0..sockets).collect(),
        boxes,
        Default::default(),
        plan.clone(),
        &mut memory,
    )
}

/// A load that is heavier on the lower sockets and boxes.
pub fn plausible(place: Place, terms: &str) -> Option<f64> {
    let rate = match (place.kind, terms) {
        (Kind::Ubox, "event=0x44") | (Kind::Imc, "event=0x09" | "event=0x41,umask=0xff") => 0.0,
        (Kind::Cbo, "event=0x00") | (Kind::Ubox, _) => return Some(2.5e9),
        (Kind::Pcu, "event=0x00") | (Kind::Imc, "event=0xff") => return Some(8e8),
        (Kind::Qpi, "event=0x14") => return Some(1e9),
        (Kind::Cbo, "event=0x36,umask=0x03,filter_opc=0x182") => 9e9,
        (Kind::Cbo, "event=0x34,umask=0x11,filter_state=0x3e") => 1.2e8,
        (Kind::Cbo, "event=0x34,umask=0x03,filter_state=0x3e") => 1.6e8,
        (Kind::Cbo, "event=0x35,umask=0x03,filter_opc=0x182") => 4e7,
        (Kind::Cbo, _) if terms.starts_with("event=0x34") => 4e7,
        (Kind::Cbo, _) => 2e6,
        (Kind::Imc, "event=0x04,umask=0x03") => 1.6e8,
        (Kind::Ha, "event=0x01,umask=0x01") => 2e8,
        (Kind::Pcu, "event=0x80,occ_sel=1") => 9.6e9,
        (Kind::Pcu, "event=0x80,occ_sel=3") => 2.4e9,
        (Kind::Pcu, "event=0x05") => 2e8,
        (Kind::Pcu, _) => 0.0,
        (Kind::Qpi, _) => 6e8,
        (Kind::Rapl, "energy-pkg") => 120.0,
        (Kind::Rapl, _) => 30.0,
        _ => 4e7,
    };
    Some(rate / f64::from(1 + place.socket) / (1.0 + f64::from(place.number) / 4.0))
}
