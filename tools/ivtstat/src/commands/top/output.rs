// SPDX-License-Identifier: GPL-2.0

//! The formats of `ivtstat top`.

use libivtstat::measure::misses::{Grouping, Owner, Row};
use libivtstat::measure::Value;
use libivtstat::recording::{Format, Record};

/// The fields that [`records`] has between `socket` and `metric`.
pub fn columns(by: Grouping) -> &'static str {
    match by {
        Grouping::Cpu => "cpu,pid,task,",
        Grouping::Process => "pid,task,shared,",
        Grouping::Cgroup => "cgroup,name,shared,",
    }
}

pub fn records(time: f64, by: Grouping, rows: &[Row], format: Format) -> String {
    let mut text = String::new();
    for row in rows {
        let (pid, path, name) = match &row.owner {
            Some(Owner::Task { pid, name }) => (Some(*pid), None, name.as_deref()),
            Some(Owner::Cgroup { path, name }) => (None, Some(&**path), Some(&**name)),
            None => (None, None, None),
        };
        let (by_cpu, by_cgroup) = (by == Grouping::Cpu, by == Grouping::Cgroup);
        for &(metric, value) in &row.values {
            let record = Record {
                cpu: by_cpu.then_some(row.cpu),
                pid: (!by_cgroup).then_some(pid),
                task: (!by_cgroup).then_some(name),
                cgroup: by_cgroup.then_some(path),
                name: by_cgroup.then_some(name),
                shared: (!by_cpu).then_some(row.is_shared),
                ..Record::new(time, Some(row.socket), metric, value)
            };
            text += &record.line(format);
        }
    }
    text
}

fn marked(value: Value, text: Option<String>) -> String {
    let mark = if value.is_estimate() { "~" } else { "" };
    text.map_or("-".into(), |text| format!("{mark}{text}"))
}

fn figure(row: &Row, index: usize) -> String {
    let (metric, value) = row.values[index];
    marked(value, value.number.map(|number| metric.unit.show(number)))
}

/// That of the memory traffic.
fn coverage(row: &Row) -> String {
    let percent = 100.0 * row.values[2].1.coverage;
    format!("{:.0}%", if percent > 0.0 { percent.max(1.0) } else { 0.0 })
}

/// The share of the memory traffic that goes to another socket.
fn remote(row: &Row) -> String {
    let [all, remote] = [2, 3].map(|index| row.values[index].1);
    if all.number == Some(0.0) {
        return String::new();
    }
    let share = remote.number.zip(all.number).map(|(own, all)| own / all);
    marked(remote, share.map(|share| format!("{:.0}%", 100.0 * share)))
}

fn owner(row: &Row) -> Option<String> {
    Some(match row.owner.as_ref()? {
        Owner::Task { pid, name } => format!("{pid} {}", name.as_deref().unwrap_or("(ended)")),
        Owner::Cgroup { name, .. } => name.clone(),
    })
}

fn of_cpus(corner: &str, rows: &[Row]) -> Vec<String> {
    let headings = [
        corner,
        "socket",
        "read misses",
        "all misses",
        "memory",
        "coverage",
        "task",
    ];
    let cells = |row: &Row| {
        let mark = row.is_shared.then(|| "(shared)".into());
        [
            row.cpu
                .map_or("no thread".into(), |cpu| format!("cpu {cpu}")),
            row.socket.to_string(),
            figure(row, 0),
            figure(row, 1),
            figure(row, 2),
            coverage(row),
            Vec::from_iter(owner(row).into_iter().chain(mark)).join(" "),
        ]
    };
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

/// The name comes last, as it can have any length. The data reads make room for it.
fn of_owners(corner: &str, kind: &str, rows: &[Row]) -> Vec<String> {
    let headings = [
        corner,
        "socket",
        "all misses",
        "memory",
        "remote",
        "coverage",
        kind,
    ];
    let cells = |row: &Row| {
        [
            if row.is_shared { "shared" } else { "" }.into(),
            row.socket.to_string(),
            figure(row, 1),
            figure(row, 2),
            remote(row),
            coverage(row),
            owner(row).unwrap_or("(the rest)".into()),
        ]
    };
    let width = corner.len().max("shared".len());
    let line = |[mark, socket, all, bytes, remote, coverage, name]: [String; 7]| {
        let figures = format!("{socket:>6} {all:>11} {bytes:>12} {remote:>6} {coverage:>8}");
        format!("{mark:<width$} {figures}  {name}")
    };
    let all = std::iter::once(headings.map(String::from)).chain(rows.iter().map(cells));
    all.map(line).collect()
}

/// A line of headings, which begins with `corner`, and one for each row.
pub fn table(corner: &str, by: Grouping, rows: &[Row]) -> Vec<String> {
    match by {
        Grouping::Cpu => of_cpus(corner, rows),
        Grouping::Process => of_owners(corner, "process", rows),
        Grouping::Cgroup => of_owners(corner, "cgroup", rows),
    }
}
