// SPDX-License-Identifier: GPL-2.0

//! Counting a plan's groups on every box, with one `read` for each group and sample.

mod dram;
mod group;
mod station;

use super::awake::{self, Speeds};
use super::plan::Plan;
use super::sample::{Memory, Sample};
use crate::events::{Event, Kind};
use crate::machine::gaps::{Cause, Gaps};
use crate::machine::{self, access, cpus, energy, Machine, Place};
use crate::metrics::Metric;
use crate::problem::Problem;
use anyhow::{anyhow, Result};
use group::{errno, Failure};
use ivt_pmu::Pmu;
use nix::errno::Errno;
use nix::sys::resource::{getrlimit, setrlimit, Resource::RLIMIT_NOFILE};
use station::Station;
use std::sync::Arc;
use std::time::Instant;

/// Counts a plan on every box, from its start until it is dropped.
pub struct Meter {
    /// The machine lacks boxes that the plan would use.
    pub has_gaps: bool,
    plan: Arc<Plan>,
    sockets: Vec<u32>,
    /// The kernel had its power PMU at the start.
    has_energy: bool,
    memory: Memory,
    stations: Vec<Station>,
    last: Instant,
    warnings: Vec<String>,
    /// There has been a warning that a value is withheld.
    has_withheld: bool,
}

/// Makes room for so many more open files, as far as that is allowed.
pub fn allow_files(count: usize) {
    let Ok((soft, hard)) = getrlimit(RLIMIT_NOFILE) else {
        return;
    };
    let wanted = soft.saturating_add(count as u64);
    if setrlimit(RLIMIT_NOFILE, wanted, hard.max(wanted)).is_err() {
        let _ = setrlimit(RLIMIT_NOFILE, hard, hard);
    }
}

fn explain(failure: Failure, place: Place, pmu: &Pmu, plan: &Plan, files: usize) -> anyhow::Error {
    let origin = |event: &Event| {
        let metrics = plan.metrics.iter().map(|planned| planned.metric);
        let mut users = metrics.filter(|m| m.kind == place.kind && m.events.contains(event));
        users.find_map(|metric| metric.origin.as_deref())
    };
    let Failure(event, error) = failure;
    match (errno(&error), origin(event)) {
        (Errno::EACCES | Errno::EPERM, _) => access::denied().into(),
        (Errno::EMFILE, _) => anyhow!(
            "these metrics need {files} open files; choose fewer, or raise the limit (ulimit -n)"
        ),
        (Errno::EINVAL | Errno::ENOENT, Some(origin)) => {
            let cause = format!("the module refuses {}/{}/", pmu.name, event.terms);
            let cure = "'dmesg | grep ivt_uncore' says what to change";
            Problem::new(cause, cure).at(origin).into()
        }
        _ => anyhow!(
            "cannot count on {}: {error}; see dmesg and 'ivtstat doctor'",
            machine::describe(&[place])
        ),
    }
}

/// Fails if the user has named a box that this machine does not have, though it has others like it.
fn check_numbers(plan: &Plan, gaps: &Gaps) -> Result<(), Problem> {
    let places = gaps.places();
    for metric in plan.metrics.iter().map(|planned| planned.metric) {
        let mut alike = places.iter().filter(|place| place.kind == metric.kind);
        let last = alike.clone().max_by_key(|place| place.number);
        if let (Some(last), Some(origin)) = (last, &metric.origin) {
            if !alike.any(|place| metric.covers(place.kind, place.number)) {
                let cure = format!("choose one up to {}, or leave the number out", last.name());
                return Err(Problem::new("this machine has no such box", cure).at(origin));
            }
        }
    }
    Ok(())
}

/// Says whether boxes are missing that a sound machine has.
fn warn_of_gaps(gaps: &Gaps, plan: &Plan, named: &[&Metric], warnings: &mut Vec<String>) -> bool {
    let (mut missing, mut has_gaps) = (Vec::new(), false);
    for kind in Kind::ALL {
        if !plan
            .metrics
            .iter()
            .any(|planned| planned.metric.kind == kind)
        {
            continue;
        }
        let unusual = gaps.unusual(kind);
        has_gaps |= !unusual.is_empty();
        let mut own = named.iter().filter(|metric| metric.kind == kind);
        match (gaps.why_no(kind), own.next(), own.count()) {
            (Some(why), Some(only), 0) => {
                warnings.push(format!("{} has no value: {why}", only.name))
            }
            (Some(why), Some(first), more) => warnings.push(format!(
                "{} and {more} more have no value: {why}",
                first.name
            )),
            _ => missing.extend(unusual),
        }
    }
    let unreached = gaps.with_cause(Cause::NoBus);
    if let Some(Place { socket, .. }) = missing.iter().find(|place| unreached.contains(place)) {
        warnings.push(format!(
            "the uncore's PCI bus is out of reach on socket {socket}, so some metrics have no \
             value; 'ivtstat doctor' has the cure"
        ));
    }
    missing.retain(|place| !unreached.contains(place));
    if !missing.is_empty() {
        missing.sort();
        let missing = machine::describe(&missing);
        warnings.push(format!(
            "missing, and so not measured: {missing}; see 'ivtstat doctor'"
        ));
    }
    has_gaps
}

