// SPDX-License-Identifier: GPL-2.0

//! From some metrics to their values: a plan, a meter that counts it, and samples.

mod awake;
mod clocks;
mod counted;
#[cfg(any(test, feature = "invented"))]
pub mod invented;
mod meter;
pub mod misses;
mod pace;
mod plan;
mod sample;
mod schedule;
mod slices;
mod tasks;
#[cfg(test)]
mod tests;
mod value;

pub(crate) use awake::{SLOWEST_DRAM, SLOWEST_RING};
pub use meter::Meter;
pub use pace::Pace;
pub use plan::{Plan, Planned};
pub use sample::Sample;
pub use tasks::Task;
pub use value::{Estimate, Scope, Value, Withheld};
