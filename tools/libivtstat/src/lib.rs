// SPDX-License-Identifier: GPL-2.0

//! Memory, cache, QPI, PCIe and power figures of a Xeon E5 v2 or E7 v2, through `perf_event_open`.
//!
//! This is the library under the program `ivtstat`. It prints nothing and never exits: warnings and
//! problems are values.
//!
//! A [metric](metrics) is a formula over [`events`]. A [`Plan`](measure::Plan) packs the events of
//! some metrics into groups that fit a box. A [`Meter`](measure::Meter) counts those on every box of
//! the [`machine`], and each [`Sample`](measure::Sample) of it has the metrics' values. Samples
//! make a [`stream`] of intervals. A [`recording`] keeps that in a file and gives it back, and
//! [`findings`] says what stands out in it. A program's [`marks`] give samples their regions, and a
//! [`comparison`] says what has changed between two recordings. [`checks`] finds out why something does
//! not work.
//!
//! # Measuring a piece of your own code
//!
//! The counters see whole sockets, so other programs' traffic is in the figures too. It takes root,
//! or `CAP_PERFMON`.
//!
//! ```no_run
#![doc = include_str!("../examples/measure.rs")]
//! ```

#![warn(missing_docs)]
#![deny(clippy::exit, clippy::print_stderr, clippy::print_stdout)]

pub mod checks;
pub mod comparison;
pub mod events;
pub mod findings;
pub mod machine;
pub mod marks;
pub mod measure;
pub mod metrics;
pub mod problem;
pub mod recording;
pub mod spread;
pub mod stream;
pub mod suggest;
pub mod text;
pub mod times;
