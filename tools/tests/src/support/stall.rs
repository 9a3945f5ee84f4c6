// SPDX-License-Identifier: GPL-2.0

//! Holds up all that needs the perf core's mutex for a CPU's events.
//!
//! A read keeps that mutex while it copies its result. Here it copies to a page whose fault waits.

use super::group::on_cpu;
use super::system::{checked, skip_for_lack_of, write};
use super::wait;
use perf_event::events::Software;
use std::fs::{self, File};
use std::io::{ErrorKind::Unsupported, Read};
use std::os::fd::{AsRawFd, FromRawFd};
use std::path::{Path, PathBuf};
use std::thread;

const UFFDIO_API: u64 = 0xc018_aa3f;
const UFFDIO_REGISTER: u64 = 0xc020_aa00;
const API: u64 = 0xaa;
const MODE_MISSING: u64 = 1;
const PAGE: usize = 4096;
const MESSAGE: usize = 32;

/// The seconds that a thread may take to get to the mutex.
const PATIENCE: f64 = 5.0;

/// The address of a page, and the file until whose closing nobody can touch it. That has a message
/// for each who tries.
fn missing_page() -> (usize, File) {
    let (access, private) = (
        libc::PROT_READ | libc::PROT_WRITE,
        libc::MAP_PRIVATE | libc::MAP_ANONYMOUS,
    );
    // SAFETY: The mapping and the descriptor are new, and each request gets the words that it takes.
    unsafe {
        let page = libc::mmap(std::ptr::null_mut(), PAGE, access, private, -1, 0);
        assert_ne!(page, libc::MAP_FAILED);
        let fd = libc::syscall(libc::SYS_userfaultfd, libc::O_CLOEXEC | libc::O_NONBLOCK) as i32;
        match checked(fd) {
            Err(error) if error.kind() == Unsupported => skip_for_lack_of("userfaultfd"),
            opened => opened.unwrap(),
        }
        checked(libc::ioctl(fd, UFFDIO_API, &mut [API, 0, 0])).unwrap();
        let mut range = [page as u64, PAGE as u64, MODE_MISSING, 0];
        checked(libc::ioctl(fd, UFFDIO_REGISTER, &mut range)).unwrap();
        (page as usize, File::from_raw_fd(fd))
    }
}

/// Runs `action` without the scheduler's balancing by cache, if the kernel has that.
///
/// That balancing takes the hotplug lock in any thread that a tick finds running. If it is the one
/// that is to let a held-up hotplug go, both wait for ever.
fn without_llc_balancing(action: impl FnOnce()) {
    const SWITCH: &str = "/sys/kernel/debug/sched/llc_balancing/enabled";
    let Ok(before) = fs::read_to_string(SWITCH) else {
        return action();
    };
    write(SWITCH, "0");
    action();
    write(SWITCH, &before);
}

pub type Job<'a> = Box<dyn FnOnce() + Send + 'a>;

/// Starts the jobs with the mutex of `cpu` held, each batch once the last has queued up for it. Then
/// lets them all go. A job waits in its own thread, or in the one that takes that CPU offline.
pub fn queue_up(cpu: u32, batches: Vec<Vec<Job>>) {
    without_llc_balancing(|| hold_up(cpu, batches));
}

fn entries(directory: &str) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(directory)
        .unwrap()
        .map(|it| it.unwrap().path())
}

fn hotplug_thread(cpu: u32) -> PathBuf {
    let name = format!("cpuhp/{cpu}");
    let is_it = |task: &PathBuf| ivt_pmu::read(task.join("comm")).is_ok_and(|comm| comm == name);
    entries("/proc").find(is_it).expect(&name)
}

fn waits_in_the_perf_core(task: &Path) -> bool {
    let shows = |file, name| ivt_pmu::read(task.join(file)).is_ok_and(|it| it.contains(name));
    // With PREEMPT_RT, every wait for a mutex is in one function.
    shows("wchan", "perf_") || shows("wchan", "rt_mutex_schedule") && shows("stack", "perf_")
}

fn hold_up(cpu: u32, batches: Vec<Vec<Job>>) {
    let hotplug = hotplug_thread(cpu);
    let event = on_cpu(Software::DUMMY, cpu).build().unwrap();
    thread::scope(|scope| {
        let (page, mut gate) = missing_page();
        let fd = event.as_raw_fd();
        // SAFETY: The page is mapped for this read alone.
        let reader = scope.spawn(move || unsafe {
            libc::read(fd, page as *mut _, PAGE);
            libc::munmap(page as *mut _, PAGE);
        });
        wait::until("the read to fault", PATIENCE, || {
            gate.read(&mut [0; MESSAGE]).is_ok()
        });
        let mut started = Vec::new();
        for jobs in batches {
            started.extend(jobs.into_iter().map(|job| scope.spawn(job)));
            wait::until("the jobs to queue up", PATIENCE, || {
                let held = !reader.is_finished() && !started.iter().any(|job| job.is_finished());
                assert!(held, "the read holds nothing up");
                let tasks = entries("/proc/self/task").chain([hotplug.clone()]);
                tasks.filter(|task| waits_in_the_perf_core(task)).count() == started.len()
            });
        }
        drop(gate);
    });
}
