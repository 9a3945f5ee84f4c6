// SPDX-License-Identifier: GPL-2.0

//! What the cases have in common. Everything here panics on a failure.

pub mod bpf;
pub mod bursts;
pub mod cores;
pub mod counter;
pub mod disturbance;
pub mod exporter;
pub mod files;
pub mod group;
pub mod kvm;
pub mod load;
pub mod manual;
pub mod marked;
pub mod meter;
pub mod nmi;
pub mod outage;
pub mod pci;
pub mod perf;
pub mod pfm;
pub mod released;
pub mod reset;
pub mod running;
pub mod sampler;
pub mod second_names;
pub mod sim;
pub mod stall;
pub mod symbols;
pub mod system;
pub mod table;
pub mod trace;
pub mod wait;
pub mod watch;
