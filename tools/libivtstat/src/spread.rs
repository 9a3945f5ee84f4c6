// SPDX-License-Identifier: GPL-2.0

//! The mean of a figure over several runs, and whether two such means differ by more than chance.

use statrs::distribution::{ContinuousCDF, StudentsT};

/// The values of some runs, in bounded room.
#[derive(Clone, Copy, Default)]
pub struct Spread {
    /// How many there are.
    pub count: u32,
    /// Theirs, or 0 if there is none.
    pub mean: f64,
    /// The sum of their squared distances from that.
    squares: f64,
}

impl Spread {
    /// That of a single run.
    pub fn of(value: f64) -> Self {
        Self {
            count: 1,
            mean: value,
            squares: 0.0,
        }
    }

    /// Adds that of another run.
    pub fn add(&mut self, value: f64) {
        let distance = value - self.mean;
        self.count += 1;
        self.mean += distance / f64::from(self.count);
        self.squares += distance * (value - self.mean);
    }

    /// Adds so many runs that have none of it.
    pub fn add_zeros(&mut self, count: u32) {
        let [own, more] = [self.count, count].map(f64::from);
        self.count += count;
        if count > 0 {
            self.squares += self.mean.powi(2) * own * more / (own + more);
            self.mean *= own / (own + more);
        }
    }

    /// The standard deviation of one run. A single one has none.
    pub fn stddev(&self) -> Option<f64> {
        (self.count > 1).then(|| (self.squares / f64::from(self.count - 1)).sqrt())
    }

    /// That as it follows the mean, such as ` ±1.2%`, or nothing.
    pub fn suffix(&self) -> String {
        let stddev = self.stddev().filter(|_| self.mean != 0.0);
        stddev.map_or(String::new(), |it| {
            format!(" ±{:.1}%", 100.0 * it / self.mean.abs())
        })
    }

    /// How likely so large a difference of the means is by chance alone, by Welch's t-test.
    pub fn chance(&self, other: &Self) -> Option<f64> {
        let variance = |it: &Self| Some(it.stddev()?.powi(2) / f64::from(it.count));
        let (first, second) = (variance(self)?, variance(other)?);
        let (distance, sum) = ((self.mean - other.mean).abs(), first + second);
        if sum == 0.0 {
            return Some(f64::from(distance == 0.0));
        }
        let part = |variance: f64, it: &Self| (variance / sum).powi(2) / f64::from(it.count - 1);
        let freedom = 1.0 / (part(first, self) + part(second, other));
        let distribution = StudentsT::new(0.0, 1.0, freedom).ok()?;
        Some(2.0 * distribution.sf(distance / sum.sqrt()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(values: &[f64]) -> Spread {
        let mut spread = Spread::default();
        values.iter().for_each(|&value| spread.add(value));
        spread
    }

    #[test]
    fn the_chance_is_that_of_the_tables() {
        let base = of(&[8.0, 9.0, 10.0, 11.0, 12.0]);
        assert_eq!((base.mean, &*base.suffix()), (10.0, " ±15.8%"));
        // The difference has an error of 1. For 8 degrees of freedom, t is 2.306 at 5%, and for 4, 2.776.
        let moved = of(&[10.306, 11.306, 12.306, 13.306, 14.306]);
        let steady = of(&[10.0 + 2.776 * 0.5f64.sqrt(); 3]);
        for other in [moved, steady] {
            assert!((base.chance(&other).unwrap() - 0.05).abs() < 1e-4);
        }
        assert_eq!(base.chance(&of(&[99.0])), None);
        assert_eq!(of(&[1.0; 2]).chance(&of(&[2.0; 2])), Some(0.0));
        assert_eq!(steady.chance(&steady), Some(1.0));
    }
}
