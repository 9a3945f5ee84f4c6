// SPDX-License-Identifier: GPL-2.0

//! `ivtstat top`: who misses the cache.

mod live;
mod output;

use crate::cli::Top;
use crate::terminal;
use crate::terminal::console::warn_all;
use crate::terminal::screen;
use crate::terminal::signals::{next_tick, Signals};
use anyhow::Result;
use libivtstat::measure::misses::Misses;
use libivtstat::recording::{Format, Sink};
use std::time::Instant;

/// Waits for the end of an interval, and says whether it is the last.
fn wait(signals: &Signals, out: &mut Sink, until: Instant) -> Result<bool> {
    while Instant::now() < until {
        if terminal::output::wait(signals, out, until)?.is_some() {
            return Ok(true);
        }
    }
    Ok(false)
}

pub fn run(options: &Top) -> Result<()> {
    let (by, printing, logging) = (options.by, &options.printing, &options.printing.logging);
    let (interval, signals) = (logging.interval(), terminal::output::signals(logging)?);
    let mut misses = Misses::start(by, options.numbering, interval)?;
    warn_all(misses.take_warnings());
    let prints = printing.format.is_some() || logging.count.is_some() || logging.output.is_some();
    if !prints && screen::is_at_hand() {
        let mut live = live::Live::new(misses, by, interval);
        let shown = screen::show(&mut live, &signals, interval);
        warn_all(live.misses.take_warnings());
        return shown;
    }

    let mut out = terminal::output::open(logging, printing.layout(output::columns(by)))?;
    let start = misses.last();
    let mut due = start + interval;
    for _ in 0..logging.count.unwrap_or(u64::MAX) {
        let is_last = wait(&signals, &mut out, due)?;
        let time = out.time(start, Instant::now());
        let taken = misses.take();
        let rows = misses.rows(&taken, by);
        warn_all(misses.take_warnings());
        out.write(&match printing.format() {
            Format::Table => output::table(&format!("{time:.3} s"), by, &rows).join("\n") + "\n",
            format => output::records(time, by, &rows, format),
        })?;
        if is_last {
            break;
        }
        due = next_tick(due, interval);
    }
    Ok(())
}
