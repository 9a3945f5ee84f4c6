// SPDX-License-Identifier: GPL-2.0

//! What a BIOS would set up and describe: the CPUs' IDs, and the buses of each socket.

use crate::core_pmu::Setup;
use crate::machine::Machine;
use crate::pci::Function;
use crate::scenario::{Firmware, Numbering};
use std::collections::BTreeMap;

/// Where config space of PCI segment 1 is mapped: just below that of segment 0. QEMU's DSDT gives
/// ACPI integers of 32 bits, so `_CBA` could not name an address above 4 GiB.
pub(crate) const SECOND_ECAM: u64 = 0xa000_0000;

/// The model number of the Xeon E5 v2 and E7 v2, in family 6.
const IVYTOWN: u8 = 0x3e;

/// The guest's memory, which the sockets share evenly. What is left over is left out.
const MEMORY_MIB: usize = 2048;

#[derive(Clone, Copy)]
pub(crate) struct Cpu {
    pub socket: usize,
    /// The core's place among those that exist, and its field of the APIC ID.
    pub core_index: usize,
    pub core_id: usize,
    pub thread: usize,
    pub apic_id: u32,
}

impl Cpu {
    pub fn core(self, numbering: Numbering) -> usize {
        match numbering {
            Numbering::Dense => self.core_index,
            Numbering::Apic => self.core_id,
        }
    }
}

/// A machine as its firmware presents it.
pub struct Board<'a> {
    pub machine: &'a Machine,
    pub firmware: &'a Firmware,
}

