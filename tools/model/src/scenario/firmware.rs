// SPDX-License-Identifier: GPL-2.0

//! A scenario's `[firmware]` table: how the board and its BIOS have set the machine up.

use super::values::{changes, check_choice, is_chosen};
use crate::kind::Kind;
use crate::machine::{Layout, Machine};
use crate::pci::Function;
use anyhow::{ensure, Result};
use serde::Deserialize;

/// Memory channels or QPI links that lead nowhere.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Unwired {
    #[serde(rename = "box")]
    kind: Kind,
    instances: Option<Vec<usize>>,
    sockets: Option<Vec<usize>>,
}

/// Which boxes have a clock and traffic.
#[derive(Clone)]
pub(crate) struct Wiring {
    /// The socket, kind and instance of those that have not.
    unwired: Vec<(usize, Kind, usize)>,
}

impl Wiring {
    fn new(machine: &Machine, is_unwired: impl Fn(usize, Kind, usize) -> bool) -> Self {
        let on = |socket| machine.boxes().map(move |(kind, n)| (socket, kind, n));
        let boxes = (0..machine.sockets).flat_map(on);
        Self {
            unwired: boxes
                .filter(|&(s, kind, n)| is_unwired(s, kind, n))
                .collect(),
        }
    }

    pub fn of(machine: &Machine) -> Self {
        Self::new(machine, |_, kind, n| !machine.is_wired(kind, n))
    }

    pub fn has(&self, socket: usize, kind: Kind, instance: usize) -> bool {
        !self.unwired.contains(&(socket, kind, instance))
    }
}

/// PCI functions that the BIOS hides: those with these device IDs, or the whole uncore bus.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Hidden {
    devices: Option<Vec<u16>>,
    sockets: Option<Vec<usize>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Firmware {
    hide: Vec<Hidden>,
    unwired: Option<Vec<Unwired>>,
    /// The sockets, from the lowest bus numbers to the highest.
    pub(crate) bus_order: Option<Vec<usize>>,
    /// Each socket's CPUNODEID register.
    pub(crate) node_ids: Option<Vec<u32>>,
    /// The upper half of the sockets is on PCI segment 1.
    pub(crate) second_segment: bool,
    /// ACPI names no uncore bus, though they answer.
    pub(crate) undeclared_uncore_bus: bool,
    /// How many of a socket's cores are on.
    cores: Option<usize>,
    pub(crate) hyper_threading: bool,
    /// The core field of each core's APIC ID.
    pub(crate) core_ids: Option<Vec<usize>>,
    /// How many cores a socket has in the MADT, if more than exist.
    pub(crate) listed_cores: Option<usize>,
    /// The model number that CPUID gives, if not Ivytown's. The uncore stays as it is.
    pub(crate) cpu_model: Option<u8>,
    /// CPUID denies that the cores have a PMU.
    pub(crate) no_core_pmu: bool,
    /// The firmware runs two fixed counters of each CPU, without a PMI.
    pub(crate) uses_fixed_counters: bool,
}

