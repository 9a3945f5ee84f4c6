// SPDX-License-Identifier: GPL-2.0

//! The names of threads. One that has ended is no longer in `/proc`, so perf's records are kept too.

use crate::text::plain;
use std::collections::{HashMap, HashSet};
use std::path::Path;

/// Further threads have no name once they have ended.
const MOST: usize = 1 << 17;
/// With fewer, it is not worth looking for those that have ended.
const FEW: usize = 2048;
/// How many parents are asked for a name that was handed down.
const GENERATIONS: usize = 16;

pub enum Name {
    Own(Box<[u8]>),
    /// That of the thread which has forked it.
    Of(u32),
}

#[derive(Default)]
pub struct Names {
    /// Each with its time, as the records of different CPUs come in any order.
    known: HashMap<u32, (u64, Name)>,
    /// How many were left by the last trim.
    kept: usize,
}

fn running(tid: u32) -> Option<Vec<u8>> {
    let mut name = std::fs::read(format!("/proc/{tid}/comm")).ok()?;
    name.pop();
    Some(name)
}

impl Names {
    pub fn of_running_processes() -> Self {
        let mut names = Self::default();
        let entries = std::fs::read_dir("/proc").into_iter().flatten().flatten();
        for pid in entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()) {
            if let Some(name) = running(pid) {
                names.add(pid, 0, Name::Own(name.into()));
            }
        }
        names
    }

    pub fn add(&mut self, tid: u32, time: u64, name: Name) {
        let has_room = self.known.len() < MOST;
        if self.known.get(&tid).map_or(has_room, |old| old.0 <= time) {
            self.known.insert(tid, (time, name));
        }
    }

    /// A task chooses its own name, so that may hold anything.
    pub fn of(&self, mut tid: u32) -> Option<String> {
        let text = |name: &[u8]| Some(plain(&String::from_utf8_lossy(name)));
        for _ in 0..GENERATIONS {
            match (running(tid), self.known.get(&tid)) {
                (Some(name), _) => return text(&name),
                (None, Some((_, Name::Own(name)))) => return text(name),
                (None, Some(&(_, Name::Of(parent)))) => tid = parent,
                (None, None) => break,
            }
        }
        None
    }

    /// Now and then, forgets the threads that have ended and are not `needed`.
    pub fn trim(&mut self, needed: impl Iterator<Item = u32>) {
        if self.known.len() >= (2 * self.kept).clamp(FEW, MOST) {
            let needed: HashSet<_> = needed.collect();
            let runs = |tid| Path::new(&format!("/proc/{tid}")).exists();
            self.known
                .retain(|tid, _| needed.contains(tid) || runs(*tid));
            self.kept = self.known.len();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// No thread has so high an ID.
    const ENDED: u32 = 1 << 23;

    fn own(name: &str) -> Name {
        Name::Own(name.as_bytes().into())
    }

    #[test]
    fn an_ended_thread_has_its_last_name_or_its_parents() {
        let mut names = Names::default();
        names.add(ENDED, 30, own("cc1\x1b"));
        names.add(ENDED, 20, own("taskset"));
        names.add(ENDED + 1, 40, Name::Of(ENDED));
        names.add(ENDED + 2, 50, Name::Of(ENDED + 2));
        let found = [0, 1, 2, 3].map(|offset| names.of(ENDED + offset));
        assert_eq!(
            found,
            [Some("cc1?".into()), Some("cc1?".into()), None, None]
        );
    }

    #[test]
    fn only_running_and_needed_threads_are_kept_for_long() {
        let mut names = Names::default();
        for tid in (ENDED..).take(FEW).chain([std::process::id()]) {
            names.add(tid, 0, own("a"));
        }
        names.trim([ENDED].into_iter());
        let expected = HashSet::from([ENDED, std::process::id()]);
        assert_eq!(HashSet::from_iter(names.known.into_keys()), expected);
    }
}
