// SPDX-License-Identifier: GPL-2.0

//! Where the output goes, and what its times count from.
//!
//! A log may be rotated meanwhile. A file that has been truncated begins anew, with a header and with
//! times that count from then. One that has been moved away is replaced on request.

#[cfg(test)]
mod tests;

use super::layout::{check_kind, Layout};
use super::record::{Format, GOES_ON, OF_REGIONS};
use crate::problem::Problem;
use crate::times::{self, UNIX_TIMES};
use anyhow::{Context, Result};
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, SeekFrom, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Instant;

/// How much of each end of a recording is looked at, which is more than its longest line.
const END: u64 = 1 << 20;

/// A file that takes the text of one interval after another.
pub struct Sink {
    file: File,
    layout: Layout,
    /// That of a file which is appended to.
    path: Option<PathBuf>,
    /// It was empty, and nobody else writes to it.
    is_own: bool,
    /// What a file begins with. That of a [`Layout::Recording`] is for its writer to set.
    pub header: String,
    needs_header: bool,
    has_regions: bool,
    /// What comes before the next text otherwise.
    before: &'static str,
    /// How long the file is at least, unless it has been truncated.
    length: u64,
    /// What is added to the time since the start, and that time in the last text and in the next.
    offset: f64,
    elapsed: f64,
    next: f64,
    /// What the user has to be told of the file that was appended to.
    pub warning: Option<&'static str>,
}

/// Where a [`Sink`] writes to.
pub enum Target<'a> {
    /// A file that is made, or emptied.
    Create(&'a Path),
    /// A file whose recording is to go on.
    Append(&'a Path),
    /// One that is open already, such as standard output.
    Open(File),
}

fn part(file: &File, start: u64, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; END.min(length - start) as usize];
    file.read_exact_at(&mut bytes, start)?;
    Ok(bytes)
}

/// Opens a regular file again, as it may be open for writing only.
fn reread(file: &File) -> io::Result<File> {
    match file.metadata()?.is_file() {
        true => File::open(format!("/proc/self/fd/{}", file.as_raw_fd())),
        false => Err(io::ErrorKind::Unsupported.into()),
    }
}

/// A copy of a file of CSV, with an empty column for regions.
fn widened(file: &File) -> io::Result<File> {
    let mut lines = BufReader::new(reread(file)?).lines();
    let mut copy = BufWriter::new(tempfile::tempfile()?);
    let header = lines.next().transpose()?.unwrap_or_default();
    writeln!(copy, "{header}{OF_REGIONS}")?;
    lines.try_for_each(|line| writeln!(copy, "{},", line?))?;
    copy.rewind()?;
    Ok(copy.into_inner()?)
}

/// Whether an open file already has this text, as it may after the shell's `>>`.
fn begins_with(file: &File, text: &str) -> bool {
    let mut start = vec![0; text.len()];
    reread(file).is_ok_and(|file| file.read_exact_at(&mut start, 0).is_ok())
        && start == text.as_bytes()
}

impl Sink {
    /// It writes nothing yet.
    pub fn open(target: Target, layout: Layout) -> Result<Self> {
        let new = |file| Self {
            file,
            layout,
            path: None,
            is_own: false,
            header: layout.header().map_or(String::new(), |it| it + "\n"),
            needs_header: true,
            has_regions: false,
            before: "",
            length: 0,
            offset: 0.0,
            elapsed: 0.0,
            next: 0.0,
            warning: None,
        };
        match target {
            Target::Create(path) => File::options()
                .write(true)
                .create(true)
                .truncate(true)
                // After a truncation by another program, a write must leave no hole.
                .custom_flags(nix::libc::O_APPEND)
                .open(path)
                .map(|file| Self {
                    is_own: true,
                    ..new(file)
                })
                .context(path.display().to_string()),
            Target::Append(path) => {
                let file = File::options()
                    .read(true)
                    .append(true)
                    .create(true)
                    .open(path);
                let mut sink = file.map(new).context(path.display().to_string())?;
                sink.path = Some(path.into());
                let resumed = sink.resume();
                resumed.with_context(|| format!("cannot append to {}", path.display()))?;
                Ok(sink)
            }
            Target::Open(file) => {
                let mut sink = new(file);
                // With times since the start, only the header shows for sure where a run begins.
                let may_skip = layout.has_dates() && !sink.header.is_empty();
                sink.needs_header = !(may_skip && begins_with(&sink.file, &sink.header));
                sink.length = sink.file.metadata().map_or(0, |file| file.len());
                Ok(sink)
            }
        }
    }

