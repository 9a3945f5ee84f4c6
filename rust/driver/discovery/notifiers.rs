// SPDX-License-Identifier: GPL-2.0

//! What follows when the system sleeps, or another module comes or goes. Above all, keeping off the
//! boxes during sleep, and while `intel_uncore` has them.

use super::{
    inventory::{Inventory, Lists},
    rivals,
};
use crate::{
    abstractions::notifier::{Listener, Notice},
    driver::{log, socket::platform::Engine},
};
use kernel::{prelude::*, sync::MutexGuard};

fn halt(inventory: &Inventory) -> MutexGuard<'_, Lists> {
    let lists = inventory.lists.lock();
    inventory
        .uncore
        .sockets()
        .for_each(|socket| socket.on_owner(Engine::halt));
    lists
}

fn resume(inventory: &Inventory) {
    let mut lists = inventory.lists.lock();
    if !lists.displaced {
        inventory
            .uncore
            .sockets()
            .for_each(|socket| socket.on_owner(Engine::resume));
        inventory.rebind_all(&lists);
        inventory.register_late_pmus(&mut lists);
    }
}

impl Listener for Inventory {
    fn notify(&self, notice: Notice<'_>) -> Result {
        match notice {
            Notice::ModuleComing(name) if name == rivals::RIVAL => return Err(rivals::turn_away()),
            // It had passed that gate before there was one.
            Notice::ModuleLive(name) if name == rivals::RIVAL => {
                pr_err!("intel_uncore has started after all, so counting stops; unload both\n");
                halt(self).displaced = true;
            }
            Notice::ModuleLive(name) if name == log::KVM => self.uncore.log().set_kvm_host(true),
            Notice::ModuleGoing(name) if name == log::KVM => self.uncore.log().set_kvm_host(false),
            Notice::ModuleComing(_) | Notice::ModuleLive(_) | Notice::ModuleGoing(_) => {}
            Notice::Sleeping => drop(halt(self)),
            Notice::Awake => resume(self),
        }
        Ok(())
    }
}
