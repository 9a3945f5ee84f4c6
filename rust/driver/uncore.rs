// SPDX-License-Identifier: GPL-2.0

//! The sockets of the machine, as the PMUs and the NMI handler find them.

use super::{
    log::Log,
    options::Options,
    socket::{event::ActiveEvents, Common, Socket},
};
use crate::{
    abstractions::{cpu, msr::Msrs, nmi, once_box::OnceBox, published::Published},
    hw::{set::Set, topology::MAX_SOCKETS, unit::Unit},
};
use kernel::{cpu::CpuId, prelude::*, sync::Arc};

pub(super) static UNCORE: Published<Uncore> = Published::new();

pub(super) struct Uncore {
    pub(super) options: Options,
    /// By physical package ID. A socket stays once it has been seen.
    sockets: [OnceBox<Arc<Socket>>; MAX_SOCKETS],
    common: Common,
}

impl Uncore {
    pub(super) fn new(msrs: Msrs, options: Options) -> Result<Arc<Self>> {
        let mut events = KVec::new();
        for _ in Unit::all() {
            events.push(ActiveEvents::new()?, GFP_KERNEL)?;
        }
        let common = Common {
            msrs,
            sample_by_timer: options.sample_by_timer,
            events: Arc::new(events, GFP_KERNEL)?,
            log: Arc::pin_init(Log::new(options.naming), GFP_KERNEL)?,
            serve_pmi: || _ = on_this_socket(Socket::serve_pmi),
        };
        let this = Self {
            options,
            sockets: [const { OnceBox::new() }; MAX_SOCKETS],
            common,
        };
        Ok(Arc::new(this, GFP_KERNEL)?)
    }

    pub(super) fn log(&self) -> &Log {
        &self.common.log
    }

    /// The events of a unit's PMU.
    pub(super) fn events(&self, unit: Unit) -> Option<&Arc<ActiveEvents>> {
        self.common.events.get(usize::from(unit.index))
    }

    pub(super) fn socket(&self, id: u8) -> Option<&Arc<Socket>> {
        self.sockets.get(usize::from(id))?.get()
    }

    pub(super) fn socket_of(&self, cpu: CpuId) -> Option<&Arc<Socket>> {
        self.socket(cpu::package(cpu).try_into().ok()?)
    }

    pub(super) fn sockets(&self) -> impl Iterator<Item = &Arc<Socket>> + Clone {
        self.sockets.iter().filter_map(OnceBox::get)
    }

    /// The units that any socket has.
    pub(super) fn units(&self) -> Set {
        let each = self.sockets().map(|socket| socket.status().present);
        each.fold(Set::default(), Set::with)
    }

    /// The socket with this ID, which is made if it is new. Callers take turns.
    pub(super) fn add_socket(&self, id: u8) -> Result<&Arc<Socket>> {
        let place = self.sockets.get(usize::from(id)).ok_or(ENODEV)?;
        if place.get().is_none() {
            place.set(KBox::new(Socket::new(id, &self.common)?, GFP_KERNEL)?);
        }
        place.get().ok_or(ENODEV)
    }
}

/// Runs `action` on this CPU's socket, if there is one.
fn on_this_socket<R>(action: fn(&Arc<Socket>) -> R) -> Option<R> {
    UNCORE.with(|uncore| uncore.socket_of(CpuId::current()).map(action))?
}

impl nmi::Handler for Uncore {
    fn before_others() -> bool {
        on_this_socket(|socket| socket.begin_nmi()) == Some(true)
    }

    fn after_others() {
        on_this_socket(|socket| socket.end_nmi());
    }
}
