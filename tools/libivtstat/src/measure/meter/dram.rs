// SPDX-License-Identifier: GPL-2.0

//! Measuring the DRAM's speed.
//!
//! A counter is read by a CPU of its own socket, so reading without a pause should keep that socket
//! awake. In case it does not, only a rate that holds for several short windows in a row counts.

use crate::events::Kind;
use crate::machine::Machine;
use crate::measure::awake::{is_near, Speeds, SLOWEST_DRAM};
use perf_event::{CountAndTime, Counter};
use std::time::{Duration, Instant};

/// A short window fits between spells of sleep, and a long one evens out slow reads.
const WINDOWS: [Duration; 2] = [Duration::from_micros(100), Duration::from_millis(3)];
const IN_A_ROW: usize = 4;
/// For how long to wait for a first tick, and to try each length of window.
const PATIENCE: Duration = Duration::from_millis(60);

/// Reads again and again until a window has passed.
fn after(window: Duration, counter: &mut Counter, first: &CountAndTime) -> Option<CountAndTime> {
    let start = Instant::now();
    loop {
        let reading = counter.read_count_and_time().ok()?;
        if start.elapsed() >= window {
            return Some(reading).filter(|last| last.time_running > first.time_running);
        }
    }
}

fn rate(first: &CountAndTime, last: &CountAndTime) -> f64 {
    let ticks = last.count.saturating_sub(first.count) as f64;
    ticks * 1e9 / (last.time_running - first.time_running) as f64
}

fn steady_speed(counter: &mut Counter, window: Duration) -> Option<f64> {
    let (start, mut readings) = (Instant::now(), vec![counter.read_count_and_time().ok()?]);
    while start.elapsed() < PATIENCE {
        readings.push(after(window, counter, readings.last()?)?);
        if let Some(row) = readings.last_chunk::<{ IN_A_ROW + 1 }>() {
            let speed = rate(&row[0], &row[IN_A_ROW]);
            let mut rates = row.windows(2).map(|pair| rate(&pair[0], &pair[1]));
            if speed >= SLOWEST_DRAM && rates.all(|rate| is_near(rate, speed)) {
                return Some(speed);
            }
        }
    }
    None
}

fn speed(machine: &Machine, socket: u32) -> Option<f64> {
    let channels = machine
        .boxes_of(socket)
        .filter(|(place, _)| place.kind == Kind::Imc);
    let open =
        channels.filter_map(|(place, port)| port.pinned(&place.kind.clock()).ok()?.build().ok());
    let (mut counters, start): (Vec<_>, _) = (open.collect(), Instant::now());
    while !counters.is_empty() && start.elapsed() < PATIENCE {
        // An unwired channel has no clock.
        for counter in &mut counters {
            if counter
                .read_count_and_time()
                .is_ok_and(|reading| reading.count > 0)
            {
                return WINDOWS
                    .into_iter()
                    .find_map(|window| steady_speed(counter, window));
            }
        }
    }
    None
}

pub fn speeds(machine: &Machine) -> Speeds {
    let of_socket = |socket| Some((socket, speed(machine, socket)?));
    machine
        .sockets()
        .into_iter()
        .filter_map(of_socket)
        .collect()
}
