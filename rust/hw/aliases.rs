// SPDX-License-Identifier: GPL-2.0

//! Short names for what people ask first.

/// An event under a short name.
pub struct Alias {
    pub name: &'static str,
    pub terms: &'static str,
    /// What perf multiplies the count by, and the unit that gives.
    pub scale: Option<(&'static str, &'static str)>,
}

const fn count(name: &'static str, terms: &'static str) -> Alias {
    let scale = None;
    Alias { name, terms, scale }
}

/// An event that stands for a cache line of 64 bytes.
const fn lines(name: &'static str, terms: &'static str) -> Alias {
    let scale = Some(("6.103515625e-5", "MiB"));
    Alias { name, terms, scale }
}

/// An event that stands for a flit with 8 bytes of data.
const fn flits(name: &'static str, terms: &'static str) -> Alias {
    let scale = Some(("7.62939453125e-6", "MiB"));
    Alias { name, terms, scale }
}

pub const UBOX: &[Alias] = &[count("clockticks", "event=0xff")];

pub const CBO: &[Alias] = &[
    count("clockticks", "event=0x00"),
    count("llc_lookups", "event=0x34,umask=0x11"),
    count("llc_misses", "event=0x34,umask=0x11,filter_state=0x1"),
    // Devices reading and writing memory.
    lines("pcie_read", "event=0x35,umask=0x01,filter_opc=0x19e"),
    lines("pcie_write", "event=0x35,umask=0x01,filter_opc=0x19c"),
];

pub const IMC: &[Alias] = &[
    count("clockticks", "event=0xff"),
    lines("cas_count_read", "event=0x04,umask=0x03"),
    lines("cas_count_write", "event=0x04,umask=0x0c"),
];

pub const QPI: &[Alias] = &[
    count("clockticks", "event=0x14"),
    flits("qpi_data_in", "event=0x01,umask=0x02"),
    flits("qpi_data_out", "event=0x00,umask=0x02"),
    // As `intel_uncore` has them.
    count("txl_flits_active", "event=0x00,umask=0x06"),
    count("drs_data", "event=0x102,umask=0x08"),
    count("ncb_data", "event=0x103,umask=0x04"),
];

/// For the boxes between the ring and a link.
pub const RING_STOP: &[Alias] = &[count("clockticks", "event=0x01")];

/// For the HA, the IRP and the PCU.
pub const OTHER: &[Alias] = &[count("clockticks", "event=0x00")];
