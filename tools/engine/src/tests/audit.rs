// SPDX-License-Identifier: GPL-2.0

//! Comparing what an event is told with the ledger, from one read to the next.

use super::{
    board::{Board, SECOND},
    streams::{self, Stream},
    variant::Quirk,
};
use crate::{
    engine::account::Reading,
    hw::{boxes::Kind, unit::Unit},
};

/// What an event counts.
#[derive(Clone, Copy)]
pub struct Source {
    pub unit: Unit,
    /// In so many boxes.
    pub span: u8,
    pub stream: &'static Stream,
}

/// The ledger at some time.
#[derive(Clone, Copy, Debug)]
struct Mark {
    time: u64,
    total: u64,
    frozen: u64,
    /// For how long the socket has been frozen at most, by the one clock that never stops.
    socket_frozen: u64,
}

impl Mark {
    fn take(board: &mut Board, source: Source) -> Self {
        let Source { unit, span, stream } = source;
        let (mut total, mut frozen) = (0, 0);
        for number in unit.number..unit.number + span {
            let booked = board.booked(stream.kind, number, stream.booked_as);
            (total, frozen) = (total + booked.0, frozen + booked.1);
        }
        let ticks = board.booked(Kind::Pcu, 0, "clock").1;
        let socket_frozen = scale(ticks, SECOND, streams::PCU_CLOCK);
        Self {
            time: board.now(),
            total,
            frozen,
            socket_frozen,
        }
    }
}

/// Checks that a number is within so many per cent of what is expected.
#[track_caller]
pub fn assert_near(found: u64, expected: u64, per_cent: u64) {
    let is_near = found.abs_diff(expected) <= scale(expected, per_cent, 100);
    assert!(is_near, "{found} is not within {per_cent}% of {expected}");
}

fn scale(value: u64, times: u64, over: u64) -> u64 {
    (u128::from(value) * u128::from(times)).div_ceil(over.into()) as u64
}

/// What has happened around an event, which decides how much can be asked of its readings.
#[derive(Clone, Copy, Debug, Default)]
pub struct Excuses {
    /// The time that the engine has spent reading, starting or moving it.
    pub handling: u64,
    /// The time by which the engine cannot know when freezes began.
    pub doubt: u64,
    /// The time of the calls in which its box may have been frozen for a group.
    pub box_frozen: u64,
    /// Overflows may have frozen the socket.
    pub overflows: bool,
    /// Its box has been broken, changed, halted or gone, or its group may have lacked an occupancy.
    pub trouble: bool,
    /// It has been read in one of the gaps that the manual lists, before a fault could be noticed.
    pub gap: bool,
}

impl Excuses {
    pub fn add(&mut self, other: Self) {
        self.handling += other.handling;
        self.doubt += other.doubt;
        self.box_frozen += other.box_frozen;
        self.overflows |= other.overflows;
        self.trouble |= other.trouble;
        self.gap |= other.gap;
    }
}

#[derive(Debug)]
pub struct Audit {
    from: Mark,
    count: u64,
    unmeasured: u64,
    /// When the event was last read, and how much was unmeasured then.
    last_read: (u64, u64),
    /// The longest freeze that it was read in. If the box then fails, that is not made up for.
    read_in_freeze: u64,
    pub excuses: Excuses,
}

impl Audit {
    /// Begins at the end of a call that began `now`.
    pub fn new(board: &mut Board, source: Source, now: u64, excuses: Excuses) -> Self {
        Self::from(Mark::take(board, source), now, excuses)
    }

    fn from(from: Mark, now: u64, excuses: Excuses) -> Self {
        Self {
            from,
            count: 0,
            unmeasured: 0,
            last_read: (now, 0),
            read_in_freeze: 0,
            excuses,
        }
    }

    /// Takes in a reading as perf would, and returns how much more is unmeasured by that.
    pub fn book(&mut self, reading: Reading, now: u64) -> u64 {
        let before = self.unmeasured;
        self.count += reading.events;
        self.unmeasured = match reading.unmeasured {
            Reading::ALWAYS => before.max(self.last_read.1 + now - self.last_read.0),
            unmeasured => before + unmeasured,
        };
        self.unmeasured - before
    }

    /// Checks all that has been booked, at the end of a call that began `now` and has read the
    /// counter. The last `unbooked` nanoseconds may be a freeze that has yet to be served.
    pub fn check(
        &mut self,
        board: &mut Board,
        source: Source,
        now: u64,
        unbooked: u64,
        excuses: Excuses,
    ) {
        let to = Mark::take(board, source);
        if let Err(complaint) = self.compare(board, source, to, unbooked) {
            let Source { unit, stream, .. } = source;
            panic!(
                "{complaint}: {:?} {} {}\n{self:?} up to {to:?}",
                stream.kind, unit.number, stream.name
            );
        }
        match unbooked {
            0 => *self = Self::from(to, now, excuses),
            _ => {
                self.last_read = (now, self.unmeasured);
                self.read_in_freeze = self.read_in_freeze.max(unbooked);
            }
        }
    }

    fn compare(
        &self,
        board: &Board,
        source: Source,
        to: Mark,
        unbooked: u64,
    ) -> Result<(), &'static str> {
        let Self {
            from,
            count,
            unmeasured,
            excuses,
            ..
        } = *self;
        let (total, frozen) = (to.total - from.total, to.frozen - from.frozen);
        let socket_frozen = to.socket_frozen - from.socket_frozen;
        let rate = source.stream.rate * u64::from(source.span);
        let events = |time| scale(time, rate, SECOND);
        let require = |holds: bool, complaint| holds.then_some(()).ok_or(complaint);

        let mut leeway = excuses.handling + excuses.doubt + unbooked;
        if excuses.trouble {
            leeway += self.read_in_freeze;
        }
        let may_ignore_freeze = matches!(source.stream.kind, Kind::Irp | Kind::Ubox);
        let is_unsure = board.variant.has(Quirk::IrpAndUboxIgnoreFreeze) || board.has_missed_any;
        if may_ignore_freeze && is_unsure {
            // That is found out only if they work, have a counter to spare, and are awake.
            leeway += socket_frozen;
        }
        require(
            unmeasured <= to.time - from.time + leeway,
            "more time is unmeasured than has passed",
        )?;
        if excuses.gap {
            return Ok(());
        }
        // A slow stream can step in any nanosecond.
        let rounding = 2 * u64::from(source.span);
        if !excuses.trouble {
            let handled = if excuses.handling == 0 {
                0
            } else {
                events(excuses.handling) + rounding
            };
            require(
                count.abs_diff(total - frozen) <= handled,
                "the count is not the ledger's",
            )?;
            let most = if excuses.overflows {
                socket_frozen + leeway
            } else {
                excuses.box_frozen
            };
            require(unmeasured <= most, "time is unmeasured without a cause")?;
        }
        let rounding = rounding * if source.stream.rate < 1000 { 100 } else { 2 };
        require(
            count + events(unmeasured + leeway) + rounding >= total,
            "events are missing from measured time",
        )?;
        // If only one half of a summed event fails, the other's events stay in.
        let unmeasured = if source.span == 2 && excuses.trouble {
            0
        } else {
            unmeasured
        };
        let measured = (to.time - from.time + leeway).saturating_sub(unmeasured);
        require(
            count <= total.min(events(measured)) + events(leeway) + rounding,
            "there are more events than in measured time",
        )
    }
}
