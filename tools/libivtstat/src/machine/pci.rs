// SPDX-License-Identifier: GPL-2.0

//! The CPU's own PCI functions, which show what the firmware hides.

use crate::events::Kind;
use ivt_hw::boxes::Access;
use ivt_hw::topology::UBOX_DEVICE;
use std::collections::BTreeSet;
use std::path::Path;

const DEVICES: &str = "/sys/bus/pci/devices";

#[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Function {
    /// Such as `0000:7f:10.4`.
    pub address: String,
    pub device: u16,
    pub class: u16,
    pub revision: u8,
}

/// The device IDs of a kind's boxes, by their numbers. A CBo's function has no counters either.
pub fn devices(kind: Kind) -> Vec<u16> {
    match kind.spec().access {
        Access::Pci(devices) => devices.into(),
        Access::Msr { .. } if kind == Kind::Cbo => (0x0ee0..=0x0eee).collect(),
        Access::Msr { .. } => Vec::new(),
    }
}

impl Function {
    /// Nothing, if it is another part of the machine.
    fn at(path: &Path) -> Option<Self> {
        let number = |file| {
            let text = ivt_pmu::read(path.join(file)).ok()?;
            u32::from_str_radix(text.strip_prefix("0x")?, 16).ok()
        };
        let device = number("device").filter(|device| device >> 8 == 0x0e)?;
        (number("vendor")? == 0x8086).then_some(Self {
            address: path.file_name()?.to_str()?.into(),
            device: device as u16,
            class: (number("class")? >> 8) as u16,
            revision: number("revision")? as u8,
        })
    }

    /// Whether Linux reaches its registers above the first 256 bytes.
    pub fn has_extended_space(&self) -> bool {
        let config = Path::new(DEVICES).join(&self.address).join("config");
        config.metadata().is_ok_and(|file| file.len() > 256)
    }

    /// With its domain.
    fn bus(&self) -> &str {
        self.address.rsplit_once(':').map_or("", |(bus, _)| bus)
    }
}

/// By rising address.
pub fn functions() -> Vec<Function> {
    let entries = std::fs::read_dir(DEVICES).into_iter().flatten().flatten();
    let mut functions: Vec<_> = entries
        .filter_map(|entry| Function::at(&entry.path()))
        .collect();
    functions.sort();
    functions
}

/// How many uncore buses Linux has found. A socket without an online CPU has one too.
pub fn uncore_buses(functions: &[Function]) -> usize {
    let kinds = Kind::ALL.into_iter().filter(|kind| kind.is_on_uncore_bus());
    let devices: Vec<_> = kinds.flat_map(devices).chain([UBOX_DEVICE]).collect();
    let on_them = functions.iter().filter(|f| devices.contains(&f.device));
    on_them.map(Function::bus).collect::<BTreeSet<_>>().len()
}

/// As `lspci -n` prints them.
pub fn listing(functions: &[Function]) -> String {
    const FIRST_DOMAIN: &str = "0000:";
    let is_only = functions
        .iter()
        .all(|f| f.address.starts_with(FIRST_DOMAIN));
    let line = |Function {
                    address,
                    device,
                    class,
                    revision,
                }: &Function| {
        let address = &address[if is_only { FIRST_DOMAIN.len() } else { 0 }..];
        match revision {
            0 => format!("{address} {class:04x}: 8086:{device:04x}\n"),
            _ => format!("{address} {class:04x}: 8086:{device:04x} (rev {revision:02x})\n"),
        }
    };
    functions.iter().map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn domains_are_listed_only_where_there_are_several() {
        let functions =
            [("0000:7f:10.4", 4), ("0001:ff:10.4", 0)].map(|(address, revision)| Function {
                address: address.into(),
                device: 0x0eb4,
                class: 0x0880,
                revision,
            });
        assert_eq!(
            listing(&functions[..1]),
            "7f:10.4 0880: 8086:0eb4 (rev 04)\n"
        );
        let both = "0000:7f:10.4 0880: 8086:0eb4 (rev 04)\n0001:ff:10.4 0880: 8086:0eb4\n";
        assert_eq!(listing(&functions), both);
    }
}