impl Board<'_> {
    fn core_ids(&self) -> Vec<usize> {
        self.firmware
            .core_ids
            .clone()
            .unwrap_or_else(|| (0..self.firmware.cores(self.machine)).collect())
    }

    /// How many cores a socket has in the MADT, which lists the gaps between IDs too.
    fn listed_cores(&self) -> usize {
        let used = self.core_ids().last().map_or(0, |id| id + 1);
        used.max(self.firmware.listed_cores.unwrap_or(0))
    }

    fn threads(&self) -> usize {
        1 + usize::from(self.firmware.hyper_threading)
    }

    pub(crate) fn core_pmu(&self) -> Setup {
        Setup {
            threads: self.threads() as u32,
            firmware_counts: self.firmware.uses_fixed_counters,
        }
    }

    pub(crate) fn cpus(&self) -> Vec<Cpu> {
        let stride = self.listed_cores().next_power_of_two();
        let mut cpus = Vec::new();
        for socket in 0..self.machine.sockets {
            for (core_index, core_id) in self.core_ids().into_iter().enumerate() {
                cpus.extend((0..self.threads()).map(|thread| Cpu {
                    socket,
                    core_index,
                    core_id,
                    thread,
                    apic_id: ((socket * stride + core_id) * self.threads() + thread) as u32,
                }));
            }
        }
        cpus
    }

    /// The socket and the bus, as `segment << 8 | bus`, of each function that the machine shows
    /// unless the scenario hides it.
    fn layout(&self) -> impl Iterator<Item = (usize, u32, Function)> + '_ {
        (0..self.machine.sockets).flat_map(|place| {
            let socket = self
                .firmware
                .bus_order
                .as_ref()
                .map_or(place, |order| order[place]);
            let segments = if self.firmware.second_segment { 2 } else { 1 };
            let functions = self.machine.functions(place, segments).into_iter();
            functions.map(move |(bus, function)| (socket, bus, function))
        })
    }

    /// The socket and function at each `segment << 16 | bus << 8 | devfn` that answers.
    pub(crate) fn functions(&self) -> BTreeMap<u32, (usize, Function)> {
        self.layout()
            .filter(|(socket, _, function)| !self.firmware.hides(*socket, function))
            .map(|(socket, bus, f)| ((bus << 8) | u32::from(f.devfn), (socket, f)))
            .collect()
    }

    /// The socket of each bus that ACPI is to name. QEMU declares bus 0 itself.
    fn declared_buses(&self) -> BTreeMap<u32, usize> {
        let all = !self.firmware.undeclared_uncore_bus;
        self.layout()
            .filter(|(_, bus, function)| *bus != 0 && (all || function.on_iio_bus()))
            .map(|(socket, bus, _)| (bus, socket))
            .collect()
    }

    fn socket_mib(&self) -> usize {
        MEMORY_MIB / self.machine.sockets
    }

    /// The socket that has the memory at a physical address.
    pub(crate) fn home_of(&self, address: u64) -> usize {
        (address >> 20) as usize / self.socket_mib() % self.machine.sockets
    }

    /// The value of a socket's CPUNODEID register.
    pub(crate) fn node_id(&self, socket: usize) -> u32 {
        self.firmware
            .node_ids
            .as_ref()
            .map_or(socket as u32, |ids| ids[socket])
    }

    /// The value of GIDNIDMAP. The entries of absent sockets are zero.
    pub(crate) fn node_map(&self) -> u32 {
        (0..self.machine.sockets)
            .map(|s| (self.node_id(s) & 7) << (3 * s))
            .sum()
    }

    /// The arguments that give QEMU these CPUs, and a NUMA node for each socket.
    pub fn qemu_arguments(&self) -> Vec<String> {
        let (sockets, cores, threads) = (self.machine.sockets, self.listed_cores(), self.threads());
        let brand = &self.machine.brand;
        let model = self.firmware.cpu_model.unwrap_or(IVYTOWN);
        let mut arguments = vec![
            "-cpu".into(),
            format!(
                "IvyBridge,model={model},stepping=4,hypervisor=off,check=off,\
                 model-id=Intel(R) Xeon(R) CPU {brand} (emulated)"
            ),
            "-smp".into(),
            format!(
                "1,sockets={sockets},cores={cores},threads={threads},maxcpus={}",
                sockets * cores * threads
            ),
            "-m".into(),
            format!("{}M", self.socket_mib() * sockets),
        ];
        let mut add = |option: &str, value: String| arguments.extend([option.into(), value]);
        for s in 0..sockets {
            add(
                "-object",
                format!("memory-backend-ram,id=ram{s},size={}M", self.socket_mib()),
            );
            add("-numa", format!("node,nodeid={s},memdev=ram{s}"));
            add("-numa", format!("cpu,node-id={s},socket-id={s}"));
        }
        for Cpu {
            socket,
            core_id,
            thread,
            ..
        } in self.cpus().into_iter().skip(1)
        {
            let place = format!("socket-id={socket},core-id={core_id},thread-id={thread}");
            add("-device", format!("IvyBridge-x86_64-cpu,{place}"));
        }
        arguments
    }

    /// The source of an ACPI table that declares the sockets' buses as PCI roots.
    pub fn ssdt(&self) -> String {
        let mut devices = String::new();
        for (address, socket) in self.declared_buses() {
            let (segment, bus) = (address >> 8, address & 0xff);
            let ecam = match segment {
                0 => String::new(),
                _ => format!("Name (_CBA, {SECOND_ECAM:#x})"),
            };
            devices += &format!(
                "Device (U{address:03X}) {{
                    Name (_HID, EisaId (\"PNP0A03\")) Name (_UID, {address}) Name (_PXM, {socket})
                    Name (_SEG, {segment}) Name (_BBN, {bus}) {ecam}
                    Name (_CRS, ResourceTemplate () {{
                        WordBusNumber (, MinFixed, MaxFixed, , 0, {bus}, {bus}, 0, 1)
                    }})
                }}\n"
            );
        }
        format!(
            "DefinitionBlock (\"\", \"SSDT\", 2, \"IVT\", \"UNCORE\", 1) {{ Scope (\\_SB) {{
                {devices}
                Device (ECM1) {{
                    Name (_HID, EisaId (\"PNP0C02\")) Name (_UID, 0x1000)
                    Name (_CRS, ResourceTemplate () {{
                        QWordMemory (ResourceConsumer, , MinFixed, MaxFixed, , ,
                                     0, {SECOND_ECAM:#x}, {:#x}, 0, 0x10000000)
                    }})
                }}
            }} }}\n",
            SECOND_ECAM + 0xfff_ffff
        )
    }
}
