// SPDX-License-Identifier: GPL-2.0

//! What the findings go by, added up from whatever metrics a run has, by socket or by box.

use std::collections::BTreeMap;

/// The percentage of the peak from which memory is near it. DRAM never reaches all of its peak, as
/// it has to refresh, to open pages, and to turn from reading to writing.
pub const NEAR_PEAK: f64 = 70.0;

/// Each limit of the frequency: its metric, its name, and the percentage of time that stands out.
pub const LIMITS: [(&str, &str, f64); 3] = [
    ("pct_cyc_freq_thermal_ltd", "thermal", 1.0),
    ("pct_cyc_freq_power_ltd", "power", 5.0),
    ("pct_cyc_freq_current_ltd", "current", 5.0),
];

/// A value of one interval.
pub struct Reading<'a> {
    /// The metric's name.
    pub metric: &'a str,
    /// None stands for the whole machine.
    pub socket: Option<u32>,
    /// The box, if it is for one.
    pub box_name: Option<&'a str>,
    /// In the metric's unit.
    pub value: Option<f64>,
    /// A value that was measured may still have no number.
    pub is_measured: bool,
}

/// Over the time in which there was a value.
#[derive(Clone, Copy, Default)]
pub struct Mean {
    sum: f64,
    seconds: f64,
}

impl Mean {
    fn add(&mut self, seconds: f64, value: Option<f64>) {
        if let Some(value) = value {
            (self.sum, self.seconds) = (self.sum + value * seconds, self.seconds + seconds);
        }
    }

    pub fn mean(self) -> Option<f64> {
        (self.seconds > 0.0).then(|| self.sum / self.seconds)
    }
}

/// Of one channel or of several.
#[derive(Default)]
pub struct Load {
    pub bytes: Mean,
    /// Of the peak.
    pub percent: Mean,
    pub highest: f64,
    /// The share of the time near the peak.
    pub near_peak: Mean,
    /// It has been seen to have no peak, and never to have one.
    pub is_unwired: bool,
}

#[derive(Default)]
pub struct Tally {
    pub whole: Load,
    pub channels: BTreeMap<String, Load>,
    /// The bytes that were asked of the memory by other sockets, and by all.
    pub remote: Mean,
    pub requests: Mean,
    pub limits: [Mean; 3],
}

type Readings<'a> = &'a [&'a Reading<'a>];

/// The values of a metric, if it is there and was measured in every box.
fn values<'a>(
    readings: Readings<'a>,
    metric: &'a str,
) -> Option<impl Iterator<Item = f64> + Clone + 'a> {
    let own = readings
        .iter()
        .filter(move |reading| reading.metric == metric);
    let is_whole = own.clone().next().is_some() && own.clone().all(|reading| reading.is_measured);
    is_whole.then(|| own.filter_map(|reading| reading.value))
}

fn sum(readings: Readings, metric: &str) -> Option<f64> {
    Some(values(readings, metric)?.sum())
}

fn mean(readings: Readings, metric: &str) -> Option<f64> {
    let values = values(readings, metric)?;
    let count = values.clone().count();
    (count > 0).then(|| values.sum::<f64>() / count as f64)
}

fn bytes(readings: Readings) -> Option<f64> {
    let writes = || sum(readings, "mem_bw_writes").unwrap_or(0.0);
    sum(readings, "mem_bw_total").or_else(|| Some(sum(readings, "mem_bw_reads")? + writes()))
}

/// The bytes that other sockets have asked of one home agent or several, and those that all have.
fn requests(readings: Readings) -> Option<(f64, f64)> {
    let remote = sum(readings, "cross_socket_mem_bw").or(sum(readings, "numa_remote_bw"));
    if let Some((remote, local)) = remote.zip(sum(readings, "numa_local_bw")) {
        return Some((remote, remote + local));
    }
    let share = sum(readings, "numa_remote_pct")? / 100.0;
    let all = remote.filter(|_| share > 0.0).map(|remote| remote / share);
    let all = all.or(bytes(readings)).or(remote)?;
    Some((share * all, all))
}

impl Load {
    fn add(&mut self, seconds: f64, readings: Readings) {
        const PERCENT: &str = "mem_bw_pct_of_peak";
        let percent = mean(readings, PERCENT);
        self.bytes.add(seconds, bytes(readings));
        self.percent.add(seconds, percent);
        self.near_peak.add(
            seconds,
            percent.map(|percent| f64::from(percent >= NEAR_PEAK)),
        );
        self.highest = self.highest.max(percent.unwrap_or(0.0));
        if values(readings, PERCENT).is_some() {
            self.is_unwired = self.percent.mean().is_none();
        }
    }
}

impl Tally {
    /// Adds the readings of one socket in one interval.
    pub fn add(&mut self, seconds: f64, readings: Readings) {
        self.whole.add(seconds, readings);
        for (limit, (metric, ..)) in self.limits.iter_mut().zip(LIMITS) {
            limit.add(seconds, mean(readings, metric));
        }

        let mut boxes = BTreeMap::<_, Vec<_>>::new();
        for &reading in readings {
            boxes.entry(reading.box_name).or_default().push(reading);
        }
        let mut parts = Vec::new();
        for (name, own) in &boxes {
            let has = |start: &str| own.iter().any(|reading| reading.metric.starts_with(start));
            if let Some(name) = name.filter(|_| has("mem_bw_")) {
                self.channels
                    .entry(name.into())
                    .or_default()
                    .add(seconds, own);
            }
            if has("numa_") {
                parts.push(requests(own));
            }
        }
        if let Some(parts) = parts
            .into_iter()
            .collect::<Option<Vec<_>>>()
            .filter(|p| !p.is_empty())
        {
            self.remote
                .add(seconds, Some(parts.iter().map(|part| part.0).sum()));
            self.requests
                .add(seconds, Some(parts.iter().map(|part| part.1).sum()));
        }
    }
}
