// SPDX-License-Identifier: GPL-2.0

//! What the rows of a series are for. Most have a metric's values, and a few describe a run or a region.

use crate::measure::Calls;
use crate::stream::{INTERVAL_SECONDS, RUN_FAILED, RUN_SECONDS};

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub enum Role {
    Value,
    /// The interval's length.
    Seconds,
    /// How a run has ended.
    Success,
    Failure,
    /// The field of [`Calls`] with this index.
    Calls(usize),
    /// An interval can have many of these.
    Span,
}

impl Role {
    /// That of a row with this metric, which may be of a region or of a run.
    pub fn of(metric: &str, has_region: bool, has_run: bool) -> Self {
        match Calls::FIELDS.iter().position(|&(name, _)| name == metric) {
            Some(index) if has_region => Self::Calls(index),
            _ if has_run && metric == INTERVAL_SECONDS.0 => Self::Seconds,
            _ if has_run && metric == RUN_SECONDS.0 => Self::Success,
            _ if has_run && metric == RUN_FAILED.0 => Self::Failure,
            _ => Self::Value,
        }
    }
}
