// SPDX-License-Identifier: GPL-2.0

//! What perf sees: a PMU for each box, with its callbacks, its files in sysfs and its names.

mod callbacks;
mod names;
mod open;
pub(super) mod registry;
mod sysfs;
