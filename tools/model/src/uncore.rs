// SPDX-License-Identifier: GPL-2.0

//! The uncore of a whole machine, as its CPUs see it.

mod access;
mod cores;

use crate::clock::Clock;
use crate::control::Request;
use crate::firmware::Board;
use crate::kind::Kind;
use crate::ledger::{Ledger, SocketState};
use crate::machine::Machine;
use crate::pci::Function;
use crate::pmi::Thread;
use crate::pmon::Pmon;
use crate::scenario::{GuestMemory, Scenario, Traffic};
use crate::socket::{Socket, CORE_SELECT};
use crate::traffic::Load;
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Arguments;

/// What the model needs of the emulator around it.
pub trait Host {
    /// Guest time in nanoseconds.
    fn now(&self) -> u64;
    /// Asks for a call of [`Uncore::wake`], replacing the last such wish.
    fn wake_at(&mut self, time: Option<u64>);
    /// Sends a PMI through a local APIC's entry, which may then mask itself.
    fn send_pmi(&mut self, apic_id: u32, masks_entry: bool);
    fn send_nmi(&mut self, apic_id: u32);
    /// Whether a CPU has an NMI waiting, or is handling one.
    fn has_nmi(&self, apic_id: u32) -> bool;
    fn trace(&mut self, line: Arguments<'_>);
    /// The write in progress has broken a rule of the manual.
    fn violation(&mut self, line: Arguments<'_>, is_msr: bool);
}

/// The model. It learns the time from its host, and sends its interrupts there.
pub struct Uncore<H: Host> {
    pub host: H,
    machine: Machine,
    scenario: Scenario,
    /// The socket and function at each PCI address.
    functions: BTreeMap<u32, (usize, Function)>,
    sockets: Vec<Socket>,
    threads: Vec<Thread>,
    clock: Clock,
    /// Guest time and model time of the call in progress.
    now: u64,
    time: u64,
    /// The model time at which the scenario started.
    epoch: u64,
    accesses: u64,
    pmis_raised: u64,
    next_spurious: Option<u64>,
    /// When the spurious PMIs are due that a request has asked for.
    requested_pmis: BTreeSet<u64>,
    next_wipe: Option<u64>,
    /// The guest time at which the uncore next does something by itself.
    next_step: Option<u64>,
}

impl<H: Host> Uncore<H> {
    pub fn new(host: H, machine: &Machine, scenario: Scenario) -> Self {
        let firmware = scenario.firmware();
        let board = Board { machine, firmware };
        let thread = |cpu| Thread::new(cpu, board.core_pmu());
        let mut uncore = Self {
            host,
            machine: machine.clone(),
            functions: board.functions(),
            sockets: (0..machine.sockets)
                .map(|_| Socket::new(machine, &scenario.silicon))
                .collect(),
            threads: board.cpus().into_iter().map(thread).collect(),
            scenario,
            clock: Clock::default(),
            now: 0,
            time: 0,
            epoch: 0,
            accesses: 0,
            pmis_raised: 0,
            next_spurious: None,
            requested_pmis: BTreeSet::new(),
            next_wipe: None,
            next_step: None,
        };
        uncore.rewind();
        uncore
    }

    fn board(&self) -> Board<'_> {
        Board {
            machine: &self.machine,
            firmware: self.scenario.firmware(),
        }
    }

    /// Brings the model up to the present, runs `action`, and sends the PMIs that are due.
    fn step<T>(&mut self, action: impl FnOnce(&mut Self) -> T) -> T {
        self.now = self.host.now();
        self.time = self.clock.at(self.now);
        self.sockets
            .iter_mut()
            .for_each(|socket| socket.run_until(self.time));
        let result = action(self);
        if self.next_wipe.take_if(|time| *time <= self.time).is_some() {
            self.wipe();
        }
        if self.next_spurious.is_some_and(|time| time <= self.time) {
            self.plan_spurious();
            self.send_spurious();
        }
        while self
            .requested_pmis
            .first()
            .is_some_and(|&it| it <= self.time)
        {
            self.requested_pmis.pop_first();
            self.send_spurious();
        }
        if !self.scenario.pmi.during_access {
            (0..self.sockets.len()).for_each(|socket| self.send_pmis(socket));
        }
        let events = self.sockets.iter().filter_map(Socket::next_event);
        let requested = self.requested_pmis.first().copied();
        let others = [self.next_spurious, requested, self.next_wipe];
        let next = events.chain(others.into_iter().flatten()).min();
        self.next_step = next.and_then(|time| self.clock.reaches(time));
        self.plan_wake();
        result
    }

    fn plan_spurious(&mut self) {
        self.next_spurious = self
            .scenario
            .pmi
            .spurious_every
            .and_then(|gap| self.time.checked_add(gap.0));
    }

    fn send_spurious(&mut self) {
        for socket in 0..self.sockets.len() {
            self.deliver(socket, self.sockets[socket].control & CORE_SELECT);
        }
    }

    fn send_pmis(&mut self, socket: usize) {
        for mask in std::mem::take(&mut self.sockets[socket].pmis) {
            self.pmis_raised += 1;
            if self
                .scenario
                .pmi
                .lose_every
                .is_none_or(|n| self.pmis_raised % n != 0)
            {
                self.deliver(socket, mask);
            }
        }
    }

    fn deliver(&mut self, socket: usize, mask: u32) {
        for thread in self.threads.iter_mut().filter(|t| t.cpu.socket == socket) {
            if thread.accepts(mask, &self.scenario.pmi) {
                thread.note_nmi(false, self.host.has_nmi(thread.cpu.apic_id));
                self.host
                    .send_pmi(thread.cpu.apic_id, self.scenario.pmi.masks_entry);
            }
        }
    }

    pub fn wake(&mut self) {
        self.step(Self::advance_cores);
    }

    /// Puts every register as it is at power-on.
    pub fn reset(&mut self) {
        self.step(Self::wipe);
    }

    fn wipe(&mut self) {
        for socket in &mut self.sockets {
            socket.reset(&self.scenario.silicon, self.time);
        }
        self.advance_cores();
        let setup = self.board().core_pmu();
        self.threads.iter_mut().for_each(|it| it.reset(setup));
    }

    /// The guest has loaded or stored the line at this physical address, past the caches.
    pub fn stream(&mut self, address: u64, is_store: bool) {
        let GuestMemory {
            accesses_per_line,
            socket_offset,
        } = self.scenario.guest_memory;
        if accesses_per_line == 0 {
            return;
        }
        let socket =
            (self.board().home_of(address) + usize::from(socket_offset)) % self.sockets.len();
        let is_wired = |&n: &usize| self.scenario.wiring.has(socket, Kind::Imc, n);
        let mut channels = (0..self.machine.instances(Kind::Imc)).filter(is_wired);
        let turn = ((address / 64) as usize).checked_rem(channels.clone().count());
        let channel = turn.and_then(|turn| channels.nth(turn));
        let socket = &mut self.sockets[socket];
        if let Some(index) = channel.and_then(|n| socket.find(Kind::Imc, n)) {
            socket.boxes[index].add_guest_access(is_store, accesses_per_line.into());
        }
    }

    /// A CPU has loaded the line at this physical address, and no cache had it.
    pub fn miss(&mut self, apic_id: u32, address: u64) {
        let home = self.board().home_of(address);
        let shows = self.scenario.guest_memory.accesses_per_line > 0;
        let Some(cpu) = self.count_miss(apic_id, home).filter(|_| shows) else {
            return;
        };
        let tid = 2 * cpu.core(self.scenario.tid_numbering()) + cpu.thread;
        let node = self.board().node_id(home) & 7;
        let request = Traffic::read_miss(tid as u8, node as u8, home != cpu.socket);
        let slice = (address / 64) as usize % self.machine.instances(Kind::Cbo);
        let socket = &mut self.sockets[cpu.socket];
        if let Some(index) = socket.find(Kind::Cbo, slice) {
            socket.boxes[index].add_guest_request(&request);
        }
    }

    fn rewind(&mut self) {
        self.epoch = self.time;
        self.plan_spurious();
        for (index, socket) in self.sockets.iter_mut().enumerate() {
            let load = Load {
                machine: &self.machine,
                scenario: &self.scenario,
                socket: index,
                epoch: self.epoch,
            };
            socket.advance_boxes(self.time);
            socket
                .boxes
                .iter_mut()
                .for_each(|pmon| pmon.set_load(&load));
            socket.plan();
            let [package, dram] = self.scenario.watts(index);
            socket.rapl.package.set_watts(package, self.time);
            socket.rapl.dram.set_watts(dram, self.time);
        }
    }

    fn change_scenario(&mut self, text: &str) -> Result<()> {
        self.scenario.continue_with(text, &self.machine)?;
        self.functions = self.board().functions();
        self.rewind();
        Ok(())
    }

    /// As [`Request::Play`], without the cost of a ledger.
    pub fn play(&mut self, scenario: &str) -> Result<()> {
        self.step(|this| this.change_scenario(scenario))
    }

    pub fn ledger(&mut self) -> Ledger {
        self.step(Self::whole_ledger)
    }

    /// One entry of the ledger: its total, and the part of that which came in a freeze.
    pub fn booked(
        &mut self,
        socket: usize,
        kind: Kind,
        instance: usize,
        name: &str,
    ) -> Option<(u128, u128)> {
        let pmon = if kind == Kind::Irp { 0 } else { instance };
        self.step(|this| this.pmon(socket, kind, pmon)?.booked(instance, name))
    }

    /// How many uncore registers have been read or written since boot.
    pub fn accesses(&self) -> u64 {
        self.accesses
    }

    pub fn apic_ids(&self, socket: usize) -> impl Iterator<Item = u32> + '_ {
        let cpus = self.threads.iter().map(|thread| thread.cpu);
        cpus.filter(move |cpu| cpu.socket == socket)
            .map(|cpu| cpu.apic_id)
    }

