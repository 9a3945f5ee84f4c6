// SPDX-License-Identifier: GPL-2.0

//! Recordings: the file of `ivtstat record`, and the CSV and JSON of `stat` and `top`, which have a row
//! for each value. Scripts depend on the fields of all of them.
//!
//! A [`Sink`] takes their text, and a [`Run`] is a bounded summary of a file of any of them.

mod builder;
mod course;
mod figure;
mod figures;
mod intervals;
mod layout;
mod lengths;
mod load;
mod native;
mod read;
mod record;
mod regions;
mod role;
mod run;
mod sink;
mod spool;
mod stretch;
#[cfg(test)]
mod tests;

pub use course::{Column, Course};
pub use figure::{Figure, Key};
pub use figures::Figures;
pub use layout::Layout;
pub use native::{lines, About, Fitted};
pub use record::{significant, text, Format, Record};
pub use regions::Region;
pub use run::{Metric, Part, Run};
pub use sink::{Sink, Target};
