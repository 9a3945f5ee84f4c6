// SPDX-License-Identifier: GPL-2.0

//! Whether a known memory copy shows on the right socket's channels, in the right amount.
//!
//! The source is flushed from the caches and the stores bypass them, so that each line is read from
//! DRAM once and written once. What the rest of the machine does meanwhile is estimated from a pause
//! before the copy and one after it.

use super::spin::spin;
use crate::events::{Event, Kind};
use crate::machine::cpus::cpus_of;
use crate::machine::uncached::flush;
use crate::machine::Machine;
use crate::problem::{Finding, Problem, REPORT_IT};
use anyhow::{Context, Result};
use memmap2::MmapMut;
use nix::errno::Errno;
use nix::libc;
use perf_event::Counter;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

const BYTES: usize = 32 << 20;
const PAUSE: Duration = Duration::from_millis(5);
const ATTEMPTS: usize = 10;
/// As shares of the copy: how far a count may be off, and how much the two pauses may differ.
const TOLERANCE: f64 = 0.25;
const MOST_NOISE: f64 = 0.1;

/// For each socket, reads and writes as shares of the copy.
type Shares = BTreeMap<u32, [f64; 2]>;

/// The NUMA node that has a socket's memory and no other's, if there is one.
fn node_of(socket: u32) -> Option<u32> {
    let list = |path: String| ivt_pmu::parse_list(&ivt_pmu::read(path).ok()?).ok();
    let nodes = list("/sys/devices/system/node/has_memory".into())?;
    let is_own = |node: &u32| list(format!("/sys/devices/system/node/node{node}/cpulist"));
    let cpus = cpus_of(socket);
    nodes
        .into_iter()
        .find(|node| is_own(node).as_ref() == Some(&cpus))
}

fn allocate(node: Option<u32>) -> Result<MmapMut> {
    let mut memory = MmapMut::map_anon(2 * BYTES)?;
    let _ = memory.advise(memmap2::Advice::HugePage);
    if let Some(node) = node {
        let mask = 1u64.checked_shl(node).context("too many NUMA nodes")?;
        let (start, length) = (memory.as_mut_ptr(), memory.len());
        // SAFETY: The range is the mapping's, and the kernel reads one bit less than it is told.
        let result = unsafe {
            libc::syscall(
                libc::SYS_mbind,
                start,
                length,
                libc::MPOL_BIND,
                &mask,
                65usize,
                0,
            )
        };
        Errno::result(result).context("mbind")?;
    }
    Ok(memory)
}

/// Copies with non-temporal loads and stores. In assembly, as a compiler may drop those hints.
fn stream(from: &[u8], to: &mut [u8]) {
    let is_aligned = |bytes: &[u8]| bytes.as_ptr() as usize % 16 == 0 && bytes.len() == BYTES;
    assert!(is_aligned(from) && is_aligned(to) && is_x86_feature_detected!("sse4.1"));
    // SAFETY: Both slices are aligned and have `BYTES` bytes, a multiple of 16, and the CPU has the
    // instructions. The fence puts the stores before whatever follows.
    unsafe {
        std::arch::asm!(
            "2:",
            "movntdqa {data}, [{from} + {at}]",
            "movntdq [{to} + {at}], {data}",
            "add {at}, 16",
            "cmp {at}, {bytes}",
            "jb 2b",
            "mfence",
            from = in(reg) from.as_ptr(),
            to = in(reg) to.as_mut_ptr(),
            at = inout(reg) 0usize => _,
            bytes = const BYTES,
            data = out(xmm_reg) _,
            options(nostack),
        );
    }
}

/// What an attempt does to the machine.
trait Memory {
    fn flush_source(&mut self);
    fn copy(&mut self);
    /// For each channel.
    fn read_counters(&mut self) -> Result<Vec<Reading>>;
}

struct Reading {
    socket: u32,
    /// Read, and written.
    lines: [f64; 2],
    /// Other traffic goes by the channel's clock, not by the time, as that stops in sleep.
    ticks: f64,
}

struct Channel {
    socket: u32,
    /// Of the reads, the writes and the clock.
    counters: [Counter; 3],
}

struct Buffers<'a> {
    channels: Vec<Channel>,
    from: &'a [u8],
    to: &'a mut [u8],
}

impl Memory for Buffers<'_> {
    fn flush_source(&mut self) {
        flush(self.from);
    }

    fn copy(&mut self) {
        stream(self.from, self.to);
    }

    fn read_counters(&mut self) -> Result<Vec<Reading>> {
        let read = |channel: &mut Channel| {
            let [reads, writes, ticks] = channel.counters.each_mut().map(Counter::read);
            Ok(Reading {
                socket: channel.socket,
                lines: [reads? as f64, writes? as f64],
                ticks: ticks? as f64,
            })
        };
        self.channels.iter_mut().map(read).collect()
    }
}

/// What a copy adds to the traffic, unless the other traffic is too unsteady to tell.
fn attempt(memory: &mut impl Memory, pause: &mut Duration) -> Result<Option<Shares>> {
    memory.flush_source();
    let first = memory.read_counters()?;
    spin(*pause);
    let (start, began) = (memory.read_counters()?, Instant::now());
    memory.copy();
    let (end, took) = (memory.read_counters()?, began.elapsed());
    spin(*pause);
    let last = memory.read_counters()?;
    *pause = took.max(*pause);

    let (mut shares, mut noise) = (Shares::new(), Shares::new());
    for (index, direction) in (0..first.len()).flat_map(|index| [(index, 0), (index, 1)]) {
        let step = |from: &[Reading], to: &[Reading]| {
            let (from, to) = (&from[index], &to[index]);
            let lines = to.lines[direction] - from.lines[direction];
            (lines * 64.0 / BYTES as f64, to.ticks - from.ticks)
        };
        let (share, ticks) = step(&start, &end);
        let other = |(share, own): (f64, f64)| match own > 0.0 {
            true => Some(share / own * ticks),
            false => (ticks == 0.0).then_some(0.0),
        };
        let (before, after) = (other(step(&first, &start)), other(step(&end, &last)));
        let Some((before, after)) = before.or(after).zip(after.or(before)) else {
            // The socket slept through both pauses.
            *pause *= 2;
            return Ok(None);
        };
        let socket = first[index].socket;
        shares.entry(socket).or_default()[direction] += share - (before + after) / 2.0;
        noise.entry(socket).or_default()[direction] += before - after;
    }
    let is_steady = noise
        .values()
        .flatten()
        .all(|noise| noise.abs() <= MOST_NOISE);
    Ok(is_steady.then_some(shares))
}

