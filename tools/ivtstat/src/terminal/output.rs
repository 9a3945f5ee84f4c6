// SPDX-License-Identifier: GPL-2.0

//! Where the options send the output.

use super::console::warn;
use super::signals::{is_gone, Received, Signals, Wake};
use crate::cli::Logging;
use anyhow::Result;
use libivtstat::recording::{Layout, Sink, Target};
use nix::poll::PollFlags;
use nix::sys::signal::Signal;
use std::io::{self, ErrorKind};
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use std::time::Instant;

/// Whether a path stands for standard input or output.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Those that a command with these options has to catch.
pub fn signals(options: &Logging) -> Result<Signals> {
    Signals::catch_with(options.append.then_some(Signal::SIGHUP))
}

pub fn open(options: &Logging, layout: Layout) -> Result<Sink> {
    let target = match options.output.as_deref().filter(|path| !is_standard(path)) {
        None => Target::Open(io::stdout().as_fd().try_clone_to_owned()?.into()),
        Some(path) if options.append => Target::Append(path),
        Some(path) => Target::Create(path),
    };
    let sink = Sink::open(target, layout)?;
    sink.warning.inspect(|text| warn(text));
    Ok(sink)
}

/// Waits for a signal or a time, and gives a signal that asks to end. It opens the output again when
/// asked to, and fails as soon as nobody reads that any more.
pub fn wait(signals: &Signals, out: &mut Sink, until: Instant) -> Result<Option<Received>> {
    wait_also_for(&[], signals, out, until)
}

/// The same, but it also ends when one of these files can be read.
pub fn wait_also_for(
    inputs: &[BorrowedFd],
    signals: &Signals,
    out: &mut Sink,
    until: Instant,
) -> Result<Option<Received>> {
    let mut files = vec![(out.as_fd(), PollFlags::empty())];
    files.extend(inputs.iter().map(|&file| (file, PollFlags::POLLIN)));
    let Wake { signal, files } = signals.wait(&files, Some(until))?;
    match &signal {
        None if is_gone(files[0]) => Err(io::Error::from(ErrorKind::BrokenPipe))?,
        Some(received) if received.signal == Signal::SIGHUP => match out.reopen() {
            Ok(()) => _ = out.warning.inspect(|text| warn(text)),
            Err(error) => warn(format!("going on with the old file: {error:#}")),
        },
        _ => {}
    }
    Ok(signal.filter(Received::asks_to_end))
}
