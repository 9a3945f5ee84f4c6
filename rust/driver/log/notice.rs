// SPDX-License-Identifier: GPL-2.0

//! What can happen to a socket that users have to hear of.

use crate::{
    engine::{fault::Fault, pmi::Mode, socket::Status},
    hw::unit::Unit,
};

#[derive(Clone, Copy)]
pub(crate) enum Notice {
    /// A box has had this fault, and others have had one too if that is set.
    Fault(Unit, Fault, bool),
    PmiAbsent,
    PmisLost,
    Throttled,
    BpfProgram,
    RingShared,
    Breakpoint,
}

impl Notice {
    pub(super) const KINDS: usize = 7;

    /// One notice for any number of faults.
    pub(crate) fn of_faults(mut faults: impl Iterator<Item = (Unit, Fault)>) -> Option<Self> {
        let (unit, fault) = faults.next()?;
        Some(Self::Fault(unit, fault, faults.count() > 0))
    }

    /// What there is to say of how sampling has changed.
    pub(crate) fn of_sampling(before: &Status, after: &Status) -> impl Iterator<Item = Self> {
        let mode = match after.mode {
            mode if mode == before.mode => None,
            Mode::PmiAbsent => Some(Self::PmiAbsent),
            Mode::PmisLost => Some(Self::PmisLost),
            _ => None,
        };
        // It can grow fast, so it is told of at first, and from 1024 on when it doubles.
        let has_doubled = after.throttles.leading_zeros() < before.throttles.leading_zeros();
        let is_news = has_doubled && (before.throttles == 0 || after.throttles >= 1024);
        mode.into_iter().chain(is_news.then_some(Self::Throttled))
    }
}
