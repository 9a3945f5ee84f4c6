// SPDX-License-Identifier: GPL-2.0

//! The real machine, as the engine takes it.

use super::nmi::Pmi;
use crate::{
    abstractions::{clock, config_space::Registers, msr::Msrs},
    engine::{self, platform},
};
use kernel::{prelude::*, sync::Arc};

pub(crate) type Engine = engine::socket::Socket<Linux>;

pub(crate) struct Linux;

impl platform::Platform for Linux {
    type Port = Port;
    type Interrupt = Pmi;
    type Array<T> = KVVec<T>;
}

#[derive(Clone)]
pub(crate) enum Port {
    /// Those of the running CPU's socket.
    Msr(Msrs),
    /// The inventory keeps another reference, so that the engine never drops the last.
    Pci(Arc<Registers>),
}

impl platform::Port for Port {
    fn is_config_space(&self) -> bool {
        matches!(self, Self::Pci(_))
    }

    fn read(&self, address: u32) -> Option<u64> {
        match self {
            Self::Msr(msrs) => msrs.read(address),
            Self::Pci(registers) => registers.read(address).map(u64::from),
        }
    }

    fn write(&self, address: u32, value: u64) -> Option<()> {
        match self {
            Self::Msr(msrs) => msrs.write(address, value),
            Self::Pci(registers) => registers.write(address, value as u32),
        }
    }

    fn now(&self) -> u64 {
        clock::now()
    }

    fn delay(&self, microseconds: u8) {
        clock::delay(microseconds);
    }
}
