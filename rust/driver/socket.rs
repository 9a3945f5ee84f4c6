// SPDX-License-Identifier: GPL-2.0

//! One socket, and the CPU that serves it.
//!
//! All events of a socket run on one of its CPUs, the *owner*, which also has the timer and takes
//! the PMI. Any CPU of the socket can read them.

use super::{
    event::Roster,
    log::Log,
    platform::Engine,
    pmi::{Nmi, Pmi},
    report::Reports,
    state::State,
    timer::Timer,
};
use crate::abstractions::{clock, cpu, irq_lock::without_irqs, irq_work::IrqWork, msr::Msrs};
use kernel::{cpu::CpuId, prelude::*, sync::Arc};

pub(super) struct Socket {
    pub(super) state: Arc<State>,
    pub(super) timer: Arc<Timer>,
    nmi: Arc<Nmi>,
    after_pmi: Pin<KBox<IrqWork<Arc<Timer>>>>,
}

impl Socket {
    pub(super) fn new(
        id: u8,
        msrs: Msrs,
        sample_by_timer: bool,
        log: Arc<Log>,
        rosters: Arc<KVec<Arc<Roster>>>,
    ) -> Result<Self> {
        let nmi = Arc::new(Nmi::new(msrs), GFP_KERNEL)?;
        let reports = KBox::pin_init(Reports::new(id, log, rosters.clone()), GFP_KERNEL)?;
        let state = State::new(id, msrs, Pmi::new(nmi.clone()), sample_by_timer, reports)?;
        let timer = Timer::new(state.clone(), rosters)?;
        Ok(Self {
            after_pmi: KBox::pin_init(IrqWork::new(timer.clone()), GFP_KERNEL)?,
            state,
            timer,
            nmi,
        })
    }

    /// Says whether the NMI in progress is this socket's PMI, and if so has it served.
    pub(super) fn begin_nmi(&self) -> bool {
        self.nmi.begin(|| self.after_pmi.queue())
    }

    /// Has a PMI served that came while the other handlers ran.
    pub(super) fn end_nmi(&self) {
        self.nmi.end(|| self.after_pmi.queue());
    }

    /// Runs `action` on the owner, if there is one, with the time. The caller keeps the owner from
    /// changing.
    pub(super) fn change_on_owner(&self, action: impl Fn(&mut Engine, u64) + Sync) {
        let action = |engine: &mut Engine| action(engine, clock::now());
        let change = || without_irqs(|irqs_off| self.timer.change(irqs_off, action));
        match self.state.owner() {
            Some(owner) if cpu::run_on(owner, change).is_ok() => {}
            _ => self.state.with(action),
        }
    }

    /// Makes the socket's first CPU its owner.
    pub(super) fn come_online(&self, cpu: CpuId) {
        self.state.set_owner(Some(cpu));
        self.change_on_owner(Engine::come_online);
    }

    /// Makes another CPU the owner, or stops every box if there is none. The events have yet to
    /// migrate.
    pub(super) fn hand_over(&self, owner: CpuId, successor: Option<CpuId>) {
        // It is the running CPU, so this cannot fail.
        let _ = cpu::run_on(owner, || {
            self.state.with(|engine| match successor {
                Some(_) => engine.hold_samples(clock::now()),
                None => engine.go_offline(clock::now()),
            });
            self.timer.stop();
            self.state.set_owner(successor);
        });
        if successor.is_some() {
            self.state.rings.begin_migration(owner);
            // That starts the timer there.
            self.change_on_owner(|_, _| ());
        }
    }
}
