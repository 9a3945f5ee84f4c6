// SPDX-License-Identifier: GPL-2.0

//! The values of one series over time, in bounded room.
//!
//! Time is cut into columns, each of which keeps its lowest and its highest value, so no peak is lost.

use crate::stream::Total;

/// The range of the values in a stretch of time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Column {
    /// How many stretches come before it.
    pub index: u16,
    /// The lowest.
    pub low: f32,
    /// The highest.
    pub high: f32,
    /// For a while before one of its values, nothing was measured.
    pub follows_gap: bool,
}

impl Column {
    /// With one in place of so many. They must be in order, and may be of several series.
    pub fn merged(columns: impl Iterator<Item = Self>, factor: u16) -> Vec<Self> {
        let mut merged = Vec::new();
        for column in columns {
            let index = column.index / factor;
            Self { index, ..column }.add_to(&mut merged);
        }
        merged
    }

    fn add_to(self, columns: &mut Vec<Self>) {
        match columns.last_mut().filter(|last| last.index == self.index) {
            Some(last) => {
                (last.low, last.high) = (last.low.min(self.low), last.high.max(self.high));
                last.follows_gap |= self.follows_gap;
            }
            None => columns.push(self),
        }
    }
}

/// The values of one series.
#[derive(Default)]
pub struct Course {
    /// Only those that have a value, in order.
    pub columns: Vec<Column>,
    /// What they add up to.
    pub total: Total,
    /// The lowest and the highest, if there has been one.
    pub range: Option<[f64; 2]>,
    /// The end of the last interval in which there was one.
    end: f64,
}

impl Course {
    /// Adds the value of an interval, whose ends fall into the columns `indexes`.
    pub(super) fn plot(&mut self, indexes: [u16; 2], [start, end]: [f64; 2], value: f64) {
        let has_paused = self.range.is_some() && start - self.end > (end - start) / 4.0 + 0.005;
        for (index, follows_gap) in indexes.into_iter().zip([has_paused, false]) {
            let column = Column {
                index: index.max(self.columns.last().map_or(0, |last| last.index)),
                low: value as f32,
                high: value as f32,
                follows_gap,
            };
            column.add_to(&mut self.columns);
        }
        let [low, high] = self.range.unwrap_or([value; 2]);
        (self.range, self.end) = (Some([low.min(value), high.max(value)]), end);
    }
}