/// `home` is the socket that has the memory, if only one has.
fn judge(shares: &Shares, home: Option<u32>) -> Finding {
    let mib = |share: f64| (share * (BYTES >> 20) as f64).max(0.0);
    let line = |(socket, &[read, written]): (&u32, &[f64; 2])| {
        format!(
            "socket {socket} read {:.1} MiB and wrote {:.1} MiB",
            mib(read),
            mib(written)
        )
    };
    let near = |share: f64, due: f64| (share - due).abs() <= TOLERANCE;
    let total = |direction: usize| shares.values().map(|both| both[direction]).sum();
    let is_right = (0..2).all(|direction| match home {
        Some(home) => shares
            .iter()
            .all(|(&socket, both)| near(both[direction], f64::from(socket == home))),
        None => near(total(direction), 1.0),
    });
    let place = match home {
        Some(home) => format!("socket {home}'s memory"),
        None => "memory that is not this socket's alone, so only the sum counts".into(),
    };
    let seen: Vec<_> = shares.iter().map(line).collect();
    let text = format!("copied {} MiB in {place}\n{}", BYTES >> 20, seen.join("\n"));
    match is_right {
        true => Ok(text),
        false => Err(Problem::new(
            text,
            format!(
                "unless channels are hidden, or memory is mirrored or in lockstep, {REPORT_IT}"
            ),
        )),
    }
}

pub fn check(machine: &Machine, socket: u32) -> Result<Finding> {
    let mut channels = Vec::new();
    for (place, port) in machine
        .boxes
        .iter()
        .filter(|(place, _)| place.kind == Kind::Imc)
    {
        let open = |event: &str| anyhow::Ok(port.pinned(event)?.build()?);
        channels.push(Channel {
            socket: place.socket,
            counters: [
                open(&Event::named(Kind::Imc, "CAS_COUNT.RD", "")?.terms)?,
                open(&Event::named(Kind::Imc, "CAS_COUNT.WR", "")?.terms)?,
                open(&place.kind.clock())?,
            ],
        });
    }

    let node = node_of(socket);
    let mut memory = allocate(node)?;
    let (from, to) = memory.split_at_mut(BYTES);
    // This gives each page a frame of its own.
    stream(from, to);
    stream(to, from);
    let mut memory = Buffers { channels, from, to };

    let (mut wrong, mut pause) = (Vec::new(), PAUSE);
    for _ in 0..ATTEMPTS {
        let Some(shares) = attempt(&mut memory, &mut pause)? else {
            continue;
        };
        // A burst of other traffic may have fallen between the pauses, but hardly twice alike.
        let is_alike = |other: &Shares| {
            let mut pairs = shares.values().flatten().zip(other.values().flatten());
            pairs.all(|(share, other)| (share - other).abs() <= MOST_NOISE)
        };
        let finding = judge(&shares, node.map(|_| socket));
        if finding.is_ok() || wrong.iter().any(is_alike) {
            return Ok(finding);
        }
        wrong.push(shares);
    }
    let cause = "other memory traffic is too unsteady to tell";
    Ok(Err(Problem::new(
        cause,
        "try again while the machine is idle",
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A machine whose cache holds the whole source, and takes no hint from a load.
    #[derive(Default)]
    struct Caching {
        is_flushed: bool,
        lines: [f64; 2],
        ticks: f64,
    }

    impl Memory for Caching {
        fn flush_source(&mut self) {
            self.is_flushed = true;
        }

        fn copy(&mut self) {
            let lines = (BYTES / 64) as f64;
            self.lines[0] += lines * f64::from(std::mem::take(&mut self.is_flushed));
            self.lines[1] += lines;
        }

        fn read_counters(&mut self) -> Result<Vec<Reading>> {
            self.ticks += 1.0;
            Ok(vec![Reading {
                socket: 0,
                lines: self.lines,
                ticks: self.ticks,
            }])
        }
    }

    #[test]
    fn every_attempt_reads_from_dram_even_if_loads_are_cached() {
        let mut memory = Caching::default();
        for _ in 0..2 {
            let shares = attempt(&mut memory, &mut Duration::default()).unwrap();
            assert_eq!(shares, Some([(0, [1.0, 1.0])].into()));
        }
    }

    #[test]
    fn the_place_counts_only_where_it_is_known() {
        let passes = |first, second, home| judge(&[(0, first), (1, second)].into(), home).is_ok();
        assert!(passes([1.1, 0.9], [0.1, -0.1], Some(0)));
        assert!(!passes([1.0, 1.0], [0.0, 0.0], Some(1)));
        assert!(!passes([1.0, 0.5], [0.0, 0.0], Some(0)));
        assert!(!passes([1.0, 1.0], [1.0, 1.0], Some(0)));
        assert!(passes([0.5, 0.5], [0.5, 0.5], None));
        assert!(!passes([1.0, 1.0], [1.0, 1.0], None));
    }
}
