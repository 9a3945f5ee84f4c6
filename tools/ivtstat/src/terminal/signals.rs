// SPDX-License-Identifier: GPL-2.0

//! Waiting for a signal, a file or a time, whichever comes first.

use anyhow::Result;
use nix::errno::Errno;
use nix::poll::{ppoll, PollFd, PollFlags};
use nix::sys::signal::{signal, SigHandler, SigSet, SigmaskHow, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use std::os::fd::{AsFd, BorrowedFd};
use std::time::{Duration, Instant};

pub struct Signals {
    file: SignalFd,
    /// The mask that this process was started with, for its child.
    pub inherited: SigSet,
}

pub struct Received {
    pub signal: Signal,
    /// It went to the whole job, as Ctrl-C does.
    pub from_terminal: bool,
}

impl Received {
    pub fn asks_to_end(&self) -> bool {
        matches!(self.signal, Signal::SIGINT | Signal::SIGTERM)
    }
}

pub struct Wake {
    pub signal: Option<Received>,
    /// What has happened on each file.
    pub files: Vec<PollFlags>,
}

impl Signals {
    /// From now on, these signals only end a `wait`.
    pub fn catch() -> Result<Self> {
        Self::catch_with(None)
    }

    /// The same, with one more.
    pub fn catch_with(more: Option<Signal>) -> Result<Self> {
        // A parent may have left it ignored, and then a child would end without a word.
        // SAFETY: This installs no handler.
        unsafe { signal(Signal::SIGCHLD, SigHandler::SigDfl) }?;
        let mut set = Signal::SIGINT | Signal::SIGTERM | Signal::SIGCHLD | Signal::SIGWINCH;
        set.extend(more);
        Ok(Self {
            inherited: set.thread_swap_mask(SigmaskHow::SIG_BLOCK)?,
            file: SignalFd::with_flags(&set, SfdFlags::SFD_CLOEXEC | SfdFlags::SFD_NONBLOCK)?,
        })
    }

    pub fn wait(&self, files: &[(BorrowedFd, PollFlags)], until: Option<Instant>) -> Result<Wake> {
        let own = (self.file.as_fd(), PollFlags::POLLIN);
        let all = files.iter().chain([&own]);
        let mut all: Vec<_> = all.map(|&(fd, flags)| PollFd::new(fd, flags)).collect();
        let timeout = until.map(|until| until.saturating_duration_since(Instant::now()).into());
        match ppoll(&mut all, timeout, None) {
            Ok(_) | Err(Errno::EINTR) => {}
            Err(error) => return Err(error.into()),
        }
        let happened = all
            .iter()
            .map(|fd| fd.revents().unwrap_or(PollFlags::POLLERR));
        let mut files: Vec<_> = happened.collect();
        let info = match files.pop() {
            Some(flags) if !flags.is_empty() => self.file.read_signal()?,
            _ => None,
        };
        let signal = info.and_then(|info| {
            Some(Received {
                signal: Signal::try_from(info.ssi_signo as i32).ok()?,
                from_terminal: info.ssi_code == nix::libc::SI_KERNEL,
            })
        });
        Ok(Wake { signal, files })
    }
}

/// Whether a wait for a file without any flags has ended because nobody reads it any more.
pub fn is_gone(flags: PollFlags) -> bool {
    flags.intersects(PollFlags::POLLERR | PollFlags::POLLHUP)
}

/// The end of the interval that follows one which was due to end at `due`. Intervals do not drift,
/// and after a delay none is cut to less than a half.
pub fn next_tick(due: Instant, interval: Duration) -> Instant {
    let late = Instant::now().saturating_duration_since(due);
    let skipped = late.div_duration_f64(interval).round();
    due + interval.mul_f64(1.0 + skipped)
}
