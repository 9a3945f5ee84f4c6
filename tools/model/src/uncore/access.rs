// SPDX-License-Identifier: GPL-2.0

//! Reads and writes of MSRs and config space.

use super::{Host, Uncore};
use crate::kind::Kind;
use crate::msr::{self, Msr};
use crate::pci::{Dword, Function};
use crate::register::Register;
use crate::scenario::Symptom;
use crate::select::bit;
use std::fmt::{self, Arguments, Display};

/// A register, as the trace names it.
struct Place {
    socket: usize,
    /// The PCI device ID, if it is not an MSR.
    device: Option<u16>,
    offset: u32,
}

impl Place {
    fn new(socket: usize, device: Option<u16>, offset: u32) -> Self {
        Self {
            socket,
            device,
            offset,
        }
    }
}

/// The device of a [`Place`].
struct Unit(Option<u16>);

impl Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some(id) => write!(f, "{id:04x}"),
            None => f.write_str("msr"),
        }
    }
}

/// The rule of the manual that a write has broken, if any.
type Broken = Option<String>;

impl<H: Host> Uncore<H> {
    fn note(&mut self, place: Place, direction: char, value: u64, broken: Broken) {
        let (now, socket, offset) = (self.now, place.socket, place.offset);
        let unit = Unit(place.device);
        // The line is formatted only if the host keeps it.
        let mut record = |line: Arguments<'_>| {
            self.host.trace(line);
            if let Some(rule) = &broken {
                let is_msr = place.device.is_none();
                self.host.violation(format_args!("{line}: {rule}"), is_msr);
            }
        };
        record(format_args!(
            "{now} {socket} {direction} {unit} {offset:x} {value:x}"
        ));
        self.accesses += 1;
        self.send_pmis(socket);
    }

    /// What is wrong with a box now. The global registers are the UBox's.
    fn symptom(&self, socket: usize, kind: Kind, instance: usize) -> Option<Symptom> {
        self.scenario
            .symptom(socket, kind, instance, self.time - self.epoch)
    }

    /// Reads a register of a box, or faults.
    fn read_box(&mut self, socket: usize, kind: Kind, n: usize, register: Register) -> Option<u64> {
        let value = self.pmon(socket, kind, n)?.read(register);
        Symptom::garble(self.symptom(socket, kind, n), value)
    }

    /// Writes a register of a box, or faults.
    fn write_box(
        &mut self,
        socket: usize,
        kind: Kind,
        n: usize,
        register: Register,
        value: u64,
    ) -> Option<Broken> {
        let is_control = matches!(register, Register::Control(_));
        let symptom = self.symptom(socket, kind, n);
        let socket = &mut self.sockets[socket];
        let index = socket.find(kind, n)?;
        let pmon = socket.advance_box(index, self.time);
        let outcome = match symptom {
            Some(Symptom::ExtraSelectFaults) if is_control && bit(value as u32, 21) => None,
            Some(Symptom::NoResetBit) => Some(pmon.write_without_reset(register, value)),
            _ if Symptom::takes_writes(symptom)? => Some(pmon.write(register, value)),
            _ => Some(None),
        };
        socket.plan_box(index);
        outcome
    }

    /// Reads an MSR, or faults. One that is no business of the model reads as zero.
    pub fn rdmsr(&mut self, apic_id: u32, offset: u32) -> Option<u64> {
        let socket = self.thread(apic_id)?.cpu.socket;
        if !msr::RANGE.contains(&offset) {
            let own = self.on_thread(apic_id, |thread| thread.read(offset))?;
            let time = self.clock.at(self.host.now());
            return Some(self.sockets[socket].rapl.read(offset, time).unwrap_or(own));
        }
        self.step(|this| {
            let global =
                |value: u32| Symptom::garble(this.symptom(socket, Kind::Ubox, 0), value.into());
            let value = match msr::decode(offset)? {
                Msr::GlobalControl => global(this.sockets[socket].control)?,
                Msr::GlobalStatus => global(this.sockets[socket].status)?,
                Msr::GlobalConfig => global(0)?,
                Msr::Pmon(kind, n, register) => this.read_box(socket, kind, n, register)?,
            };
            this.note(Place::new(socket, None, offset), 'R', value, None);
            Some(value)
        })
    }

    /// Writes an MSR, or faults.
    pub fn wrmsr(&mut self, apic_id: u32, offset: u32, value: u64) -> Option<()> {
        let socket = self.thread(apic_id)?.cpu.socket;
        if !msr::RANGE.contains(&offset) {
            let sticks = self.scenario.pmi.status_sticks && self.sockets[socket].status != 0;
            return self.on_thread(apic_id, |thread| thread.write(offset, value, sticks));
        }
        self.step(|this| {
            let broken = match msr::decode(offset)? {
                Msr::Pmon(kind, n, register) => this.write_box(socket, kind, n, register, value)?,
                _ if !Symptom::takes_writes(this.symptom(socket, Kind::Ubox, 0))? => None,
                Msr::GlobalControl => this.sockets[socket].write_control(value, this.time),
                Msr::GlobalStatus => this.sockets[socket].write_status(value),
                Msr::GlobalConfig => Some("the layout of this register is unknown".into()),
            };
            this.note(Place::new(socket, None, offset), 'W', value, broken);
            Some(())
        })
    }

    fn read_dword(&mut self, socket: usize, function: &Function, dword: Dword) -> Option<u32> {
        Some(match dword {
            Dword::Fixed(value) => value,
            Dword::Undefined => 0,
            Dword::NodeId => self.board().node_id(socket),
            Dword::NodeMap => self.board().node_map(),
            // The link runs at 8 transfers a clock, and the register counts from 4 GT/s in 0.8s.
            Dword::LinkRate => {
                (self.scenario.clock(Kind::Qpi, socket) / 100_000_000).clamp(7, 12) as u32 - 5
            }
            Dword::Pmon(register, shift) => {
                (self.read_box(socket, function.kind, function.instance, register)? >> shift) as u32
            }
        })
    }

    /// Reads config space of the function at `segment << 16 | bus << 8 | devfn`, if there is one.
    pub fn config_read(&mut self, address: u32, offset: u32, size: u32) -> Option<u32> {
        let (socket, function) = *self.functions.get(&address)?;
        let dword = function.decode(offset & !3);
        self.step(|this| {
            let whole = this.read_dword(socket, &function, dword)?;
            let value = (whole >> (8 * (offset % 4))) & (u32::MAX >> (32 - 8 * size));
            if !matches!(dword, Dword::Fixed(_)) {
                let place = Place::new(socket, Some(function.id), offset);
                this.note(place, 'R', value.into(), None);
            }
            Some(value)
        })
    }

    pub fn config_write(&mut self, address: u32, offset: u32, size: u32, value: u32) -> Option<()> {
        let (socket, function) = *self.functions.get(&address)?;
        let (kind, n) = (function.kind, function.instance);
        self.step(|this| {
            let broken = match function.decode(offset & !3) {
                Dword::Fixed(_) => return None,
                Dword::Pmon(register, shift) if size == 4 && offset % 4 == 0 => {
                    let before = this.pmon(socket, kind, n)?.contents(register);
                    let other_half = before & !(u64::from(u32::MAX) << shift);
                    let whole = other_half | (u64::from(value) << shift);
                    this.write_box(socket, kind, n, register, whole)?
                }
                Dword::Pmon(..) => Some("only whole dwords may be written".into()),
                _ => Some("there is no register to write here".into()),
            };
            let place = Place::new(socket, Some(function.id), offset);
            this.note(place, 'W', value.into(), broken);
            Some(())
        })
    }
}
