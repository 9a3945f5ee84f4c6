// SPDX-License-Identifier: GPL-2.0

//! What can be wrong with a box.

use crate::hw::count::Doubt;

/// Why a box's counts cannot be believed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fault {
    /// An access fails, or reads all ones.
    Silent,
    IgnoresWrites,
    /// A control or a filter is not as it was written.
    Reprogrammed,
    /// A counter has made a step that the box cannot have counted.
    Jumped,
    Frozen,
    /// A counter was not read in time to see every wrap.
    Late,
}

impl From<Doubt> for Fault {
    fn from(doubt: Doubt) -> Self {
        match doubt {
            Doubt::TooLarge => Self::Jumped,
            Doubt::TooLate => Self::Late,
        }
    }
}

/// Why the counters that were read have not been accepted.
#[derive(Clone, Copy)]
pub(super) enum Trouble {
    Fault(Fault),
    /// One has stood still. That may be the truth or the sign of a fault, so a check comes first.
    StandsStill,
}

impl From<Fault> for Trouble {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}
