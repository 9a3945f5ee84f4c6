// SPDX-License-Identifier: GPL-2.0

//! What a socket does with its boxes: placing events on counters, keeping their counts and times,
//! checking and polling the boxes, and taking samples.
//!
//! It knows neither perf nor the kernel, and allocates nothing. Registers, time and the interrupt
//! reach it through the traits of [`platform`], and what follows from a call leaves it as a value.
//! [`socket::Socket`] is the way in. Times are in nanoseconds.
//!
//! Each module uses only those in the rows below its own:
//!
//! ```text
//! socket
//! sampling, poll
//! pmi, throttle
//! events, trial
//! boxes
//! check
//! uncore_box, clock, global
//! placement
//! slots
//! slot
//! account, forecast, pmon
//! fault, period, platform
//! ```

pub(crate) mod account;
mod boxes;
mod check;
mod clock;
pub(crate) mod events;
pub(crate) mod fault;
mod forecast;
mod global;
pub(crate) mod period;
mod placement;
pub(crate) mod platform;
pub(crate) mod pmi;
mod pmon;
mod poll;
mod sampling;
pub(crate) mod slot;
pub(crate) mod slots;
pub(crate) mod socket;
pub(crate) mod throttle;
mod trial;
pub(crate) mod uncore_box;
