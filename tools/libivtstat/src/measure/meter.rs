// SPDX-License-Identifier: GPL-2.0

//! Counting a plan's groups on every box. The events of a group are read together.

mod dram;
mod group;
mod review;
mod station;

use super::awake::{self, Speeds};
use super::plan::Plan;
use super::sample::{Memory, Sample};
use crate::events::Kind;
use crate::machine::gaps::Gaps;
use crate::machine::{access, cpus, describe, energy, errno, Lack, Machine, Place, Port};
use crate::metrics::Metric;
use crate::problem::Problem;
use anyhow::{anyhow, Result};
use group::Failure;
use nix::errno::Errno;
use nix::sys::resource::{getrlimit, setrlimit, Resource::RLIMIT_NOFILE};
use station::Station;
use std::collections::BTreeSet;
use std::io::ErrorKind;
use std::sync::Arc;
use std::time::Instant;

/// Counts a plan on every box, from its start until it is dropped.
pub struct Meter {
    /// The machine lacks boxes that the plan would use.
    pub has_gaps: bool,
    plan: Arc<Plan>,
    sockets: Vec<u32>,
    /// What the kernel had at the start.
    has_driver: bool,
    has_energy: bool,
    memory: Memory,
    stations: Vec<Station>,
    last: Instant,
    warnings: Vec<String>,
    /// What there has been no warning of yet. Each is told the first time only.
    untold: Vec<fn(&Sample) -> Option<String>>,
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

fn explain(
    Failure(event, error): Failure,
    port: &Port,
    plan: &Plan,
    files: usize,
) -> anyhow::Error {
    let mut metrics = plan.metrics.iter().map(|planned| planned.metric);
    let origin = metrics.find_map(|m| m.origin.as_deref().filter(|_| m.events.contains(event)));
    match (errno(&error), origin) {
        (Errno::EACCES | Errno::EPERM, _) => access::denied().into(),
        (Errno::EMFILE, _) => anyhow!(
            "these metrics need {files} open files; choose fewer, or raise the limit (ulimit -n)"
        ),
        (Errno::EINVAL | Errno::ENOENT, Some(origin)) => {
            let cause = format!("the module refuses {}/{}/", port.pmu.name, event.terms);
            let cure = format!("'{}' says what to change", port.driver.log());
            Problem::new(cause, cure).at(origin).into()
        }
        _ => anyhow!(
            "cannot count on {}: {error}; see dmesg and 'ivtstat doctor'",
            describe(&[port.place])
        ),
    }
}

/// Those with a box or, without a driver, with watts.
fn sockets_of(machine: &Machine) -> Vec<u32> {
    match machine.driver {
        Some(_) => machine.sockets(),
        None => energy::sockets(),
    }
}

/// Measures the DRAM's speed if the plan needs it, and adds the PCU's help where that leaves doubt.
fn prepare_clocks(plan: &mut Plan, machine: &Machine) -> Speeds {
    if plan.clocks.is_empty() {
        return Speeds::new();
    }
    let speeds = dram::speeds(machine);
    let sure = speeds.values().filter(|&&speed| !awake::is_doubtful(speed));
    if let Some(asleep) =
        review::residency(machine).filter(|_| sure.count() < machine.sockets().len())
    {
        plan.add_residency(asleep);
    }
    speeds
}

/// A station for each of these boxes that has a part in the plan, and for each socket's watts.
fn open(plan: &Plan, machine: &Machine, places: &BTreeSet<Place>) -> Result<Vec<Station>> {
    let sockets = sockets_of(machine);
    let events = |kind| plan.groups(kind).iter().map(Vec::len).sum::<usize>();
    let of_boxes = machine.boxes.keys().map(|place| events(place.kind));
    let files = of_boxes.sum::<usize>() + sockets.len() * events(Kind::Rapl);
    allow_files(files);

    let mut stations = Vec::new();
    for &place in places.iter().filter(|place| events(place.kind) > 0) {
        let Some(port) = machine.boxes.get(&place) else {
            stations.push(Station::new(place));
            continue;
        };
        let alike = machine
            .boxes
            .keys()
            .filter(|other| other.kind == place.kind);
        let count = alike.map(|other| usize::from(other.number) + 1).max();
        let first = match count.filter(|_| plan.is_staggered) {
            Some(count) => usize::from(place.number) * plan.groups(place.kind).len() / count,
            None => 0,
        };
        let station = Station::of_box(port, plan, first);
        stations.push(station.map_err(|failure| explain(failure, port, plan, files))?);
    }
    let Some(pmu) = energy::pmu().filter(|_| events(Kind::Rapl) > 0) else {
        return Ok(stations);
    };
    for socket in sockets {
        let (kind, number) = (Kind::Rapl, 0);
        let place = Place {
            socket,
            kind,
            number,
        };
        stations.push(match Station::of_energy(place, &pmu, plan) {
            Err(Failure(_, error)) if error.kind() == ErrorKind::PermissionDenied => {
                Err(access::denied())?
            }
            // Where the power PMU says no, its metrics are not measured.
            station => station.unwrap_or_else(|_| Station::new(place)),
        });
    }
    Ok(stations)
}

impl Meter {
    /// Starts counting. Fails with the cause and the cure if the machine cannot.
    ///
    /// There is a warning for each metric that the driver would get wrong, and for any of the
    /// `named` ones whose boxes the machine lacks.
    pub fn start(mut plan: Plan, named: &[&Metric]) -> Result<Self> {
        let (machine, mut warnings) = (Machine::discover()?, Vec::new());
        let gaps = Gaps::of(&machine);
        let has_gaps = if machine.driver.is_some() {
            review::check_numbers(&plan, &gaps)?;
            review::warn_of_gaps(&gaps, &plan, named, &mut warnings)
        } else {
            warnings.extend(review::without_a_driver(&plan)?);
            !warnings.is_empty()
        };
        let speeds = prepare_clocks(&mut plan, &machine);
        review::fit_to_driver(&mut plan, &machine, &mut warnings)?;
        let stations = open(&plan, &machine, &gaps.places())?;
        let limited: Vec<_> = stations.iter().filter_map(Station::limited).collect();
        if !limited.is_empty() {
            warnings.push(format!(
                "some of the events cannot be counted on {}: {}, or the box lacks the extra select bit",
                describe(&limited),
                Lack::MatchRegisters
            ));
        }

        let mut meter = Self {
            has_gaps,
            plan: Arc::new(plan),
            sockets: sockets_of(&machine),
            has_driver: machine.driver.is_some(),
            has_energy: energy::pmu().is_some(),
            memory: Memory::new(speeds),
            stations,
            last: Instant::now(),
            warnings,
            untold: vec![Sample::why_withheld, Sample::why_dropped],
        };
        meter.sample();
        Ok(meter)
    }

    /// Whether a socket, a driver or the power PMU has come since the start, so that a new meter
    /// would see more.
    pub fn is_outgrown(&self) -> bool {
        let is_new = |socket: &u32| !self.sockets.contains(socket);
        let online = cpus::online_cpus().into_iter();
        let has_new_cpu = online
            .filter_map(|cpu| ivt_pmu::socket_of(cpu).ok())
            .any(|s| is_new(&s));
        let has_more = |now: Machine| {
            !self.has_driver && now.driver.is_some() || sockets_of(&now).iter().any(is_new)
        };
        (has_new_cpu || !self.has_driver) && Machine::discover().is_ok_and(has_more)
            || !self.has_energy && energy::pmu().is_some()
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
        self.untold
            .retain(|why| why(&sample).map(|why| self.warnings.push(why)).is_none());
        sample
    }
}
