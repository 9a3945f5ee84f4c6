// SPDX-License-Identifier: GPL-2.0

//! What truly happened, whatever the counters were set to.

use crate::kind::Kind;
use serde::{Deserialize, Serialize};

#[derive(Debug, Default, Deserialize, Serialize)]
pub struct Ledger {
    /// Nanoseconds since the scenario started.
    pub elapsed: u64,
    /// Whether the model's clock stands still.
    pub held: bool,
    pub entries: Vec<Entry>,
    pub boxes: Vec<BoxState>,
    pub sockets: Vec<SocketState>,
    pub cpus: Vec<CpuState>,
    /// How many uncore registers have been read or written since boot.
    pub accesses: u64,
}

/// How much of one stream of traffic went through one box since the scenario started.
#[derive(Debug, Deserialize, Serialize)]
pub struct Entry {
    pub socket: usize,
    pub kind: Kind,
    pub instance: usize,
    /// The stream's name in the scenario, or `clock`.
    pub name: String,
    pub total: u128,
    /// The part of the total that came while the box was frozen.
    pub frozen: u128,
}

/// The registers of one box.
#[derive(Debug, Deserialize, Serialize)]
pub struct BoxState {
    pub socket: usize,
    pub kind: Kind,
    pub instance: usize,
    pub controls: Vec<u32>,
    pub filters: [u32; 4],
    pub status: u32,
    pub frozen: bool,
}

#[derive(Debug, Deserialize, Serialize)]
pub struct SocketState {
    pub global_control: u32,
    pub global_status: u32,
    /// For how long the global freeze has held since boot.
    pub frozen_ns: u64,
    /// For how long the package has slept since the scenario started.
    pub asleep_ns: u64,
    /// The nanojoules that the package and its memory have drawn since the scenario started.
    pub package_nj: u128,
    pub dram_nj: u128,
}

#[derive(Debug, Deserialize, Serialize)]
pub struct CpuState {
    pub apic_id: u32,
    pub debugctl: u64,
    /// How many PMIs the uncore has sent to its local APIC, and how many its own counters have.
    pub pmis: u64,
    pub core_pmis: u64,
    /// How many foreign NMIs have met another NMI there, and how many have come while an overflow
    /// had its socket frozen.
    pub merged_nmis: u64,
    pub nmis_in_overflow: u64,
    /// Since boot: the nanoseconds in which it was not halted, and its non-temporal loads of a line.
    pub cycles: u64,
    pub misses: u64,
}
