// SPDX-License-Identifier: GPL-2.0

//! What a driver implements.

use super::{
    active::LocalEvents,
    event::{Event, EventData, LocalEvent},
    new_event::{Accepted, NewEvent},
};
use crate::abstractions::irq_lock::IrqsOff;
use kernel::{fmt, prelude::*};

/// How an event is deleted.
#[derive(Clone, Copy)]
pub(crate) enum Removal {
    Alone,
    /// With all of its group.
    WithGroup,
    /// With all others, to be added again in the same batch if there is room.
    ToReschedule,
    /// To be added on another CPU.
    ToMigrate,
}

/// What a PMU does.
///
/// The calls of a batch are made on the event's CPU with interrupts off, maybe under the scheduler's
/// locks. Their `now` is the time that the core has for the change, by
/// [`crate::abstractions::clock::now`], or the present time if only a period has changed.
/// Only `init`, `overruled` and `show` may sleep.
pub(crate) trait Operations: Send + Sync + Sized + 'static {
    /// What the driver keeps in each event.
    type Data: EventData;
    /// What tells the sysfs files apart.
    type File: Send + Sync;

    /// Checks a new event of this PMU's type.
    fn init<'a>(&self, event: NewEvent<'a, Self::Data>) -> Result<Accepted<'a>>;

    /// The core has refused an event that `init` accepted, as it does one for a cgroup.
    fn overruled(&self);

    /// Fails if an event cannot run now, beside the `others`.
    fn add(
        &self,
        event: &LocalEvent<Self::Data>,
        others: LocalEvents<'_, Self::Data>,
        now: u64,
    ) -> Result;

    /// Gives an event its last count, by [`LocalEvent::update`].
    fn del(
        &self,
        event: &LocalEvent<Self::Data>,
        how: Removal,
        others: LocalEvents<'_, Self::Data>,
        now: u64,
    );

    /// Begins a period of an active event that samples, as it is new or the user has set another.
    fn restart_period(&self, event: &LocalEvent<Self::Data>, now: u64);

    /// Ends a batch that has had one of those three calls.
    fn commit(&self, events: LocalEvents<'_, Self::Data>, irqs_off: IrqsOff<'_>, now: u64);

    /// Brings an event up to date, by [`Event::answer`] or [`Event::answer_with_last`].
    ///
    /// This runs with interrupts off on any CPU of the event's package, and under any lock: in an
    /// NMI, from a probe, or from within the driver's own code. The event may have just been deleted.
    fn read(&self, event: &Event<Self::Data>);

    /// Writes the contents of a sysfs file, without the final newline.
    fn show(&self, file: &Self::File, out: &mut dyn fmt::Write) -> fmt::Result;
}