    /// Where a socket's function with this device ID is, unless it is hidden.
    pub fn address_of(&self, socket: usize, id: u16) -> Option<u32> {
        let mut functions = self.functions.iter();
        Some(*functions.find(|(_, (s, f))| (*s, f.id) == (socket, id))?.0)
    }

    /// A box, brought up to the present.
    fn pmon(&mut self, socket: usize, kind: Kind, instance: usize) -> Option<&mut Pmon> {
        let socket = &mut self.sockets[socket];
        Some(socket.advance_box(socket.find(kind, instance)?, self.time))
    }

    pub fn request(&mut self, request: Request) -> Result<Ledger> {
        self.step(|this| {
            match request {
                Request::Rewind => this.rewind(),
                Request::Play(text) => this.change_scenario(&text)?,
                Request::Run(span) => this.clock.run(this.now, span),
                Request::Nmi(apic_id) => this.send_foreign_nmi(apic_id),
                Request::Pmis(delays) => {
                    let times = delays.iter().map(|it| this.time.saturating_add(*it));
                    this.requested_pmis = times.collect();
                }
                Request::Wipe(delay) => this.next_wipe = this.time.checked_add(delay),
                Request::Ledger => {}
            }
            Ok(this.whole_ledger())
        })
    }

    fn whole_ledger(&mut self) -> Ledger {
        self.advance_cores();
        let mut ledger = Ledger {
            elapsed: self.time - self.epoch,
            held: self.clock.is_held(self.now),
            cpus: self.threads.iter().map(Thread::state).collect(),
            accesses: self.accesses,
            ..Ledger::default()
        };
        for (index, socket) in self.sockets.iter_mut().enumerate() {
            socket.advance_boxes(self.time);
            ledger
                .entries
                .extend(socket.boxes.iter().flat_map(|pmon| pmon.entries(index)));
            ledger
                .boxes
                .extend(socket.boxes.iter().map(|pmon| pmon.state(index)));
            let spells = self
                .scenario
                .sleep(index)
                .and_then(|sleep| sleep.spells(self.epoch));
            ledger.sockets.push(SocketState {
                global_control: socket.control,
                global_status: socket.status,
                frozen_ns: socket.frozen_ns(self.time),
                asleep_ns: spells.map_or(0, |spells| spells.slept(self.time)),
                package_nj: socket.rapl.package.nanojoules(self.time),
                dram_nj: socket.rapl.dram.nanojoules(self.time),
            });
        }
        ledger
    }
}
