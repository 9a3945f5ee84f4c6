// SPDX-License-Identifier: GPL-2.0

//! The cgroup of each thread by `/proc`, for systems on which perf cannot tell it.
//!
//! A thread has to be asked while it lives. One that is gone before that is taken to have stayed in
//! its parent's cgroup.

use super::usage::{Task, Usages};
use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::time::Duration;

/// How often each CPU is sampled, and its records are read.
pub const PERIOD: Duration = Duration::from_millis(20);
/// In nanoseconds. A new thread is the likeliest to move, so the pause between two questions doubles
/// from the first of these to the second.
const PAUSES: [u64; 2] = [5_000_000, 1_000_000_000];
/// In one interval. Further threads have no known cgroup.
const MOST: usize = 1 << 16;
/// How many parents are asked for a cgroup that was handed down.
const GENERATIONS: usize = 16;

#[derive(Default)]
struct Member {
    /// The hash of its cgroup's path, which serves as an ID.
    cgroup: Option<u64>,
    parent: Option<u32>,
    /// When it is next asked, and the pause before that.
    due: u64,
    pause: u64,
    /// It has run or been forked in this interval.
    is_recent: bool,
}

#[derive(Default)]
pub struct Members {
    threads: HashMap<u32, Member>,
    paths: HashMap<u64, Vec<u8>>,
}

/// From a thread's file `cgroup`. With cgroup v1, it is systemd's own hierarchy that has the services.
fn path_in(text: &[u8]) -> Option<&[u8]> {
    let of = |hierarchy: &[u8]| {
        text.split(|&byte| byte == b'\n').find_map(|line| {
            let mut fields = line.splitn(3, |&byte| byte == b':').skip(1);
            fields
                .next()
                .filter(|&it| it == hierarchy)
                .and(fields.next())
        })
    };
    let path = of(b"name=systemd").or(of(b"")).or(of(b"perf_event"))?;
    Some(path.strip_suffix(b" (deleted)").unwrap_or(path))
}

impl Members {
    fn member(&mut self, tid: u32) -> Option<&mut Member> {
        let has_room = self.threads.len() < MOST || self.threads.contains_key(&tid);
        let member = has_room.then(|| self.threads.entry(tid).or_default())?;
        member.is_recent = true;
        Some(member)
    }

    pub fn note_fork(&mut self, tid: u32, parent: u32) {
        if let Some(member) = self.member(tid) {
            member.parent = Some(parent);
        }
    }

    /// A thread has run until this `time`.
    pub fn note_run(&mut self, tid: u32, time: u64) -> Option<()> {
        let member = self.member(tid).filter(|member| member.due <= time)?;
        member.pause = (2 * member.pause).clamp(PAUSES[0], PAUSES[1]);
        member.due = time + member.pause;
        let text = std::fs::read(format!("/proc/{tid}/cgroup")).ok()?;
        // With cgroup v1, a thread that is exiting seems to be in the root.
        let is_known = member.cgroup.is_some() || member.parent.is_some();
        let path = path_in(&text).filter(|&path| path != b"/" || !is_known)?;
        let id = BuildHasherDefault::<DefaultHasher>::default().hash_one(path);
        member.cgroup = Some(id);
        self.paths.entry(id).or_insert_with(|| path.into());
        Some(())
    }

    fn cgroup_of(&self, tid: u32) -> Option<u64> {
        let own = self.threads.get(&tid);
        let line = std::iter::successors(own, |member| self.threads.get(&member.parent?));
        line.take(GENERATIONS).find_map(|member| member.cgroup)
    }

    /// Gives the tasks of an interval their cgroups, and returns the IDs and paths of those.
    pub fn assign<'a>(
        &mut self,
        cpus: impl Iterator<Item = &'a mut Usages>,
    ) -> Vec<(u64, Vec<u8>)> {
        for usages in cpus {
            let assign = |(task, usage): (Task, _)| {
                let cgroup = task.ids.and_then(|ids| self.cgroup_of(ids.tid));
                (Task { cgroup, ..task }, usage)
            };
            *usages = std::mem::take(usages).into_iter().map(assign).collect();
        }
        let mut paths = std::mem::take(&mut self.paths);
        let all = Vec::from_iter(paths.clone());
        self.threads
            .retain(|_, member| std::mem::take(&mut member.is_recent));
        let kept = self.threads.values().filter_map(|member| member.cgroup);
        self.paths = kept.filter_map(|id| paths.remove_entry(&id)).collect();
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::tasks::usage::{Ids, Usage};

    #[test]
    fn the_path_is_that_of_the_hierarchy_with_the_services() {
        for (text, path) in [
            ("0::/a:b (deleted)\n", Some("/a:b")),
            (
                "3:perf_event:/\n1:name=systemd:/docker/1\n0::/d.service\n",
                Some("/docker/1"),
            ),
            ("4:cpu:/a\n3:perf_event:/lxc/b\n", Some("/lxc/b")),
            ("", None),
        ] {
            assert_eq!(path_in(text.as_bytes()), path.map(str::as_bytes));
        }
    }

    #[test]
    fn a_thread_that_is_gone_has_its_parents_cgroup_and_is_then_forgotten() {
        // No thread has so high an ID.
        let [parent, child, stranger] = [0, 1, 2].map(|offset| (1 << 23) + offset);
        let mut members = Members::default();
        members.member(parent).unwrap().cgroup = Some(7);
        members.paths.insert(7, b"/a".into());
        members.note_fork(child, parent);
        let task = |tid| {
            members.note_run(tid, 0);
            let (ids, cgroup) = (Some(Ids { pid: tid, tid }), None);
            (Task { ids, cgroup }, Usage::default())
        };
        let mut usages = Usages::from([child, stranger].map(task));
        assert_eq!(
            members.assign([&mut usages].into_iter()),
            [(7, b"/a".into())]
        );
        assert_eq!(
            Vec::from_iter(usages.keys().map(|it| it.cgroup)),
            [Some(7), None]
        );
        members.assign([].into_iter());
        assert!(members.threads.is_empty() && members.paths.is_empty());
    }
}
