// SPDX-License-Identifier: GPL-2.0

//! From some metrics to their values: a plan, a meter that counts it, and samples.

mod awake;
mod calls;
mod clocks;
mod counted;
#[cfg(any(test, feature = "invented"))]
pub mod invented;
mod meter;
pub mod misses;
mod pace;
mod plan;
mod regions;
mod sample;
mod schedule;
mod slices;
mod step;
mod tasks;
#[cfg(test)]
mod tests;
mod value;

pub(crate) use awake::{SLOWEST_DRAM, SLOWEST_RING};
pub use calls::Calls;
pub(crate) use meter::allow_files;
pub use meter::Meter;
pub use pace::Pace;
pub use plan::{Plan, Planned};
pub use regions::{Mark, MOST_REGIONS};
pub use sample::{RegionSample, Sample};
pub use value::{Estimate, Scope, Value, Withheld};
