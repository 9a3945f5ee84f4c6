// SPDX-License-Identifier: GPL-2.0

//! The values of one metric for one socket or box, in bounded room.
//!
//! Time is cut into columns, each of which keeps its lowest and its highest value, so no peak is lost.

/// The range of the values in a stretch of time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Column {
    /// The lowest.
    pub low: f32,
    /// The highest.
    pub high: f32,
    /// For some of its time, nothing was measured.
    pub has_gap: bool,
}

impl Column {
    const EMPTY: Self = Self {
        low: f32::INFINITY,
        high: f32::NEG_INFINITY,
        has_gap: false,
    };

    /// Whether anything was measured in its time.
    pub fn has_values(self) -> bool {
        self.low <= self.high
    }

    fn join(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
            has_gap: self.has_gap || other.has_gap,
        }
    }
}

/// Stretches of time of equal length, one after the other.
#[derive(Clone, Default)]
pub struct Columns(pub Vec<Column>);

impl Columns {
    /// The column at a place, which is made if need be.
    pub fn at(&mut self, index: usize) -> &mut Column {
        if index >= self.0.len() {
            self.0
                .reserve_exact((index + 1).next_power_of_two() - self.0.len());
            self.0.resize(index + 1, Column::EMPTY);
        }
        &mut self.0[index]
    }

    /// Widens the column at a place to hold a value.
    pub fn add(&mut self, index: usize, value: f32) {
        let column = self.at(index);
        (column.low, column.high) = (column.low.min(value), column.high.max(value));
    }

    /// With one column in place of so many.
    pub fn coarser(&self, factor: usize) -> Self {
        let join = |some: &[Column]| some.iter().copied().fold(Column::EMPTY, Column::join);
        Self(self.0.chunks(factor).map(join).collect())
    }

    /// Widens each column to hold that of another series too.
    pub fn overlay(&mut self, other: &Self) {
        for (index, &column) in other.0.iter().enumerate() {
            let own = self.at(index);
            *own = own.join(column);
        }
    }
}

/// The values of one metric for one place.
#[derive(Default)]
pub struct Series {
    /// Its course over time.
    pub columns: Columns,
    /// The number and the end of the last interval in which it had a value.
    pub last: Option<(u64, f64)>,
    /// The time in which it had a value.
    pub seconds: f64,
    /// The integral of the values over that time.
    pub total: f64,
    /// The part of that time in which it was counted.
    pub covered: f64,
    /// Its peak.
    pub highest: f64,
}
