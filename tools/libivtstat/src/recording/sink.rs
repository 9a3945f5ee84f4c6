// SPDX-License-Identifier: GPL-2.0

//! Where the output goes, and what its times count from.
//!
//! A log may be rotated meanwhile. A file that has been truncated begins anew, with a header and with
//! times that count from then. One that has been moved away is replaced on request.

use super::native::START;
use super::record::{header, Format};
use crate::problem::Problem;
use crate::times::{self, UNIX_TIMES};
use anyhow::{Context, Result};
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Instant;

/// How much of each end of a recording is looked at, which is more than its longest line.
const END: u64 = 1 << 20;

/// What is written.
#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    /// The output of `stat` or `top`.
    Rows {
        /// How it is written.
        format: Format,
        /// The fields that come between `socket` and `metric`, each with its comma.
        columns: &'static str,
        /// Whether times are since 1970.
        unix_time: bool,
    },
    /// The file of `record`, whose times are since 1970.
    Recording,
}

/// A file that takes the text of one interval after another.
pub struct Sink {
    file: File,
    layout: Layout,
    /// That of a file which is appended to.
    path: Option<PathBuf>,
    /// What a file begins with. That of a [`Layout::Recording`] is for its writer to set.
    pub header: String,
    needs_header: bool,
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

/// Whether an open file already has this text, as it may after the shell's `>>`.
fn begins_with(file: &File, text: &str) -> bool {
    // It may be open for writing only.
    let path = format!("/proc/self/fd/{}", file.as_raw_fd());
    let mut start = vec![0; text.len()];
    file.metadata().is_ok_and(|file| file.is_file())
        && File::open(path).is_ok_and(|file| file.read_exact_at(&mut start, 0).is_ok())
        && start == text.as_bytes()
}

/// Fails unless what a file begins with is what this layout would have begun it with.
fn check_kind(first: &str, layout: Layout) -> Result<(), Problem> {
    let other = |cause| Err(Problem::new(cause, "choose another file"));
    let (format, columns) = match (layout, first.starts_with(START)) {
        (Layout::Recording, true) => return Ok(()),
        (Layout::Recording, false) => return other("it is not from 'ivtstat record'"),
        (_, true) => return other("it is from 'ivtstat record'"),
        (
            Layout::Rows {
                format, columns, ..
            },
            _,
        ) => (format, columns),
    };
    let (own, name) = match first {
        _ if first.starts_with("time,socket,") => (Format::Csv, "csv"),
        _ if first.starts_with("{\"time\":") => (Format::Json, "json"),
        _ if format == Format::Table => return Ok(()),
        _ => return other("it is no recording"),
    };
    let agrees = |field: &str| first.contains(&format!("\"{field}\":")) == columns.contains(field);
    let has_same_fields = match own {
        Format::Csv => first == header(columns),
        _ => agrees("box") && agrees("cpu"),
    };
    if own != format {
        Err(Problem::new(
            "it is in another format",
            format!("add --format {name}"),
        ))
    } else if !has_same_fields {
        let cure = "use the command and the --per-box that it was made with, or another file";
        Err(Problem::new("it has other fields", cure))
    } else {
        Ok(())
    }
}

impl Layout {
    fn is(self, wanted: Format) -> bool {
        matches!(self, Self::Rows { format, .. } if format == wanted)
    }

