// SPDX-License-Identifier: GPL-2.0

//! The model's side of `tools/qemu/ivt-uncore.c`.

use crate::control::{answer, DOORBELL, METER_DOORBELL};
use crate::firmware::SECOND_ECAM;
use crate::job::Job;
use crate::meter::{Block, Meter, Report, Window};
use crate::uncore::{Host, Uncore};
use anyhow::{ensure, Result};
use std::ffi::{c_char, CStr};
use std::fmt::Arguments;
use std::fs::{self, File};
use std::io::{LineWriter, Write};
use std::ops::Range;
use std::path::PathBuf;

/// Where Linux puts its modules on x86-64.
const MODULE_AREA: Range<u64> = 0xffff_ffff_c000_0000..0xffff_ffff_ff00_0000;
/// How much of the call chain can lie between a driver and the instruction that does its access.
/// WRMSR is inline or in a leaf function. A longer look would find addresses that other modules
/// have left on the stack.
const MSR_DEPTH: u32 = 2;
const CONFIG_DEPTH: u32 = 24;

#[repr(C)]
struct Callbacks {
    now: extern "C" fn() -> u64,
    wake_at: extern "C" fn(u64),
    send_pmi: extern "C" fn(u32, bool),
    send_nmi: extern "C" fn(u32),
    has_nmi: extern "C" fn(u32) -> bool,
    call_chain: extern "C" fn(u32) -> u64,
    set_metering: extern "C" fn(bool) -> bool,
}

struct Qemu {
    callbacks: Callbacks,
    job: PathBuf,
    trace: Option<LineWriter<File>>,
    violations: LineWriter<File>,
    meter: Option<Meter>,
}

/// A trace or a list of violations with lines missing would be taken for the truth.
fn record(file: &mut impl Write, line: Arguments<'_>) {
    if let Err(error) = writeln!(file, "{line}") {
        eprintln!("the uncore model cannot write to its job directory: {error}");
        std::process::exit(1);
    }
}

impl Host for Qemu {
    fn now(&self) -> u64 {
        (self.callbacks.now)()
    }

    fn wake_at(&mut self, time: Option<u64>) {
        (self.callbacks.wake_at)(time.unwrap_or(u64::MAX));
    }

    fn send_pmi(&mut self, apic_id: u32, masks_entry: bool) {
        (self.callbacks.send_pmi)(apic_id, masks_entry);
    }

    fn send_nmi(&mut self, apic_id: u32) {
        (self.callbacks.send_nmi)(apic_id);
    }

    fn has_nmi(&self, apic_id: u32) -> bool {
        (self.callbacks.has_nmi)(apic_id)
    }

    fn trace(&mut self, line: Arguments<'_>) {
        if let Some(file) = &mut self.trace {
            record(file, line);
        }
    }

    /// Blames the uncore driver that was loaded last if module code made the write. The kernel
    /// proper makes those of `wrmsr`, `setpci` and the like.
    fn violation(&mut self, line: Arguments<'_>, is_msr: bool) {
        let depths = 0..if is_msr { MSR_DEPTH } else { CONFIG_DEPTH };
        let mut chain = depths.map(|depth| (self.callbacks.call_chain)(depth));
        let culprit = if chain.any(|address| MODULE_AREA.contains(&address)) {
            fs::read_to_string(self.job.join("module")).unwrap_or("ivt_uncore".into())
        } else {
            "user".into()
        };
        record(
            &mut self.violations,
            format_args!("{}: {line}", culprit.trim()),
        );
    }
}

type Model = Uncore<Qemu>;

fn start(directory: PathBuf, callbacks: Callbacks) -> Result<Model> {
    let job = Job::read(&directory)?;
    let (machine, scenario) = job.parse()?;
    let create = |name| File::create(directory.join(name)).map(LineWriter::new);
    let host = Qemu {
        callbacks,
        trace: job.trace.then(|| create("trace")).transpose()?,
        violations: create("violations")?,
        meter: None,
        job: directory,
    };
    Ok(Uncore::new(host, &machine, scenario))
}

fn set_meter(host: &mut Qemu, window: Option<Window>) -> Result<Report> {
    ensure!(
        (host.callbacks.set_metering)(window.is_some()),
        "the meter needs --warp"
    );
    let before = std::mem::replace(&mut host.meter, window.map(Meter::new));
    Ok(before.map(Meter::finish).unwrap_or_default())
}