impl Firmware {
    /// The first key that `next` sets to something else, of those that count only at boot.
    pub(super) fn fixed_at_boot(&self, next: &Self) -> Option<&'static str> {
        [
            (
                "second_segment",
                changes(&self.second_segment, &next.second_segment),
            ),
            (
                "hyper_threading",
                changes(&self.hyper_threading, &next.hyper_threading),
            ),
            (
                "undeclared_uncore_bus",
                changes(&self.undeclared_uncore_bus, &next.undeclared_uncore_bus),
            ),
            ("cores", changes(&self.cores, &next.cores)),
            ("core_ids", changes(&self.core_ids, &next.core_ids)),
            (
                "listed_cores",
                changes(&self.listed_cores, &next.listed_cores),
            ),
            ("cpu_model", changes(&self.cpu_model, &next.cpu_model)),
            ("no_core_pmu", changes(&self.no_core_pmu, &next.no_core_pmu)),
            (
                "uses_fixed_counters",
                changes(&self.uses_fixed_counters, &next.uses_fixed_counters),
            ),
        ]
        .into_iter()
        .find_map(|(key, changed)| changed.then_some(key))
    }

    /// Takes from `next` what a rescan of the PCI buses can find changed.
    pub(super) fn with_buses_of(self, next: Self) -> Self {
        Self {
            hide: next.hide,
            bus_order: next.bus_order,
            node_ids: next.node_ids,
            ..self
        }
    }

    pub(crate) fn cores(&self, machine: &Machine) -> usize {
        self.cores.unwrap_or(machine.cores)
    }

    /// The wiring that this table asks for, if any.
    pub(super) fn wiring(&self, machine: &Machine) -> Option<Wiring> {
        let entries = self.unwired.as_ref()?;
        Some(Wiring::new(machine, |socket, kind, n| {
            let mut here = entries
                .iter()
                .filter(|entry| is_chosen(&entry.sockets, socket));
            here.any(|entry| entry.kind == kind && is_chosen(&entry.instances, n))
        }))
    }

    pub(crate) fn hides(&self, socket: usize, function: &Function) -> bool {
        self.hide
            .iter()
            .filter(|h| is_chosen(&h.sockets, socket))
            .any(|hidden| {
                let devices = hidden.devices.as_ref();
                devices.map_or(!function.on_iio_bus(), |ids| ids.contains(&function.id))
            })
    }

    pub(super) fn check(&self, machine: &Machine) -> Result<()> {
        self.check_functions(machine)?;
        self.check_buses(machine)?;
        self.check_cores(machine)
    }

    fn check_functions(&self, machine: &Machine) -> Result<()> {
        let sockets = machine.sockets;
        for Unwired {
            kind,
            instances,
            sockets: chosen,
        } in self.unwired.iter().flatten()
        {
            ensure!(
                matches!(kind, Kind::Imc | Kind::Qpi),
                "only an `imc` or a `qpi` can be unwired"
            );
            check_choice(chosen, sockets, "socket")?;
            check_choice(instances, machine.instances(*kind), &kind.to_string())?;
        }
        for hidden in &self.hide {
            check_choice(&hidden.sockets, sockets, "socket")?;
            ensure!(
                hidden.devices != Some(Vec::new()),
                "the list of devices is empty; leave it out to hide the whole bus"
            );
            for id in hidden.devices.iter().flatten() {
                ensure!(
                    Function::with_id(*id).is_some(),
                    "no device has the ID {id:#06x}"
                );
            }
        }
        Ok(())
    }

    fn check_buses(&self, machine: &Machine) -> Result<()> {
        let sockets = machine.sockets;
        ensure!(
            sockets > 1 || !self.second_segment,
            "`second_segment` needs a second socket"
        );
        ensure!(
            !self.second_segment || !matches!(machine.layout, Layout::Listed(_)),
            "`second_segment` cannot move the buses of a listing"
        );
        if let Some(order) = &self.bus_order {
            ensure!(
                order.len() == sockets && (0..sockets).all(|s| order.contains(&s)),
                "`bus_order` must list each of the {sockets} sockets once"
            );
        }
        if let Some(ids) = &self.node_ids {
            ensure!(ids.len() >= sockets, "`node_ids` needs {sockets} values");
        }
        Ok(())
    }

    fn check_cores(&self, machine: &Machine) -> Result<()> {
        let (cores, slices) = (self.cores(machine), machine.slices);
        ensure!(
            (1..=slices).contains(&cores),
            "`cores` must be from 1 to {slices}, the number of slices"
        );
        if let Some(ids) = &self.core_ids {
            let rising = ids.windows(2).all(|pair| pair[0] < pair[1]);
            ensure!(
                ids.len() == cores && rising && ids[0] == 0 && ids[cores - 1] < 15,
                "`core_ids` needs {cores} values that rise from 0 to at most 14"
            );
        }
        ensure!(
            self.listed_cores.is_none_or(|n| (cores..=16).contains(&n)),
            "`listed_cores` must be from {cores} to 16"
        );
        Ok(())
    }
}
