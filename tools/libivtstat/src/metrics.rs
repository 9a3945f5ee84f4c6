// SPDX-License-Identifier: GPL-2.0

//! Metrics: the catalogue, formulas and units, and the user's own.

pub mod catalog;
mod entry;
mod file;
mod formula;
mod metric;
mod selection;
mod spelling;
mod unit;

pub use formula::Clock;
pub(crate) use formula::Formula;
pub(crate) use metric::LONGEST_NAME;
pub use metric::{Group, Level, Metric};
pub use selection::Selection;
pub use unit::{with_prefix, Unit};
