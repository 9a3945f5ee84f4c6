// SPDX-License-Identifier: GPL-2.0

//! Serving a socket's PMI. The NMI only claims it, and an `irq_work` on the same CPU does the rest.

use super::Socket;
use crate::abstractions::{clock, irq_lock::without_irqs};
use kernel::sync::Arc;

impl Socket {
    /// Says whether the NMI in progress is this socket's PMI, and if so has it served.
    pub(crate) fn begin_nmi(&self) -> bool {
        self.nmi.begin(|| self.after_nmi.queue())
    }

    /// Has a PMI served that came while the other handlers ran.
    pub(crate) fn end_nmi(&self) {
        self.nmi.end(|| self.after_nmi.queue());
    }

    pub(crate) fn serve_pmi(self: &Arc<Self>) {
        without_irqs(|irqs_off| {
            if self.is_on_owner() {
                let served = self.with_engine(irqs_off, |engine| engine.serve_pmi(clock::now()));
                self.set_timer(irqs_off, self.end_interrupt(irqs_off, served));
            }
        });
    }
}
