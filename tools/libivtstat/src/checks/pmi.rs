// SPDX-License-Identifier: GPL-2.0

//! Whether the overflow interrupt arrives.

use super::clocks::Clocks;
use super::spin::spin_until;
use crate::events::Kind;
use crate::machine::{Machine, Port};
use crate::problem::{Finding, Problem, REPORT_IT};
use anyhow::{Context, Result};
use std::path::Path;

/// A socket's entry in one of a PMU's files about sampling.
fn state(port: &Port, file: &str) -> Result<String> {
    let index = port.pmu.cpus()?.iter().position(|&cpu| cpu == port.cpu);
    let values = ivt_pmu::read(port.pmu.path.join(file))?;
    let value = index.and_then(|index| values.split(' ').nth(index));
    Ok(value.context("a CPU has gone offline")?.into())
}

fn losses(lost: u64, note: &str) -> Problem {
    let what = format!("{lost} overflow interrupts were lost; {note}");
    // KVM does not carry the bit of DEBUGCTL that lets the interrupt in over into a guest.
    match Path::new("/sys/module/kvm_intel").exists() {
        true => Problem::new(
            format!("{what}. That can happen while a CPU runs a KVM guest."),
            "load the module with sample_by_timer=1; without that, it goes over to the timer by \
             itself after three losses",
        ),
        false => Problem::new(
            what,
            format!("load the module with sample_by_timer=1, and {REPORT_IT}"),
        ),
    }
}

/// Samples the clock of a box behind MSRs, and of one in config space, each of which ticks.
pub fn check(machine: &Machine, clocks: &Clocks) -> Result<Finding> {
    const PERIOD: u64 = 2_000_000;
    const ENOUGH_PERIODS: u64 = 4;
    let mut notes = Vec::new();
    for kind in [Kind::Pcu, Kind::Imc] {
        let mut ticking = clocks.iter().filter(|(_, clock)| clock.rate() > Some(0.0));
        let Some((place, _)) = ticking.find(|(place, _)| place.kind == kind) else {
            continue;
        };
        let port = &machine.boxes[place];
        let lost_before: u64 = state(port, "lost_pmis")?.parse()?;
        let counter = port
            .pinned(&kind.clock())?
            .enabled(false)
            .sample_period(PERIOD)
            .build()?;
        let mut sampler = counter.sampled(1 << 14)?;
        sampler.enable()?;
        spin_until(|| {
            let is_early = sampler
                .read()
                .is_ok_and(|ticks| ticks < ENOUGH_PERIODS * PERIOD);
            !is_early && !state(port, "sampling_mode").is_ok_and(|mode| mode == "untried")
        });
        sampler.disable()?;
        let mut samples = 0;
        while let Some(record) = sampler.next_record() {
            samples += u64::from(record.ty() == perf_event_open_sys::bindings::PERF_RECORD_SAMPLE);
        }
        let due = sampler.read()? / PERIOD;
        let lost_in_all: u64 = state(port, "lost_pmis")?.parse()?;
        let lost = lost_in_all.saturating_sub(lost_before);

        if due == 0 && kind == Kind::Imc {
            // The socket has fallen asleep since.
            continue;
        }
        let note = format!("{samples} samples of {due} from {}", place.name());
        let is_by_timer = state(port, "sampling_mode")? != "pmi";
        if is_by_timer && lost_in_all > 0 {
            // The losses that sent the module over to the timer may be older than this test.
            return Ok(Err(losses(lost_in_all, &note)));
        } else if is_by_timer {
            return Ok(Err(Problem::new(
                format!("the overflow interrupt does not arrive, or is not safe; {note} by timer"),
                format!("unless the module was loaded with sample_by_timer=1, {REPORT_IT}"),
            )));
        } else if lost > 0 {
            return Ok(Err(losses(lost, &note)));
        } else if samples == 0 || samples < due / 2 {
            return Ok(Err(Problem::new(
                format!("samples are missing; {note}"),
                format!("load the module with sample_by_timer=1, and {REPORT_IT}"),
            )));
        }
        notes.push(note);
    }
    anyhow::ensure!(!notes.is_empty(), "there is no box to try it with");
    Ok(Ok(format!("arrives: {}", notes.join(", "))))
}
