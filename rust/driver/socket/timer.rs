// SPDX-License-Identifier: GPL-2.0

//! A socket's timer, for polls and for samples that have no PMI. It runs on the owner, and only while
//! something counts.

use super::{Socket, NEVER};
use crate::{
    abstractions::{
        clock,
        irq_lock::{without_irqs, IrqsOff},
    },
    compat,
};
use kernel::{
    impl_has_hr_timer,
    sync::{atomic::Relaxed, Arc, ArcBorrow},
    time::{
        hrtimer::{
            HrTimerCallback, HrTimerCallbackContext, HrTimerPointer, HrTimerRestart,
            RelativePinnedHardMode,
        },
        Delta, Monotonic,
    },
};

/// The least time until the timer fires, which is enough for interrupts to be on in between.
const LEAST_WAIT: u64 = 20_000;

/// The time from now to `deadline`.
fn wait(deadline: u64) -> Delta {
    let wait = deadline.saturating_sub(clock::now());
    compat::delta(wait.clamp(LEAST_WAIT, i64::MAX as u64) as i64)
}

impl Socket {
    /// On the owner, has the timer fire by the engine's deadline, or stops it if there is none. It is
    /// not for under the socket's lock.
    pub(crate) fn set_timer(self: &Arc<Self>, irqs_off: IrqsOff<'_>, deadline: Option<u64>) {
        let expiry = self.expiry.load(Relaxed);
        let will_do = deadline.map_or(expiry == NEVER, |deadline| expiry <= deadline);
        if will_do || !self.is_on_owner() {
            return;
        }
        self.expiry.store(deadline.unwrap_or(NEVER), Relaxed);
        self.handle.with_irqs_off(irqs_off, |handle| {
            // Dropping the old handle cancels the timer, so that has to come first.
            *handle = None;
            *handle = deadline.map(|deadline| self.clone().start(wait(deadline)));
        });
    }
}

impl HrTimerCallback for Socket {
    type Pointer<'a> = Arc<Self>;

    fn run(
        this: ArcBorrow<'_, Self>,
        mut timer: HrTimerCallbackContext<'_, Self>,
    ) -> HrTimerRestart {
        let deadline = without_irqs(|irqs_off| {
            let served = this.with_engine(irqs_off, |engine| engine.serve_timer(clock::now()));
            this.end_interrupt(irqs_off, served)
        });
        this.expiry.store(deadline.unwrap_or(NEVER), Relaxed);
        let Some(deadline) = deadline else {
            return HrTimerRestart::NoRestart;
        };
        // Forwarding goes by whole intervals from the last expiry.
        let lateness = this.timer.expires().elapsed().as_nanos().max(0);
        timer.forward_now(compat::delta(
            wait(deadline).as_nanos().saturating_add(lateness),
        ));
        HrTimerRestart::Restart
    }
}

impl_has_hr_timer! {
    impl HasHrTimer<Self> for Socket {
        mode: RelativePinnedHardMode<Monotonic>,
        field: self.timer,
    }
}
