// SPDX-License-Identifier: GPL-2.0

//! Keeping each ring buffer to one writer when events migrate.
//!
//! A ring has no lock, as perf lets only the events of one CPU share it. When some of those migrate,
//! the others go on writing until their CPU is dead. So no event of the socket writes samples until
//! then; a new one could have joined the group or the ring of one that has moved. If that CPU stays
//! online after all, those that were there never do again.
//!
//! A user can still give a ring two writers, by pointing another PMU's event at a moved event's ring
//! while the old CPU is going, or by having a software event sample in a group that was changed after
//! its old CPU failed to go offline. That damages records, and nothing else.

use kernel::{
    cpu::CpuId,
    sync::atomic::{Acquire, Atomic, Relaxed, Release},
};

const NO_CPU: i32 = -1;

/// Events are told apart by how many migrations had begun when they were opened. The hotplug
/// callbacks, which change this, run one at a time.
pub(crate) struct Rings {
    migrations: Atomic<u32>,
    /// The CPU that events have left, and that is not dead yet.
    leaving: Atomic<i32>,
    /// Events from before this many migrations may share a ring with another CPU for good.
    abandoned: Atomic<u32>,
    /// The last value of that of which the log has been told.
    told: Atomic<u32>,
}

impl Rings {
    pub(crate) fn new() -> Self {
        Self {
            migrations: Atomic::new(0),
            leaving: Atomic::new(NO_CPU),
            abandoned: Atomic::new(0),
            told: Atomic::new(0),
        }
    }

    /// An event that is being opened has to ask for this before it asks who the owner is.
    pub(crate) fn migrations(&self) -> u32 {
        self.migrations.load(Acquire)
    }

    /// Whether an event that was opened after so many migrations may write samples now.
    pub(crate) fn may_write(&self, migrations: u32) -> bool {
        self.leaving.load(Acquire) == NO_CPU && !self.is_abandoned(migrations)
    }

    /// Whether it never may again.
    fn is_abandoned(&self, migrations: u32) -> bool {
        migrations < self.abandoned.load(Relaxed)
    }

    /// The same, but true only once for each CPU that has stayed online.
    pub(crate) fn is_newly_abandoned(&self, migrations: u32) -> bool {
        let abandoned = self.abandoned.load(Relaxed);
        migrations < abandoned && self.told.xchg(abandoned, Relaxed) != abandoned
    }

    /// Whether events have left this CPU, and are waiting for it to be dead.
    pub(crate) fn awaits(&self, cpu: CpuId) -> bool {
        self.leaving.load(Relaxed) == i32::from(cpu)
    }

    /// To be called when the socket has its new owner, and before any event migrates.
    pub(crate) fn begin_migration(&self, from: CpuId) {
        self.leaving.store(from.into(), Relaxed);
        self.migrations
            .store(self.migrations().saturating_add(1), Release);
    }

    /// To be called when the CPU that events have left is dead, or is staying.
    pub(crate) fn end_migration(&self, is_dead: bool) {
        if !is_dead {
            self.abandoned.store(self.migrations(), Relaxed);
        }
        self.leaving.store(NO_CPU, Release);
    }
}
