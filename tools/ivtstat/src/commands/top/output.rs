// SPDX-License-Identifier: GPL-2.0

//! The formats of `ivtstat top`.

use libivtstat::measure::misses::Row;
use libivtstat::recording::{Format, Record};

pub fn records(time: f64, rows: &[Row], format: Format) -> String {
    let mut text = String::new();
    for (row, &(metric, value)) in rows
        .iter()
        .flat_map(|row| row.values.iter().map(move |v| (row, v)))
    {
        let task = row.task.as_ref();
        let record = Record {
            cpu: Some(row.cpu),
            pid: Some(task.map(|task| task.pid)),
            task: Some(task.and_then(|task| task.name.as_deref())),
            ..Record::new(time, Some(row.socket), metric, value)
        };
        text += &record.line(format);
    }
    text
}

fn cells(row: &Row) -> [String; 7] {
    let figure = |index: usize| {
        let (metric, value) = row.values[index];
        let mark = if value.is_estimate() { "~" } else { "" };
        let shown = value
            .number
            .map(|number| format!("{mark}{}", metric.unit.show(number)));
        shown.unwrap_or("-".into())
    };
    let coverage = 100.0 * row.values[0].1.coverage;
    [
        row.cpu
            .map_or("no thread".into(), |cpu| format!("cpu {cpu}")),
        row.socket.to_string(),
        figure(0),
        figure(1),
        figure(2),
        format!(
            "{:.0}%",
            if coverage > 0.0 {
                coverage.max(1.0)
            } else {
                0.0
            }
        ),
        row.task.as_ref().map_or(String::new(), |task| {
            format!("{} {}", task.pid, task.name.as_deref().unwrap_or("(ended)"))
        }),
    ]
}

/// A line of headings, which begins with `corner`, and one for each row.
pub fn table(corner: &str, rows: &[Row]) -> Vec<String> {
    let headings = [
        corner,
        "socket",
        "read misses",
        "all misses",
        "memory",
        "coverage",
        "task",
    ];
    let width = corner.len().max("no thread".len());
    let line = |[who, socket, reads, all, bytes, coverage, task]: [String; 7]| {
        let figures = format!("{socket:>6} {reads:>11} {all:>11} {bytes:>12} {coverage:>8}");
        format!("{who:<width$} {figures}  {task}")
            .trim_end()
            .to_owned()
    };
    let all = std::iter::once(headings.map(String::from)).chain(rows.iter().map(cells));
    all.map(line).collect()
}