fn ring(model: &mut Model, doorbell: u32) -> Result<()> {
    let job = model.host.job.clone();
    match doorbell {
        DOORBELL => answer(&job, |request| model.request(request)),
        _ => answer(&job, |window| set_meter(&mut model.host, window)),
    }
}

/// # Safety
///
/// `job` must point to a C string.
unsafe extern "C" fn create(job: *const c_char, callbacks: Callbacks) -> Option<Box<Model>> {
    // SAFETY: The caller promises a C string, and it is copied before this returns.
    let job = unsafe { CStr::from_ptr(job) };
    let directory = PathBuf::from(job.to_string_lossy().into_owned());
    let model = start(directory, callbacks).inspect_err(|error| eprintln!("{error:#}"));
    model.ok().map(Box::new)
}

extern "C" fn reset(model: &mut Model) {
    model.reset();
}

extern "C" fn wake(model: &mut Model) {
    model.wake();
}

extern "C" fn rdmsr(model: &mut Model, apic_id: u32, msr: u32, value: &mut u64) -> bool {
    if matches!(msr, DOORBELL | METER_DOORBELL) {
        return ring(model, msr).is_ok();
    }
    model
        .rdmsr(apic_id, msr)
        .map(|read| *value = read)
        .is_some()
}

extern "C" fn wrmsr(model: &mut Model, apic_id: u32, msr: u32, value: u64) -> bool {
    model.wrmsr(apic_id, msr, value).is_some()
}

extern "C" fn rdpmc(model: &mut Model, apic_id: u32, counter: u32, value: &mut u64) -> bool {
    let read = model.rdpmc(apic_id, counter);
    read.map(|read| *value = read).is_some()
}

extern "C" fn pmu_leaf(model: &mut Model, eax: &mut u32, edx: &mut u32) {
    [*eax, *edx] = model.pmu_leaf();
}

extern "C" fn cache_leaf(model: &mut Model, ebx: &mut u32, ecx: &mut u32) {
    [*ebx, *ecx] = model.cache_leaf();
}

extern "C" fn set_awake(model: &mut Model, apic_id: u32, is_awake: bool) {
    model.set_awake(apic_id, is_awake);
}

extern "C" fn config_read(model: &mut Model, function: u32, offset: u32, size: u32) -> u32 {
    model
        .config_read(function, offset, size)
        .unwrap_or(u32::MAX)
}

extern "C" fn config_write(model: &mut Model, function: u32, offset: u32, size: u32, value: u32) {
    model.config_write(function, offset, size, value);
}

extern "C" fn stream(model: &mut Model, address: u64, is_store: bool, apic_id: u32) {
    model.stream(address, is_store);
    if !is_store {
        model.miss(apic_id, address);
    }
}

extern "C" fn block(
    model: &mut Model,
    cpu: u32,
    address: u64,
    instructions: u64,
    interrupts_on: bool,
) {
    let accesses = model.accesses();
    if let Some(meter) = &mut model.host.meter {
        meter.start_block(Block {
            cpu,
            address,
            interrupts_on,
            instructions,
            accesses,
        });
    }
}

/// QEMU makes one call at a time, under its big lock, so the `&mut Model`s are exclusive.
#[repr(C)]
struct Ops {
    second_ecam: u64,
    create: unsafe extern "C" fn(*const c_char, Callbacks) -> Option<Box<Model>>,
    reset: extern "C" fn(&mut Model),
    wake: extern "C" fn(&mut Model),
    rdmsr: extern "C" fn(&mut Model, u32, u32, &mut u64) -> bool,
    wrmsr: extern "C" fn(&mut Model, u32, u32, u64) -> bool,
    rdpmc: extern "C" fn(&mut Model, u32, u32, &mut u64) -> bool,
    pmu_leaf: extern "C" fn(&mut Model, &mut u32, &mut u32),
    cache_leaf: extern "C" fn(&mut Model, &mut u32, &mut u32),
    set_awake: extern "C" fn(&mut Model, u32, bool),
    config_read: extern "C" fn(&mut Model, u32, u32, u32) -> u32,
    config_write: extern "C" fn(&mut Model, u32, u32, u32, u32),
    stream: extern "C" fn(&mut Model, u64, bool, u32),
    block: extern "C" fn(&mut Model, u32, u64, u64, bool),
}

#[no_mangle]
static IVT_MODEL: Ops = Ops {
    second_ecam: SECOND_ECAM,
    create,
    reset,
    wake,
    rdmsr,
    wrmsr,
    rdpmc,
    pmu_leaf,
    cache_leaf,
    set_awake,
    config_read,
    config_write,
    stream,
    block,
};