    fn has_dates(self) -> bool {
        !matches!(
            self,
            Self::Rows {
                unix_time: false,
                ..
            }
        )
    }
}

impl Sink {
    /// It writes nothing yet.
    pub fn open(target: Target, layout: Layout) -> Result<Self> {
        let new = |file| Self {
            file,
            layout,
            path: None,
            header: match layout {
                Layout::Rows { columns, .. } if layout.is(Format::Csv) => header(columns) + "\n",
                _ => String::new(),
            },
            needs_header: true,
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
                .map(new)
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

    /// Writes the text of an interval, or any other block.
    pub fn write(&mut self, text: &str) -> Result<()> {
        let separator = self.separator();
        let header = match std::mem::take(&mut self.needs_header) {
            true => &*self.header,
            false => "",
        };
        let text = [std::mem::replace(&mut self.before, separator), header, text].concat();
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

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(format: Format, unix_time: bool) -> Layout {
        Layout::Rows {
            format,
            columns: "",
            unix_time,
        }
    }

    /// Writes the time of an interval that ends so long after the start.
    fn tick(sink: &mut Sink, seconds: u64) -> Result<()> {
        let start = Instant::now();
        let time = sink.time(start, start + std::time::Duration::from_secs(seconds));
        sink.write(&format!("{time}\n"))
    }

    #[test]
    fn a_rotated_file_begins_anew() {
        let folder = tempfile::tempdir().unwrap();
        let (path, old) = (folder.path().join("log"), folder.path().join("log.1"));
        let has = |path, rows| {
            let text = std::fs::read_to_string(path).unwrap();
            assert_eq!(text, format!("{}\n{rows}", header("")));
        };
        for target in [Target::Create, Target::Append] {
            let _ = std::fs::remove_file(&path);
            let mut sink = Sink::open(target(&path), rows(Format::Csv, false)).unwrap();
            (1..=2).for_each(|time| tick(&mut sink, time).unwrap());
            File::create(&path).unwrap();
            (3..=4).for_each(|time| tick(&mut sink, time).unwrap());
            has(&path, "1\n2\n");
        }
        let mut sink = Sink::open(Target::Append(&path), rows(Format::Csv, false)).unwrap();
        tick(&mut sink, 1).unwrap();
        // An interval that is not printed is a part of the next.
        let start = Instant::now();
        sink.time(start, start + std::time::Duration::from_millis(1900));
        sink.reopen().unwrap();
        tick(&mut sink, 2).unwrap();
        std::fs::rename(&path, &old).unwrap();
        sink.reopen().unwrap();
        tick(&mut sink, 3).unwrap();
        has(&old, "1\n2\n3\n4\n");
        has(&path, "1\n");
    }

    /// A file after one more second has been appended to it.
    fn appended(before: &str, format: Format, unix_time: bool) -> Result<String, String> {
        let thread = std::thread::current().id();
        let path = std::env::temp_dir().join(format!("ivtstat-{}-{thread:?}", std::process::id()));
        std::fs::write(&path, before).unwrap();
        let written = Sink::open(Target::Append(&path), rows(format, unix_time))
            .and_then(|mut sink| tick(&mut sink, 1));
        let after = std::fs::read_to_string(&path).unwrap();
        std::fs::remove_file(path).unwrap();
        assert!(written.is_ok() || after == before);
        written
            .map(|()| after)
            .map_err(|error| format!("{error:#}"))
    }

    const CSV: &str = "time,socket,metric,value,unit,coverage\n2.5,,a,1,W,1\n";
    const JSON: &str = "{\"time\":2.5,\"socket\":null}\n";

    #[test]
    fn a_recording_goes_on_with_its_header_and_its_time() {
        for (before, cut_off, format, added) in [
            (
                "",
                "",
                Format::Csv,
                "time,socket,metric,value,unit,coverage\n1\n",
            ),
            (CSV, "", Format::Csv, "3.5\n"),
            (CSV, "3.5,,a,", Format::Csv, "3.5\n"),
            (JSON, "{\"ti", Format::Json, "3.5\n"),
            ("notes\n", "", Format::Table, "\n1\n"),
        ] {
            let after = appended(&format!("{before}{cut_off}"), format, false);
            assert_eq!(after, Ok(format!("{before}{added}")));
        }
    }

    #[test]
    fn a_file_of_another_kind_is_left_alone() {
        for (before, format, unix_time, cure) in [
            (CSV, Format::Table, false, "--format csv"),
            (JSON, Format::Csv, false, "--format json"),
            (
                &CSV.replace("socket", "socket,box"),
                Format::Csv,
                false,
                "--per-box",
            ),
            (
                &JSON.replace("socket", "box"),
                Format::Json,
                false,
                "--per-box",
            ),
            (CSV, Format::Csv, true, "leave out --unix-time"),
            (
                &CSV.replace("2.5", "1800000000"),
                Format::Csv,
                false,
                "add --unix-time",
            ),
            ("notes", Format::Json, false, "another file"),
        ] {
            let error = appended(before, format, unix_time).unwrap_err();
            assert!(error.contains(cure), "{error}");
        }
    }
}
