// SPDX-License-Identifier: GPL-2.0

//! The formats of `ivtstat stat`.

use super::table::{table, Row};
use libivtstat::measure::{Calls, Planned, Sample, Scope};
use libivtstat::metrics::{Level, Metric};
use libivtstat::recording::{significant, Format, Record};
use libivtstat::spread::Spread;
use libivtstat::stream::{Outcome, INTERVAL_SECONDS};

/// What each value is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    Machine,
    Socket,
    Box,
}

impl Detail {
    pub fn of(per_socket: bool, per_box: bool) -> Self {
        match (per_socket, per_box) {
            (_, true) => Self::Box,
            (true, _) => Self::Socket,
            _ => Self::Machine,
        }
    }

    /// The columns that it adds to a recording.
    pub fn columns(self) -> &'static str {
        if self == Self::Box {
            "box,"
        } else {
            ""
        }
    }

    fn scopes(self, planned: &Planned, sample: &Sample) -> Vec<Scope> {
        let of_socket = |&socket: &u32| match sample.boxes_of(planned, socket) {
            boxes if self == Self::Box && !boxes.is_empty() => boxes,
            _ => vec![Scope::Socket(socket)],
        };
        match self {
            Self::Machine => vec![Scope::Machine],
            _ => sample.sockets.iter().flat_map(of_socket).collect(),
        }
    }

    pub fn rows(self, (index, planned): (usize, &Planned), sample: &Sample) -> Vec<Row> {
        let row = |scope| Row {
            index,
            is_total: false,
            spread: Spread::default(),
            metric: planned.metric,
            scope,
            value: sample.value(planned, scope),
        };
        self.scopes(planned, sample).into_iter().map(row).collect()
    }
}

/// What all records of a moment have in common.
#[derive(Clone, Copy, Default)]
pub struct Moment {
    pub time: f64,
    /// As in [`Record`].
    pub run: Option<Option<u32>>,
    pub has_regions: bool,
}

pub struct Printer {
    pub format: Format,
    pub detail: Detail,
    /// The metrics that were asked for other than as a part of the summary.
    pub named: Vec<&'static Metric>,
}

impl Printer {
    fn is_named(&self, metric: &Metric) -> bool {
        self.named.iter().any(|named| named.name == metric.name)
    }

    /// Scripts get the same rows on every machine, and people those that tell them something.
    fn shows(&self, planned: &Planned, sample: &Sample) -> bool {
        let metric = planned.metric;
        self.format != Format::Table
            || self.is_named(metric)
            || metric.level != Level::Logged && sample.applies(planned)
    }

    pub fn rows(&self, sample: &Sample) -> Vec<Row> {
        let all = sample.plan.metrics.iter().enumerate();
        let shown = all.filter(|(_, planned)| self.shows(planned, sample));
        shown.flat_map(|it| self.detail.rows(it, sample)).collect()
    }

    /// Those of the metrics whose totals are worth showing, each with its rate and what that is of.
    pub fn rows_with_totals<'a>(&self, sample: &'a Sample) -> Vec<(Row, &'a Planned)> {
        let wanted = sample.plan.all().enumerate().filter(|(_, planned)| {
            let metric = planned.metric;
            let is_wanted = metric.level == Level::Summary || self.is_named(metric);
            is_wanted && metric.has_total() && sample.applies(planned)
        });
        let rows = wanted.flat_map(|it| {
            let rows = self.detail.rows(it, sample).into_iter();
            rows.map(move |row| {
                (
                    Row {
                        is_total: true,
                        ..row
                    },
                    it.1,
                )
            })
        });
        rows.collect()
    }

    /// The lines of CSV or JSON for some rows, and for some numbers that describe them.
    pub fn records(
        &self,
        moment: Moment,
        region: Option<&str>,
        numbers: &[((&str, &str), Spread)],
        rows: &[Row],
    ) -> String {
        let line = |record: Record, scope: Scope, spread: &Spread| {
            let record = Record {
                box_name: (self.detail == Detail::Box).then(|| scope.box_name()),
                run: moment.run,
                stddev: moment.run.map(|_| spread.stddev().map(significant)),
                region: moment.has_regions.then_some(region),
                ..record
            };
            record.line(self.format)
        };
        let numbers = numbers.iter().map(|(name, spread)| {
            line(
                Record::plain(moment.time, *name, spread.mean),
                Scope::Machine,
                spread,
            )
        });
        let rows = rows.iter().map(|row| {
            let record = Record::new(moment.time, row.scope.socket(), row.metric, row.value);
            line(record, row.scope, &row.spread)
        });
        rows.chain(numbers).collect()
    }

    /// The text for an interval, which may be the last of a run. A table leaves regions to its end.
    pub fn print(&self, moment: Moment, sample: &Sample, outcome: Option<Outcome>) -> String {
        if self.format == Format::Table {
            return table(format!("{:.3} s", moment.time), &self.rows(sample));
        }
        let length = Vec::from_iter(
            moment
                .run
                .map(|_| (INTERVAL_SECONDS, Spread::of(sample.seconds))),
        );
        let mut text = self.records(moment, None, &length, &self.rows(sample));
        for region in &sample.regions {
            let calls = Calls::FIELDS
                .into_iter()
                .zip(region.calls.values().map(Spread::of));
            let rows = self.rows(&region.sample);
            text += &self.records(moment, Some(&region.name), &Vec::from_iter(calls), &rows);
        }
        // It comes last, so that a file which has it has the whole run.
        let outcome = moment.run.and(outcome).map(Outcome::row);
        let outcome = Vec::from_iter(outcome.map(|(name, value)| (name, Spread::of(value))));
        text + &self.records(moment, None, &outcome, &[])
    }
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
            printer.print(
                Moment {
                    time: 1.000_123_4,
                    ..Moment::default()
                },
                &sample,
                None,
            )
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
            printer
                .print(Moment::default(), &sample, None)
                .contains(name)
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
