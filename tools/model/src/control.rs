// SPDX-License-Identifier: GPL-2.0

//! How a program in the guest steers the model.
//!
//! It writes a request into the job directory, which guest and host share, and reads the
//! doorbell MSR. By the time that read returns, the reply is in the directory too.

use crate::ledger::Ledger;
use crate::meter::{Report, Window};
use anyhow::{anyhow, Context, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::Path;

/// Where the guest has the job directory.
pub const GUEST_JOB: &str = "/run/vm";
/// The doorbells of the uncore, and of the meter.
pub(crate) const DOORBELL: u32 = 0x4956_5400;
pub(crate) const METER_DOORBELL: u32 = DOORBELL + 1;

#[derive(Deserialize, Serialize)]
pub enum Request {
    /// Starts the present scenario again from its time zero.
    Rewind,
    /// Starts this scenario. It cannot change the CPUs, the segments or the `[silicon]` of a
    /// running machine.
    Play(String),
    /// Lets the model's clock run for so many nanoseconds and then holds it; or without end.
    Run(Option<u64>),
    /// Sends the CPU with this APIC ID an NMI that has nothing to do with the uncore.
    Nmi(u32),
    /// Has every socket send a PMI that no overflow has caused, in each of so many nanoseconds.
    Pmis(Vec<u64>),
    /// Puts every register as it is at power-on, as a sleep state does, in so many nanoseconds.
    Wipe(u64),
    Ledger,
}

fn ring(doorbell: u32) -> Result<()> {
    Ok(File::open("/dev/cpu/0/msr")?.read_exact_at(&mut [0; 8], doorbell.into())?)
}

/// Has the model act on the request that was written last. That is quick, as no reply is read.
pub fn repeat() -> Result<()> {
    ring(DOORBELL)
}

/// Sends a request from inside the guest. Returns the ledger as it stands afterwards.
pub fn send(request: &Request) -> Result<Ledger> {
    exchange(DOORBELL, request)
}

/// From inside the guest: starts the meter on a window, or stops it. Returns what it has found
/// since it was last started.
pub fn set_meter(window: Option<Window>) -> Result<Report> {
    exchange(METER_DOORBELL, &window)
}

fn exchange<T: DeserializeOwned>(doorbell: u32, request: &impl Serialize) -> Result<T> {
    let job = Path::new(GUEST_JOB);
    fs::write(job.join("request"), serde_json::to_vec(request)?)
        .context("this works only inside the test machine")?;
    ring(doorbell)?;
    let reply: Result<T, String> = serde_json::from_slice(&fs::read(job.join("reply"))?)?;
    reply.map_err(|cause| anyhow!(cause))
}

/// The host's side of [`exchange`].
pub(crate) fn answer<R: DeserializeOwned, T: Serialize>(
    job: &Path,
    act: impl FnOnce(R) -> Result<T>,
) -> Result<()> {
    let request = serde_json::from_slice(&fs::read(job.join("request"))?)?;
    let reply = act(request).map_err(|error| error.to_string());
    Ok(fs::write(job.join("reply"), serde_json::to_vec(&reply)?)?)
}
