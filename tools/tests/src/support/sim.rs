// SPDX-License-Identifier: GPL-2.0

//! Steering the model, and reading its ledger.
//!
//! A test that wants exact counts calls [`stage`], starts its counters, and calls [`run`]: no
//! traffic flows while they start or are read.

use super::wait;
use ivt_model::control::{send, Request, GUEST_JOB};
use ivt_model::job::Job;
use ivt_model::kind::Kind;
use ivt_model::ledger::{BoxState, Entry, Ledger};
use ivt_model::machine::Machine;
use std::sync::Mutex;
use std::sync::OnceLock;
use std::time::Duration;

pub fn machine() -> &'static Machine {
    static MACHINE: OnceLock<Machine> = OnceLock::new();
    MACHINE.get_or_init(|| Job::read(GUEST_JOB.as_ref()).unwrap().machine().unwrap())
}

pub fn request(request: Request) -> Ledger {
    // There is one file for requests.
    static TURN: Mutex<()> = Mutex::new(());
    let reply = TURN.lock().map(|_turn| send(&request));
    reply.unwrap().unwrap()
}

pub fn ledger() -> Ledger {
    request(Request::Ledger)
}

/// Starts a scenario, and lets the model's clock run.
pub fn play(scenario: &str) {
    request(Request::Play(scenario.into()));
    request(Request::Run(None));
}

pub fn the_boots_scenario() -> String {
    Job::read(GUEST_JOB.as_ref()).unwrap().scenario
}

pub fn play_the_boots_scenario() {
    play(&the_boots_scenario());
}

/// Holds the model's clock at the start of a scenario.
pub fn stage(scenario: &str) {
    request(Request::Run(Some(0)));
    request(Request::Play(scenario.into()));
}

/// Lets time pass, where that is itself what a test does to the product: a poll or an outage goes by
/// with no reader, something comes at a set pace, or nothing may happen for a while.
///
/// It is for that alone. What has to have happened before a test goes on is for [`wait`].
pub fn sleep(seconds: f64) {
    std::thread::sleep(Duration::from_secs_f64(seconds));
}

/// Lets the model's clock run for so long, and holds it again.
pub fn run(seconds: f64) -> Ledger {
    request(Request::Run(Some((seconds * 1e9) as u64)));
    sleep(seconds);
    wait::find("the model's clock to stop", 60.0, || {
        Some(ledger()).filter(|ledger| ledger.held)
    })
}

/// One box of one socket.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub socket: usize,
    pub kind: Kind,
    pub instance: usize,
}

impl Place {
    pub fn new(socket: usize, kind: Kind, instance: usize) -> Self {
        Self {
            socket,
            kind,
            instance,
        }
    }

    /// Every box of the machine.
    pub fn all() -> Vec<Self> {
        let machine = machine();
        let on = |socket| {
            machine
                .boxes()
                .map(move |(kind, n)| Self::new(socket, kind, n))
        };
        (0..machine.sockets).flat_map(on).collect()
    }

    /// The name of its PMU.
    pub fn pmu(self) -> String {
        match self.kind {
            Kind::Ubox | Kind::Pcu | Kind::R2pcie => format!("ivt_{}", self.kind),
            kind => format!("ivt_{kind}_{}", self.instance),
        }
    }

    /// What intel_uncore calls that.
    pub fn intel_pmu(self) -> String {
        match self.kind {
            Kind::Irp => "uncore_irp".into(),
            _ => self.pmu().replace("cbo", "cbox").replace("ivt_", "uncore_"),
        }
    }

    fn entry<'a>(self, ledger: &'a Ledger, name: &str) -> &'a Entry {
        let here =
            |e: &&Entry| (e.socket, e.kind, e.instance) == (self.socket, self.kind, self.instance);
        let found = ledger.entries.iter().filter(here).find(|e| e.name == name);
        found.unwrap_or_else(|| panic!("no traffic '{name}' at {self:?}"))
    }

    /// How much of a stream of traffic went through it.
    pub fn total(self, ledger: &Ledger, name: &str) -> u64 {
        self.entry(ledger, name).total.try_into().unwrap()
    }

    /// The part of that which came while it was not frozen.
    pub fn countable(self, ledger: &Ledger, name: &str) -> u64 {
        let entry = self.entry(ledger, name);
        (entry.total - entry.frozen).try_into().unwrap()
    }
}

/// In DEBUGCTL. Linux's driver of the core's PMU sets it.
pub const FREEZE_IN_SMM: u64 = 1 << 14;

/// The first thing that is counting, frozen, pending or routed anywhere.
fn first_in_use(ledger: &Ledger) -> Option<String> {
    let boxes = ledger.boxes.iter();
    let boxes = boxes.filter(|unit| in_use(unit) > 0 || unit.frozen || unit.status != 0);
    let sockets = ledger.sockets.iter();
    let sockets = sockets.filter(|socket| socket.global_control | socket.global_status != 0);
    let cpus = ledger
        .cpus
        .iter()
        .filter(|cpu| cpu.debugctl & !FREEZE_IN_SMM != 0);
    boxes
        .map(|unit| format!("{unit:x?}"))
        .chain(sockets.map(|socket| format!("{socket:x?}")))
        .chain(cpus.map(|cpu| format!("{cpu:x?}")))
        .next()
}

/// Fails unless every counter is off, and nothing is frozen, pending or routed anywhere.
#[track_caller]
pub fn assert_idle() {
    assert_eq!(first_in_use(&ledger()), None);
}

/// The same within so many seconds.
#[track_caller]
pub fn await_idle(seconds: f64) {
    wait::until("the uncore to be idle", seconds, || {
        first_in_use(&ledger()).is_none()
    });
}

/// How many counters of a box are on.
pub fn in_use(unit: &BoxState) -> usize {
    unit.controls.iter().filter(|&&it| it != 0).count()
}

/// How many PMIs have reached a local APIC since boot.
pub fn pmis() -> u64 {
    ledger().cpus.iter().map(|cpu| cpu.pmis).sum()
}
