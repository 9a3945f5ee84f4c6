// SPDX-License-Identifier: GPL-2.0

//! Recordings: a CSV row or a JSON object for each value. Scripts depend on their fields.
//!
//! A [`Sink`] takes [`Record`]s, and a [`Run`] is a bounded summary of a file of them.

mod intervals;
mod read;
mod record;
mod run;
mod series;
mod sink;

pub use record::{Format, Record};
pub use run::{Metric, Place, Run};
pub use series::{Column, Columns, Series};
pub use sink::{Sink, Target};
