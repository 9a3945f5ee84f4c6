// SPDX-License-Identifier: GPL-2.0

//! What a socket has yet to log.
//!
//! Callbacks of a PMU can run under the scheduler's locks, where logging could deadlock. So they leave
//! their notices here, and an `irq_work` logs them.

use super::{notice::Notice, Log};
use crate::abstractions::{
    irq_lock::{new_irq_lock, IrqLock},
    irq_work::Task,
};
use core::mem::{discriminant, take};
use kernel::{prelude::*, sync::Arc};

#[pin_data]
pub(crate) struct Deferred {
    socket: u8,
    log: Arc<Log>,
    #[pin]
    notices: IrqLock<[Option<Notice>; Notice::KINDS]>,
}

impl Deferred {
    pub(crate) fn new(socket: u8, log: Arc<Log>) -> impl PinInit<Self> {
        pin_init!(Self {
            socket,
            log,
            notices <- new_irq_lock!(Default::default(), c"ivt_uncore notices"),
        })
    }

    /// Keeps a notice, unless one of its kind is waiting.
    pub(crate) fn add(&self, notice: Notice) {
        let suits = |place: &&mut Option<Notice>| {
            place.is_none_or(|other| discriminant(&other) == discriminant(&notice))
        };
        self.notices.with(|notices| {
            if let Some(place) = notices.iter_mut().find(suits) {
                place.get_or_insert(notice);
            }
        });
    }
}

impl Task for Deferred {
    fn run(&self) {
        for notice in self.notices.with(take).into_iter().flatten() {
            self.log.notice(self.socket, notice);
        }
    }
}
