// SPDX-License-Identifier: GPL-2.0

//! The engine on a board, and what holds for every call into it.

use super::{
    audit::Excuses,
    board::{Board, Cost, Host, Interrupt, Port, Shared, Symptom, US},
    streams,
    variant::{Quirk, Variant},
};
use crate::{
    engine::{
        fault::Fault,
        pmi::Mode,
        socket::{Socket, Status},
        uncore_box::UncoreBox,
    },
    hw::{boxes::Kind, set::Set, unit::Unit},
};
use std::cell::RefMut;

pub type Engine = Socket<Host>;

pub const ALL: Set = Set(u64::MAX);

/// The time from one call to the next, at least.
const ENTRY: u64 = 300;

/// A call that has ended.
#[derive(Clone, Copy, Default)]
pub struct Call {
    pub now: u64,
    pub cost: Cost,
    pub length: u64,
    doubt: u64,
    /// For how long an overflow may have had the socket frozen when it began.
    frozen: u64,
    overflows: bool,
    /// The boxes that have been in trouble during it, and those that still are.
    troubled: Set,
    still_troubled: Set,
    /// Those that it has set up afresh.
    revived: Set,
    /// Those with a fault that the engine has yet to notice.
    unnoticed: Set,
    /// The same when it began.
    unnoticed_before: Set,
}

impl Call {
    /// Takes note that it may have read some boxes before it noticed a fault at another.
    pub fn has_read_all(&mut self) {
        self.unnoticed = self.unnoticed.with(self.unnoticed_before);
    }

    /// What it means for the events of some boxes, if it has `handled` them or not.
    pub fn excuses(&self, units: Set, handled: bool) -> Excuses {
        let handled = handled || self.revived.0 & units.0 != 0;
        let trouble = self.troubled.0 & units.0 != 0;
        Excuses {
            handling: if handled { self.length } else { 0 },
            // An event that loses its counter in a freeze is not told of that.
            doubt: self.doubt.max(if trouble { self.frozen } else { 0 }),
            box_frozen: 0,
            overflows: self.overflows,
            trouble,
            gap: handled && self.unnoticed.0 & units.0 != 0,
        }
    }

    /// What of that still counts for the time after it.
    pub fn aftermath(&self, units: Set) -> Excuses {
        Self {
            troubled: self.still_troubled,
            ..*self
        }
        .excuses(units, true)
    }
}

pub struct Rig {
    pub shared: Shared,
    pub engine: Engine,
    /// As of when the engine last said that it had changed.
    pub status: Status,
    pub incidents: Vec<(Kind, u8, Fault)>,
    /// The boxes that another program has changed, or that have missed a write.
    pub tainted: Set,
    /// Those that may not have been left as the engine meant to.
    pub harmed: Set,
    /// The boxes that are halted, or lack a function.
    pub away: Set,
    /// The machine has stood still, so a poll may be late.
    pub has_stalled: bool,
    /// The PMI that has arrived may not be that of an overflow.
    pub is_spurious: bool,
    /// When the engine last knew that no overflow had frozen the socket.
    pub running_at: u64,
    /// A box may have been left with its overflow enabled.
    may_overflow: bool,
}

impl Rig {
    pub fn new(variant: &Variant, kinds: &[Kind]) -> Self {
        let shared = Board::new(variant, kinds);
        let boxes = Unit::all().map(UncoreBox::new).collect();
        let (msrs, interrupt) = (Port::msrs(&shared), Interrupt(shared.clone()));
        let engine = Engine::new(boxes, msrs, interrupt, variant.has(Quirk::ByTimer));
        Self {
            shared,
            status: engine.status(),
            engine,
            incidents: Vec::new(),
            tainted: Set::default(),
            harmed: Set::default(),
            away: Set::default(),
            has_stalled: false,
            is_spurious: false,
            running_at: 0,
            may_overflow: false,
        }
    }

