// SPDX-License-Identifier: GPL-2.0

//! From the ID that perf gives a cgroup to the service, container or virtual machine that it is part of.

mod configs;
mod unit;

use configs::Configs;
use std::collections::{HashMap, HashSet};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirEntryExt, MetadataExt};
use std::path::{Path, PathBuf};
pub use unit::Unit;

/// The tasks of further cgroups have no known owner.
const MOST: usize = 1 << 16;
/// With fewer, it is not worth looking for those that have been removed.
const FEW: usize = 1024;

#[derive(Default)]
pub struct Cgroups {
    /// Where the hierarchy is mounted, if perf knows its cgroups.
    mount: Option<PathBuf>,
    /// By the ID of each cgroup. That of perf is its directory's inode number.
    units: HashMap<u64, Unit>,
    /// How many were left by the last trim.
    kept: usize,
    configs: Configs,
}

/// From `/proc/self/cgroup` and `/proc/self/mounts`. There is none if perf goes by cgroup v1.
fn find_mount(own: &str, mounts: &str) -> Option<PathBuf> {
    let lists = own.lines().filter_map(|line| line.split(':').nth(1));
    let is_v1 = lists
        .flat_map(|it| it.split(','))
        .any(|it| it == "perf_event");
    let mount = mounts.lines().find_map(|line| {
        let mut fields = line.split(' ').skip(1);
        fields.next().filter(|_| fields.next() == Some("cgroup2"))
    });
    mount.filter(|_| !is_v1).map(PathBuf::from)
}

fn text_of(path: impl AsRef<Path>) -> String {
    String::from_utf8_lossy(&std::fs::read(path).unwrap_or_default()).into()
}

impl Cgroups {
    /// It knows none yet.
    pub fn new() -> Self {
        let mount = find_mount(&text_of("/proc/self/cgroup"), &text_of("/proc/self/mounts"));
        // Until some controller has been enabled there, perf takes every task to be in the root.
        let is_in_use = |mount: &PathBuf| {
            !text_of(mount.join("cgroup.subtree_control"))
                .trim()
                .is_empty()
        };
        Self {
            mount: mount.filter(is_in_use),
            ..Self::default()
        }
    }

    pub fn are_known_to_perf(&self) -> bool {
        self.mount.is_some()
    }

    /// Takes note of cgroups, by their IDs and paths. They may be gone by the time that they are needed.
    pub fn add(&mut self, cgroups: impl IntoIterator<Item = (u64, Vec<u8>)>) {
        for (id, path) in cgroups {
            if self.units.len() < MOST {
                self.units.entry(id).or_insert_with(|| Unit::of(&path));
            }
        }
    }

    /// Learns those that there are now.
    pub fn walk(&mut self) -> Option<()> {
        let mount = self.mount.clone()?;
        let mut left = vec![(mount.metadata().ok()?.ino(), PathBuf::new())];
        while let Some((id, path)) = left.pop() {
            let entries = mount.join(&path).read_dir().into_iter().flatten().flatten();
            let below = entries.filter(|entry| entry.file_type().is_ok_and(|it| it.is_dir()));
            left.extend(below.map(|entry| (entry.ino(), path.join(entry.file_name()))));
            self.add([(id, Path::new("/").join(path).as_os_str().as_bytes().into())]);
        }
        Some(())
    }

    /// Now and then, forgets the cgroups that have been removed and are not `needed`.
    pub fn trim(&mut self, needed: impl Iterator<Item = u64>) {
        if self.units.len() >= (2 * self.kept).clamp(FEW, MOST) {
            let needed: HashSet<_> = needed.collect();
            self.units.retain(|id, _| needed.contains(id));
            self.walk();
            self.kept = self.units.len();
        }
    }

    /// What each of these cgroups is part of, as far as that is known.
    pub fn units(&mut self, ids: impl Iterator<Item = u64>) -> HashMap<u64, Unit> {
        let ids: HashSet<_> = ids.collect();
        if !ids.iter().all(|id| self.units.contains_key(id)) {
            self.walk();
        }
        let unit = |id| Some((id, self.units.get(&id)?.clone()));
        ids.into_iter().filter_map(unit).collect()
    }

    /// What its owner calls it.
    pub fn name_of(&mut self, unit: &Unit) -> String {
        let given = unit.config.as_ref().and_then(|it| self.configs.name_in(it));
        unit.name(given.as_deref())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_unified_hierarchy_goes_by_perfs_ids() {
        let mounts = "proc /proc proc rw 0 0\nnone /sys/fs/cgroup/unified cgroup2 rw 0 0\n";
        let mount = find_mount("1:name=systemd:/perf_event\n0::/a\n", mounts);
        assert_eq!(mount.unwrap(), Path::new("/sys/fs/cgroup/unified"));
        assert_eq!(find_mount("7:cpu,perf_event:/\n0::/a\n", mounts), None);
        assert_eq!(find_mount("0::/\n", "proc /proc proc rw 0 0\n"), None);
    }

    #[test]
    fn a_removed_cgroup_is_kept_only_while_it_is_needed() {
        let root = tempfile::tempdir().unwrap();
        let inner = root.path().join("a.service/inner");
        std::fs::create_dir_all(&inner).unwrap();
        let (inner, removed) = (inner.metadata().unwrap().ino(), u64::MAX - FEW as u64);
        let mut cgroups = Cgroups {
            mount: Some(root.path().into()),
            ..Cgroups::default()
        };
        cgroups.add((removed..u64::MAX).map(|id| (id, b"/gone".into())));
        cgroups.trim([removed].into_iter());
        let units = cgroups.units([inner, removed, removed + 1].into_iter());
        assert_eq!((units.len(), cgroups.units.len()), (2, 4));
        assert_eq!(
            [&units[&inner].path, &units[&removed].path],
            ["/a.service", "/gone"]
        );
    }
}
