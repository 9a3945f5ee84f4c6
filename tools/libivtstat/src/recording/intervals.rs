// SPDX-License-Identifier: GPL-2.0

//! The intervals of a recording, one after the other on one time line.
//!
//! A row has only the time at which its interval ended. The interval began when the last one ended,
//! unless that is far longer ago than the intervals around it last: then nothing was recorded for a
//! while. Where the time starts again, another run has been appended. So it has after a header,
//! even if its first interval ends later than the last of the run before.

use super::read::{Reader, Row};
use super::record::UNIX_TIMES;
use crate::problem::Problem;
use anyhow::Result;
use std::collections::{HashSet, VecDeque};
use std::hash::{BuildHasher, RandomState};
use std::io::BufRead;

/// A step that is so many times as long as its neighbours has a gap in it.
const GAP: f64 = 2.5;

pub const MOST_SERIES: usize = 12_000;

/// The rows of one time, each with its line.
struct Batch {
    time: f64,
    rows: Vec<(u64, Row)>,
    begins_run: bool,
}

pub struct Interval {
    /// In seconds since the first interval began.
    pub end: f64,
    /// There is none if a run has this interval alone, and its time is since 1970.
    pub seconds: Option<f64>,
    pub follows_gap: bool,
    pub rows: Vec<(u64, Row)>,
}

pub struct Intervals<R> {
    reader: Reader<R>,
    /// The row that has ended the last batch.
    held: Option<(u64, Row)>,
    ahead: VecDeque<Batch>,
    last_batch: Option<f64>,
    /// The last interval's time as recorded, and its length.
    last: Option<(f64, f64)>,
    end: f64,
    /// The time since 1970 at which the first interval began, if the recording tells.
    pub began: Option<f64>,
    /// The first line of each later run.
    pub restarts: Vec<u64>,
}

pub fn too_many_series(line: u64) -> Problem {
    let cause = format!("there are more than {MOST_SERIES} series");
    Problem::new(cause, "split the file by metric").at(format!("line {line}"))
}

impl<R: BufRead> Intervals<R> {
    pub fn new(reader: Reader<R>) -> Self {
        Self {
            reader,
            held: None,
            ahead: VecDeque::new(),
            last_batch: None,
            last: None,
            end: 0.0,
            began: None,
            restarts: Vec::new(),
        }
    }

    pub fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.reader.notes)
    }

    fn row(&mut self) -> Result<Option<(u64, Row)>> {
        Ok(match self.held.take() {
            None => self.reader.next()?.map(|row| (self.reader.line(), row)),
            held => held,
        })
    }

    fn batch(&mut self) -> Result<Option<Batch>> {
        let Some(first) = self.row()? else {
            return Ok(None);
        };
        let (time, hasher) = (first.1.time, RandomState::new());
        let starts_anew = self.reader.follows_header && time < UNIX_TIMES;
        let series = |row: &Row| hasher.hash_one((&row.metric, row.socket, &row.box_name, row.cpu));
        let (leader, mut seen, mut rows) = (series(&first.1), HashSet::new(), vec![first]);
        while let Some((line, row)) = self.row()? {
            let own = series(&row);
            if row.time != time || own == leader {
                self.held = Some((line, row));
                break;
            } else if !seen.insert(own) {
                let cause = format!("{:?} has a value for this time already", row.metric);
                Err(Problem::new(cause, "remove one of the lines").at(format!("line {line}")))?;
            } else if rows.len() == MOST_SERIES {
                Err(too_many_series(line))?;
            }
            rows.push((line, row));
        }
        let goes_on = |last: f64| last < time && (last >= UNIX_TIMES) == (time >= UNIX_TIMES);
        let begins_run = !self.last_batch.replace(time).is_some_and(goes_on) || starts_anew;
        Ok(Some(Batch {
            time,
            rows,
            begins_run,
        }))
    }

    pub fn next(&mut self) -> Result<Option<Interval>> {
        while self.ahead.len() < 3 {
            let Some(batch) = self.batch()? else { break };
            self.ahead.push_back(batch);
        }
        let Some(Batch {
            time,
            rows,
            begins_run,
        }) = self.ahead.pop_front()
        else {
            return Ok(None);
        };
        let later = self
            .ahead
            .iter()
            .take_while(|batch| !batch.begins_run)
            .count();
        let next = (later > 0).then(|| self.ahead[0].time - time);
        let last = self.last.filter(|_| !begins_run);
        let step = time - last.map_or(0.0, |(time, _)| time);
        let usual = match last {
            Some((_, length)) => Some(length.max(next.unwrap_or(0.0))),
            // The last interval of a run may be cut short, and is no measure.
            None => next.filter(|_| later > 1 || time >= UNIX_TIMES),
        };
        let seconds = match usual {
            Some(usual) if step > GAP * usual => Some(usual),
            _ => Some(step).filter(|&step| step < UNIX_TIMES),
        };
        let length = seconds.unwrap_or(0.0);
        match self.last.replace((time, length)) {
            None => self.began = (time >= UNIX_TIMES).then_some(time - length),
            Some(_) if begins_run => self.restarts.push(rows[0].0),
            Some(_) => {}
        }
        self.end += if begins_run { length } else { step };
        Ok(Some(Interval {
            end: self.end,
            seconds,
            follows_gap: begins_run || length < step,
            rows,
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each as `end/seconds`, with `|` before it after a gap.
    fn intervals(times: &str) -> String {
        let lines = |time| match time {
            "header" => "time,metric,value\n".into(),
            _ => format!("{time},a,1\n{time},b,1\n"),
        };
        let text = String::from_iter(["header"].into_iter().chain(times.split(' ')).map(lines));
        let mut all = Intervals::new(Reader::new(text.as_bytes()).unwrap());
        let show = |Interval {
                        end,
                        seconds,
                        follows_gap,
                        ..
                    }| {
            let gap = if follows_gap { "|" } else { "" };
            format!("{gap}{end}/{}", seconds.unwrap_or(f64::NAN))
        };
        Vec::from_iter(std::iter::from_fn(|| all.next().unwrap()).map(show)).join(" ")
    }

    #[test]
    fn gaps_and_further_runs_are_told_from_intervals_of_another_length() {
        for (times, expected) in [
            ("1 2 2.25", "|1/1 2/1 2.25/0.25"),
            ("1 1.25", "|1/1 1.25/0.25"),
            ("1 2 12 22", "|1/1 2/1 12/10 22/10"),
            ("1 2 12 13", "|1/1 2/1 |12/1 13/1"),
            ("501 502 503", "|1/1 2/1 3/1"),
            ("1 2 1 1", "|1/1 2/1 |3/1 |4/1"),
            ("1 header 1.25 header 1", "|1/1 |2.25/1.25 |3.25/1"),
            ("1 2 header 5 10", "|1/1 2/1 |7/5 12/5"),
            ("1800000001 header 1800000002", "|1/1 2/1"),
            ("1 1800000002 1800000004", "|1/1 |3/2 5/2"),
            ("1800000000", "|0/NaN"),
        ] {
            assert_eq!(intervals(times), expected, "{times}");
        }
    }
}
