// SPDX-License-Identifier: GPL-2.0

//! What the live view knows: the last sample, and the history of some metrics.

use anyhow::Result;
use libivtstat::findings::Digest;
use libivtstat::measure::{Plan, Planned, Sample, Scope, Value};
use libivtstat::metrics::{catalog, Unit};
use libivtstat::stream::Interval;
use libivtstat::times::length;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

const METRICS: [&str; 18] = [
    "mem_bw_*",
    "llc_data_read_hit_pct",
    "avg_tor_drd_miss_latency_ns",
    "numa_*",
    "cross_socket_mem_bw",
    "qpi_link_util*",
    "pcie_device_*",
    "ddio_*_hit_pct",
    "package_power",
    "dram_power",
    "cores_c0",
    "cores_c3",
    "cores_c6",
    "pct_cyc_freq_thermal_ltd",
    "pct_cyc_freq_power_ltd",
    "pct_cyc_freq_current_ltd",
    "uncore_awake_*",
    "health",
];

/// Those that have a graph.
const WITH_HISTORY: [&str; 6] = [
    "mem_bw_total",
    "llc_data_read_hit_pct",
    "cross_socket_mem_bw",
    "qpi_link_util",
    "pcie_device_read_bw",
    "pcie_device_write_bw",
];

/// More intervals than a socket's column is wide.
const HISTORY: usize = 512;

pub struct Board {
    pub cpu_name: String,
    pub interval: Duration,
    pub sample: Option<Sample>,
    /// For each metric and socket, the newest first.
    history: BTreeMap<(&'static str, u32), VecDeque<Option<f32>>>,
    /// The channels whose clock has ever ticked.
    wired: BTreeSet<Scope>,
    /// Of all intervals, paused or not.
    digest: Digest,
    pub has_gaps: bool,
    pub is_paused: bool,
    /// How many sockets are off the left edge.
    pub first_socket: usize,
}

/// What the view shows.
pub fn plan() -> Result<Plan> {
    Ok(Plan::new(&catalog::select(&METRICS)?))
}

pub fn unit(name: &str) -> Unit {
    catalog::find(name)
        .expect("the view shows only metrics of the catalogue")
        .unit
}

impl Board {
    pub fn new(cpu_name: String, interval: Duration) -> Self {
        Self {
            cpu_name,
            interval,
            sample: None,
            history: BTreeMap::new(),
            wired: BTreeSet::new(),
            digest: Digest::default(),
            has_gaps: false,
            is_paused: false,
            first_socket: 0,
        }
    }

    pub fn update(&mut self, sample: Sample) {
        let end = self.digest.seconds() + sample.seconds;
        self.digest.add(&Interval::of(&sample, end));
        if self.is_paused {
            return;
        }
        for name in WITH_HISTORY {
            for &socket in &sample.sockets {
                let number = sample.get(name, Scope::Socket(socket)).number;
                let history = self.history.entry((name, socket));
                let history = history.or_insert_with(|| vec![None; HISTORY].into());
                history.pop_back();
                history.push_front(number.map(|number| number as f32));
            }
        }
        for &socket in &sample.sockets {
            let ticking = sample.ticking_channels(socket);
            self.wired
                .extend(ticking.into_iter().map(|(channel, _)| channel));
        }
        self.sample = Some(sample);
    }

    /// A few words on each error or fault that there has been, the latest first.
    pub fn faults(&self) -> Vec<String> {
        let mut findings = self.digest.urgent();
        findings.sort_by(|a, b| b.episodes.last.total_cmp(&a.episodes.last));
        let words = findings.iter().map(|finding| {
            let age = self.digest.seconds() - finding.episodes.last;
            let when = (age > 0.0).then(|| format!(", {} ago", length(age)));
            let (topic, when) = (finding.rule.topic, when.unwrap_or_default());
            format!("{}: {topic}, {}{when}", finding.location, finding.figure)
        });
        words.collect()
    }

    fn planned(&self, name: &str) -> Option<(&Sample, &Planned)> {
        let sample = self.sample.as_ref()?;
        let found = sample.plan.find(name);
        Some((
            sample,
            found.expect("the view shows only what is measured for it"),
        ))
    }

    /// Whether a metric can tell anything about this machine.
    pub fn applies(&self, name: &str) -> bool {
        self.planned(name)
            .is_some_and(|(sample, planned)| sample.applies(planned))
    }

    /// Whether a channel answers, but has never ticked or carried anything while others have ticked.
    pub fn is_unwired(&self, channel: Scope) -> bool {
        let is_idle = self.value("mem_bw_total", channel).number == Some(0.0);
        is_idle && !self.wired.is_empty() && !self.wired.contains(&channel)
    }

    pub fn sockets(&self) -> &[u32] {
        self.sample.as_ref().map_or(&[], |sample| &sample.sockets)
    }

    pub fn value(&self, name: &str, scope: Scope) -> Value {
        self.planned(name)
            .map_or_else(Value::default, |(sample, planned)| {
                sample.value(planned, scope)
            })
    }

    pub fn boxes(&self, name: &str, socket: u32) -> Vec<Scope> {
        self.planned(name)
            .map_or_else(Vec::new, |(sample, planned)| {
                sample.boxes_of(planned, socket)
            })
    }

    /// The sum of some metrics in each of the last intervals, the newest first.
    pub fn history(&self, names: &[&'static str], socket: u32, length: usize) -> Vec<Option<f64>> {
        assert!(names.iter().all(|name| WITH_HISTORY.contains(name)));
        let of = |name, age| Some(f64::from((*self.history.get(&(name, socket))?.get(age)?)?));
        (0..length)
            .map(|age| names.iter().map(|&name| of(name, age)).sum())
            .collect()
    }
}
