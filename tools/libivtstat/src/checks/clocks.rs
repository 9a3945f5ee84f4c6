// SPDX-License-Identifier: GPL-2.0

//! Counting the boxes' clocks, and whether their rates are ones that such boxes can have.

use super::spin::spin_until;
use crate::events::{Kind, Naming};
use crate::machine::{Machine, Place, Port};
use crate::measure::{SLOWEST_DRAM, SLOWEST_RING};
use crate::metrics::Unit;
use crate::problem::{Finding, Problem, REPORT_IT};
use perf_event::Counter;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Clock {
    /// In hertz. A box can answer and have no clock.
    Rate(f64),
    /// The module has found that the box does not answer.
    Dead,
    /// Another program has pinned an event to the counter.
    Taken,
}

pub type Clocks = BTreeMap<Place, Clock>;

impl Clock {
    pub fn rate(self) -> Option<f64> {
        match self {
            Self::Rate(rate) => Some(rate),
            _ => None,
        }
    }
}

type Counters = Vec<(Place, Option<Counter>)>;

fn open<'a>(boxes: impl Iterator<Item = (&'a Place, &'a Port)>) -> Counters {
    let open = |(place, port): (&Place, &Port)| {
        // One whose clock cannot be asked for is not tried.
        Some((*place, port.pinned(&place.kind.clock()).ok()?.build().ok()))
    };
    boxes.filter_map(open).collect()
}

fn read(counters: &mut Counters, naming: Naming) -> Clocks {
    let read = |(place, counter): &mut (Place, Option<Counter>)| {
        // Under these names, one PMU adds up both halves of the IRP.
        let parts = if (naming, place.kind) == (Naming::Compat, Kind::Irp) {
            2.0
        } else {
            1.0
        };
        let clock = match counter.as_mut().map(Counter::read_count_and_time) {
            Some(Ok(reading)) if reading.time_running > reading.time_enabled / 2 => {
                Clock::Rate(reading.count as f64 * 1e9 / reading.time_running as f64 / parts)
            }
            Some(Err(_)) => Clock::Taken,
            _ => Clock::Dead,
        };
        (*place, clock)
    };
    counters.iter_mut().map(read).collect()
}

/// Enough to tell which boxes are dead. The sockets may sleep meanwhile.
pub fn of_all_boxes(machine: &Machine) -> Clocks {
    let mut counters = open(machine.boxes.iter());
    // The module looks into a counter that stands still ten times a second at most.
    std::thread::sleep(Duration::from_millis(120));
    read(&mut counters, machine.naming())
}

/// The clocks of the socket that this runs on.
pub fn of_socket(machine: &Machine, socket: u32) -> Clocks {
    const ENOUGH_CYCLES: u64 = 30_000_000;
    let mut counters = open(machine.boxes_of(socket));
    let ubox = counters
        .iter_mut()
        .find(|(place, _)| place.kind == Kind::Ubox);
    let mut ubox = ubox.and_then(|(_, counter)| counter.as_mut());
    // Only ticks that come after the last counter has started are seen by all.
    let mut ticks = || ubox.as_mut()?.read().ok();
    let before = ticks().unwrap_or(0);
    spin_until(|| ticks().is_none_or(|ticks| ticks >= before + ENOUGH_CYCLES));
    read(&mut counters, machine.naming())
}

/// Beyond these rates, in hertz, a count is no clock's. They leave room for any overclocking.
fn sane_rates(kind: Kind) -> RangeInclusive<f64> {
    match kind {
        Kind::Imc => SLOWEST_DRAM..=2e9,
        // Eight times the base clock.
        Kind::Pcu => 0.5e9..=2e9,
        // An eighth of the link's speed.
        Kind::Qpi => 0.4e9..=3e9,
        // No source gives it.
        Kind::Irp => 0.1e9..=8e9,
        _ => SLOWEST_RING..=8e9,
    }
}

/// For how much of the time at most the socket was awake, if sleep explains why its clocks are slow.
///
/// Sleep stops the ring and the channels together.
fn awake_share(clocks: &Clocks) -> Option<f64> {
    let fastest = |kind| {
        let own = clocks.iter().filter(|(place, _)| place.kind == kind);
        let rate = own.filter_map(|(_, clock)| clock.rate()).reduce(f64::max)?;
        let sane = sane_rates(kind);
        Some((rate / sane.end(), rate / sane.start()))
    };
    let ring = fastest(Kind::Ubox)?;
    let dram = fastest(Kind::Imc)
        .filter(|&(_, most)| most > 0.0)
        .unwrap_or(ring);
    let (least, most) = (ring.0.max(dram.0), ring.1.min(dram.1));
    (least <= most && most < 1.0).then_some(most)
}

