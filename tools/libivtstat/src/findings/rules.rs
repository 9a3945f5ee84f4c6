// SPDX-License-Identifier: GPL-2.0

//! All that can stand out, and the words for it.

use super::episodes::Figures;
use super::judge::*;
use super::thresholds::{BUS_LOCKS, POWER_LIMITED, THROTTLED};
use super::view::{Others, Socket};
use crate::metrics::Unit;

/// What kind of thing a rule looks for.
#[derive(Clone, Copy, PartialEq)]
pub enum Nature {
    /// Something of which a healthy server has not one.
    Error,
    /// Something that a healthy server has for moments at most.
    Fault,
    /// What programs ask of a healthy server.
    Load,
    /// How its memory is fitted.
    Fitting,
}

impl Nature {
    /// Whether an owner wants to hear of it at once, whatever was asked for.
    pub fn is_urgent(self) -> bool {
        matches!(self, Self::Error | Self::Fault)
    }

    /// For how many seconds a thing has to hold in all to be worth telling. In a short run, a tenth of
    /// the time is enough.
    pub(super) fn least_time(self, run: f64) -> f64 {
        match self {
            Self::Error => 0.0,
            // A blip is a large share of a last interval that is cut short.
            Self::Fault => f64::min(0.05, run / 10.0),
            Self::Load | Self::Fitting => f64::min(10.0, run / 10.0),
        }
    }
}

/// One thing that can stand out.
pub struct Rule {
    /// For scripts.
    pub name: &'static str,
    /// For people, as an item of a list.
    pub topic: &'static str,
    /// The Prometheus alert that looks for the same.
    pub alert: &'static str,
    /// What kind of thing it is.
    pub nature: Nature,
    /// That of its first figure.
    pub unit: Unit,
    /// What is said of the location.
    pub(super) predicate: &'static str,
    pub(super) judge: for<'a> fn(&Socket<'a>, &Others) -> Hits<'a>,
    pub(super) figure: fn(Figures) -> String,
}

fn share_of_time(figures: Figures) -> String {
    format!("{:.0}% of that time", figures.first)
}

fn share_of_peak(figures: Figures) -> String {
    let ceiling =
        |ceiling| format!(", and its mix of reads and writes saturates near {ceiling:.0}%");
    figures.with(format!("at {:.0}% of the peak", figures.first), ceiling)
}

