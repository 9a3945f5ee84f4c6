// SPDX-License-Identifier: GPL-2.0

//! The recordings that a command reads, and the file that it makes of them.

use crate::terminal::console::{print, warn};
use crate::terminal::output::is_standard;
use anyhow::{ensure, Context, Result};
use libivtstat::recording::{Part, Run};
use std::fs::{self, File};
use std::io::{self, BufReader};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

/// A recording, with what people call it.
pub struct Named {
    pub name: String,
    pub run: Run,
}

fn identity(path: &Path) -> Option<(u64, u64)> {
    fs::metadata(path).ok().map(|file| (file.dev(), file.ino()))
}

fn read_one(input: &Path, part: Part) -> Result<Named> {
    let (name, run) = match is_standard(input) {
        true => (
            Path::new("standard input"),
            Run::read(io::stdin().lock(), part),
        ),
        false => {
            let file = File::open(input).map_err(Into::into);
            (
                input,
                file.and_then(|file| Run::read(BufReader::new(file), part)),
            )
        }
    };
    let run = run.with_context(|| name.display().to_string())?;
    for note in &run.warnings {
        warn(format!("{}: {note}", name.display()));
    }
    let name = name
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into();
    Ok(Named { name, run })
}

/// Fails at once if the `output` is one of them.
pub fn read(inputs: &[&Path], part: Part, output: Option<&Path>) -> Result<Vec<Named>> {
    let output = output.filter(|path| !is_standard(path)).and_then(identity);
    ensure!(
        output.is_none() || inputs.iter().all(|input| identity(input) != output),
        "the output would replace the recording; give -o another file"
    );
    ensure!(
        inputs.iter().filter(|input| is_standard(input)).count() < 2,
        "only one recording can come from standard input"
    );
    inputs.iter().map(|input| read_one(input, part)).collect()
}

pub fn write(output: Option<&Path>, text: &str) -> Result<()> {
    match output.filter(|path| !is_standard(path)) {
        Some(path) => fs::write(path, text).with_context(|| path.display().to_string()),
        None => Ok(print(text)?),
    }
}
