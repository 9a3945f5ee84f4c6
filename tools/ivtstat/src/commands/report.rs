// SPDX-License-Identifier: GPL-2.0

//! `ivtstat report`: a recording as a web page, or its findings and totals for a script.

mod axes;
mod html;
mod json;
mod page;
mod plot;
mod section;

use crate::cli::{Form, Report};
use crate::terminal::console::{print, warn};
use crate::terminal::output::is_standard;
use anyhow::{ensure, Context, Result};
use libivtstat::recording::{Part, Run};
use std::fs::{self, File};
use std::io::{self, BufReader, IsTerminal};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

fn identity(path: &Path) -> Option<(u64, u64)> {
    fs::metadata(path).ok().map(|file| (file.dev(), file.ino()))
}

pub fn run(options: &Report) -> Result<()> {
    let (input, output) = (&*options.recording, options.output.as_deref());
    ensure!(
        output.is_some() || options.format == Form::Json || !io::stdout().is_terminal(),
        "say where the page is to go, as in -o run.html"
    );
    let output = output.filter(|path| !is_standard(path));
    ensure!(
        output
            .and_then(identity)
            .is_none_or(|file| identity(input) != Some(file)),
        "the page would replace the recording; give -o another file"
    );

    let part = Part {
        from: options.from,
        to: options.to,
    };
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
    let page = match options.format {
        Form::Html => page::render(
            &name.file_name().unwrap_or_default().to_string_lossy(),
            &run,
        ),
        Form::Json => json::render(&run),
    };
    match output {
        Some(path) => fs::write(path, page).with_context(|| path.display().to_string()),
        None => Ok(print(page)?),
    }
}
