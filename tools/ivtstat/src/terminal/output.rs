// SPDX-License-Identifier: GPL-2.0

//! Where the options send the output.

use super::console::warn;
use crate::cli::Printing;
use anyhow::Result;
use libivtstat::recording::{Sink, Target};
use std::io;
use std::os::fd::AsFd;
use std::path::Path;

/// Whether a path stands for standard input or output.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// `columns` are as [`Sink::open`] takes them.
pub fn open(options: &Printing, columns: &str) -> Result<Sink> {
    let target = match options.output.as_deref().filter(|path| !is_standard(path)) {
        None => Target::Open(io::stdout().as_fd().try_clone_to_owned()?.into()),
        Some(path) if options.append => Target::Append(path),
        Some(path) => Target::Create(path),
    };
    let sink = Sink::open(target, options.format(), columns, options.unix_time)?;
    sink.warning.inspect(|text| warn(text));
    Ok(sink)
}
