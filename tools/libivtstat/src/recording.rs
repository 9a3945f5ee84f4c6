// SPDX-License-Identifier: GPL-2.0

//! Recordings: the file of `ivtstat record`, and the CSV and JSON of `stat` and `top`, which have a row
//! for each value. Scripts depend on the fields of all of them.
//!
//! A [`Sink`] takes their text, and a [`Run`] is a bounded summary of a file of any of them.

mod course;
mod intervals;
mod layout;
mod lengths;
mod load;
mod native;
mod read;
mod record;
mod run;
mod sink;
mod spool;
#[cfg(test)]
mod tests;

pub use course::{Column, Course};
pub use layout::Layout;
pub use native::{lines, About, Fitted};
pub use record::{significant, Format, Record};
pub use run::{Metric, Part, Run};
pub use sink::{Sink, Target};
