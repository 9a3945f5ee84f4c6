// SPDX-License-Identifier: GPL-2.0

//! What happens to the machine while the workers work.

use crate::support::counter::{cpu_of, cpus_of};
use crate::support::nmi::{self, Foreign};
use crate::support::system::{self, MODULE};
use crate::support::{sim, wait};
use fastrand::Rng;
use std::io::Error;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering::SeqCst};

struct Socket {
    cpus: Vec<u32>,
    owner: AtomicU32,
    moves: AtomicUsize,
}

/// The CPU that serves each socket, without a look into sysfs.
pub struct Owners(Vec<Socket>);

impl Owners {
    pub fn find() -> Self {
        let socket = |n| Socket {
            cpus: cpus_of(n),
            owner: cpu_of(n).into(),
            moves: 0.into(),
        };
        Self((0..sim::machine().sockets).map(socket).collect())
    }

    /// How many moves a socket's events have begun, and where they were after the last.
    pub fn get(&self, socket: usize) -> (usize, u32) {
        let socket = &self.0[socket];
        (socket.moves.load(SeqCst), socket.owner.load(SeqCst))
    }

    pub fn any_cpu(&self, socket: usize, random: &mut Rng) -> u32 {
        *random.choice(&self.0[socket].cpus).unwrap()
    }

    /// As a rule the owner of socket 1. CPU 0, which serves the other, cannot go.
    fn replug(&self, random: &mut Rng) {
        let socket = &self.0[1];
        let cpu = match random.u8(..4) {
            0 => self.any_cpu(random.usize(..2), random).max(1),
            _ => cpu_of(1),
        };
        socket
            .moves
            .fetch_add(usize::from(cpu == cpu_of(1)), SeqCst);
        system::set_online(cpu, false);
        socket.owner.store(cpu_of(1), SeqCst);
        system::set_online(cpu, true);
    }
}

/// Until `done`, takes CPUs offline, sends NMIs and tries to unload the module. Returns how many NMIs
/// it has sent, and the kernel's log.
pub fn disturb(owners: &Owners, random: &mut Rng, done: &AtomicBool) -> (usize, String) {
    let foreign = Foreign::allow();
    let (mut sent, mut log) = (0, String::new());
    while !done.load(SeqCst) {
        for socket in 0..2 {
            foreign.send(owners.get(socket).1);
            sent += 1;
            sim::sleep(nmi::RATE_LIMIT / 9.0);
        }
        let refusal = system::try_unload(MODULE).unwrap_err();
        assert_eq!(refusal.raw_os_error(), Some(libc::EWOULDBLOCK));
        owners.replug(random);
        log += &system::take_whole_log();
    }
    (sent, log)
}

/// Tries to unload the module until that succeeds, which it has to soon after `all_closed`.
pub fn unload(all_closed: &AtomicBool) {
    let is_unloaded = || {
        let refusal = system::try_unload(MODULE).err();
        let is_in_use = |error: &Error| error.raw_os_error() == Some(libc::EWOULDBLOCK);
        assert!(refusal.as_ref().is_none_or(is_in_use), "{refusal:?}");
        refusal.is_none()
    };
    wait::until("the events to close", 600.0, || {
        all_closed.load(SeqCst) || is_unloaded()
    });
    if system::is_loaded(MODULE) {
        wait::until("the module to be free", 5.0, is_unloaded);
    }
}