/// The verdict on a socket's clocks, and notes on what is odd but sound.
pub fn judge(clocks: &Clocks) -> (Finding, Vec<String>) {
    let (awake, show) = (awake_share(clocks), |rate| Unit::Hertz.show(rate));
    let (mut faults, mut good, mut notes) = (Vec::new(), Vec::new(), Vec::new());
    notes.extend(awake.map(|_| {
        "the ring and the channels were slow or still: the socket seems to have slept".into()
    }));
    let clocks: Vec<_> = clocks.iter().collect();
    for own in clocks.chunk_by(|a, b| a.0.kind == b.0.kind) {
        let kind = own[0].0.kind;
        let (least, most) = sane_rates(kind).into_inner();
        // The counters do not all start in the same spell of sleep.
        let least = least
            * awake
                .filter(|_| kind != Kind::Pcu)
                .map_or(1.0, |share| share / 2.0);
        let (mut rates, mut still) = (Vec::new(), Vec::new());
        for &(place, &clock) in own {
            let name = place.name();
            match clock {
                Clock::Dead => faults.push(format!("{name} does not count")),
                Clock::Taken => notes.push(format!(
                    "{name} was not tried: another program holds its counter"
                )),
                Clock::Rate(0.0) if least > 0.0 && matches!(kind, Kind::Imc | Kind::Qpi) => {
                    still.push(name)
                }
                Clock::Rate(rate) if (least..=most).contains(&rate) => rates.push(rate),
                Clock::Rate(rate) => faults.push(format!(
                    "{name} ticks at {}, not at {} to {}",
                    show(rate),
                    show(least),
                    show(most)
                )),
            }
        }
        if !still.is_empty() {
            let why = if kind == Kind::Imc {
                "unwired, or without memory"
            } else {
                "not connected"
            };
            notes.push(format!("no clock on {}: {why}", still.join(" ")));
        }
        rates.sort_by(f64::total_cmp);
        let ends = rates.first().zip(rates.last());
        good.extend(ends.map(|(&least, &most)| match (show(least), show(most)) {
            (least, most) if least == most => format!("{} {most}", kind.name()),
            (least, most) => format!("{} {least} to {most}", kind.name()),
        }));
    }
    let lines: Vec<_> = good.chunks(3).map(|kinds| kinds.join(", ")).collect();
    let finding = match faults.is_empty() {
        true => Ok(lines.join("\n")),
        false => Err(Problem::new([faults, lines].concat().join("\n"), REPORT_IT)),
    };
    (finding, notes)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The verdict and the notes, for a UBox, a CBo, a PCU, two channels and a link at so many MHz.
    fn verdict(rates: [u32; 6]) -> (bool, String) {
        use Kind::*;
        let boxes = [(Ubox, 0), (Cbo, 0), (Pcu, 0), (Imc, 0), (Imc, 1), (Qpi, 0)];
        let places = boxes.map(|(kind, number)| Place {
            socket: 0,
            kind,
            number,
        });
        let clocks = places
            .into_iter()
            .zip(rates.map(|rate| Clock::Rate(1e6 * f64::from(rate))));
        let (finding, notes) = judge(&clocks.collect());
        (finding.is_ok(), notes.join("; "))
    }

    #[test]
    fn a_channel_or_link_without_a_clock_is_a_note() {
        assert_eq!(
            verdict([2500, 2500, 800, 800, 800, 1000]),
            (true, String::new())
        );
        let notes =
            "no clock on imc_0: unwired, or without memory; no clock on qpi_0: not connected";
        assert_eq!(verdict([2500, 2500, 800, 0, 800, 0]), (true, notes.into()));
    }

    #[test]
    fn clocks_that_sleep_explains_are_a_note() {
        for rates in [
            [125, 125, 800, 40, 40, 1000],
            [1000, 1000, 800, 320, 0, 400],
            [0, 0, 800, 0, 0, 0],
        ] {
            let (passes, notes) = verdict(rates);
            assert!(passes && notes.contains("slept"), "{rates:?}");
        }
    }

    #[test]
    fn clocks_that_sleep_does_not_explain_fail() {
        for rates in [
            [125, 125, 800, 800, 800, 1000],
            [2500, 2500, 800, 40, 40, 1000],
            [2500, 0, 800, 800, 800, 1000],
            [125, 0, 800, 40, 40, 1000],
            [125, 125, 40, 40, 40, 1000],
            [0, 0, 0, 0, 0, 0],
        ] {
            assert!(!verdict(rates).0, "{rates:?}");
        }
    }
}
