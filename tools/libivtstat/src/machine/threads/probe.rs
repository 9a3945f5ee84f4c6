// SPDX-License-Identifier: GPL-2.0

//! Finding out how the thread filter numbers the cores.
//!
//! The last core, whose number differs most, makes a known number of misses, while a slice watches
//! each of the values that it might have. Other threads' misses are estimated from a pause before
//! that and one after it.

use super::thread::{Numbering, Thread};
use crate::events::Kind;
use crate::machine::boxes::Machine;
use crate::machine::uncached::{flush, load, move_to};
use anyhow::{Context, Result};
use memmap2::MmapMut;
use nix::sched::{sched_getaffinity, sched_setaffinity};
use nix::unistd::Pid;
use perf_event::Counter;
use std::time::{Duration, Instant};

const BYTES: usize = 2 << 20;
const ATTEMPTS: usize = 20;
const PAUSE: Duration = Duration::from_micros(500);
/// As a share of the misses: by how much the two pauses may differ.
const MOST_NOISE: f64 = 0.25;

#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    Seen(Numbering),
    /// The misses show under neither number.
    Unseen,
    Unsteady,
}

/// A slice that counts the misses of one value of the filter, and its clock.
struct Watch {
    numbering: Numbering,
    counters: [Counter; 2],
}

type Readings = Vec<[f64; 2]>;

fn read(watches: &mut [Watch]) -> Result<Readings> {
    let read = |watch: &mut Watch| {
        let [misses, ticks] = watch.counters.each_mut().map(Counter::read);
        Ok([misses? as f64, ticks? as f64])
    };
    watches.iter_mut().map(read).collect()
}

/// For each watch, the share of the `expected` misses that it has seen, if other traffic is steady.
fn attempt(watches: &mut [Watch], memory: &[u8], expected: f64) -> Result<Option<Vec<f64>>> {
    // The socket is to stay awake.
    let pause = || {
        let start = Instant::now();
        while start.elapsed() < PAUSE {}
    };
    flush(memory);
    let mut readings = vec![read(watches)?];
    for step in [&pause as &dyn Fn(), &|| load(memory), &pause] {
        step();
        readings.push(read(watches)?);
    }
    let share = |index: usize| {
        let step = |n: usize| [0, 1].map(|i| readings[n + 1][index][i] - readings[n][index][i]);
        let [misses, ticks] = step(1);
        let [before, after] = [step(0), step(2)].map(|[other, own]| other / own.max(1.0) * ticks);
        let is_steady = (before - after).abs() <= MOST_NOISE * expected;
        is_steady.then(|| (misses - (before + after) / 2.0) / expected)
    };
    Ok((0..watches.len()).map(share).collect())
}

fn watch(machine: &Machine, thread: Thread) -> Result<Outcome> {
    let boxes = machine.boxes_of(thread.socket);
    let slices: Vec<_> = boxes.filter(|(place, _)| place.kind == Kind::Cbo).collect();
    let mut numberings = vec![Numbering::Apic, Numbering::Dense];
    numberings.dedup_by_key(|numbering| thread.tid(*numbering));
    let mut watches = Vec::new();
    for (numbering, (place, port)) in numberings.into_iter().zip(&slices) {
        let tid = thread.tid(numbering);
        let misses = format!("event=0x35,umask=0x4a,filter_nid=0xffff,tid_en=1,filter_tid={tid}");
        let open = |terms: &str| anyhow::Ok(port.pinned(terms)?.build()?);
        let counters = [open(&misses)?, open(&place.kind.clock())?];
        watches.push(Watch {
            numbering,
            counters,
        });
    }

    let mut memory = MmapMut::map_anon(BYTES)?;
    // This gives each page a frame of its own.
    memory.chunks_mut(4096).for_each(|page| page[0] = 1);
    let (expected, mut outcomes) = (
        (BYTES / 64) as f64 / machine.slices(thread.socket) as f64,
        Vec::new(),
    );
    for _ in 0..ATTEMPTS {
        let Some(shares) = attempt(&mut watches, &memory, expected)? else {
            continue;
        };
        let mut seeing = watches.iter().zip(shares).filter(|(_, share)| *share > 0.5);
        let outcome = match (seeing.next(), seeing.next()) {
            (None, _) => Outcome::Unseen,
            (Some((watch, _)), None) => Outcome::Seen(watch.numbering),
            _ => continue,
        };
        // A burst of other traffic may have fallen between the pauses, but hardly twice in a row.
        outcomes.push(outcome);
        if outcomes.ends_with(&[outcome; 2]) {
            return Ok(outcome);
        }
    }
    Ok(Outcome::Unsteady)
}

/// Tries the last core of one socket's threads that this process may run on.
pub fn probe(machine: &Machine, threads: &[Thread]) -> Result<(Thread, Outcome)> {
    let (own, mut threads) = (Pid::from_raw(0), threads.to_vec());
    let before = sched_getaffinity(own)?;
    threads.sort_by_key(|thread| thread.tid(Numbering::Apic));
    let thread = threads
        .into_iter()
        .rfind(|thread| move_to(&[thread.cpu]).is_ok());
    let thread = thread.context("cannot run on this socket's CPUs")?;
    let outcome = watch(machine, thread);
    sched_setaffinity(own, &before)?;
    Ok((thread, outcome?))
}
