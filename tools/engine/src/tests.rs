// SPDX-License-Identifier: GPL-2.0

//! The engine against the model.
//!
//! A [`driver::Driver`] stands in for perf and `rust/driver`. Whatever a test has it do, it checks
//! every reading against the model's ledger, and every access against the manual's rules.

// The test bed.
mod audit;
mod batch;
mod board;
mod driver;
mod event;
mod mischief;
mod operation;
mod rig;
mod steps;
mod streams;
mod variant;

// The tests.
mod budget;
mod counting;
mod faults;
mod hotplug;
mod manual;
mod perf_list;
mod refresh;
mod refusals;
mod sampling;
mod sequences;
mod trial;
