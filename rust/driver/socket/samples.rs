// SPDX-License-Identifier: GPL-2.0

//! Giving events the counts and the samples that the engine has for them.
//!
//! Samples are written under the socket's lock. The reads that they make of their groups then find it
//! held and do nothing, so they show the counts as they were when the sample was taken.

use super::{
    event::{self, LocalEvent, LocalEvents},
    platform::Engine,
    Socket,
};
use crate::{
    abstractions::{clock, irq_lock::IrqsOff, perf::MAX_ACTIVE},
    driver::log::notice::Notice,
    engine::socket::Served,
};

impl Socket {
    /// Delivers what an interrupt has brought, and accounts for its cost. Returns the engine's deadline.
    pub(super) fn end_interrupt(&self, irqs_off: IrqsOff<'_>, served: Served) -> Option<u64> {
        for unit in served.units {
            if let Some(events) = self.events.get(usize::from(unit)) {
                events.with_local(irqs_off, |events| {
                    self.with_engine(irqs_off, |engine| {
                        self.deliver(engine, &events, served.refreshed_at, clock::now())
                    })
                });
            }
        }
        self.with_engine(irqs_off, |engine| {
            if let Some(began) = served.sampling_since {
                engine.charge(began, clock::now());
            }
            engine.deadline()
        })
    }

    /// Updates the events of one PMU, and then writes their samples. If their counts have been
    /// refreshed, that stands for a read.
    pub(crate) fn deliver(
        &self,
        engine: &mut Engine,
        events: &LocalEvents<'_>,
        refreshed_at: Option<u64>,
        now: u64,
    ) {
        let mut samples = [0; MAX_ACTIVE];
        for (event, sample) in events.iter().zip(&mut samples) {
            if let Some(time) = refreshed_at {
                let reading = engine.read(event::place(event), false, time);
                event.update(reading.events, reading.unmeasured, now);
            }
            *sample = event::update(event, engine.collect(event::place(event), now), now);
        }
        for (event, sample) in events.iter().zip(samples).filter(|it| it.1 != 0) {
            self.write_sample(event, sample);
        }
    }

    /// Writes a sample that stands for `period` events, or stops the event if that cannot be done.
    pub(crate) fn write_sample(&self, event: &LocalEvent, period: u64) {
        if !self.rings.may_write(event.config().migrations) {
            event.disable();
            self.log(Notice::RingShared);
        } else if event.sample(period).is_err() {
            self.log(Notice::BpfProgram);
        }
    }
}
