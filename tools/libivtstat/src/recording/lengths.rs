// SPDX-License-Identifier: GPL-2.0

//! The lengths of the intervals of a run of `stat` or `top`, which write only when each one ended.
//!
//! With times since the start, an interval begins where the last one ended, and the first at 0: they
//! leave no gaps, with `--append` neither. Times since 1970 settle no length at all.

use crate::times::length;

/// A step that is so many times as long as the usual one stands out.
const LONG: f64 = 2.5;

/// Why a file leaves the length of an interval open.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Doubt {
    NoLength,
    Dated,
    CutStart,
    Uneven,
    GuessedRuns,
    GuessedOrder,
    Mixed,
    Overlap,
}

impl Doubt {
    pub fn note(self) -> String {
        let why = match self {
            Self::NoLength => "a single time since 1970 does not say how long its interval was",
            Self::Dated => {
                "times since 1970 do not say when an interval began. Each is taken to begin where the \
                 last ended, unless that is far longer ago than usual. If recording paused in between, \
                 as it does under cron, they are too high"
            }
            Self::CutStart => {
                "the first time is far later than the intervals after it are long. Either a long run \
                 came first, or the start of the file is missing"
            }
            Self::Uneven => {
                "JSON has no header to show where a run begins, and its intervals are uneven. They are \
                 right if the runs were joined with --append, and too low if with >>"
            }
            Self::GuessedRuns => {
                "the time goes back without a header. That is taken for a new run, but the rows may \
                 only be out of order"
            }
            Self::GuessedOrder => {
                "the time goes back without a header. That is taken for rows that are out of order, \
                 and is too little if they are of several runs"
            }
            Self::Mixed => "rows of several runs or hosts seem to be mixed, which makes them too low",
            Self::Overlap => {
                return "Totals and durations are uncertain: values overlap, as when two recordings \
                        ran at once or the clock was set back. Each counts in full."
                    .into()
            }
        };
        format!("Totals and durations are uncertain: {why}. 'ivtstat record' keeps each length.")
    }
}

/// From each time to the next, and from 0 to the first.
fn steps(times: &[f64]) -> Vec<f64> {
    let starts = [0.0].iter().chain(times);
    times.iter().zip(starts).map(|(a, b)| a - b).collect()
}

fn median(steps: &[f64]) -> Option<f64> {
    let (mut steps, middle) = (steps.to_vec(), steps.len() / 2);
    (!steps.is_empty()).then(|| *steps.select_nth_unstable_by(middle, f64::total_cmp).1)
}

fn is_like(step: f64, usual: f64) -> bool {
    (step - usual).abs() <= usual / 4.0
}

/// Whether these are the times of one run with one interval, of which some may have been late.
pub fn is_steady(times: &[f64]) -> bool {
    let steps = steps(times);
    let (Some(usual), [first, .., last]) = (median(&steps), &steps[..]) else {
        return false;
    };
    let alike = steps.iter().filter(|&&step| is_like(step, usual)).count();
    is_like(*first, usual) && *last <= 1.25 * usual && 2 * alike > steps.len()
}

/// How many intervals are shorter than so many seconds, apart from the last, which may be cut short.
pub fn shorter_than(least: f64, times: &[f64]) -> usize {
    let but_the_last = &times[..times.len() - usize::from(times.len() > 2)];
    let pairs = but_the_last.windows(2);
    pairs.filter(|pair| pair[1] - pair[0] < least).count()
}

/// Whether some of these times are too close together to be those of one run.
pub fn is_crowded(times: &[f64]) -> bool {
    // No interval is shorter than 10 ms, and none is cut to less than a half by a delay.
    let usual = median(&steps(times)).filter(|_| is_steady(times));
    shorter_than(0.4 * usual.unwrap_or(0.01), times) > 0
}

/// The lengths for times since the start, and whether the first is in doubt.
pub fn since_start(times: &[f64]) -> (Vec<f64>, Option<Doubt>) {
    let mut steps = steps(times);
    let Some(usual) = median(&steps[1..]).filter(|&usual| steps[0] > LONG * usual) else {
        return (steps, None);
    };
    let alike = steps[1..].iter().take_while(|&&step| is_like(step, usual));
    let alike = alike.count();
    // People choose round intervals, which a command's run is not.
    let round = format!("{usual:.1e}").parse().unwrap_or(0.0);
    let is_round = (usual - round).abs() <= 0.0005;
    let looks_cut = alike >= 3 || is_round && usual >= 0.1 && steps[0] > 20.0 * usual;
    if looks_cut && is_round && alike >= 2 {
        steps[0] = usual;
    }
    (steps, looks_cut.then_some(Doubt::CutStart))
}

/// What has to be said of the longest of such lengths, if it stands out.
pub fn note_on_longest(lengths: &[f64]) -> Option<String> {
    let longest = lengths.iter().copied().reduce(f64::max)?;
    (lengths.len() > 2 && longest > LONG * median(lengths)?).then(|| {
        format!(
            "One interval lasts {}, far longer than most. It counts in full, as stat leaves no gaps \
             in times since the start. Had rows been removed, the totals would be too high.",
            length(longest)
        )
    })
}

/// The likely lengths for times since 1970. A single one has none, and gets 0.
pub fn since_1970(times: &[f64]) -> Vec<f64> {
    let mut steps = steps(times);
    steps[0] = median(&steps[1..]).unwrap_or(0.0);
    for index in 1..steps.len() {
        let usual = steps[index - 1].max(steps.get(index + 1).copied().unwrap_or(0.0));
        if steps[index] > LONG * usual {
            steps[index] = usual;
        }
    }
    steps
}