/// The most pressing come first.
pub static RULES: [Rule; 20] = [
    Rule {
        name: "ecc_errors",
        topic: "corrected ECC errors",
        alert: "IvtCorrectedMemoryErrors",
        nature: Nature::Error,
        predicate: "had ECC errors corrected",
        unit: Unit::Events,
        judge: errors,
        figure: |it| {
            let count = format!("{:.0} of them", (it.first * it.seconds).max(1.0));
            it.with(count, |coverage| {
                format!(", scaled up from {:.0}% of the time", 100.0 * coverage)
            })
        },
    },
    Rule {
        name: "dram_throttled",
        topic: "throttled DRAM",
        alert: "IvtDramThrottled",
        nature: Nature::Fault,
        predicate: "had its DRAM throttled",
        unit: Unit::Percent,
        judge: |socket, _| on_channels(socket, "pct_dram_throttled", 100.0 * THROTTLED),
        figure: share_of_time,
    },
    Rule {
        name: "prochot_internal",
        topic: "PROCHOT from the die",
        alert: "IvtProchotFromDie",
        nature: Nature::Fault,
        predicate: "had PROCHOT raised by its hot die",
        unit: Unit::Percent,
        judge: |socket, _| from(socket, "pct_prochot_internal", 100.0 * THROTTLED),
        figure: share_of_time,
    },
    Rule {
        name: "prochot_external",
        topic: "PROCHOT from the board",
        alert: "IvtProchotFromBoard",
        nature: Nature::Fault,
        predicate: "had PROCHOT raised by the board",
        unit: Unit::Percent,
        judge: |socket, _| from(socket, "pct_prochot_external", 100.0 * THROTTLED),
        figure: share_of_time,
    },
    Rule {
        name: "hot_regulator",
        topic: "a hot regulator",
        alert: "IvtHotRegulator",
        nature: Nature::Fault,
        predicate: "had a hot voltage regulator",
        unit: Unit::Percent,
        judge: |socket, _| from(socket, "pct_vr_hot", 100.0 * THROTTLED),
        figure: share_of_time,
    },
    Rule {
        name: "thermal_limit",
        topic: "a thermal limit",
        alert: "IvtThermalLimit",
        nature: Nature::Fault,
        predicate: "was slowed by a thermal limit",
        unit: Unit::Percent,
        judge: |socket, _| from(socket, "pct_cyc_freq_thermal_ltd", 100.0 * THROTTLED),
        figure: share_of_time,
    },
    Rule {
        name: "bus_locks",
        topic: "many bus locks",
        alert: "IvtManyBusLocks",
        nature: Nature::Fault,
        predicate: "had many bus locks",
        unit: Unit::Events,
        judge: |socket, _| from(socket, "bus_locks", BUS_LOCKS),
        figure: |it| Unit::Events.show(it.first),
    },
    Rule {
        name: "near_peak",
        topic: "a socket near its peak",
        alert: "IvtMemoryNearPeak",
        nature: Nature::Load,
        predicate: "was near its peak memory bandwidth",
        unit: Unit::Percent,
        judge: near_peak,
        figure: share_of_peak,
    },
    Rule {
        name: "channel_near_peak",
        topic: "a channel near its peak",
        alert: "IvtChannelNearPeak",
        nature: Nature::Load,
        predicate: "was near its peak bandwidth",
        unit: Unit::Percent,
        judge: channel_near_peak,
        figure: share_of_peak,
    },
    Rule {
        name: "slow_misses",
        topic: "slow misses",
        alert: "IvtSlowMisses",
        nature: Nature::Load,
        predicate: "had slow cache misses",
        unit: Unit::Nanoseconds,
        judge: slow_misses,
        figure: |it| format!("a latency of {:.0} ns", it.first),
    },
    Rule {
        name: "one_channel",
        topic: "one channel with most traffic",
        alert: "IvtOneChannelCarriesMost",
        nature: Nature::Load,
        predicate: "carried most of its socket's memory traffic",
        unit: Unit::Percent,
        judge: one_channel,
        figure: |it| format!("{:.0}%", it.first),
    },
    Rule {
        name: "one_socket",
        topic: "one socket with most traffic",
        alert: "IvtOneSocketCarriesMost",
        nature: Nature::Load,
        predicate: "carried most of the memory traffic",
        unit: Unit::Percent,
        judge: one_socket,
        figure: |it| format!("{:.0}%", it.first),
    },
    Rule {
        name: "remote_requests",
        topic: "many remote requests",
        alert: "IvtMuchRemoteTraffic",
        nature: Nature::Load,
        predicate: "had many remote requests for its memory",
        unit: Unit::Percent,
        judge: remote,
        figure: |it| {
            it.with(format!("{:.0}%", it.first), |rate| {
                format!(", or {}", Unit::Bytes.show(rate))
            })
        },
    },
    Rule {
        name: "device_misses",
        topic: "devices' writes that miss the cache",
        alert: "IvtDeviceWritesMiss",
        nature: Nature::Load,
        predicate: "had heavy device writes that missed the cache",
        unit: Unit::Bytes,
        judge: device_misses,
        figure: |it| {
            it.with(Unit::Bytes.show(it.first), |share| {
                format!(", or {share:.0}% of them")
            })
        },
    },
    Rule {
        name: "power_limit",
        topic: "a power limit",
        alert: "IvtPowerLimit",
        nature: Nature::Load,
        predicate: "was slowed by a power limit",
        unit: Unit::Percent,
        judge: |socket, _| from(socket, "pct_cyc_freq_power_ltd", 100.0 * POWER_LIMITED),
        figure: share_of_time,
    },
    Rule {
        name: "current_limit",
        topic: "a current limit",
        alert: "IvtPowerLimit",
        nature: Nature::Load,
        predicate: "was slowed by a current limit",
        unit: Unit::Percent,
        judge: |socket, _| from(socket, "pct_cyc_freq_current_ltd", 100.0 * POWER_LIMITED),
        figure: share_of_time,
    },
    Rule {
        name: "empty_channels",
        topic: "channels without memory",
        alert: "IvtEmptyChannels",
        nature: Nature::Fitting,
        predicate: "has channels without memory",
        unit: Unit::Channels,
        judge: empty_channels,
        figure: |it| {
            it.with(format!("{:.0}", it.first), |all| {
                format!(" of the {all:.0} that it could use")
            })
        },
    },
    Rule {
        name: "slow_dram",
        topic: "slow DRAM",
        alert: "IvtSlowDram",
        nature: Nature::Fitting,
        predicate: "has slow DRAM",
        unit: Unit::Transfers,
        judge: slow_dram,
        figure: |it| format!("{:.0} MT/s", it.first / 1e6),
    },
    Rule {
        name: "sockets_differ",
        topic: "sockets with unequal peaks",
        alert: "IvtSocketsDiffer",
        nature: Nature::Fitting,
        predicate: "differs from another in its memory",
        unit: Unit::Bytes,
        judge: lesser_peak,
        figure: |it| {
            it.with(
                format!("a peak of {}", Unit::Bytes.show(it.first)),
                |other| format!(" against {}", Unit::Bytes.show(other)),
            )
        },
    },
    Rule {
        name: "fewer_channels",
        topic: "sockets with unequal channels",
        alert: "IvtFewerChannels",
        nature: Nature::Fitting,
        predicate: "has memory on fewer channels than another",
        unit: Unit::Channels,
        judge: fewer_channels,
        figure: |it| {
            it.with(format!("{:.0}", it.first), |other| {
                format!(" against {other:.0}")
            })
        },
    },
];
