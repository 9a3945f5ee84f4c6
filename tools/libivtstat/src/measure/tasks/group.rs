// SPDX-License-Identifier: GPL-2.0

//! The perf group of one CPU. Its members are, in this order: the context switches, a timer, and the
//! core's two counts of misses if those can be had. The first two sample the whole group.

use crate::measure::meter::allow_files;
use perf_event::events::{Event, Raw, Software};
use perf_event::{Builder, Counter, ReadFormat, SampleFlag, Sampler};
use perf_event_open_sys::ioctls;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::time::Duration;

/// The place of the first count of misses.
pub const FIRST_COUNT: usize = 2;
/// The timer's period while it is off.
const NEVER: Duration = Duration::from_secs(365 * 24 * 3600);
/// Room for 2500 switches. Any user may lock twice this for each CPU.
const RING_BYTES: usize = 256 << 10;

/// OFFCORE_RESPONSE_0 and _1, and their filters. The first is Intel's ALL_READS.LLC_MISS.ANY_RESPONSE:
/// data, code and reads for ownership, with their prefetches. Bit 11 adds streaming stores. The second keeps
/// of the suppliers only the remote ones, bits 23 to 30, as Linux does for `node-load-misses`.
const COUNTS: [Raw; 2] = [
    Raw::new(0x01b7).config1(0x3f_ffc2_0bf7),
    Raw::new(0x01bb).config1(0x3f_ff80_0bf7),
];

pub struct Group {
    /// The core has counters, but others' events leave no room on them.
    pub is_crowded_out: bool,
    timer: Counter,
    counts: Vec<Counter>,
    pub sampler: Sampler,
}

/// For all that runs on a CPU, a virtual machine's own code too.
fn on(cpu: u32, event: impl Event) -> Builder<'static> {
    let mut builder = Builder::new(event);
    builder.any_pid().one_cpu(cpu as usize);
    builder.include_kernel().include_hv().exclude_guest(false);
    builder.enabled(true);
    builder
}

fn sampling(cpu: u32, event: Software, period: u64, has_cgroups: bool) -> Builder<'static> {
    let mut fields = SampleFlag::TID | SampleFlag::TIME | SampleFlag::READ;
    fields.set(SampleFlag::CGROUP, has_cgroups);
    let mut builder = on(cpu, event);
    builder.sample(fields).sample_period(period);
    builder.read_format(ReadFormat::GROUP).sample_id_all(true);
    builder
}

/// That takes Linux 5.7, with `CONFIG_CGROUP_PERF`.
pub fn can_sample_cgroups() -> bool {
    let mut builder = Builder::new(Software::DUMMY);
    builder.sample(SampleFlag::CGROUP).build().is_ok()
}

impl Group {
    /// With the core's counts if it can, and else without.
    pub fn open(cpu: u32, has_cgroups: bool) -> io::Result<Self> {
        allow_files(FIRST_COUNT + COUNTS.len());
        let with_counts = Self::with(&COUNTS, cpu, has_cgroups);
        with_counts.or_else(|error| {
            Ok(Self {
                is_crowded_out: error.kind() == io::ErrorKind::UnexpectedEof,
                ..Self::with(&[], cpu, has_cgroups)?
            })
        })
    }

    fn with(counts: &[Raw], cpu: u32, has_cgroups: bool) -> io::Result<Self> {
        // A group that took turns on the counters would miss the switches in between. A pinned one
        // either fails now, or comes before all that are opened later.
        let mut leader = sampling(cpu, Software::CONTEXT_SWITCHES, 1, has_cgroups);
        leader.enabled(false).pinned(true);
        leader.comm(true).task(true).cgroup(has_cgroups);
        leader.wakeup_watermark(RING_BYTES / 4);
        let mut sampler = leader.build()?.sampled(RING_BYTES)?;
        let never = NEVER.as_nanos() as u64;
        let timer = sampling(cpu, Software::CPU_CLOCK, never, has_cgroups);
        let timer = timer.build_with_group(&mut sampler)?;
        // SAFETY: The call takes no pointer, and both files are open.
        if unsafe { ioctls::SET_OUTPUT(timer.as_raw_fd(), sampler.as_raw_fd()) } < 0 {
            return Err(io::Error::last_os_error());
        }
        let member = |&event: &Raw| on(cpu, event).build_with_group(&mut sampler);
        let counts = counts.iter().map(member).collect::<io::Result<_>>()?;
        sampler.enable()?;
        // A pinned group that has found no room reads as the end of a file.
        sampler.read_group()?;
        Ok(Self {
            is_crowded_out: false,
            timer,
            counts,
            sampler,
        })
    }

    pub fn has_counts(&self) -> bool {
        !self.counts.is_empty()
    }

    /// While the timer is on, it samples even a task that never leaves the CPU.
    pub fn set_timer(&self, period: Option<Duration>) {
        let period = period.unwrap_or(NEVER).as_nanos() as u64;
        // SAFETY: The kernel reads one u64 at that address, which outlives the call.
        unsafe { ioctls::PERIOD(self.timer.as_raw_fd(), (&raw const period) as u64) };
    }
}

impl AsFd for Group {
    fn as_fd(&self) -> BorrowedFd<'_> {
        // SAFETY: The sampler keeps its file open for as long as it is borrowed.
        unsafe { BorrowedFd::borrow_raw(self.sampler.as_raw_fd()) }
    }
}
