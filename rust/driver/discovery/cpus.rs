// SPDX-License-Identifier: GPL-2.0

//! CPUs coming and going.

use super::inventory::{Inventory, Lists};
use crate::{
    abstractions::{
        cpu,
        hotplug::{Observer, ThisCpu},
    },
    driver::{
        log::notice::Notice,
        socket::{platform::Engine, Socket},
    },
    hw::topology::MAX_SOCKETS,
};
use kernel::{cpu::CpuId, prelude::*, sync::Arc};

fn migrate(lists: &Lists, socket: &Arc<Socket>, from: &ThisCpu, to: CpuId) {
    for pmu in lists.pmus.iter() {
        pmu.migrate(from, to);
        socket.on_owner(Engine::end_migration);
    }
}

/// Lets samples go on if they were waiting for this CPU, which is now dead or is staying.
fn end_migration(lists: &Lists, socket: &Arc<Socket>, cpu: CpuId, is_dead: bool) {
    if !socket.rings.awaits(cpu) {
        return;
    }
    for pmu in lists.pmus.iter() {
        let stopped = pmu.end_migration(is_dead);
        if stopped.second_writer {
            socket.log(Notice::RingShared);
        }
        if stopped.breakpoint {
            socket.log(Notice::Breakpoint);
        }
    }
    socket.rings.end_migration(is_dead);
    socket.on_owner(Engine::release_samples);
}

impl Observer for Inventory {
    fn online(&self, this: &ThisCpu) -> Result {
        let (cpu, package) = (this.id(), cpu::package(this.id()));
        if package >= MAX_SOCKETS as u32 {
            pr_warn!(
                "CPU {} is on socket {package}, which cannot be served\n",
                cpu.as_u32()
            );
            return Ok(());
        }
        let mut lists = self.lists.lock();
        let socket = self.uncore.add_socket(package as u8)?;
        lists.cpus.push(cpu, GFP_KERNEL)?;
        lists.pmus.iter().for_each(|pmu| pmu.prepare(this));
        if let Some(owner) = socket.owner().filter(|_| socket.rings.awaits(cpu)) {
            // It has failed to go offline. An open that raced with that may have left an event here.
            migrate(&lists, socket, this, owner);
        }
        end_migration(&lists, socket, cpu, false);
        if socket.owner().is_none() {
            socket.come_online(cpu);
            self.register_late_pmus(&mut lists);
        }
        Ok(())
    }

    fn offline(&self, this: &ThisCpu) {
        let (mut lists, cpu) = (self.lists.lock(), this.id());
        lists.cpus.retain(|other| *other != cpu);
        let owned = self.uncore.socket_of(cpu);
        let Some(socket) = owned.filter(|socket| socket.owner() == Some(cpu)) else {
            return;
        };
        let beside = |other: &CpuId| cpu::package(*other) == cpu::package(cpu);
        let successor = lists.cpus.iter().copied().find(beside);
        socket.hand_over(cpu, successor);
        if let Some(successor) = successor {
            // All at once, as the events of several PMUs can share a ring.
            let pmus = lists.pmus.iter();
            pmus.for_each(|pmu| pmu.begin_migration(successor));
            migrate(&lists, socket, this, successor);
        } else if socket.inspect(|engine| !engine.busy().is_empty()) {
            let id = socket.id;
            pr_info!("socket {id} has no CPU left, which ends its perf events; open them again\n");
        }
    }

    fn dead(&self, cpu: CpuId) {
        let lists = self.lists.lock();
        self.uncore
            .sockets()
            .for_each(|socket| end_migration(&lists, socket, cpu, true));
    }
}
