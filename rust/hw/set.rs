// SPDX-License-Identifier: GPL-2.0

//! Small sets, as the bits of a word.

/// A set of numbers below 64, such as the indices of units or of counters.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Set(pub u64);

impl Set {
    /// The set of one number.
    pub fn of(number: u8) -> Self {
        Self(1u64.wrapping_shl(number.into()))
    }

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn len(self) -> u32 {
        self.0.count_ones()
    }

    pub fn put(&mut self, number: u8, member: bool) {
        let one = Self::of(number);
        *self = if member {
            self.with(one)
        } else {
            self.without(one)
        };
    }

    pub fn has(self, number: u8) -> bool {
        self.0.wrapping_shr(number.into()) & 1 != 0
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }
}

impl FromIterator<u8> for Set {
    fn from_iter<T: IntoIterator<Item = u8>>(numbers: T) -> Self {
        numbers.into_iter().map(Self::of).fold(Self(0), Self::with)
    }
}

/// Takes the members out, from the lowest.
impl Iterator for Set {
    type Item = u8;

    fn next(&mut self) -> Option<u8> {
        let lowest = (self.0 != 0).then_some(self.0.trailing_zeros() as u8)?;
        self.0 &= self.0.wrapping_sub(1);
        Some(lowest)
    }
}
