// SPDX-License-Identifier: GPL-2.0

//! The model without QEMU. Addresses and bits are written out here, not taken from the model.

mod cores;
mod counting;
mod faults;
mod files;
mod filters;
mod listings;
mod meter;
mod overflow;
mod power;
mod random;
mod registers;
mod scenarios;
mod silicon;
mod sleep;
mod threads;
mod usual;

use crate::control::Request;
use crate::machine::Machine;
use crate::scenario::Scenario;
use crate::standalone::Standalone;
use crate::uncore::Uncore;

const SECOND: u64 = 1_000_000_000;

const GLOBAL_CTL: u32 = 0xc00;
const GLOBAL_STATUS: u32 = 0xc01;
const FREEZE_ALL: u64 = 1 << 31;
const UNFREEZE_ALL: u64 = 1 << 29;

/// Of a box control.
const RUN: u64 = 0x3_0000;
const FREEZE: u64 = 0x3_0100;

/// Of a counter control.
const EDGE: u64 = 1 << 18;
const OVERFLOW: u64 = 1 << 20;
const ENABLE: u64 = 1 << 22;
const RESET: u64 = 1 << 17;
const EXTRA_SELECT: u64 = 1 << 21;

/// A box on the first of two sockets. Its registers go by their offsets.
#[derive(Clone, Copy, Debug)]
enum Unit {
    /// The MSRs from this address on.
    Msr(u32),
    /// The function at `bus << 8 | devfn`.
    Pci(u32),
}

const fn function(bus: u32, device: u32, function: u32) -> Unit {
    Unit::Pci((bus << 8) | (device << 3) | function)
}

const UBOX: Unit = Unit::Msr(0xc00);
const PCU: Unit = Unit::Msr(0xc20);
const CBO: Unit = Unit::Msr(0xd00);
const HA: Unit = function(0x7f, 14, 1);
const IMC: Unit = function(0x7f, 16, 4);
const IRP: Unit = function(0, 5, 6);
const QPI: Unit = function(0x7f, 8, 2);
const QPI_MATCH: Unit = function(0x7f, 8, 6);
const R2PCIE: Unit = function(0x7f, 19, 1);
const R3QPI: Unit = function(0x7f, 19, 5);

impl Unit {
    fn box_control(self) -> u32 {
        match self {
            Self::Msr(_) => 0x04,
            Self::Pci(_) => 0xf4,
        }
    }

    fn status(self) -> u32 {
        match self {
            Self::Msr(_) => 0x15,
            Self::Pci(_) => 0xf8,
        }
    }

    fn control(self, n: u32) -> u32 {
        match self {
            Self::Msr(_) => 0x10 + n,
            Self::Pci(_) => 0xd8 + 4 * n,
        }
    }

    /// Of the IRP, this is true only for counter 0.
    fn counter(self, n: u32) -> u32 {
        match self {
            Self::Msr(_) => 0x16 + n,
            Self::Pci(_) => 0xa0 + 8 * n,
        }
    }
}

type Model = Uncore<Standalone>;

fn machine(name: &str) -> &'static Machine {
    Machine::named(name).unwrap()
}

fn boot_on(machine: &Machine, text: &str) -> Model {
    let scenario = Scenario::parse(text, machine).unwrap();
    Uncore::new(Standalone::default(), machine, scenario)
}

fn boot(text: &str) -> Model {
    boot_on(machine("e5-2609v2"), text)
}

impl Model {
    fn get(&mut self, unit: Unit, offset: u32) -> u64 {
        match unit {
            Unit::Msr(base) => self.rdmsr(0, base + offset).unwrap(),
            Unit::Pci(address) => self.config_read(address, offset, 4).unwrap().into(),
        }
    }

    fn put(&mut self, unit: Unit, offset: u32, value: u64) {
        match unit {
            Unit::Msr(base) => self.wrmsr(0, base + offset, value),
            Unit::Pci(address) => self.config_write(address, offset, 4, value as u32),
        }
        .unwrap()
    }

    fn get_wide(&mut self, unit: Unit, offset: u32) -> u64 {
        match unit {
            Unit::Msr(_) => self.get(unit, offset),
            Unit::Pci(_) => self.get(unit, offset) | (self.get(unit, offset + 4) << 32),
        }
    }

    fn put_wide(&mut self, unit: Unit, offset: u32, value: u64) {
        self.put(unit, offset, value);
        if let Unit::Pci(_) = unit {
            self.put(unit, offset + 4, value >> 32);
        }
    }

    fn start(&mut self, unit: Unit, n: u32, control: u64) {
        self.put(unit, unit.control(n), ENABLE | control);
    }

    fn count(&mut self, unit: Unit, n: u32) -> u64 {
        self.get_wide(unit, unit.counter(n))
    }

    /// What a counter gains in a second under `control`.
    fn measure(&mut self, unit: Unit, n: u32, control: u64) -> u64 {
        self.put_wide(unit, unit.counter(n), 0);
        self.start(unit, n, control);
        self.pass(SECOND);
        self.count(unit, n)
    }

    /// The total of a stream in the first box that has it, and the part that came in a freeze.
    fn first_booked(&mut self, name: &str) -> (u128, u128) {
        let mut entries = self.ledger().entries.into_iter();
        let entry = entries.find(|entry| entry.name == name).unwrap();
        (entry.total, entry.frozen)
    }
}
