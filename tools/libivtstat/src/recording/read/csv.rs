// SPDX-License-Identifier: GPL-2.0

//! The columns of a CSV recording.

use super::row::{Row, HOST, MEND};
use crate::problem::Problem;
use crate::recording::record::header;
use csv_core::{ReadFieldResult, Reader, ReaderBuilder};
use itertools::Itertools;

const DELIMITERS: [u8; 4] = *b",;\t|";

const FIELDS: [&str; 8] = [
    "time", "socket", "box", "cpu", "metric", "value", "unit", "coverage",
];

pub struct Layout {
    reader: Reader,
    /// The column of each of the [`FIELDS`].
    columns: [Option<usize>; 8],
    host: Option<usize>,
    /// How many columns have a name.
    width: usize,
    /// What the numbers have had before their decimals.
    mark: Option<char>,
}

fn split(reader: &mut Reader, line: &str) -> Vec<String> {
    let (mut input, mut output) = (line.as_bytes(), vec![0; line.len() + 1]);
    let (mut fields, mut length) = (Vec::new(), 0);
    reader.reset();
    loop {
        let (result, taken, given) = reader.read_field(input, &mut output[length..]);
        (input, length) = (&input[taken..], length + given);
        match result {
            ReadFieldResult::InputEmpty => {}
            ReadFieldResult::Field { .. } => {
                let field = String::from_utf8_lossy(&output[..std::mem::take(&mut length)]);
                fields.push(field.trim().into());
            }
            _ => return fields,
        }
    }
}

impl Layout {
    pub fn of_header(line: &str) -> Option<Self> {
        let (line, delimiters) = (line.to_lowercase(), DELIMITERS.iter());
        let mut likely =
            delimiters.filter(|&&d| line.contains("metric") && line.contains(char::from(d)));
        likely.find_map(|&delimiter| {
            let mut reader = ReaderBuilder::new().delimiter(delimiter).build();
            let names = split(&mut reader, &line);
            let column = |field: &str| names.iter().position(|name| name == field);
            column("time").and(column("metric")).and(column("value"))?;
            Some(Self {
                columns: FIELDS.map(column),
                host: HOST.into_iter().find_map(column),
                width: names.iter().rposition(|name| !name.is_empty())? + 1,
                mark: (delimiter == b',').then_some('.'),
                reader,
            })
        })
    }

    /// That of one of ivtstat's own headers, if this row fits it. A sort can put the header anywhere.
    pub fn of_row(line: &str) -> Option<Self> {
        let forms = DELIMITERS
            .into_iter()
            .cartesian_product(["", "box,", "cpu,pid,task,"]);
        forms.into_iter().find_map(|(delimiter, columns)| {
            let header = header(columns).replace(',', &char::from(delimiter).to_string());
            let mut layout = Self::of_header(&header)?;
            layout.row(line).ok()??.checked().ok()?;
            Some(layout)
        })
    }

    fn number(&mut self, field: &str, text: &str) -> Result<Option<f64>, Problem> {
        let is_null = |word: &&str| word.eq_ignore_ascii_case(text);
        if ["", "null", "na", "n/a", "#n/a", "nan", "none"]
            .iter()
            .any(is_null)
        {
            return Ok(None);
        }
        let mark = text.chars().find(|&c| c == '.' || c == ',');
        self.mark = self.mark.or(mark);
        let cause = || format!("the {field} {text:?} is no plain number");
        if mark.is_some() && mark != self.mark {
            let cure = "save the file with one decimal mark, and without separators for thousands";
            return Err(Problem::new(cause(), cure));
        }
        let number = text.replacen(',', ".", 1).parse();
        number.map(Some).map_err(|_| Problem::new(cause(), MEND))
    }

    fn index(&mut self, field: &str, text: &str) -> Result<Option<u32>, Problem> {
        match self.number(field, text)? {
            Some(number) if number != f64::from(number as u32) => {
                Err(Problem::new(format!("there is no {field} {text:?}"), MEND))
            }
            number => Ok(number.map(|number| number as u32)),
        }
    }

    /// There is none on a line whose fields are all empty.
    pub fn row(&mut self, line: &str) -> Result<Option<Row>, Problem> {
        let fields = split(&mut self.reader, line);
        let Some(last) = fields.iter().rposition(|field| !field.is_empty()) else {
            return Ok(None);
        };
        if fields.len() < self.width || last >= self.width {
            let cause = format!("expected {} fields, but found {}", self.width, fields.len());
            return Err(Problem::new(cause, MEND));
        }
        let [time, socket, box_name, cpu, metric, value, unit, coverage] = self
            .columns
            .map(|column| column.map(|column| &*fields[column]));
        let mut required = |field, text: Option<&str>| {
            let number = self.number(field, text.unwrap_or("1"))?;
            number.ok_or_else(|| Problem::new(format!("the {field} is missing"), MEND))
        };
        Ok(Some(Row {
            time: required("time", time)?,
            coverage: required("coverage", coverage)?,
            socket: self.index("socket", socket.unwrap_or_default())?,
            box_name: box_name.filter(|name| !name.is_empty()).map(Into::into),
            cpu: cpu.map(|cpu| self.index("cpu", cpu)).transpose()?,
            host: self.host.map(|column| fields[column].clone()),
            seconds: None,
            metric: metric.unwrap_or_default().into(),
            value: self.number("value", value.unwrap_or_default())?,
            unit: unit.map(Into::into),
        }))
    }
}
