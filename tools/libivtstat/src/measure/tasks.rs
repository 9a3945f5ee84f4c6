// SPDX-License-Identifier: GPL-2.0

//! What each task has done on each CPU: for how long it ran, and how often it missed the cache.
//!
//! Each context switch leaves a sample with the core's counts. A thread reads the ring buffers when
//! one fills up, so a machine with few switches wakes nobody.

mod group;
mod members;
mod names;
mod records;
mod spread;
mod usage;

use anyhow::{Context, Result};
use group::Group;
use members::Members;
use names::Names;
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};
use nix::sys::eventfd::{EfdFlags, EventFd};
use records::{Notes, Reader};
use spread::Spread;
use std::collections::{BTreeMap, BTreeSet};
use std::os::fd::AsFd;
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};
pub use usage::{Ids, Task, Usage, Usages};

/// The period of a CPU's timer while its sample is awaited, and for how many of those that is.
const SOON: Duration = Duration::from_micros(500);
const PATIENCE: u32 = 40;

/// What has happened between two calls of [`Tasks::take`].
#[derive(Default)]
pub struct Taken {
    /// For each CPU that is followed.
    pub usages: BTreeMap<u32, Usages>,
    /// Those of them whose misses are counted, and how those were spread.
    pub counted: BTreeMap<u32, Spread>,
    /// Those whose samples do not cover the time since the last call, which is so many `seconds`.
    pub with_gaps: BTreeSet<u32>,
    pub seconds: f64,
    /// Whether the tasks have their cgroups.
    pub has_cgroups: bool,
    /// The IDs and paths of cgroups that may be new.
    pub cgroups: Vec<(u64, Vec<u8>)>,
}

struct Rings {
    /// For each online CPU, unless it cannot be sampled.
    cpus: BTreeMap<u32, Option<(Group, Reader)>>,
    notes: Notes,
    has_ended: bool,
}

impl Rings {
    fn groups(&self) -> impl Iterator<Item = (u32, &Group)> {
        let cpus = self.cpus.iter();
        cpus.filter_map(|(&cpu, own)| Some((cpu, &own.as_ref()?.0)))
    }

    /// Reads the records of all CPUs, and gives those that had a sample among them.
    fn drain(&mut self) -> BTreeSet<u32> {
        let cpus = self.cpus.iter_mut().filter_map(|(&cpu, own)| {
            let (group, reader) = own.as_mut()?;
            reader
                .drain(&mut group.sampler, &mut self.notes)
                .then_some(cpu)
        });
        cpus.collect()
    }

    /// How often the CPUs are sampled and read within an interval, if they are.
    fn period(&self) -> Option<Duration> {
        self.notes.members.as_ref().map(|_| members::PERIOD)
    }

    /// Gets a sample from each CPU for whoever runs there now. Gives those that have sent none.
    fn sample_all(&mut self) -> BTreeSet<u32> {
        self.drain();
        let mut awaited = BTreeSet::from_iter(self.groups().map(|(cpu, _)| cpu));
        self.groups().for_each(|it| it.1.set_timer(Some(SOON)));
        for _ in 0..PATIENCE {
            if awaited.is_empty() {
                break;
            }
            std::thread::sleep(SOON);
            let answered = self.drain();
            for (cpu, group) in self.groups() {
                if answered.contains(&cpu) && awaited.remove(&cpu) {
                    group.set_timer(self.period());
                }
            }
        }
        awaited
    }
}

pub struct Tasks {
    /// Whether the samples have the cgroups.
    samples_cgroups: bool,
    rings: Arc<Shared>,
    /// What the thread waits for: the ring buffers and `wake`.
    epoll: Arc<Epoll>,
    wake: EventFd,
    thread: Option<JoinHandle<()>>,
    has_told_of_counters: bool,
    last: Instant,
}

struct Shared {
    /// Whoever waits for the rings holds this, so that a busy reader cannot take them again first.
    queue: Mutex<()>,
    rings: Mutex<Rings>,
}

fn lock(shared: &Shared) -> MutexGuard<'_, Rings> {
    let _next = shared.queue.lock();
    shared.rings.lock().expect("no thread has panicked")
}

fn keep_draining(epoll: &Epoll, rings: &Shared) {
    loop {
        let mut rings = lock(rings);
        if rings.has_ended {
            return;
        }
        rings.drain();
        let timeout = rings.period().and_then(|period| period.try_into().ok());
        drop(rings);
        // It fails only when this process is stopped and continued.
        let _ = epoll.wait(
            &mut [EpollEvent::empty(); 64],
            timeout.unwrap_or(EpollTimeout::NONE),
        );
    }
}

fn watch(epoll: &Epoll, file: impl AsFd) -> nix::Result<()> {
    epoll.add(
        file,
        EpollEvent::new(EpollFlags::EPOLLIN | EpollFlags::EPOLLET, 0),
    )
}

