// SPDX-License-Identifier: GPL-2.0

//! Where the output goes, and what its times count from.

use super::record::{Format, UNIX_TIMES};
use crate::problem::Problem;
use anyhow::{Context, Result};
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::time::{Duration, SystemTime};

/// How much of each end of a recording is looked at, which is many lines.
const END: u64 = 16_384;

/// A file that takes the text of one interval after another.
pub struct Sink {
    file: File,
    /// What comes before the next text, and before each later one.
    before: [String; 2],
    /// The time at which this run starts, unless times are since 1970.
    start: Option<f64>,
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

/// Fails unless what a file begins with is what these options would have begun it with.
fn check_kind(first: &str, header: &str, format: Format) -> Result<(), Problem> {
    let (own, name) = match first {
        _ if first.starts_with("time,socket,") => (Format::Csv, "csv"),
        _ if first.starts_with("{\"time\":") => (Format::Json, "json"),
        _ if format == Format::Table => return Ok(()),
        _ => return Err(Problem::new("it is no recording", "choose another file")),
    };
    let agrees = |field: &str| first.contains(&format!("\"{field}\":")) == header.contains(field);
    let has_same_fields = match own {
        Format::Csv => first == header,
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

impl Sink {
    /// `columns` are the fields that come between `socket` and `metric`, each with its comma.
    pub fn open(target: Target, format: Format, columns: &str, unix_time: bool) -> Result<Self> {
        let header = format!("time,socket,{columns}metric,value,unit,coverage");
        let new = |file| Self {
            file,
            before: match format {
                Format::Table => ["".into(), "\n".into()],
                Format::Csv => [format!("{header}\n"), "".into()],
                Format::Json => Default::default(),
            },
            start: (!unix_time).then_some(0.0),
            warning: None,
        };
        match target {
            Target::Create(path) => File::create(path)
                .map(new)
                .context(path.display().to_string()),
            Target::Append(path) => {
                let file = File::options()
                    .read(true)
                    .append(true)
                    .create(true)
                    .open(path);
                let mut sink = file.map(new).context(path.display().to_string())?;
                let resumed = sink.resume(format, &header);
                resumed.with_context(|| format!("cannot append to {}", path.display()))?;
                Ok(sink)
            }
            Target::Open(file) => {
                let mut sink = new(file);
                // With times since the start, only the header shows for sure where a run begins.
                if unix_time && begins_with(&sink.file, &sink.before[0]) {
                    sink.before[0] = sink.before[1].clone();
                }
                Ok(sink)
            }
        }
    }

    /// Goes on where the file ends, without another header and with the time that it has reached.
    fn resume(&mut self, format: Format, header: &str) -> Result<()> {
        let length = self.file.metadata()?.len();
        if length == 0 {
            return Ok(());
        }
        let head = part(&self.file, 0, length)?;
        let head = String::from_utf8_lossy(&head);
        let first = head.trim_start_matches('\u{feff}').lines().next();
        check_kind(first.unwrap_or_default(), header, format)?;
        self.before[0] = self.before[1].clone();
        if format == Format::Table {
            return Ok(());
        }

        let tail = part(&self.file, length.saturating_sub(END), length)?;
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
            match (time >= UNIX_TIMES, &mut self.start) {
                (false, Some(start)) => *start = time,
                (true, None) => {}
                (true, _) => Err(Problem::new("its times are since 1970", "add --unix-time"))?,
                (false, _) => Err(Problem::new(
                    "its times are since its start",
                    "leave out --unix-time",
                ))?,
            }
        }
        if whole > 0 && !rest.is_empty() {
            self.warning =
                Some("the recording's last line has no end, as when it is cut off, and is dropped");
            self.file.set_len(length - rest.len() as u64)?;
        } else if !rest.is_empty() {
            self.before[0] = "\n".into();
        }
        Ok(())
    }

    /// The time to print for now, which is so long after the start.
    pub fn time(&self, elapsed: Duration) -> f64 {
        match self.start {
            Some(start) => start + elapsed.as_secs_f64(),
            None => SystemTime::UNIX_EPOCH
                .elapsed()
                .unwrap_or_default()
                .as_secs_f64(),
        }
    }

    /// Writes the text of an interval, or any other block.
    pub fn write(&mut self, text: &str) -> Result<()> {
        let later = self.before[1].clone();
        let text = std::mem::replace(&mut self.before[0], later) + text;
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

    /// A file after one more second has been appended to it.
    fn appended(before: &str, format: Format, unix_time: bool) -> Result<String, String> {
        let thread = std::thread::current().id();
        let path = std::env::temp_dir().join(format!("ivtstat-{}-{thread:?}", std::process::id()));
        std::fs::write(&path, before).unwrap();
        let written = Sink::open(Target::Append(&path), format, "", unix_time)
            .and_then(|mut sink| sink.write(&format!("{}\n", sink.time(Duration::from_secs(1)))));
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