    pub fn board(&self) -> RefMut<'_, Board> {
        self.shared.borrow_mut()
    }

    pub fn now(&self) -> u64 {
        self.board().now()
    }

    /// For how long an overflow that has yet to be served may have had the socket frozen.
    pub fn unbooked_freeze(&self) -> u64 {
        let board = &mut *self.board();
        match board.listener.is_some() && board.has_overflowed() {
            true => board.now() - self.running_at + US,
            false => 0,
        }
    }

    /// Calls the engine with the time.
    pub fn call<R>(&mut self, action: impl FnOnce(&mut Engine, u64) -> R) -> (R, Call) {
        let mut call = self.begin();
        let result = action(&mut self.engine, call.now);
        self.end(&mut call);
        (result, call)
    }

    fn begin(&mut self) -> Call {
        let board = &mut *self.shared.borrow_mut();
        board.spin(ENTRY);
        let (now, overflows) = (board.now(), board.listener.is_some());
        // Only a PMI that comes at once tells when a freeze began. With one freeze state, a write
        // to a box's control ends it early for that box. And a UBox that ignores it can overflow in it.
        let ubox_goes_on = board.variant.has(Quirk::IrpAndUboxIgnoreFreeze)
            && self.engine.busy().has(streams::first(Kind::Ubox).index);
        let is_prompt = matches!(self.status.mode, Mode::Pmi(_))
            && board.arrival.is_some()
            && !ubox_goes_on
            && !board.variant.has(Quirk::PmiDuringAccess)
            && !board.variant.has(Quirk::OneFreezeState);
        let is_frozen = (overflows || self.may_overflow) && board.has_overflowed();
        self.is_spurious &= board.arrival.is_some();
        if !overflows {
            self.running_at = now;
            board.has_foreign_freeze |= is_frozen;
        }
        if board.has_foreign_freeze {
            self.tainted = ALL;
        }
        let may_be_late = board.pmis_to_lose > 0 || board.variant.has(Quirk::PmiDuringAccess);
        let is_in_doubt = is_frozen && !is_prompt || self.is_spurious || overflows && may_be_late;
        Call {
            now,
            cost: board.cost,
            doubt: if is_in_doubt {
                now - self.running_at
            } else {
                0
            },
            frozen: if is_frozen { now - self.running_at } else { 0 },
            overflows,
            troubled: self.troubled(board),
            unnoticed_before: self.tainted,
            ..Call::default()
        }
    }

    fn troubled(&self, board: &Board) -> Set {
        let broken = board.broken_by(|_| true);
        let without_filters = self.status.present.without(self.status.with_filters);
        broken
            .with(without_filters)
            .with(self.tainted)
            .with(self.away)
            .with(self.status.out_of_order)
    }

    fn end(&mut self, call: &mut Call) {
        let board = &mut *self.shared.borrow_mut();
        assert!(
            board.model.host.violations.is_empty(),
            "{:?}",
            board.model.host.violations
        );
        call.length = board.now() - call.now;
        call.cost = Cost {
            accesses: board.cost.accesses - call.cost.accesses,
            delay: board.cost.delay - call.cost.delay,
        };
        call.overflows |= board.listener.is_some();
        if call.overflows {
            // An overflow stops its own box a little before the others, and may come in a call.
            call.doubt += call.length + 100;
        }

        let missed_write = std::mem::take(&mut board.missed_write);
        self.may_overflow |= call.overflows && !missed_write.is_empty();
        call.revived = self.status.out_of_order;
        let suspect = self.tainted.with(board.broken_by(|_| true));
        if self.engine.take_changed() {
            self.status = self.engine.status();
            for (unit, fault) in self.engine.incidents() {
                let has_cause = match fault {
                    _ if suspect.has(unit.index) => true,
                    Fault::Late => self.has_stalled,
                    Fault::Frozen if self.may_overflow => true,
                    // A freeze of the PCU alone is taken for one of the socket. And it takes the
                    // clocks of the PCU and the UBox to tell the end of a sleep from that of a freeze.
                    Fault::Frozen => {
                        let lacks =
                            |kind| suspect.with(call.revived).has(streams::first(kind).index);
                        lacks(Kind::Pcu) || lacks(Kind::Ubox) && board.variant.sleep.is_some()
                    }
                    _ => false,
                };
                assert!(
                    has_cause,
                    "{:?} {} is {fault:?} without a cause",
                    unit.spec.kind, unit.number
                );
                self.incidents.push((unit.spec.kind, unit.number, fault));
                self.tainted.put(unit.index, false);
                call.revived.put(unit.index, true);
            }
        }
        let quietly_broken =
            board.broken_by(|it| matches!(it, Symptom::AllZeros | Symptom::IgnoresWrites));
        let frozen = if board.has_foreign_freeze {
            ALL
        } else {
            Set::default()
        };
        let tainted = self
            .tainted
            .with(missed_write)
            .with(quietly_broken)
            .with(frozen);
        self.tainted = tainted.without(self.status.out_of_order);
        self.harmed = self
            .harmed
            .with(if self.may_overflow { ALL } else { tainted });

        // A zero can pass for a count, even if the next access shows the fault.
        let zeroed = board.broken_by(|it| it == Symptom::AllZeros);
        call.unnoticed = self.tainted.with(zeroed);
        // And so can a counter that was changed, if its box then dies.
        let broken = board.broken_by(|_| true);
        call.unnoticed.0 |= call.unnoticed_before.0 & broken.0;
        self.harmed = self.harmed.with(broken);
        call.still_troubled = self.troubled(board);
        call.troubled = call.troubled.with(call.still_troubled).with(call.revived);
    }

    /// Checks that the engine has not changed without saying so.
    pub fn check_status(&self) {
        let parts = |it: Status| {
            (
                it.present,
                it.out_of_order,
                it.with_filters,
                it.with_extra_select,
                it.mode,
                it.lost_pmis,
            )
        };
        assert_eq!(parts(self.status), parts(self.engine.status()));
    }
}
