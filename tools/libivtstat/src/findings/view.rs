// SPDX-License-Identifier: GPL-2.0

//! One interval as the rules see it: sockets with their values, whether it has them by socket or by box.

use crate::measure::Value;
use crate::metrics::{catalog, Unit};
use crate::stream::Interval;
use std::collections::BTreeMap;

/// What to measure for the findings and the totals, the most useful first.
pub const METRICS: [&str; 24] = [
    "mem_bw_reads",
    "mem_bw_writes",
    "mem_bw_pct_of_peak",
    "ecc_corrected_errors",
    "pct_dram_throttled",
    "dram_speed",
    "dram_peak_bw",
    "dram_channels",
    "dram_channels_empty",
    "bus_locks",
    "numa_remote_pct",
    "cross_socket_mem_bw",
    "package_power",
    "dram_power",
    "pct_cyc_freq_thermal_ltd",
    "pct_cyc_freq_power_ltd",
    "pct_cyc_freq_current_ltd",
    "pct_prochot_internal",
    "pct_prochot_external",
    "pct_vr_hot",
    "avg_tor_drd_miss_latency_ns",
    "llc_read_misses",
    "ddio_write_miss_bw",
    "pcie_device_write_bw",
];

/// Why an interval cannot show whether a rule holds.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Blind {
    /// Its values are for the whole machine.
    NoSockets,
    /// They are for whole sockets.
    NoChannels,
    /// They are all for one socket.
    OneSocket,
    /// It was counted for a part of the time, and a single event matters.
    Turns,
    /// This metric is not there, or was not measured.
    Lacks(&'static str),
}

/// A value that was measured may still have no number, as a ratio of things that did not happen.
pub type Seen = Result<Option<f64>, Blind>;

fn unit(metric: &str) -> Option<Unit> {
    Some(catalog::find(metric)?.unit)
}

/// The values of one location.
#[derive(Default)]
pub struct Values<'a>(Vec<(&'a str, Value)>);

impl Values<'_> {
    pub fn has(&self, metric: &str) -> bool {
        self.find(metric).is_some()
    }

    pub fn find(&self, metric: &str) -> Option<Value> {
        Some(self.0.iter().find(|&&(name, _)| name == metric)?.1)
    }
}

/// Where values can be looked up.
pub trait Source {
    fn get(&self, metric: &'static str) -> Seen;

    /// For a rate, which has a number whenever it is measured.
    fn rate(&self, metric: &'static str) -> Result<f64, Blind> {
        self.get(metric)?.ok_or(Blind::Lacks(metric))
    }

    /// What its memory moves in a second, as far as that is recorded.
    fn bytes(&self) -> Result<f64, Blind> {
        let writes = self.rate("mem_bw_writes").unwrap_or(0.0);
        let total = self.rate("mem_bw_total");
        total.or_else(|_| Ok(self.rate("mem_bw_reads")? + writes))
    }

    /// It has been seen to have no memory.
    fn is_unwired(&self) -> bool {
        self.get("mem_bw_pct_of_peak") == Ok(None)
    }
}

impl Source for Values<'_> {
    fn get(&self, metric: &'static str) -> Seen {
        let measured = self.find(metric).filter(|value| value.is_measured());
        Ok(measured.ok_or(Blind::Lacks(metric))?.number)
    }
}

/// A socket, or the machine where the values are for that.
#[derive(Default)]
pub struct Socket<'a> {
    pub number: Option<u32>,
    pub own: Values<'a>,
    pub boxes: BTreeMap<&'a str, Values<'a>>,
}

impl<'a> Socket<'a> {
    /// The boxes that have a value of a metric.
    pub fn boxes_with<'b>(
        &'b self,
        metric: &'b str,
    ) -> impl Iterator<Item = (&'a str, &'b Values<'a>)> + Clone {
        let boxes = self.boxes.iter().map(|(&name, values)| (name, values));
        boxes.filter(move |(_, values)| values.has(metric))
    }
}

impl Source for Socket<'_> {
    /// Where only its boxes have values, rates are added up, and of others it takes the mean.
    fn get(&self, metric: &'static str) -> Seen {
        if self.own.has(metric) || self.boxes_with(metric).next().is_none() {
            return self.own.get(metric);
        }
        let (mut sum, mut count) = (0.0, 0.0);
        for (_, values) in self.boxes_with(metric) {
            if let Some(number) = values.get(metric)? {
                (sum, count) = (sum + number, count + 1.0);
            }
        }
        let adds_up = matches!(
            unit(metric),
            Some(Unit::Bytes | Unit::Events | Unit::Channels)
        );
        Ok((count > 0.0).then(|| if adds_up { sum } else { sum / count }))
    }
}

/// What rules compare a socket with.
pub struct Others {
    /// How many sockets there are, and how many of them have memory.
    pub sockets: usize,
    pub with_memory: usize,
    /// The memory traffic of all, and the highest peak and number of channels of any.
    pub bytes: Result<f64, Blind>,
    pub peak: Result<f64, Blind>,
    pub channels: Result<f64, Blind>,
}

pub fn sockets(interval: &Interval) -> (Vec<Socket<'_>>, Others) {
    let mut sockets = BTreeMap::<_, Socket>::new();
    for reading in &interval.readings {
        let (series, location) = (&*reading.series, &reading.series.location);
        let socket = sockets.entry(location.socket).or_default();
        socket.number = location.socket;
        // A user's metric may have a name that we have since taken up. Its unit tells, as a rule.
        let is_ours = |unit: Unit| ["", unit.symbol()].contains(&&*series.unit);
        if unit(&series.metric).is_some_and(is_ours) {
            let values = match &location.part {
                Some(part) => socket.boxes.entry(part).or_default(),
                None => &mut socket.own,
            };
            values.0.push((&series.metric, reading.value));
        }
    }
    let sockets: Vec<_> = sockets.into_values().collect();
    let numbered = || sockets.iter().filter(|socket| socket.number.is_some());
    let most = |metric| numbered().try_fold(0.0, |most, it| Ok(it.rate(metric)?.max(most)));
    let others = Others {
        sockets: numbered().count(),
        with_memory: numbered().filter(|socket| !socket.is_unwired()).count(),
        bytes: numbered().map(Source::bytes).sum(),
        peak: most("dram_peak_bw"),
        channels: most("dram_channels"),
    };
    (sockets, others)
}
