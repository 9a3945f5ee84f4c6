// SPDX-License-Identifier: GPL-2.0

//! The values of a recording, sorted in bounded memory. A long one goes through a temporary file.

use anyhow::{Context, Result};
use itertools::{Either, Itertools};
use std::cmp::Ordering;
use std::fs::File;
use std::os::unix::fs::FileExt;

/// So many entries are sorted in memory, and so many are read at a time from each such chunk.
const CHUNK: usize = if cfg!(test) { 8 } else { 1 << 18 };
const BLOCK: usize = if cfg!(test) { 2 } else { 1 << 8 };
const BYTES: usize = 64;

const NO_ROOM: &str = "cannot use a temporary file; TMPDIR says where it goes";

/// One value. NaN stands for no length, no number or no weight. A span has its ends as value and coverage.
#[derive(Clone, Copy)]
pub struct Entry {
    pub time: f64,
    pub seconds: f64,
    pub value: f64,
    pub coverage: f64,
    /// What its row has as `run`, or 0.
    pub label: f64,
    pub weight: f64,
    pub series: u32,
    pub line: u32,
    /// Two ways to cut the file into runs: at its headers, and also wherever the time goes back.
    pub runs: [u32; 2],
}

impl Entry {
    fn to_bytes(self) -> impl Iterator<Item = u8> {
        let numbers = [
            self.time,
            self.seconds,
            self.value,
            self.coverage,
            self.label,
            self.weight,
        ];
        let indexes = [self.series, self.line, self.runs[0], self.runs[1]];
        let numbers = numbers.into_iter().flat_map(f64::to_ne_bytes);
        numbers.chain(indexes.into_iter().flat_map(u32::to_ne_bytes))
    }

    fn from_bytes(bytes: &[u8]) -> Self {
        let number = |at: usize| f64::from_ne_bytes(std::array::from_fn(|i| bytes[at + i]));
        let index = |at: usize| u32::from_ne_bytes(std::array::from_fn(|i| bytes[at + i]));
        Self {
            time: number(0),
            seconds: number(8),
            value: number(16),
            coverage: number(24),
            label: number(32),
            weight: number(40),
            series: index(48),
            line: index(52),
            runs: [index(56), index(60)],
        }
    }

    fn compare(&self, other: &Self, cut: usize) -> Ordering {
        let key = |it: &Self| (it.runs[cut], it.time.abs().to_bits(), it.series, it.line);
        key(self).cmp(&key(other))
    }
}

/// Gives its entries back by their run, their time and their series.
#[derive(Default)]
pub struct Spool {
    /// It has whole chunks, each of which is sorted.
    file: Option<File>,
    chunks: usize,
    rest: Vec<Entry>,
    /// Which of an entry's runs counts.
    pub cut: usize,
}

fn read(file: &File, first: usize, count: usize) -> Result<Vec<Entry>> {
    let mut bytes = vec![0; count * BYTES];
    let read = file.read_exact_at(&mut bytes, (first * BYTES) as u64);
    read.context(NO_ROOM)?;
    Ok(bytes.chunks(BYTES).map(Entry::from_bytes).collect())
}

fn write(file: &File, chunk: usize, entries: &mut [Entry], cut: usize) -> Result<()> {
    entries.sort_unstable_by(|a, b| a.compare(b, cut));
    let bytes = Vec::from_iter(entries.iter().flat_map(|entry| entry.to_bytes()));
    let written = file.write_all_at(&bytes, (chunk * CHUNK * BYTES) as u64);
    written.context(NO_ROOM)
}

impl Spool {
    pub fn push(&mut self, entry: Entry) -> Result<()> {
        if self.rest.len() == CHUNK {
            let file = self.file.take().map_or_else(tempfile::tempfile, Ok);
            let file = self.file.insert(file.context(NO_ROOM)?);
            write(file, self.chunks, &mut self.rest, self.cut)?;
            self.chunks += 1;
            self.rest.clear();
        }
        self.rest.push(entry);
        Ok(())
    }

    /// Goes by another of the entries' runs from now on.
    pub fn cut_by(&mut self, cut: usize) -> Result<()> {
        self.cut = cut;
        for (file, chunk) in self.file.iter().cartesian_product(0..self.chunks) {
            write(file, chunk, &mut read(file, chunk * CHUNK, CHUNK)?, cut)?;
        }
        Ok(())
    }

    pub fn sorted(&mut self) -> impl Iterator<Item = Result<Entry>> + '_ {
        let cut = self.cut;
        self.rest.sort_unstable_by(|a, b| a.compare(b, cut));
        let chunks = self.file.iter().cartesian_product(0..self.chunks);
        let chunks = chunks.map(|(file, chunk)| {
            let firsts = (chunk * CHUNK..(chunk + 1) * CHUNK).step_by(BLOCK);
            Either::Left(firsts.map(|first| read(file, first, BLOCK)).flatten_ok())
        });
        let rest = Either::Right(self.rest.iter().copied().map(Ok));
        chunks.chain([rest]).kmerge_by(move |a, b| match (a, b) {
            (Ok(a), Ok(b)) => a.compare(b, cut).is_lt(),
            _ => a.is_err(),
        })
    }
}