    fn separator(&self) -> &'static str {
        if self.layout.is(Format::Table) {
            "\n"
        } else {
            ""
        }
    }

    /// Goes on where the file ends, with the time that it has reached. Rows get no second header.
    fn resume(&mut self) -> Result<()> {
        self.length = self.file.metadata()?.len();
        if self.length == 0 {
            return Ok(());
        }
        let head = part(&self.file, 0, self.length)?;
        let head = String::from_utf8_lossy(&head);
        let first = head.trim_start_matches('\u{feff}').lines().next();
        check_kind(first.unwrap_or_default(), self.layout)?;
        self.has_regions =
            self.layout.is(Format::Csv) && first.is_some_and(|it| it.ends_with(OF_REGIONS));
        (self.needs_header, self.before) = (self.layout == Layout::Recording, self.separator());
        if self.layout.is(Format::Table) {
            return Ok(());
        }

        let tail = part(&self.file, self.length.saturating_sub(END), self.length)?;
        let whole = tail
            .iter()
            .rposition(|&byte| byte == b'\n')
            .map_or(0, |end| end + 1);
        let (lines, rest) = (String::from_utf8_lossy(&tail[..whole]), &tail[whole..]);
        let is_wider = |line: &str| line.starts_with("time,") && line.ends_with(OF_REGIONS);
        self.has_regions |= lines.lines().any(is_wider);
        let time_of = |line: &str| {
            line.trim_start_matches("{\"time\":")
                .split(',')
                .next()?
                .parse()
                .ok()
        };
        if let Some(time) = lines.lines().rev().find_map(time_of) {
            match (time >= UNIX_TIMES, self.layout.has_dates()) {
                (false, false) => self.offset = time,
                (true, true) => {}
                (true, _) => Err(Problem::new("its times are since 1970", "add --unix-time"))?,
                (false, _) => Err(Problem::new(
                    "its times are since its start",
                    "leave out --unix-time",
                ))?,
            }
        }
        if !rest.is_empty() && (whole > 0 || self.needs_header) {
            self.warning =
                Some("the recording's last line has no end, as when it is cut off, and is dropped");
            self.length -= rest.len() as u64;
            self.file.set_len(self.length)?;
        } else if !rest.is_empty() {
            self.before = "\n";
        }
        Ok(())
    }

    /// Opens the file that is appended to again, by its name. If that fails, the old one stays.
    pub fn reopen(&mut self) -> Result<()> {
        let Some(path) = &self.path else {
            return Ok(());
        };
        let new = Self::open(Target::Append(path), self.layout)?;
        *self = Self {
            header: std::mem::take(&mut self.header),
            offset: new.offset - self.elapsed,
            elapsed: self.elapsed,
            ..new
        };
        Ok(())
    }

    /// Gives the time to write for an interval that ended at `end`, in a run that began at `start`.
    pub fn time(&mut self, start: Instant, end: Instant) -> f64 {
        let file = self.file.metadata().ok().filter(|file| file.is_file());
        if let Some(length) = file.map(|file| file.len()) {
            if std::mem::replace(&mut self.length, length) > length {
                // After the shell's >, the text would follow a hole.
                let _ = self.file.seek(SeekFrom::End(0));
                (self.needs_header, self.before, self.offset) = (true, "", -self.elapsed);
            }
        }
        self.next = (end - start).as_secs_f64();
        match self.layout.has_dates() {
            true => times::now() - Instant::now().duration_since(end).as_secs_f64(),
            false => self.offset + self.next,
        }
    }

    /// Whether rows have the field `region`.
    pub fn has_regions(&self) -> bool {
        self.has_regions
    }

    /// They have it from now on. If CSV has been written without it, a file of our own is written
    /// again, and anything else gets a second header.
    pub fn add_regions(&mut self) -> Result<()> {
        let had_them = std::mem::replace(&mut self.has_regions, true);
        if had_them || self.needs_header || !self.layout.is(Format::Csv) {
            return Ok(());
        }
        match self.is_own.then(|| widened(&self.file)) {
            Some(Ok(mut copy)) => {
                let written = self
                    .file
                    .set_len(0)
                    .and_then(|()| io::copy(&mut copy, &mut self.file));
                self.length = written.context("cannot write the output")?;
            }
            _ => {
                self.write(&format!("{GOES_ON}\n"))?;
                self.needs_header = true;
            }
        }
        Ok(())
    }

    /// Writes the text of an interval, or any other block.
    pub fn write(&mut self, text: &str) -> Result<()> {
        let separator = self.separator();
        let header = match std::mem::take(&mut self.needs_header) {
            true if self.has_regions => self.header.replace('\n', &format!("{OF_REGIONS}\n")),
            true => self.header.clone(),
            false => String::new(),
        };
        let text = [
            std::mem::replace(&mut self.before, separator),
            &header,
            text,
        ]
        .concat();
        (self.length, self.elapsed) = (self.length + text.len() as u64, self.next);
        self.file
            .write_all(text.as_bytes())
            .context("cannot write the output")
    }
}

impl AsFd for Sink {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}
