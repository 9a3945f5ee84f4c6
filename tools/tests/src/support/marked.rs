// SPDX-License-Identifier: GPL-2.0

//! A program that marks regions, and makes known loads.

use super::system;
use std::path::Path;

/// Builds `marked.c` once, and gives the folder that has it as `marked`.
pub fn folder() -> &'static str {
    const FOLDER: &str = "/tmp/marked";
    if !Path::new(FOLDER).join("marked").exists() {
        std::fs::create_dir_all(FOLDER).unwrap();
        std::fs::write(Path::new(FOLDER).join("marked.c"), include_str!("marked.c")).unwrap();
        let script = format!("cd {FOLDER}; ivtstat mark header >ivtstat.h; gcc marked.c -o marked");
        system::run(&["sh", "-ec", &script]);
    }
    FOLDER
}
