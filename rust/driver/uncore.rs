// SPDX-License-Identifier: GPL-2.0

//! The sockets of the machine, as the PMUs and the NMI handler find them.

use super::{event::Roster, log::Log, options::Options, socket::Socket};
use crate::{
    abstractions::{cpu, msr::Msrs, nmi, once_box::OnceBox, published::Published},
    hw::{set::Set, topology::MAX_SOCKETS, unit::Unit},
};
use kernel::{cpu::CpuId, prelude::*, sync::Arc};

pub(super) static UNCORE: Published<Uncore> = Published::new();

pub(super) struct Uncore {
    msrs: Msrs,
    pub(super) options: Options,
    /// By physical package ID. A socket stays once it has been seen.
    sockets: [OnceBox<Socket>; MAX_SOCKETS],
    /// The events of each unit's PMU.
    pub(super) rosters: Arc<KVec<Arc<Roster>>>,
    pub(super) log: Arc<Log>,
}

impl Uncore {
    pub(super) fn new(msrs: Msrs, options: Options) -> Result<Arc<Self>> {
        let mut rosters = KVec::new();
        for _ in Unit::all() {
            rosters.push(Roster::new()?, GFP_KERNEL)?;
        }
        let this = Self {
            msrs,
            options,
            sockets: [const { OnceBox::new() }; MAX_SOCKETS],
            rosters: Arc::new(rosters, GFP_KERNEL)?,
            log: Arc::pin_init(Log::new(options.naming), GFP_KERNEL)?,
        };
        Ok(Arc::new(this, GFP_KERNEL)?)
    }

    #[inline(always)]
    pub(super) fn socket(&self, id: u8) -> Option<&Socket> {
        self.sockets.get(usize::from(id))?.get()
    }

    #[inline(always)]
    pub(super) fn socket_of(&self, cpu: CpuId) -> Option<&Socket> {
        self.socket(cpu::package(cpu).try_into().ok()?)
    }

    pub(super) fn sockets(&self) -> impl Iterator<Item = &Socket> + Clone {
        self.sockets.iter().filter_map(OnceBox::get)
    }

    /// The units that any socket has.
    pub(super) fn units(&self) -> Set {
        let each = self
            .sockets()
            .map(|socket| socket.state.boxes.present.get());
        each.fold(Set::default(), Set::with)
    }

    /// The socket with this ID, which is made if it is new. Callers take turns.
    pub(super) fn add_socket(&self, id: u8) -> Result<&Socket> {
        let place = self.sockets.get(usize::from(id)).ok_or(ENODEV)?;
        if place.get().is_none() {
            let (log, rosters) = (self.log.clone(), self.rosters.clone());
            let socket = Socket::new(id, self.msrs, self.options.sample_by_timer, log, rosters)?;
            place.set(KBox::new(socket, GFP_KERNEL)?);
        }
        place.get().ok_or(ENODEV)
    }
}

/// Runs `action` on this CPU's socket, if there is one.
fn on_this_socket<R>(action: fn(&Socket) -> R) -> Option<R> {
    UNCORE.with(|uncore| uncore.socket_of(CpuId::current()).map(action))?
}

impl nmi::Handler for Uncore {
    fn before_others() -> bool {
        on_this_socket(Socket::begin_nmi) == Some(true)
    }

    fn after_others() {
        on_this_socket(Socket::end_nmi);
    }
}
