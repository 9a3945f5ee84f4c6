// SPDX-License-Identifier: GPL-2.0

//! Reading a recording, also after it has been through an editor or a spreadsheet.

mod csv;
mod row;

use crate::problem::Problem;
use crate::text::Lines;
use anyhow::Result;
use csv::Layout;
pub use row::Row;
use row::MEND;
use std::io::BufRead;

/// How many lines may come before a header.
const MOST_TITLES: u64 = 100;

enum Format {
    Unknown,
    Csv(Box<Layout>),
    Json,
}

pub struct Reader<R> {
    lines: Lines<R>,
    format: Format,
    /// The first line that is neither empty nor a header, while the format is unknown.
    first_title: Option<u64>,
    /// Whether there is a header between the last row and the one before it.
    pub follows_header: bool,
    /// What was skipped.
    pub notes: Vec<String>,
}

fn no_recording(line: u64) -> Problem {
    let cause = "expected a CSV header with time, metric and value, or a JSON object";
    let cure = "record with 'ivtstat stat --format csv -o FILE'; a table cannot be read";
    Problem::new(cause, cure).at(format!("line {line}"))
}

fn json(line: &str) -> Result<Row, Problem> {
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

impl<R: BufRead> Reader<R> {
    pub fn new(input: R) -> Result<Self> {
        Ok(Self {
            lines: Lines::new(input)?,
            format: Format::Unknown,
            first_title: None,
            follows_header: false,
            notes: Vec::new(),
        })
    }

    /// The number of the line that the last row is on.
    pub fn line(&self) -> u64 {
        self.lines.number
    }

    fn parse(&mut self, line: &str) -> Result<Option<Row>, Problem> {
        // Files that have been joined have a byte-order mark in the middle.
        let line = line.trim_start_matches('\u{feff}');
        let start = line.trim_start();
        // A comment's sign stands alone, which that of a spreadsheet's #VALUE! does not.
        if matches!(start.split_whitespace().next(), None | Some("#")) || start.starts_with("sep=")
        {
            return Ok(None);
        } else if start.starts_with('{') && !matches!(self.format, Format::Csv(_)) {
            self.format = Format::Json;
            return json(line)?.checked().map(Some);
        }
        let row = match &mut self.format {
            Format::Json => return json(line).map(Some),
            Format::Csv(layout) => layout.row(line),
            Format::Unknown => Ok(None),
        };
        if let Ok(Some(row)) = row {
            return row.checked().map(Some);
        } else if let Some(layout) = Layout::of_header(line) {
            if let Some(first) = self.first_title.take() {
                let last = self.line() - 1;
                self.notes.push(format!(
                    "Lines {first} to {last} come before the header, and are skipped."
                ));
            }
            (self.format, self.follows_header) = (Format::Csv(layout.into()), true);
            return Ok(None);
        } else if matches!(self.format, Format::Unknown) {
            self.first_title.get_or_insert(self.lines.number);
        }
        row
    }

    pub fn next(&mut self) -> Result<Option<Row>> {
        self.follows_header = false;
        while let Some(line) = self.lines.next()? {
            let (number, was_known) = (self.line(), !matches!(self.format, Format::Unknown));
            let mut row = line.and_then(|line| self.parse(&line));
            // A cut within the last number leaves one that reads well.
            let is_odd = |row: &Row| row.value.is_some() && row.coverage == 0.0;
            if !self.lines.is_whole && matches!(&row, Ok(Some(row)) if is_odd(row)) {
                row = Err(no_recording(number));
            }
            match (row, self.first_title) {
                (Ok(None), Some(first)) if number > first + MOST_TITLES => break,
                (Ok(None), _) => {}
                (_, Some(_)) => break,
                (Ok(row), _) => return Ok(row),
                (Err(_), _) if was_known && !self.lines.is_whole => {
                    self.notes.push(format!(
                        "Line {number}, the last, is cut off and is skipped."
                    ));
                }
                (Err(problem), _) => Err(problem.at(format!("line {number}")))?,
            }
        }
        self.first_title
            .map_or(Ok(None), |line| Err(no_recording(line).into()))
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
        while let Some(row) = reader.next()? {
            rows.push(row);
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
            (CSV, "12800000000", "-1", 2),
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