impl Meter {
    /// Starts counting. Fails with the cause and the cure if the machine cannot.
    ///
    /// There is a warning for any of the `named` metrics that cannot have a value.
    pub fn start(mut plan: Plan, named: &[&Metric]) -> Result<Self> {
        let machine = Machine::discover()?;
        if machine.boxes.is_empty() {
            return Err(access::no_boxes().into());
        }
        let gaps = Gaps::of(&machine);
        check_numbers(&plan, &gaps)?;
        let mut warnings = Vec::new();
        let has_gaps = warn_of_gaps(&gaps, &plan, named, &mut warnings);
        let (mut speeds, sockets) = (Speeds::new(), machine.sockets());
        if !plan.clocks.is_empty() {
            speeds = dram::speeds(&machine);
            let sure = speeds.values().filter(|&&speed| !awake::is_doubtful(speed));
            if sure.count() < sockets.len() {
                plan.add_residency();
            }
        }
        let plan = Arc::new(plan);
        let events = |kind| plan.groups(kind).iter().map(Vec::len).sum::<usize>();
        let of_boxes = machine.boxes.keys().map(|place| events(place.kind));
        let files = of_boxes.sum::<usize>() + sockets.len() * events(Kind::Rapl);
        allow_files(files);

        let (mut stations, mut limited) = (Vec::new(), Vec::new());
        let places = gaps.places();
        for &place in places.iter().filter(|place| events(place.kind) > 0) {
            let mut station = Station::new(place);
            if let Some(port) = machine.boxes.get(&place) {
                let alike = places.iter().filter(|other| other.kind == place.kind);
                let count = alike.map(|other| usize::from(other.number) + 1).max();
                let first = match count.filter(|_| plan.is_staggered) {
                    Some(count) => {
                        usize::from(place.number) * plan.groups(place.kind).len() / count
                    }
                    None => 0,
                };
                let opened = station.open(&port.pmu, port.cpu, &plan, first);
                opened.map_err(|failure| explain(failure, place, &port.pmu, &plan, files))?;
            }
            if station.is_limited() {
                limited.push(place);
            }
            stations.push(station);
        }
        let energy = energy::pmu();
        if let Some(pmu) = energy.as_ref().filter(|_| events(Kind::Rapl) > 0) {
            stations.extend(
                sockets
                    .iter()
                    .map(|&socket| Station::of_energy(socket, pmu, &plan)),
            );
        }
        if !limited.is_empty() {
            let limited = machine::describe(&limited);
            warnings.push(format!(
                "some of the events cannot be counted on {limited}: the registers for packet matches \
                 are hidden or unknown, or the box lacks the extra select bit"
            ));
        }

        let mut meter = Self {
            has_gaps,
            plan,
            sockets,
            has_energy: energy.is_some(),
            memory: Memory::new(speeds),
            stations,
            last: Instant::now(),
            warnings,
            has_withheld: false,
        };
        meter.sample();
        Ok(meter)
    }

    /// Whether a socket or the power PMU has come since the start, so that a new meter would see more.
    pub fn is_outgrown(&self) -> bool {
        let is_new = |socket: &u32| !self.sockets.contains(socket);
        let online = cpus::online_cpus().into_iter();
        let has_new_cpu = online
            .filter_map(|cpu| ivt_pmu::socket_of(cpu).ok())
            .any(|s| is_new(&s));
        let is_served = || Machine::discover().is_ok_and(|now| now.sockets().iter().any(is_new));
        has_new_cpu && is_served() || !self.has_energy && energy::pmu().is_some()
    }

    /// What the user has to be told, since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    /// When the last sample was taken.
    pub fn last(&self) -> Instant {
        self.last
    }

    /// What has happened since the last sample.
    pub fn sample(&mut self) -> Sample {
        let before = std::mem::replace(&mut self.last, Instant::now());
        let seconds = (self.last - before).as_secs_f64();
        let boxes = self.stations.iter_mut().map(Station::sample).collect();
        let (sockets, plan) = (self.sockets.clone(), self.plan.clone());
        let sample = Sample::new(seconds, sockets, boxes, plan, &mut self.memory);
        if !self.has_withheld {
            let why = sample.why_withheld();
            self.has_withheld = why.is_some();
            self.warnings.extend(why);
        }
        sample
    }
}
