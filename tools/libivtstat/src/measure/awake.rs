// SPDX-License-Identifier: GPL-2.0

//! The rates of the ring's and the channels' clocks while a socket is awake.
//!
//! That clock stops in the package C-states C3 and C6, so its mean rate is no measure of how long a
//! cycle takes. The memory channels' clock stops with it, and otherwise has a fixed rate, the DRAM's
//! *speed*. So the share of that speed which a channel shows is the share of the time awake. The PCU
//! keeps a record of sleep too, which serves where there is no channel or its speed is unknown.

use std::collections::BTreeMap;

/// No ring runs below this, in hertz: its least ratio is 12, of a base clock near 100 MHz. A slower
/// one has stood still for a part of the time.
pub const SLOWEST_RING: f64 = 0.7e9;
/// The same for a channel, whose least is that of DDR3-800.
pub const SLOWEST_DRAM: f64 = 0.35e9;

/// How far two rates may differ and be the same. Spread-spectrum clocking takes off up to 0.5%.
const TOLERANCE: f64 = 0.015;

/// The DRAM's speed in hertz, for the sockets on which it has been measured.
pub type Speeds = BTreeMap<u32, f64>;

/// What a socket's clocks did in one interval.
#[derive(Clone, Copy)]
pub struct Clocks {
    pub ring: f64,
    /// That of the fastest channel, if any has ticked.
    pub dram: Option<f64>,
    /// The share of the time awake, by the PCU.
    pub residency: Option<f64>,
}

pub fn is_near(rate: f64, other: f64) -> bool {
    (rate / other - 1.0).abs() <= TOLERANCE
}

/// Whether a speed is so rare that it may be a usual one, thinned out by very short spells of sleep.
pub fn is_doubtful(speed: f64) -> bool {
    speed < 600e6
}

/// The share of the time for which a socket was awake.
fn share(socket: u32, all: &BTreeMap<u32, Clocks>, speeds: &Speeds) -> Option<f64> {
    let own = all.get(&socket)?;
    let Some(dram) = own.dram else {
        return own.residency;
    };
    let by_pcu = || {
        let speed = dram / own.residency.filter(|&share| share < 1.0)?;
        Some(speed).filter(|&speed| speed >= SLOWEST_DRAM)
    };
    let known = match speeds.get(&socket) {
        Some(&speed) if is_doubtful(speed) => Some(by_pcu().unwrap_or(speed)),
        Some(&speed) => Some(speed),
        None => by_pcu(),
    };
    // Firmware gives all sockets one speed, as a rule.
    Some(dram / known.or(speeds.values().copied().reduce(f64::max))?)
}

fn while_awake(rate: f64, share: f64) -> f64 {
    rate / if share < 1.0 - TOLERANCE { share } else { 1.0 }
}

/// The rate of the channels that have ticked, while the socket was awake.
pub fn dram_rate(socket: u32, all: &BTreeMap<u32, Clocks>, speeds: &Speeds) -> Option<f64> {
    Some(while_awake(
        all.get(&socket)?.dram?,
        share(socket, all, speeds)?,
    ))
}

/// The ring's rate while the socket was awake, unless the clocks leave that open.
pub fn ring_rate(socket: u32, all: &BTreeMap<u32, Clocks>, speeds: &Speeds) -> Option<f64> {
    let rate = while_awake(all.get(&socket)?.ring, share(socket, all, speeds)?);
    Some(rate).filter(|&rate| rate >= SLOWEST_RING && rate.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In MHz, on socket 1. Socket 0 is awake, at 2500 and 800.
    fn rate(
        ring: f64,
        dram: Option<f64>,
        residency: Option<f64>,
        speeds: &[(u32, f64)],
    ) -> Option<f64> {
        let clocks = |ring, dram: Option<f64>, residency| Clocks {
            ring: ring * 1e6,
            dram: dram.map(|dram| dram * 1e6),
            residency,
        };
        let all = [
            (0, clocks(2500.0, Some(800.0), None)),
            (1, clocks(ring, dram, residency)),
        ];
        let speeds = speeds.iter().map(|&(socket, speed)| (socket, speed * 1e6));
        ring_rate(1, &all.into(), &speeds.collect()).map(|rate| (rate / 1e6).round())
    }

    #[test]
    fn any_share_of_sleep_gives_the_rate_while_awake() {
        for awake in [0.001, 0.05, 0.5, 0.7, 0.97, 0.99999] {
            let (ring, dram) = (3000.0 * awake, Some(800.0 * awake));
            for found in [
                rate(ring, dram, None, &[(1, 800.0)]),
                rate(ring, dram, None, &[(0, 800.0)]),
                rate(ring, dram, Some(awake), &[]),
                rate(ring, None, Some(awake), &[]),
            ] {
                assert_eq!(found, Some(3000.0), "{awake}");
            }
        }
    }

    #[test]
    fn slower_dram_is_not_taken_for_sleep() {
        let speeds = [(0, 800.0), (1, 400.0)];
        assert_eq!(rate(2000.0, Some(400.0), None, &speeds), Some(2000.0));
        assert_eq!(rate(1250.0, Some(400.0), None, &speeds), Some(1250.0));
        assert_eq!(rate(2000.0, Some(796.0), None, &[(1, 800.0)]), Some(2000.0));
    }

    #[test]
    fn the_pcu_tells_short_spells_of_sleep_from_slow_dram() {
        let speeds = [(1, 400.0)];
        assert_eq!(rate(1250.0, Some(400.0), Some(0.5), &speeds), Some(2500.0));
        assert_eq!(rate(1250.0, Some(400.0), Some(1.0), &speeds), Some(1250.0));
    }

    #[test]
    fn clocks_that_leave_it_open_give_no_rate() {
        assert_eq!(rate(1250.0, Some(400.0), Some(1.0), &[]), None);
        assert_eq!(rate(125.0, None, Some(1.0), &[]), None);
        assert_eq!(rate(2500.0, None, None, &[(0, 800.0)]), None);
        assert_eq!(rate(125.0, Some(800.0), None, &[(1, 800.0)]), None);
        assert_eq!(rate(0.0, None, Some(0.0), &[]), None);
    }
}
