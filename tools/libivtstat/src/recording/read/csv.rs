// SPDX-License-Identifier: GPL-2.0

//! The columns of a CSV recording.

use super::row::{Row, HOST, MEND};
use crate::problem::Problem;
use crate::recording::record::{header, name_in, OF_REGIONS, OF_RUNS};
use csv_core::{ReadFieldResult, Reader, ReaderBuilder};
use itertools::Itertools;

const DELIMITERS: [u8; 4] = *b",;\t|";

const FIELDS: [&str; 13] = [
    "time", "socket", "box", "cpu", "metric", "value", "unit", "coverage", "pid", "task", "cgroup",
    "run", "region",
];

pub struct Layout {
    reader: Reader,
    /// The column of each of the [`FIELDS`].
    columns: [Option<usize>; 13],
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
        let has_a_flag = ["true", "false"]
            .iter()
            .any(|it| line.to_lowercase().contains(it));
        let of_owners = ["pid,task,shared,", "cgroup,name,shared,"]
            .into_iter()
            .filter(|_| has_a_flag);
        let of_top = of_owners.chain(["cpu,pid,task,"]).map(header);
        let of_stat = ["", "box,"].into_iter().cartesian_product(["", OF_RUNS]);
        let of_stat = of_stat.cartesian_product(["", OF_REGIONS]);
        let of_stat = of_stat.map(|((columns, runs), regions)| header(columns) + runs + regions);
        let forms = of_stat.chain(of_top).cartesian_product(DELIMITERS);
        let fitting = forms.filter_map(|(header, delimiter)| {
            let header = header.replace(',', &char::from(delimiter).to_string());
            let mut layout = Self::of_header(&header)?;
            layout.row(line).ok()??.checked().ok()?;
            Some((
                split(&mut layout.reader, line).len() != layout.width,
                layout,
            ))
        });
        Some(
            fitting
                .min_by_key(|&(has_another_width, _)| has_another_width)?
                .1,
        )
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
        // A run without marks may follow one with them.
        let has_regions = self.columns.last() == Some(&Some(self.width - 1));
        if fields.len() < self.width - usize::from(has_regions) || last >= self.width {
            let cause = format!("expected {} fields, but found {}", self.width, fields.len());
            return Err(Problem::new(cause, MEND));
        }
        let [time, socket, box_name, cpu, metric, value, unit, coverage, pid, task, cgroup, run, region] =
            self.columns
                .map(|column| column.map(|column| fields.get(column).map_or("", String::as_str)));
        let name = |cell: &str| (!cell.is_empty()).then(|| name_in(cell).to_owned());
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
            pid: pid
                .filter(|_| cpu.is_none())
                .map(|pid| self.index("pid", pid))
                .transpose()?,
            task: task.and_then(name),
            cgroup: cgroup.map(name),
            run: run.map(|run| self.number("run", run)).transpose()?,
            region: region.and_then(name),
            seconds: None,
            span: None,
            weight: None,
            metric: metric.unwrap_or_default().into(),
            value: self.number("value", value.unwrap_or_default())?,
            unit: unit.map(Into::into),
        }))
    }
}
