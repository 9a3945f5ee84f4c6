// SPDX-License-Identifier: GPL-2.0

//! A socket's two interrupts: its timer, and the `irq_work` that follows a PMI.
//!
//! Both run on the owner. The timer is armed only while something counts.

use super::{counting, event::Roster, platform::Engine, state::State};
use crate::{
    abstractions::{
        clock,
        irq_lock::{new_irq_lock, without_irqs, IrqLock, IrqsOff},
        irq_work::Task,
    },
    compat,
    engine::socket::Served,
};
use core::sync::atomic::{AtomicU64, Ordering::Relaxed};
use kernel::{
    impl_has_hr_timer,
    prelude::*,
    sync::{Arc, ArcBorrow},
    time::{
        hrtimer::{
            ArcHrTimerHandle, HrTimer, HrTimerCallback, HrTimerCallbackContext, HrTimerPointer,
            HrTimerRestart, RelativePinnedHardMode,
        },
        Delta, Monotonic,
    },
};

/// The least time until the timer fires, which is enough for interrupts to be on in between.
const LEAST_WAIT: u64 = 20_000;
/// Stands for a timer that is not armed.
const NEVER: u64 = u64::MAX;

#[pin_data]
pub(super) struct Timer {
    state: Arc<State>,
    rosters: Arc<KVec<Arc<Roster>>>,
    /// When it fires next. Only the owner uses this and `handle`, with interrupts off.
    expiry: AtomicU64,
    #[pin]
    handle: IrqLock<Option<ArcHrTimerHandle<Self>>>,
    #[pin]
    timer: HrTimer<Self>,
}

/// The time from now to `deadline`.
fn wait(deadline: u64) -> Delta {
    let wait = deadline.saturating_sub(clock::now());
    compat::delta(wait.clamp(LEAST_WAIT, i64::MAX as u64) as i64)
}

#[inline(always)]
fn deadline(engine: &Engine) -> u64 {
    engine.deadline().unwrap_or(NEVER)
}

impl Timer {
    pub(super) fn new(state: Arc<State>, rosters: Arc<KVec<Arc<Roster>>>) -> Result<Arc<Self>> {
        let this = pin_init!(Self {
            state,
            rosters,
            expiry: AtomicU64::new(NEVER),
            handle <- new_irq_lock!(None, c"ivt_uncore timer"),
            timer <- HrTimer::new(),
        });
        Arc::pin_init(this, GFP_KERNEL)
    }

    /// Runs `action` under the socket's lock. On the owner, then starts or stops the timer if that
    /// has become necessary.
    #[inline(always)]
    pub(super) fn change<R>(
        self: &Arc<Self>,
        irqs_off: IrqsOff<'_>,
        action: impl FnOnce(&mut Engine) -> R,
    ) -> R {
        let (result, deadline) = self
            .state
            .with_irqs_off(irqs_off, |engine| (action(engine), deadline(engine)));
        let expiry = self.expiry.load(Relaxed);
        if (deadline < expiry || deadline == NEVER && expiry != NEVER) && self.state.is_on_owner() {
            self.set(irqs_off, deadline);
        }
        result
    }

    #[inline(always)]
    fn set(self: &Arc<Self>, irqs_off: IrqsOff<'_>, deadline: u64) {
        self.expiry.store(deadline, Relaxed);
        self.handle.with_irqs_off(irqs_off, |handle| {
            // Dropping the old handle cancels the timer, so that has to come first.
            *handle = None;
            if deadline != NEVER {
                *handle = Some(self.start_for(deadline));
            }
        });
    }

    #[inline(never)]
    fn start_for(self: &Arc<Self>, deadline: u64) -> ArcHrTimerHandle<Self> {
        self.clone().start(wait(deadline))
    }

    /// On the owner, which is about to cease to be that.
    pub(super) fn stop(self: &Arc<Self>) {
        without_irqs(|irqs_off| self.set(irqs_off, NEVER));
    }

    /// Gives the events what an interrupt has brought them.
    fn deliver(&self, served: Served) {
        // Time that has been seen cannot be taken back, so those who look often have to be told of
        // a freeze before their next look.
        let looked_at = served.sampling_since.map(|_| self.state.looked_at.get());
        for unit in served.units.with(looked_at.unwrap_or_default()) {
            if let Some(roster) = self.rosters.get(usize::from(unit)) {
                roster.with_local(|events| {
                    counting::collect(&self.state, &events, served.refreshed_at)
                });
            }
        }
    }
}

/// Accounts for an interrupt that has ended.
fn finish(engine: &mut Engine, served: Served) {
    if let Some(began) = served.sampling_since {
        engine.charge(began, clock::now());
    }
}

/// Serves the PMI that has arrived.
impl Task for Arc<Timer> {
    fn run(&self) {
        if self.state.is_on_owner() {
            let served = self.state.with(|engine| engine.serve_pmi(clock::now()));
            self.deliver(served);
            without_irqs(|irqs_off| self.change(irqs_off, |engine| finish(engine, served)));
        }
    }
}

impl HrTimerCallback for Timer {
    type Pointer<'a> = Arc<Self>;

    fn run(
        this: ArcBorrow<'_, Self>,
        mut timer: HrTimerCallbackContext<'_, Self>,
    ) -> HrTimerRestart {
        let served = this.state.with(|engine| engine.serve_timer(clock::now()));
        this.deliver(served);
        let deadline = this.state.with(|engine| {
            finish(engine, served);
            deadline(engine)
        });
        this.expiry.store(deadline, Relaxed);
        if deadline == NEVER {
            return HrTimerRestart::NoRestart;
        }
        // Forwarding goes by whole intervals from the last expiry.
        let lateness = this.timer.expires().elapsed().as_nanos().max(0);
        timer.forward_now(compat::delta(
            wait(deadline).as_nanos().saturating_add(lateness),
        ));
        HrTimerRestart::Restart
    }
}

impl_has_hr_timer! {
    impl HasHrTimer<Self> for Timer {
        mode: RelativePinnedHardMode<Monotonic>,
        field: self.timer,
    }
}
