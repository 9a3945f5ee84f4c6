// SPDX-License-Identifier: GPL-2.0

//! The formats of `ivtstat stat`.

use libivtstat::measure::{Estimate, Planned, Sample, Scope, Value, Withheld};
use libivtstat::metrics::{Level, Metric, Unit};
use libivtstat::recording::{Format, Record};

/// What each value is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    Machine,
    Socket,
    Box,
}

impl Detail {
    /// The columns that it adds to a recording.
    pub fn columns(self) -> &'static str {
        if self == Self::Box {
            "box,"
        } else {
            ""
        }
    }

    pub fn scopes(self, planned: &Planned, sample: &Sample) -> Vec<Scope> {
        let of_socket = |&socket: &u32| match sample.boxes_of(planned, socket) {
            boxes if self == Self::Box && !boxes.is_empty() => boxes,
            _ => vec![Scope::Socket(socket)],
        };
        match self {
            Self::Machine => vec![Scope::Machine],
            _ => sample.sockets.iter().flat_map(of_socket).collect(),
        }
    }

    fn rows(self, planned: &Planned, sample: &Sample) -> Vec<Row> {
        let row = |scope| Row {
            metric: planned.metric,
            scope,
            value: sample.value(planned, scope),
        };
        self.scopes(planned, sample).into_iter().map(row).collect()
    }
}

pub struct Row {
    pub metric: &'static Metric,
    pub scope: Scope,
    pub value: Value,
}

pub struct Printer {
    pub format: Format,
    pub detail: Detail,
    /// The metrics that were asked for other than as a part of the summary.
    pub named: Vec<&'static Metric>,
}

fn or_empty(field: Option<impl ToString>) -> String {
    field.map_or(String::new(), |field| field.to_string())
}

fn cell(value: Value, humanize: impl Fn(f64) -> (String, String)) -> String {
    let Some(number) = value.number else {
        return match value.withheld {
            Some(Withheld::Slept) => "socket slept",
            Some(Withheld::NeedsModule) => "needs module",
            None if value.is_measured() => "   no events",
            None => "not measured",
        }
        .into();
    };
    let (number, unit) = humanize(number);
    let kind = match value.estimate {
        _ if !value.is_estimate() => return format!("{number:>7} {unit}"),
        Estimate::Slices => "slices",
        Estimate::Time => "time",
        Estimate::Uneven => "uneven",
    };
    let percent = (100.0 * value.coverage).max(1.0);
    format!("{number:>7} {unit:<4} ({percent:.0}% {kind})")
}

impl Printer {
    pub fn is_named(&self, metric: &Metric) -> bool {
        self.named.iter().any(|named| named.name == metric.name)
    }

    /// Scripts get the same rows on every machine, and people those that tell them something.
    fn shows(&self, planned: &Planned, sample: &Sample) -> bool {
        let metric = planned.metric;
        self.format != Format::Table
            || self.is_named(metric)
            || metric.level != Level::Logged && sample.applies(planned)
    }

    /// The text for the interval that ended at `time`.
    pub fn print(&self, time: f64, sample: &Sample) -> String {
        let shown = sample.plan.metrics.iter().filter(|p| self.shows(p, sample));
        let rows: Vec<_> = shown.flat_map(|p| self.detail.rows(p, sample)).collect();
        if self.format == Format::Table {
            return table(format!("{time:.3} s"), "", &rows, Unit::humanize);
        }
        let record = |row: &Row| Record {
            box_name: (self.detail == Detail::Box).then(|| row.scope.box_name()),
            ..Record::new(time, row.scope.socket(), row.metric, row.value)
        };
        rows.iter()
            .map(|row| record(row).line(self.format))
            .collect()
    }
}

