// SPDX-License-Identifier: GPL-2.0

//! Which CPUs and PCI functions there are, and the PMUs that follow from them.
//!
//! Everything that changes the shape of the machine comes through here, under one mutex.

use super::missing;
use crate::{
    abstractions::config_space::Registers,
    driver::{pmu::registry::Pmus, socket::platform::Port, uncore::Uncore},
};
use kernel::{
    cpu::CpuId,
    new_mutex,
    prelude::*,
    sync::{Arc, Mutex},
};

#[derive(Default)]
pub(super) struct Lists {
    pub(super) cpus: KVec<CpuId>,
    /// Each with its socket.
    functions: KVec<(u8, Arc<Registers>)>,
    pub(super) pmus: Pmus,
    /// Loading is over, and unloading has not begun.
    open: bool,
    /// intel_uncore has the boxes.
    pub(super) displaced: bool,
    /// What went wrong with a PCI function, which the PCI core does not pass on.
    failure: Option<Error>,
}

impl Lists {
    fn function(&self, socket: u8, id: u16) -> Option<&Arc<Registers>> {
        let mut functions = self.functions.iter();
        let found = functions.find(|(other, function)| (*other, function.id()) == (socket, id));
        found.map(|(_, function)| function)
    }
}

#[pin_data]
pub(crate) struct Inventory {
    module: &'static ThisModule,
    pub(crate) uncore: Arc<Uncore>,
    #[pin]
    pub(super) lists: Mutex<Lists>,
}

impl Inventory {
    pub(crate) fn new(module: &'static ThisModule, uncore: Arc<Uncore>) -> Result<Arc<Self>> {
        let lists = new_mutex!(Lists::default());
        Arc::pin_init(
            pin_init!(Self { module, uncore, lists <- lists }),
            GFP_KERNEL,
        )
    }

    /// Registers the PMUs of boxes that have come since loading. The others go on if that fails.
    pub(super) fn register_late_pmus(&self, lists: &mut Lists) {
        if lists.open {
            if let Err(error) = lists.pmus.register(self.module, &self.uncore) {
                pr_warn!("cannot register a PMU: {error:?}\n");
            }
        }
    }

    pub(super) fn bind(&self, socket: u8, function: Registers) -> Result {
        let (mut lists, id) = (self.lists.lock(), function.id());
        if lists.function(socket, id).is_some() {
            return Err(ENODEV);
        }
        let added = self.add_function(&mut lists, socket, function);
        added.inspect_err(|&error| lists.failure = Some(error))?;
        self.rebind(&lists, socket, id);
        self.register_late_pmus(&mut lists);
        Ok(())
    }

    fn add_function(&self, lists: &mut Lists, socket: u8, function: Registers) -> Result {
        let its_socket = self.uncore.add_socket(socket)?;
        if function.takes_lock() && its_socket.do_without_ecam() {
            pr_info!(
                "socket {socket}: config space has no ECAM, so counts there can be 1 ms old\n"
            );
        }
        Ok(lists
            .functions
            .push((socket, Arc::new(function, GFP_KERNEL)?), GFP_KERNEL)?)
    }

    pub(super) fn unbind(&self, socket: u8, id: u16) {
        let mut lists = self.lists.lock();
        // The engine lets go of it under the socket's lock, which must not be the last to do so.
        let _function = lists.function(socket, id).cloned();
        lists
            .functions
            .retain(|(other, function)| (*other, function.id()) != (socket, id));
        self.rebind(&lists, socket, id);
    }

    /// Tells a socket that its function `id` has come or gone.
    fn rebind(&self, lists: &Lists, socket: u8, id: u16) {
        let functions = lists.functions.as_slice();
        let find = |id| {
            let found = functions
                .iter()
                .find(|(other, function)| (*other, function.id()) == (socket, id));
            found.map(|(_, function)| Port::Pci(function.clone()))
        };
        if let Some(socket) = self.uncore.socket(socket) {
            socket.on_owner(|engine, now| engine.bind(id, find, now));
        }
    }

    /// Tells the sockets of all their functions, as after a time in which they were halted.
    pub(super) fn rebind_all(&self, lists: &Lists) {
        for (socket, function) in &lists.functions {
            self.rebind(lists, *socket, function.id());
        }
    }
}

/// Keeps the PMUs registered.
pub(crate) struct Open(Arc<Inventory>);

impl Open {
    pub(crate) fn new(inventory: Arc<Inventory>) -> Result<Self> {
        let this = Self(inventory);
        let mut lists = this.0.lists.lock();
        lists.failure.map_or(Ok(()), Err)?;
        lists.open = true;
        lists.pmus.register(this.0.module, &this.0.uncore)?;
        missing::report(&this.0.uncore);
        drop(lists);
        Ok(this)
    }
}

impl Drop for Open {
    fn drop(&mut self) {
        let mut lists = self.0.lists.lock();
        lists.open = false;
        // Unregistering waits for every `perf_event_open`, which may wait for a CPU's hotplug,
        // which may wait for this lock.
        let _pmus = core::mem::take(&mut lists.pmus);
        drop(lists);
    }
}
