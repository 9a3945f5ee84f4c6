// SPDX-License-Identifier: GPL-2.0

//! The lines of a file as editors and spreadsheets save it: in UTF-8 or UTF-16, with or without a
//! byte-order mark, and with any line ends.

use crate::problem::Problem;
use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};
use std::io::{self, BufRead, BufReader};

const LONGEST_LINE: usize = 1 << 20;

pub struct Lines<R> {
    /// UTF-8, unless the file is no text.
    input: BufReader<DecodeReaderBytes<R, Vec<u8>>>,
    /// The last line ended in a carriage return, to which a line feed may belong.
    had_return: bool,
    bytes: Vec<u8>,
    /// Of the last line.
    pub number: u64,
    /// Whether the last line has its end.
    pub is_whole: bool,
}

impl<R: BufRead> Lines<R> {
    pub fn new(mut input: R) -> io::Result<Self> {
        let without_a_mark = match input.fill_buf()? {
            [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
            [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
            _ => None,
        };
        let mut decoder = DecodeReaderBytesBuilder::new();
        decoder
            .encoding(without_a_mark)
            .utf8_passthru(true)
            .strip_bom(true);
        Ok(Self {
            input: BufReader::new(decoder.build(input)),
            had_return: false,
            bytes: Vec::new(),
            number: 0,
            is_whole: true,
        })
    }

    /// Adds to the line what is at hand of it, and says whether it has ended.
    fn take(&mut self) -> io::Result<bool> {
        let at_hand = self.input.fill_buf()?;
        let length = at_hand.iter().position(|byte| b"\r\n".contains(byte));
        let (text, rest) = at_hand.split_at(length.unwrap_or(at_hand.len()));
        let (end, taken) = (rest.first().copied(), text.len());
        self.bytes.extend(text);
        self.input.consume(taken + usize::from(end.is_some()));
        if end.is_none() && taken > 0 {
            return Ok(false);
        }
        let belongs_to_the_last = self.had_return && end == Some(b'\n') && self.bytes.is_empty();
        (self.had_return, self.is_whole) = (end == Some(b'\r'), end.is_some());
        Ok(!belongs_to_the_last)
    }

    fn text(&self) -> Result<String, Problem> {
        let cure = "unpack the file unless it is gzip, or save it as UTF-8";
        let text = String::from_utf8(self.bytes.clone());
        text.map_err(|_| Problem::new("this is not UTF-8 or UTF-16 text", cure))
    }

    /// The next line, or why it is not text. There is none at the end of the file.
    pub fn next(&mut self) -> io::Result<Option<Result<String, Problem>>> {
        self.bytes.clear();
        while !self.take()? {
            if self.bytes.len() > LONGEST_LINE {
                let cause = format!(
                    "line {} is longer than {LONGEST_LINE} bytes",
                    self.number + 1
                );
                let problem = Problem::new(cause, "check that this is the right file");
                return Err(io::Error::other(problem));
            }
        }
        if self.bytes.is_empty() && !self.is_whole {
            return Ok(None);
        }
        self.number += 1;
        Ok(Some(self.text()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8]) -> Vec<(String, bool)> {
        let mut lines = Lines::new(io::BufReader::with_capacity(5, bytes)).unwrap();
        let next = || Some((lines.next().unwrap()?.unwrap_or("?".into()), lines.is_whole));
        std::iter::from_fn(next).collect()
    }

    #[test]
    fn every_encoding_and_line_end_gives_the_same_lines() {
        let expected = [("a long é", true), ("", true), ("b", false)].map(|(t, w)| (t.into(), w));
        for (mark, end) in [("", "\n"), ("\u{feff}", "\r\n"), ("", "\r")] {
            let text = format!("{mark}a long é{end}{end}b");
            let units = || text.encode_utf16();
            assert_eq!(read(text.as_bytes()), expected);
            assert_eq!(
                read(&Vec::from_iter(units().flat_map(u16::to_le_bytes))),
                expected
            );
            assert_eq!(
                read(&Vec::from_iter(units().flat_map(u16::to_be_bytes))),
                expected
            );
        }
    }

    #[test]
    fn what_is_no_text_costs_its_own_line_only() {
        let bytes = [&b"\xe9\n"[..], b"\xff\nb\n"].concat();
        let lines: Vec<_> = read(&bytes).into_iter().map(|line| line.0).collect();
        assert_eq!(lines, ["?", "?", "b"]);
    }

    #[test]
    fn an_endless_line_is_refused() {
        let mut lines = Lines::new(io::BufReader::new(io::repeat(b'a'))).unwrap();
        let error = lines.next().unwrap_err().to_string();
        assert!(error.contains("longer than 1048576 bytes"), "{error}");
    }
}
