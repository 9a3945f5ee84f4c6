// SPDX-License-Identifier: GPL-2.0

//! The ranges of a plot, and the round numbers and times that label them.

use libivtstat::metrics::with_prefix;
use libivtstat::times::{date, offset, UNIX_TIMES};

const DAY: f64 = 86_400.0;

/// A range, and the lines of each of its labels.
pub struct Axis {
    pub first: f64,
    pub last: f64,
    pub labels: Vec<(f64, Vec<String>)>,
}

fn short(number: f64) -> String {
    // Adding 0 takes the sign off -0.
    let text = format!("{:.4}", number + 0.0);
    text.trim_end_matches('0').trim_end_matches('.').into()
}

/// The least of 1, 2, 5, 10, 20 and so on, or of their tenths, that is no less than this.
fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|step| step * power);
    steps.find(|&step| step >= least).unwrap_or(10.0 * power)
}

/// The multiples of a step in a range.
fn multiples(step: f64, first: f64, last: f64) -> impl Iterator<Item = f64> {
    let counts = (first / step - 1e-6).ceil() as i64..=(last / step + 1e-6).floor() as i64;
    counts.map(move |count| count as f64 * step)
}

impl Axis {
    /// For values in a range. It always has 0.
    pub fn of_values([low, high]: [f64; 2], is_share: bool) -> Self {
        let low = low.min(0.0);
        let high = match high.max(0.0) {
            ..=100.0 if is_share => 100.0,
            high if high - low <= 1e-3 => 1.0,
            high => high,
        };
        let step = round_step((high - low) / 5.0);
        let (first, last) = ((low / step).floor() * step, (high / step).ceil() * step);
        let label = |value| {
            let (number, prefix) = with_prefix(value);
            (value, vec![format!("{} {prefix}", short(number))])
        };
        let labels = multiples(step, first, last).map(label).collect();
        Self {
            first,
            last,
            labels,
        }
    }

    /// For a stretch of time, with dates if it has those.
    pub fn of_time(first: f64, last: f64) -> Self {
        let (last, is_dated) = (last.max(first + 1e-3), first >= UNIX_TIMES);
        let least = (last - first) / 7.0;
        let (seconds, unit, steps): (f64, _, &[f64]) = match least {
            ..=1.0 if !is_dated => (1.0, "s", &[]),
            ..=30.0 => (1.0, "s", &[1.0, 2.0, 5.0, 10.0, 15.0, 30.0]),
            ..=1800.0 => (60.0, "min", &[1.0, 2.0, 5.0, 10.0, 15.0, 30.0]),
            ..=43_200.0 => (3600.0, "h", &[1.0, 2.0, 3.0, 6.0, 12.0]),
            _ => (DAY, "d", &[1.0, 2.0, 7.0, 14.0]),
        };
        let step = steps.iter().copied().find(|step| step * seconds >= least);
        let step = seconds * step.unwrap_or_else(|| round_step(least / seconds));
        let formats = match unit {
            "s" => ["%T", "%b %-d"],
            "d" => ["%a", "%b %-d"],
            _ => ["%H:%M", "%b %-d"],
        };
        let label = |time: f64| match formats.map(|format| date(time, format)) {
            [Some(upper), Some(lower)] => (time, vec![upper, lower]),
            _ => (time, vec![format!("{} {unit}", short(time / seconds))]),
        };
        // Times are round by the local clock.
        let local = multiples(step, first + offset(first), last + offset(last));
        let times = local.map(|time| time - offset(time - offset(first)));
        let mut labels: Vec<_> = times.map(label).collect();
        labels.extend(labels.is_empty().then(|| label(first)));
        Self {
            first,
            last,
            labels,
        }
    }

    /// How far along it a value is, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        ((value - self.first) / (self.last - self.first)).clamp(0.0, 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis) -> String {
        let texts = axis.labels.iter().map(|(_, lines)| lines[0].trim());
        Vec::from_iter(texts).join(", ")
    }

    #[test]
    fn labels_are_round_and_few() {
        for (axis, expected) in [
            (
                Axis::of_values([3e9, 22.4e9], false),
                "0, 5 G, 10 G, 15 G, 20 G, 25 G",
            ),
            (
                Axis::of_values([-15.7e9, -1e9], false),
                "-20 G, -15 G, -10 G, -5 G, 0",
            ),
            (Axis::of_values([1.0, 2.0], true), "0, 20, 40, 60, 80, 100"),
            (Axis::of_time(0.0, 24.0), "0 s, 5 s, 10 s, 15 s, 20 s"),
            (
                Axis::of_time(500.0, 1000.0),
                "10 min, 12 min, 14 min, 16 min",
            ),
            (
                Axis::of_time(0.0, 0.05),
                "0 s, 0.01 s, 0.02 s, 0.03 s, 0.04 s, 0.05 s",
            ),
        ] {
            assert_eq!(labels(axis), expected);
        }
    }
}