/// A line for each metric and box, which begins with `prefix`, and a column for each socket.
pub fn table(
    heading: String,
    prefix: &str,
    rows: &[Row],
    humanize: fn(Unit, f64) -> (String, String),
) -> String {
    let mut sockets: Vec<_> = rows.iter().map(|row| row.scope.socket()).collect();
    sockets.sort();
    sockets.dedup();
    let title = |socket: &Option<u32>| match socket {
        Some(socket) => format!("    socket {socket}"),
        None => " all sockets".into(),
    };
    let mut lines = vec![(heading, sockets.iter().map(title).collect::<Vec<_>>())];
    for rows in rows.chunk_by(|a, b| a.metric.name == b.metric.name) {
        let first = lines.len();
        for row in rows {
            let own = or_empty(row.scope.box_name().map(|name| format!(" {name}")));
            let label = format!("{prefix}{}{own}", row.metric.name);
            let known = lines[first..].iter().position(|line| line.0 == label);
            let index = known.map_or(lines.len(), |index| first + index);
            if known.is_none() {
                lines.push((label, vec![String::new(); sockets.len()]));
            }
            let column = sockets.partition_point(|&socket| socket < row.scope.socket());
            lines[index].1[column] = cell(row.value, |number| humanize(row.metric.unit, number));
        }
    }

    let label_width = lines.iter().map(|line| line.0.len()).max().unwrap_or(0);
    let cells = lines.iter().flat_map(|line| &line.1);
    // A closing bracket may take up a space of the gap, so that two sockets fit into 80 columns.
    let width = cells
        .map(|cell| cell.trim_end_matches(')').len() + 1)
        .max()
        .unwrap_or(0);
    let join = |(label, cells): &(String, Vec<String>)| {
        let start = format!("{label:<label_width$} ");
        let line = cells
            .iter()
            .fold(start, |line, cell| format!("{line} {cell:<width$}"));
        line.trim_end().to_owned() + "\n"
    };
    lines.iter().map(join).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use libivtstat::events::Kind;
    use libivtstat::machine::Place;
    use libivtstat::measure::invented::{invent, plausible};
    use libivtstat::measure::Plan;
    use libivtstat::metrics::catalog::select;

    /// An interval on a machine without QPI, whose last channel is dead and second socket idle.
    fn printed(format: Format) -> String {
        let names = ["mem_bw_reads", "llc_hit_pct", "qpi_link_util", "cores_c0"];
        let plan = Plan::new(&select(&names).unwrap()).into();
        let count = |kind| match kind {
            Kind::Qpi => 0,
            Kind::Imc => 2,
            _ => 1,
        };
        let rate = |place: Place, terms: &str| match (place.socket, place.kind, place.number) {
            (1, Kind::Imc, 1) => None,
            (1, Kind::Cbo, _) => Some(0.0),
            _ => plausible(place, terms),
        };
        let sample = invent(&plan, 2, count, rate);
        let print = |detail| {
            let named = select(&names).unwrap();
            let printer = Printer {
                format,
                detail,
                named,
            };
            printer.print(1.000_123_4, &sample)
        };
        [Detail::Machine, Detail::Socket, Detail::Box]
            .map(print)
            .join("=====\n")
    }

    #[test]
    fn only_the_summarys_table_leaves_out_what_the_machine_cannot_have() {
        let plan = Plan::new(&select(&["summary"]).unwrap()).into();
        let has = |format, sockets, name: &str| {
            let sample = invent(
                &plan,
                sockets,
                |kind| u8::from(kind != Kind::Qpi),
                plausible,
            );
            let (detail, named) = (Detail::Machine, Vec::new());
            let printer = Printer {
                format,
                detail,
                named,
            };
            printer.print(1.0, &sample).contains(name)
        };
        for (name, on_one, on_two) in [
            ("llc_data_read_hit_pct", true, true),
            ("cross_socket_mem_bw", false, true),
            ("qpi_link_util", false, false),
            ("llc_hit_pct", false, false),
        ] {
            assert_eq!(
                [1, 2].map(|sockets| has(Format::Table, sockets, name)),
                [on_one, on_two],
                "{name}"
            );
            assert!(
                has(Format::Csv, 1, name) && has(Format::Json, 1, name),
                "{name}"
            );
        }
    }

    #[test]
    fn the_table_stays_as_it_is() {
        insta::assert_snapshot!("table", printed(Format::Table));
    }

    #[test]
    fn csv_stays_as_it_is() {
        insta::assert_snapshot!("csv", printed(Format::Csv));
    }

    #[test]
    fn json_stays_as_it_is() {
        insta::assert_snapshot!("json", printed(Format::Json));
    }
}
