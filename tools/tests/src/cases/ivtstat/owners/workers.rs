// SPDX-License-Identifier: GPL-2.0

//! Processes that miss the cache, and count their own misses.

use crate::support::{cores, sim, system};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

/// Every slice has an equal share of so many lines, to within a few percent.
pub const LINES: usize = 384;

/// What a thread does between two rounds of loads.
#[derive(Clone, Copy)]
pub enum Pause {
    Sleep,
    /// It sleeps for about as long as a round of turns takes.
    Long,
    /// For so many seconds, and then sleeps.
    Spin(f64),
    Yield,
}

#[derive(Clone, Copy)]
pub struct Job {
    pub name: &'static str,
    pub cgroup: &'static str,
    /// The CPUs of each thread. It moves on to the next of them after every few rounds.
    pub threads: &'static [&'static [u32]],
    /// The socket that has its memory.
    pub home: usize,
    /// How often it loads all its lines in a round.
    pub passes: usize,
    pub pause: Pause,
    /// So many processes do it, one after the other.
    pub processes: u32,
}

/// A job that has been started. It ends with its case.
pub struct Worker {
    pub job: Job,
    pub pid: u32,
    has_ended: bool,
    /// The loads that it has made on each socket.
    loads: &'static [AtomicU64; 2],
}

fn map(bytes: usize, sharing: i32) -> *mut libc::c_void {
    let (access, flags) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_ANONYMOUS);
    // SAFETY: A new mapping replaces nothing.
    let start = unsafe { libc::mmap(std::ptr::null_mut(), bytes, access, flags | sharing, -1, 0) };
    assert_ne!(start, libc::MAP_FAILED);
    start
}

fn fork(work: impl FnOnce()) -> u32 {
    // SAFETY: The child takes no lock but the allocator's, which is made for that, and never returns.
    unsafe {
        let pid = libc::fork();
        system::checked(pid).unwrap();
        if pid == 0 {
            let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
            libc::_exit(result.is_err().into());
        }
        pid as u32
    }
}

/// Gives its status.
fn join(pid: u32) -> i32 {
    let mut status = -1;
    // SAFETY: The call writes one integer.
    unsafe { libc::waitpid(pid as i32, &mut status, 0) };
    status
}

fn directory(cgroup: &str) -> PathBuf {
    Path::new("/sys/fs/cgroup").join(&cgroup[1..])
}

impl Job {
    fn run_thread(&self, cpus: &[u32], lines: usize, seconds: f64, loads: &[AtomicU64; 2]) {
        let start = Instant::now();
        for round in (0..).take_while(|_| start.elapsed().as_secs_f64() < seconds) {
            let cpu = cpus[round / 5 % cpus.len()];
            if round == 0 || cpus.len() > 1 {
                system::run_on(&[cpu]);
            }
            for line in (0..self.passes).flat_map(|_| 0..LINES) {
                // SAFETY: The line is aligned, and is part of a mapping that stays.
                unsafe {
                    std::arch::asm!("movntdqa {}, [{}]", out(xmm_reg) _, in(reg) lines + 64 * line)
                };
            }
            loads[cpu as usize / 4].fetch_add((self.passes * LINES) as u64, Relaxed);
            match self.pause {
                Pause::Sleep => sim::sleep(0.001),
                Pause::Long => sim::sleep(0.03),
                Pause::Spin(seconds) => {
                    cores::spin(seconds);
                    sim::sleep(0.001);
                }
                Pause::Yield => std::thread::yield_now(),
            }
        }
    }

    fn run(&self, seconds: f64, loads: &[AtomicU64; 2]) {
        system::write(directory(self.cgroup).join("cgroup.procs"), "0");
        system::write("/proc/self/comm", self.name);
        // A page is on the socket that first writes to it.
        system::run_on(&[4 * self.home as u32]);
        let lines = map(64 * LINES, libc::MAP_PRIVATE);
        // SAFETY: The mapping has so many bytes.
        unsafe { lines.cast::<u8>().write_bytes(1, 64 * LINES) };
        let (lines, each) = (lines as usize, seconds / f64::from(self.processes));
        if self.processes > 1 {
            let work = || self.run_thread(self.threads[0], lines, each, loads);
            return (0..self.processes).for_each(|_| assert_eq!(join(fork(work)), 0));
        }
        std::thread::scope(|scope| {
            for (number, cpus) in self.threads.iter().enumerate().skip(1) {
                let thread = std::thread::Builder::new().name(format!("CPU {number}/KVM"));
                let work = move || self.run_thread(cpus, lines, seconds, loads);
                thread.spawn_scoped(scope, work).unwrap();
            }
            self.run_thread(self.threads[0], lines, seconds, loads);
        });
    }

    /// Makes its cgroup, and works there for so long.
    pub fn start(self, seconds: f64) -> Worker {
        std::fs::create_dir_all(directory(self.cgroup)).unwrap();
        // SAFETY: The mapping is aligned, holds zeros, and stays.
        let loads = unsafe { &*map(16, libc::MAP_SHARED).cast() };
        let pid = fork(|| self.run(seconds, loads));
        Worker {
            job: self,
            pid,
            has_ended: false,
            loads,
        }
    }
}

impl Worker {
    /// Waits for its end, and removes its cgroup.
    pub fn finish(&mut self) {
        self.has_ended = true;
        assert_eq!(join(self.pid), 0, "{}", self.job.name);
        self.remove_cgroup();
    }

    fn remove_cgroup(&self) {
        for path in directory(self.job.cgroup).ancestors() {
            let _ = std::fs::remove_dir(path);
        }
    }

    pub fn loads(&self, socket: usize) -> f64 {
        self.loads[socket].load(Relaxed) as f64
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        if !self.has_ended {
            // SAFETY: The call takes no pointer, and the child has not been waited for.
            unsafe { libc::kill(self.pid as i32, libc::SIGKILL) };
            join(self.pid);
            self.remove_cgroup();
        }
    }
}
