// SPDX-License-Identifier: GPL-2.0

//! Reading a recording, also after it has been through an editor or a spreadsheet.

mod csv;
mod row;

use super::native::{About, VERSION};
use super::record::GOES_ON;
use crate::problem::Problem;
use crate::text::Lines;
use anyhow::Result;
use csv::Layout;
use flate2::bufread::MultiGzDecoder;
pub use row::Row;
use row::MEND;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::Deserialize;
use std::io::{BufRead, BufReader, ErrorKind};

/// How many lines may come before a header.
const MOST_TITLES: u64 = 100;

enum Format {
    Unknown,
    Csv(Box<Layout>),
    Json,
}

/// What a line has.
pub enum Item {
    /// A comment, a title or nothing.
    Nothing,
    /// The names of the columns, which as a rule begin a run.
    Header {
        begins_a_run: bool,
    },
    About(Box<About>),
    Rows(Vec<Row>),
}

pub struct Reader<'a> {
    lines: Lines<Box<dyn BufRead + 'a>>,
    format: Format,
    /// The first line that is neither empty nor a header, while the format is unknown.
    first_title: Option<u64>,
    /// The next header begins no run.
    goes_on: bool,
    /// What was skipped.
    pub notes: Vec<String>,
}

fn no_recording(line: u64) -> Problem {
    let cause = "expected a CSV header with time, metric and value, or a JSON object";
    let cure = "make a recording with 'ivtstat record'; a table cannot be read";
    Problem::new(cause, cure).at(format!("line {line}"))
}

fn object<T: DeserializeOwned>(line: &str) -> Result<T, Problem> {
    serde_json::from_str(line).map_err(|error| {
        let text = error.to_string();
        let cause = text
            .rsplit_once(" at line ")
            .map_or(&*text, |(cause, _)| cause);
        Problem::new(
            cause,
            format!("{MEND}. Each line has to be one whole object"),
        )
    })
}

fn json(line: &str) -> Result<Item, Problem> {
    #[derive(Deserialize)]
    struct Kind {
        ivtstat_recording: Option<u64>,
        values: Option<IgnoredAny>,
    }
    let kind: Kind = object(line)?;
    Ok(match (kind.ivtstat_recording, kind.values) {
        (Some(1..=VERSION), _) => Item::About(object(line)?),
        (Some(version), _) => Err(Problem::new(
            format!("the recording has format {version}, and this ivtstat reads up to {VERSION}"),
            "open it with a later ivtstat",
        ))?,
        (None, Some(_)) => Item::Rows(Row::of_line(object(line)?)?),
        (None, None) => Item::Rows(vec![object::<Row>(line)?.checked()?]),
    })
}

impl<'a> Reader<'a> {
    pub fn new(mut input: impl BufRead + 'a) -> Result<Self> {
        let input: Box<dyn BufRead> = match input.fill_buf()? {
            [0x1f, 0x8b, ..] => Box::new(BufReader::new(MultiGzDecoder::new(input))),
            _ => Box::new(input),
        };
        Ok(Self {
            lines: Lines::new(input)?,
            format: Format::Unknown,
            first_title: None,
            goes_on: false,
            notes: Vec::new(),
        })
    }

    /// The number of the last line.
    pub fn line(&self) -> u64 {
        self.lines.number
    }

    pub fn is_json(&self) -> bool {
        matches!(self.format, Format::Json)
    }

    fn parse(&mut self, line: &str) -> Result<Item, Problem> {
        // Files that have been joined have a byte-order mark in the middle.
        let line = line.trim_start_matches('\u{feff}');
        let start = line.trim_start();
        if start.trim_start_matches('"').starts_with(GOES_ON) {
            self.goes_on = true;
            return Ok(Item::Nothing);
        }
        // A comment's sign stands alone, which that of a spreadsheet's #VALUE! does not.
        if matches!(start.split_whitespace().next(), None | Some("#")) || start.starts_with("sep=")
        {
            return Ok(Item::Nothing);
        } else if let (Format::Unknown, None) = (&self.format, self.first_title) {
            self.format = match Layout::of_row(line) {
                _ if start.starts_with('{') => Format::Json,
                Some(layout) => Format::Csv(layout.into()),
                None => Format::Unknown,
            };
        }
        let row = match &mut self.format {
            Format::Json => return json(line),
            Format::Csv(layout) => layout.row(line),
            Format::Unknown => Ok(None),
        };
        if let Ok(Some(row)) = row {
            return Ok(Item::Rows(vec![row.checked()?]));
        } else if let Some(layout) = Layout::of_header(line) {
            if let Some(first) = self.first_title.take() {
                let last = self.line() - 1;
                self.notes.push(format!(
                    "Lines {first} to {last} come before the header, and are skipped."
                ));
            }
            self.format = Format::Csv(layout.into());
            let begins_a_run = !std::mem::take(&mut self.goes_on);
            return Ok(Item::Header { begins_a_run });
        } else if matches!(self.format, Format::Unknown) {
            self.first_title.get_or_insert(self.lines.number);
        }
        row.map(|_| Item::Nothing)
    }

