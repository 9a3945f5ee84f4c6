// SPDX-License-Identifier: GPL-2.0

//! The events and the unmeasured time that an event has yet to be told of.

use core::mem::take;

/// What has happened to an event since its last reading.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Reading {
    pub(crate) events: u64,
    /// For how long it had no counter that worked, or was frozen. [`Reading::ALWAYS`] stands for all
    /// the time since the last read, and is exact by any clock.
    pub(crate) unmeasured: u64,
}

impl Reading {
    pub(crate) const ALWAYS: u64 = u64::MAX;

    /// That of an event without a slot.
    pub(crate) const NOTHING: Self = Self {
        events: 0,
        unmeasured: Self::ALWAYS,
    };
}

#[derive(Clone, Copy, Default)]
pub(super) struct Account {
    events: u64,
    unmeasured: u64,
    /// The same, with all that has been handed over since the last read.
    unmeasured_since_read: u64,
    /// The time up to which it is known whether the event was measured.
    known_until: u64,
    /// It has no counter that works.
    out_of_order: bool,
    /// Since the last read, it has been out of order; and it has been measured.
    interrupted: bool,
    measured: bool,
}

impl Account {
    pub(super) fn new(now: u64) -> Self {
        Self {
            known_until: now,
            ..Self::default()
        }
    }

    pub(super) fn add(&mut self, events: u64) {
        self.events = self.events.wrapping_add(events);
    }

    fn lose(&mut self, time: u64) {
        self.unmeasured = self.unmeasured.saturating_add(time);
        self.unmeasured_since_read = self.unmeasured_since_read.saturating_add(time);
    }

    /// Hands over the events, and says how much has been unmeasured since the last read.
    pub(super) fn collect_as_half(&mut self, now: u64) -> (u64, u64) {
        (self.collect(now).events, self.unmeasured_since_read)
    }

    /// Takes so much as unmeasured since the last read, unless it has that already.
    pub(super) fn lose_at_least(&mut self, time: u64, now: u64) {
        self.note_outage(now);
        self.lose_lately(time.saturating_sub(self.unmeasured_since_read), now);
    }

    /// Takes the time up to `until` as measured.
    pub(super) fn confirm(&mut self, until: u64) {
        if until > self.known_until {
            (self.known_until, self.measured) = (until, true);
        }
    }

    /// Takes so much of the time up to `now` as unmeasured.
    pub(super) fn lose_lately(&mut self, length: u64, now: u64) {
        self.lose(length);
        // So that it is not lost again if the time around it turns out unmeasured too.
        self.known_until = self.known_until.saturating_add(length).min(now);
    }

    /// Gives up on the time that is not confirmed yet, and on all until [`Self::resume`].
    pub(super) fn interrupt(&mut self) {
        self.out_of_order = true;
    }

    pub(super) fn resume(&mut self, now: u64) {
        self.note_outage(now);
        self.out_of_order = false;
    }

    fn note_outage(&mut self, now: u64) {
        if self.out_of_order {
            self.lose(now.saturating_sub(self.known_until));
            (self.known_until, self.interrupted) = (now.max(self.known_until), true);
        }
    }

    /// Hands over what has come since the last time.
    pub(super) fn collect(&mut self, now: u64) -> Reading {
        self.note_outage(now);
        let never_measured = self.interrupted && !self.measured && self.known_until >= now;
        let unmeasured = take(&mut self.unmeasured);
        Reading {
            events: take(&mut self.events),
            unmeasured: if never_measured {
                Reading::ALWAYS
            } else {
                unmeasured
            },
        }
    }

    /// As [`Self::collect`], for a reader. What a reader has seen cannot be taken back, so the
    /// time up to `now` stands, confirmed or not.
    pub(super) fn read(&mut self, now: u64) -> Reading {
        let reading = self.collect(now);
        *self = Self {
            out_of_order: self.out_of_order,
            ..Self::new(now.max(self.known_until))
        };
        reading
    }
}
