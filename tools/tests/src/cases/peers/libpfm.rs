// SPDX-License-Identifier: GPL-2.0

//! What the clients that are built on libpfm4 are asked to count.

use crate::support::sim::{self, Place};
use crate::support::wait;
use ivt_model::kind::Kind;
use ivt_model::ledger::Ledger;

/// The queue is four deep whenever it is not empty.
pub const SCENARIO: &str = "traffic = [
    { name = 'read', box = 'imc', event = 4, umask = 1, rate = [30e6, 50e6] },
    { name = 'data', box = 'qpi', event = 0x102, umask = 8, rate = [70e6, 11e6] },
    { name = 'queue', box = 'cbo', event = 0x11, umask = 1, rate = [12e6, 20e6], level = 4 },
]";

/// An event of the first box of a kind, the stream that it counts, and what that is divided by.
#[derive(Clone, Copy)]
pub struct Event(pub &'static str, Kind, &'static str, u64);

pub const READS: Event = Event("ivbep_unc_imc0::UNC_M_CAS_COUNT:RD", Kind::Imc, "read", 1);
pub const DATA: Event = Event(
    "ivbep_unc_qpi0::UNC_Q_RXL_FLITS_G1:DRS_DATA",
    Kind::Qpi,
    "data",
    1,
);
pub const QUEUE: Event = Event(
    "ivbep_unc_cbo0::UNC_C_RXR_OCCUPANCY:IRQ",
    Kind::Cbo,
    "queue",
    1,
);
pub const NOT_EMPTY: Event = Event(
    "ivbep_unc_cbo0::UNC_C_COUNTER0_OCCUPANCY:t=1",
    Kind::Cbo,
    "queue",
    4,
);

impl Event {
    pub fn truth(self, ledger: &Ledger, socket: usize) -> u64 {
        let Self(_, kind, stream, depth) = self;
        Place::new(socket, kind, 0).total(ledger, stream) / depth
    }
}

pub fn running_counters() -> usize {
    sim::ledger().boxes.iter().map(sim::in_use).sum()
}

/// Waits until a client has so many counters running.
pub fn await_counters(count: usize) {
    wait::until(&format!("{count} counters to run"), 50.0, || {
        running_counters() == count
    });
}
