// SPDX-License-Identifier: GPL-2.0

//! Running Chromium, promtool and ivtstat on the host, in the Debian root and without a network.

use crate::support::system;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

/// The step of the set-up that installs the first two, Prometheus and gfortran.
pub const STEP: &str = "viewers";

/// A directory in that root, which ends with its case.
pub struct Desk {
    root: PathBuf,
    /// These are as seen from inside.
    directory: String,
    programs: String,
}

impl Desk {
    pub fn new() -> Self {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        system::run(&["scripts/setup", STEP]);
        let step = system::run(&["scripts/step-dir", "ivtstat"]);
        let (root, name) = step.trim_end().rsplit_once("/build/").unwrap();
        let (process, number) = (std::process::id(), NEXT.fetch_add(1, Ordering::Relaxed));
        let desk = Self {
            root: root.into(),
            directory: format!("/tmp/ivt-test.{process}.{number}"),
            programs: format!("/build/{name}"),
        };
        fs::create_dir_all(desk.path("")).unwrap();
        desk
    }

    /// Of one of its files, as seen from the host.
    pub fn path(&self, file: impl AsRef<Path>) -> PathBuf {
        self.root.join(&self.directory[1..]).join(file)
    }

    /// Runs a line of the shell there, which has to succeed. The checkout is at `/src`.
    pub fn run(&self, script: &str) -> String {
        let (directory, programs) = (&self.directory, &self.programs);
        let script = format!("cd {directory}; PATH={programs}:$PATH HOME=$PWD; {script}");
        let enter = r#". scripts/lib/common.sh; in_root timeout 600 sh -ec "$1""#;
        system::run(&["unshare", "--net", "bash", "-c", enter, "bash", &script])
    }
}

impl Drop for Desk {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(self.path(""));
    }
}
