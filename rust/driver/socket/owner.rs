// SPDX-License-Identifier: GPL-2.0

//! The CPU that serves a socket.

use super::{platform::Engine, Socket};
use crate::abstractions::{
    clock, cpu,
    irq_lock::{without_irqs, IrqsOff},
};
use kernel::{
    cpu::CpuId,
    sync::{atomic::Relaxed, Arc},
};

impl Socket {
    /// Runs `action` with the time, on the owner if there is one. The caller keeps the owner from
    /// changing.
    pub(crate) fn on_owner(self: &Arc<Self>, action: impl Fn(&mut Engine, u64) + Sync) {
        let run = || {
            without_irqs(|irqs_off| {
                let deadline = self.with_engine(irqs_off, |engine| {
                    action(engine, clock::now());
                    engine.deadline()
                });
                self.set_timer(irqs_off, deadline);
            })
        };
        match self.owner() {
            Some(owner) if cpu::run_on(owner, run).is_ok() => {}
            _ => run(),
        }
    }

    /// Makes the socket's first CPU its owner.
    pub(crate) fn come_online(self: &Arc<Self>, cpu: CpuId) {
        self.owner.store(cpu.into(), Relaxed);
        self.on_owner(Engine::come_online);
    }

    /// Makes another CPU the owner, or stops every box if there is none. The events have yet to
    /// migrate.
    pub(crate) fn hand_over(self: &Arc<Self>, owner: CpuId, successor: Option<CpuId>) {
        let leave = |irqs_off: IrqsOff<'_>| {
            self.with_engine(irqs_off, |engine| match successor {
                Some(_) => engine.hold_samples(clock::now()),
                None => engine.go_offline(clock::now()),
            });
            self.set_timer(irqs_off, None);
            self.owner.store(successor.map_or(-1, i32::from), Relaxed);
            if successor.is_some() {
                self.rings.begin_migration(owner);
            }
        };
        // It is the running CPU, so this cannot fail.
        let _ = cpu::run_on(owner, || without_irqs(leave));
        if successor.is_some() {
            // That starts the timer there.
            self.on_owner(|_, _| ());
        }
    }
}
