// SPDX-License-Identifier: GPL-2.0

//! PMUs of the perf subsystem that count for a part of the machine, not for a task.
//!
//! C header: [`include/linux/perf_event.h`](srctree/include/linux/perf_event.h)
//!
//! A driver implements [`Operations`] and keeps a [`Registration`].
//!
//! # The life of an event
//!
//! ```text
//!          init                 add
//!  (new) --------> inactive ----------> active: read, samples
//!                     ^                    |
//!                     +-------- del -------+
//! ```
//!
//! The perf core changes what runs on a CPU in *batches*: it disables the PMU, deletes and adds
//! events, often the same ones, and enables the PMU again. `del` gives an event its last count, and
//! the driver does not see that event again until it is added. Starting and stopping counters can wait
//! for `commit`, at the end of the batch, when it is known what all that comes to.
//!
//! When the core stops an active event, which it does to throttle its group or to change its period,
//! it counts on.
//!
//! Whatever reaches into the core's private state is in [`workarounds`].

mod active;
mod attributes;
mod callbacks;
mod dummy;
mod event;
mod group;
mod new_event;
mod operations;
mod pmu;
mod registration;
mod workarounds;

pub(crate) use {
    active::{ActiveEvents, LocalEvents, MAX_ACTIVE},
    attributes::{Attributes, Directory},
    event::{Event, EventData, LocalEvent, Sampling},
    new_event::{is_privileged, unsupported, Accepted, Member, NewEvent, Unsupported},
    operations::{Operations, Removal},
    registration::Registration,
    workarounds::{audit::core_surprise, running_time::ALL_THE_TIME},
};
