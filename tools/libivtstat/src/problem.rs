// SPDX-License-Identifier: GPL-2.0

//! What a check finds: all is well, or a cause with its cure.

use std::fmt;

/// The cure for what only a change to the project can put right.
pub const REPORT_IT: &str =
    "please report this, with all of this output and 'dmesg | grep ivt_uncore'";

/// A check that has failed.
#[derive(Debug)]
pub struct Problem {
    cause: String,
    cure: String,
}

/// What was found, if all is well.
pub type Finding = Result<String, Problem>;

impl Problem {
    /// A cause with its cure. Neither ends in a full stop.
    pub fn new(cause: impl Into<String>, cure: impl Into<String>) -> Self {
        Self {
            cause: cause.into(),
            cure: cure.into(),
        }
    }

    /// The same, with where it was found in front.
    pub fn at(self, place: impl fmt::Display) -> Self {
        Self::new(format!("{place}: {}", self.cause), self.cure)
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\ncure: {}", self.cause, self.cure)
    }
}

impl std::error::Error for Problem {}