impl Tasks {
    /// It follows no CPU yet. The samples get cgroups if perf `knows_cgroups` and can tell them.
    pub fn start(knows_cgroups: bool) -> Result<Self> {
        let epoll = Arc::new(Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?);
        let wake = EventFd::from_flags(EfdFlags::EFD_CLOEXEC)?;
        watch(&epoll, &wake)?;
        let rings = Mutex::new(Rings {
            cpus: BTreeMap::new(),
            notes: Notes {
                names: Names::of_running_processes(),
                created: Vec::new(),
                members: None,
            },
            has_ended: false,
        });
        let rings = Arc::new(Shared {
            queue: Mutex::new(()),
            rings,
        });
        let own = (epoll.clone(), rings.clone());
        let thread = std::thread::Builder::new().name("ivtstat/tasks".into());
        let thread = thread.spawn(move || keep_draining(&own.0, &own.1));
        Ok(Self {
            samples_cgroups: knows_cgroups && group::can_sample_cgroups(),
            rings,
            epoll,
            wake,
            thread: Some(thread.context("cannot start a thread")?),
            has_told_of_counters: false,
            last: Instant::now(),
        })
    }

    /// Where the samples lack the cgroups, it has a cost to find those out.
    pub fn want_cgroups(&mut self, are_wanted: bool) {
        let mut rings = lock(&self.rings);
        rings.notes.members = (are_wanted && !self.samples_cgroups).then(Members::default);
        rings.groups().for_each(|it| it.1.set_timer(rings.period()));
        let _ = self.wake.write(1);
    }

    fn open(&self, cpu: u32, period: Option<Duration>) -> std::io::Result<Group> {
        let group = Group::open(cpu, self.samples_cgroups)?;
        watch(&self.epoll, &group)?;
        group.set_timer(period);
        Ok(group)
    }

    /// Follows these CPUs from now on. A failure is only a warning, as the misses are worth showing.
    pub fn follow(&mut self, cpus: &[u32]) -> Vec<String> {
        let (mut rings, mut failure) = (lock(&self.rings), None);
        let period = rings.period();
        rings.cpus.retain(|cpu, _| cpus.contains(cpu));
        for &cpu in cpus {
            rings.cpus.entry(cpu).or_insert_with(|| {
                let cause = |error| format!("cannot tell what runs on CPU {cpu}: {error}");
                let group = self.open(cpu, period);
                let group = group.map_err(|error| failure = Some(cause(error))).ok()?;
                Some((group, Reader::new()))
            });
        }
        let taken = rings.groups().find(|(_, group)| group.is_crowded_out);
        let taken = taken.filter(|_| !std::mem::replace(&mut self.has_told_of_counters, true));
        let taken = taken.map(|(cpu, _)| {
            format!(
                "another program has pinned the core's counters on CPU {cpu}, so tasks there go by \
                 their running time. End that program, and start this one again"
            )
        });
        failure.into_iter().chain(taken).collect()
    }

    /// All since the last call.
    pub fn take(&mut self) -> Taken {
        let (mut rings, mut taken) = (lock(&self.rings), Taken::default());
        let before = std::mem::replace(&mut self.last, Instant::now());
        taken.seconds = (self.last - before).as_secs_f64();
        let silent = rings.sample_all();
        for (&cpu, own) in &mut rings.cpus {
            if let Some((group, reader)) = own {
                let (usages, spread) = reader.take();
                taken.usages.insert(cpu, usages);
                taken
                    .with_gaps
                    .extend(std::mem::take(&mut reader.has_lost).then_some(cpu));
                taken
                    .counted
                    .extend(group.has_counts().then_some((cpu, spread)));
            }
        }
        // The kernel ends the events of a CPU that goes offline, if only for a moment. The next call
        // of `follow` opens new ones.
        rings.cpus.retain(|cpu, _| !silent.contains(cpu));

        let notes = &mut rings.notes;
        let tasks = taken.usages.values().flat_map(Usages::keys);
        let ids = tasks.filter_map(|task| task.ids);
        notes.names.trim(ids.flat_map(|ids| [ids.pid, ids.tid]));
        taken.has_cgroups = self.samples_cgroups || notes.members.is_some();
        taken.cgroups = match &mut notes.members {
            Some(members) => members.assign(taken.usages.values_mut()),
            None => std::mem::take(&mut notes.created),
        };
        taken
    }

    /// Gives the names of threads, even if they have ended in the last interval. A process has its first
    /// thread's. No samples are read while this is kept.
    pub fn names(&self) -> impl Fn(u32) -> Option<String> + '_ {
        let rings = lock(&self.rings);
        move |tid| rings.notes.names.of(tid)
    }
}

impl Drop for Tasks {
    fn drop(&mut self) {
        let next = self.rings.queue.lock();
        if let Ok(mut rings) = self.rings.rings.lock() {
            rings.has_ended = true;
        }
        drop(next);
        if let (Ok(_), Some(thread)) = (self.wake.write(1), self.thread.take()) {
            let _ = thread.join();
        }
    }
}
