// SPDX-License-Identifier: GPL-2.0

//! The command that runs while `stat` or `record` measures.

use crate::terminal::console::warn;
use crate::terminal::signals::Signals;
use anyhow::Result;
use libivtstat::metrics::catalog;
use nix::sys::resource::{getrlimit, setrlimit, Resource::RLIMIT_NOFILE};
use nix::sys::signal::{kill, Signal};
use nix::unistd::Pid;
use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitCode, ExitStatus};

/// A command that will start with this process's present limit of open files, and its first mask.
pub fn prepare(line: &[OsString], signals: &Signals) -> Result<Option<Command>> {
    let Some((program, arguments)) = line.split_first() else {
        return Ok(None);
    };
    let ((soft, hard), mask) = (getrlimit(RLIMIT_NOFILE)?, signals.inherited);
    let restore = move || {
        setrlimit(RLIMIT_NOFILE, soft, hard)?;
        Ok(mask.thread_set_mask()?)
    };
    let mut command = Command::new(program);
    // SAFETY: The closure makes two system calls, and neither allocates nor takes a lock.
    unsafe { command.args(arguments).pre_exec(restore) };
    Ok(Some(command))
}

/// As a shell reports it.
fn exit_code(status: ExitStatus) -> ExitCode {
    let code = status.code().or(status.signal().map(|signal| 128 + signal));
    ExitCode::from(code.unwrap_or(1) as u8)
}

pub fn send(child: &Child, signal: Signal) {
    let _ = kill(Pid::from_raw(child.id() as i32), signal);
}

pub fn not_started(program: &str, error: &io::Error) -> ExitCode {
    let is_absent = error.kind() == ErrorKind::NotFound;
    match catalog::select(&Vec::from_iter(program.split(','))) {
        Ok(_) if is_absent => warn(format!("{program}: {error}; for metrics, use -m {program}")),
        _ => warn(format!("{program}: {error}")),
    }
    ExitCode::from(if is_absent { 127 } else { 126 })
}

/// Ends it, unless it has ended.
pub fn finish(child: &mut Child, signals: &Signals) -> Result<ExitCode> {
    let mut signal = Some(Signal::SIGTERM);
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(exit_code(status));
        }
        signal.inspect(|&signal| send(child, signal));
        let received = signals.wait(&[], None)?.signal;
        signal = received
            .filter(|r| r.asks_to_end() && !r.from_terminal)
            .map(|r| r.signal);
    }
}
