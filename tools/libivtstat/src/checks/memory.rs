// SPDX-License-Identifier: GPL-2.0

//! How each socket's memory is fitted, and whether anything is wrong with it at this moment.

use super::report::Report;
use crate::findings::{sentences, Digest};
use crate::measure::{Meter, Pace, Plan};
use crate::metrics::catalog;
use crate::recording::Fitted;
use crate::stream::Interval;
use anyhow::Result;
use std::time::Duration;

const TIME: Duration = Duration::from_millis(100);

/// What it finds are notes, as none of it keeps ivtstat from counting.
pub fn check(report: &mut Report) -> Result<()> {
    let plan = Plan::new(&catalog::select(&["health"])?);
    let mut meter = match Meter::start(plan, &[], Pace::every(TIME)) {
        Ok(meter) => meter,
        Err(error) => return report.note("memory", &format!("not measured: {error:#}")),
    };
    std::thread::sleep(TIME);
    let sample = meter.sample();
    let sockets = sample.sockets.iter().map(|&it| Fitted::of(&sample, it));
    let sockets = sockets.filter(|socket| socket.channels.is_some());
    let lines: Vec<_> = sockets.map(|socket| socket.to_string()).collect();
    if !lines.is_empty() {
        report.add("memory", Ok(lines.join("\n")))?;
    }
    let findings = Digest::of(&Interval::of(&sample, sample.seconds)).findings();
    let mut notes = sentences(&findings).into_iter();
    notes.try_for_each(|note| report.note("memory", &note))
}
