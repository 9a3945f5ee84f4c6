// SPDX-License-Identifier: GPL-2.0

//! Standard output and standard error, either of which may be closed.

use libivtstat::text::plain;
use std::io::{self, ErrorKind, Write};

/// Tells the user something that is no part of the output. A closed stderr is no reason to stop.
pub fn warn(text: impl std::fmt::Display) {
    // It may quote a file or a name.
    let lines = text.to_string().split('\n').map(plain).collect::<Vec<_>>();
    let _ = writeln!(io::stderr(), "ivtstat: {}", lines.join("\n"));
}

/// The same for whole lines of our own.
pub fn tell(lines: &str) {
    let _ = io::stderr().write_all(lines.as_bytes());
}

pub fn warn_all(warnings: Vec<String>) {
    warnings.into_iter().for_each(warn);
}

pub fn print(text: impl AsRef<[u8]>) -> io::Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(text.as_ref())?;
    out.flush()
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let cause = error.downcast_ref::<io::Error>();
    cause.is_some_and(|cause| cause.kind() == ErrorKind::BrokenPipe)
}

/// Breaks lines between words, but not within a command in quotes.
pub fn wrap(text: &str, width: usize) -> Vec<String> {
    let mut lines = Vec::new();
    for paragraph in text.lines() {
        let (mut line, mut is_quoted, mut before) = (String::new(), false, ' ');
        let words = paragraph.split(|c| {
            // An apostrophe within a word opens no quote.
            is_quoted ^= c == '\'' && (is_quoted || before == ' ');
            before = c;
            c == ' ' && !is_quoted
        });
        for word in words {
            if !line.is_empty() && line.len() + word.len() > width {
                lines.push(std::mem::take(&mut line).trim_end().into());
            }
            line = line + word + " ";
        }
        lines.push(line.trim_end().into());
    }
    lines
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_command_stays_on_one_line() {
        let lines = super::wrap("one two three\nrun 'a b c d e' now", 8);
        assert_eq!(lines, ["one two", "three", "run", "'a b c d e'", "now"]);
    }

    #[test]
    fn an_apostrophe_does_not_keep_a_line_from_breaking() {
        assert_eq!(
            super::wrap("a box's clock ticks", 8),
            ["a box's", "clock", "ticks"]
        );
    }
}