    /// What the next line has, unless the file has ended.
    pub fn next(&mut self) -> Result<Option<Item>> {
        let line = match self.lines.next() {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                let note = format!("The gzip file is cut off after line {}.", self.line());
                self.notes.push(note);
                None
            }
            line => line?,
        };
        let Some(line) = line else {
            return self
                .first_title
                .map_or(Ok(None), |line| Err(no_recording(line).into()));
        };
        let (number, was_known) = (self.line(), !matches!(self.format, Format::Unknown));
        let mut item = line.and_then(|line| self.parse(&line));
        // A cut within the last number of CSV leaves one that reads well.
        let is_odd = |row: &Row| row.value.is_some() && row.coverage == 0.0;
        let may_be_cut = !self.lines.is_whole && !self.is_json();
        if may_be_cut && matches!(&item, Ok(Item::Rows(rows)) if rows.iter().any(is_odd)) {
            item = Err(no_recording(number));
        }
        match (item, self.first_title) {
            (Ok(item), first) if first.is_none_or(|it| number <= it + MOST_TITLES) => {
                Ok(Some(item))
            }
            (_, Some(first)) => Err(no_recording(first))?,
            (Err(problem), _) if !was_known || self.lines.is_whole => {
                Err(problem.at(format!("line {number}")))?
            }
            _ => {
                let note = format!("Line {number}, the last, is cut off and is skipped.");
                self.notes.push(note);
                Ok(Some(Item::Nothing))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CSV: &str = "time,socket,box,metric,value,unit,coverage
1.5,0,imc_1,\"a,\"\"b\",12800000000,B/s,0.25
1.5,,,c,,%,0
";
    const JSON: &str = r#"{"time":1.5,"socket":0,"box":"imc_1","metric":"a,\"b","value":1.28e10,"unit":"B/s","coverage":0.25}
{"time":1.5,"socket":null,"metric":"c","value":null,"unit":"%","coverage":0.0}
"#;

    fn read(text: &str) -> Result<(Vec<Row>, Vec<String>)> {
        let (mut reader, mut rows) = (Reader::new(text.as_bytes())?, Vec::new());
        while let Some(item) = reader.next()? {
            if let Item::Rows(own) = item {
                rows.extend(own);
            }
        }
        Ok((rows, reader.notes))
    }

    #[test]
    fn every_way_of_saving_gives_the_same_rows() {
        let (rows, notes) = read(JSON).unwrap();
        assert_eq!(
            (&*rows[0].metric, rows[0].value, rows[1].value),
            ("a,\"b", Some(12.8e9), None)
        );
        assert!(rows.len() == 2 && notes.is_empty());
        let spreadsheet =
            "sep=;\r\nMy run;;\r\n;;\r\nMetric; Time ;Socket;Box;Value;Unit;Coverage;\r
\"a,\"\"b\";1,5;0,0;imc_1;1,28E+10;B/s;0,25;\r\n;;;;;;;\r\nc;1,5;;;NA;%;0;";
        let twice = CSV.replace("1.5,,", "time,socket,box,metric,value,unit,coverage\n1.5,,");
        let twice = twice + "# the end\n";
        for text in [CSV, CSV.trim_end(), JSON.trim_end(), spreadsheet, &twice] {
            assert_eq!(read(text).unwrap().0, rows, "{text}");
        }
    }

    #[test]
    fn a_last_line_that_is_cut_off_anywhere_is_noted_and_skipped() {
        for text in [CSV, JSON] {
            let whole = text.lines().find(|line| line.contains("imc_1")).unwrap();
            let lengths = 1..whole.find("0.25").unwrap() + 3;
            for rest in lengths.map(|length| &whole[..length]).chain(["\0\0\0"]) {
                let (rows, notes) = read(&format!("{text}{rest}")).unwrap();
                assert!(rows.len() == 2 && notes[0].contains("cut off"), "{rest}");
            }
        }
    }

    #[test]
    fn other_damage_is_an_error_with_its_line() {
        for (text, right, wrong, line) in [
            (CSV, "time", "when", 1),
            (CSV, "12800000000", "12.8 GB", 2),
            (CSV, "12800000000", "NaN5", 2),
            (CSV, "12800000000", "inf", 2),
            (CSV, "12800000000", "-1e99", 2),
            (CSV, "12800000000", "12,800", 2),
            (CSV, "0.25", "25", 2),
            (CSV, "1.5,0", "1.5,0.5", 2),
            (CSV, "1.5,,", ",,", 3),
            (CSV, "1.5,0", "#VALUE!,0", 2),
            (CSV, ",c,", ",,", 3),
            (CSV, ",%,0", ",%", 3),
            (CSV, "1.5,,", "done\n1.5,,", 3),
            (
                JSON,
                "{\"time\":1.5,\"socket\":0",
                "\"time\":1.5,\"socket\":0",
                1,
            ),
            (JSON, "1.28e10", "\"much\"", 1),
            (JSON, "\"value\":null,", "", 2),
            (JSON, "0.0}", "0.0", 2),
            ("time;metric;value\n1,5;a;1\n", "a;1", "a;1.234", 2),
        ] {
            let error = read(&text.replace(right, wrong)).unwrap_err().to_string();
            assert!(
                error.starts_with(&format!("line {line}: ")),
                "{wrong}: {error}"
            );
        }
    }
}
