// SPDX-License-Identifier: GPL-2.0

//! One metric's part of the page: its plot, and a legend with each line's figures.

use super::axes::Axis;
use super::html::escape;
use super::plot::{self, COLOURS};
use libivtstat::metrics::Unit;
use libivtstat::recording::{Column, Course, Metric, Run};
use libivtstat::stream::{Location, Total};
use std::collections::BTreeMap;

type Courses = BTreeMap<Location, Course>;

fn show(unit: &str, value: f64) -> String {
    let known = Unit::from_symbol(unit).map(|unit| unit.show(value));
    escape(&known.unwrap_or_else(|| format!("{value:.3} {unit}")))
}

/// The lowest and the highest value of some series, if they have any.
pub fn range<'a>(courses: impl IntoIterator<Item = &'a Course>) -> Option<[f64; 2]> {
    let ranges = courses.into_iter().filter_map(|course| course.range);
    ranges.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

/// What has to be said of values that are estimates, or are missing for some of the time.
pub fn caveats(total: &Total, run: &Run) -> Vec<String> {
    let missing = 100.0 - 100.0 * total.seconds / run.recorded;
    let coverage = 100.0 * total.covered / total.seconds;
    let caveats = [
        (missing > 0.001).then(|| format!("no value for {:.2}% of the time", missing.max(0.01))),
        (coverage < 99.5).then(|| format!("an estimate, with a coverage of {coverage:.0}%")),
    ];
    caveats.into_iter().flatten().collect()
}

/// What one line of a plot stands for: a series, or the range of several.
struct Line<'a> {
    label: String,
    courses: Vec<&'a Course>,
}

/// With more series than colours, there is a line for each socket, or else just one.
fn lines(courses: &Courses) -> Vec<Line<'_>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for (has_sockets, has_parts) in [(true, true), (true, false), (false, false)] {
        groups.clear();
        for (Location { socket, part }, course) in courses {
            let key = (
                socket.filter(|_| has_sockets),
                part.as_ref().filter(|_| has_parts),
            );
            groups.entry(key).or_default().push(course);
        }
        if groups.len() <= COLOURS.len() {
            break;
        }
    }
    let lines = groups.into_iter().map(|((socket, part), courses)| {
        let mut label = socket.map_or("all sockets".into(), |socket| format!("socket {socket}"));
        label.extend(part.map(|part| format!(", {part}")));
        label.extend((courses.len() > 1).then(|| format!(": the range of {}", courses.len())));
        Line { label, courses }
    });
    lines.collect()
}

impl Line<'_> {
    fn columns(&self, factor: u16) -> Vec<Column> {
        let own = |course: &&Course| Column::merged(course.columns.iter().copied(), factor);
        let mut columns: Vec<_> = self.courses.iter().flat_map(own).collect();
        columns.sort_by_key(|column| column.index);
        Column::merged(columns.into_iter(), 1)
    }

    fn legend(&self, colour: &str, unit: &str, run: &Run) -> String {
        let total = Total::of_all(self.courses.iter().map(|course| &course.total));
        let seconds = total.seconds * self.courses.len() as f64;
        let figures = match range(self.courses.iter().copied()) {
            Some([_, peak]) => format!(
                "<td class=number>mean {}<td class=number>peak {}<td class=caveat>{}",
                show(
                    unit,
                    if seconds > 0.0 {
                        total.sum / seconds
                    } else {
                        peak
                    }
                ),
                show(unit, peak),
                caveats(&total, run).join("; ")
            ),
            None => "<td class=faint colspan=3>no value".into(),
        };
        let label = escape(&self.label);
        format!("<tr><td><span class=key style='color:{colour}'></span>{label}{figures}\n")
    }
}

fn figure(metric: &Metric, courses: &Courses, run: &Run, factor: u16) -> String {
    let lines = lines(courses);
    let x = Axis::of_time(run.start, run.end);
    let range = range(courses.values()).unwrap_or_default();
    let y = Axis::of_values(range, metric.unit == "%");
    let columns: Vec<_> = lines.iter().map(|line| line.columns(factor)).collect();
    let [first, width] = run.columns;
    let time = |index: u16| first + (f64::from(index) + 0.5) * f64::from(factor) * width;
    let legend = lines.iter().zip(COLOURS);
    let legend = legend.map(|(line, colour)| line.legend(colour, &metric.unit, run));
    let plot = plot::draw(&columns, time, [&x, &y], &escape(&metric.name));
    format!("{plot}<table>{}</table>", String::from_iter(legend))
}

/// A plot has one column for each `factor` of the run's.
pub fn section(metric: &Metric, run: &Run, factor: u16) -> String {
    let about = escape(metric.ours().map_or("", |ours| &ours.about));
    let (name, unit) = (escape(&metric.name), escape(&metric.unit));
    let details = (!metric.details.is_empty()).then(|| {
        let figure = figure(metric, &metric.details, run, factor);
        format!("<details><summary>Each box</summary>{figure}</details>")
    });
    format!(
        "<section><h3>{name} <span class=faint>{unit}</span></h3><p class=faint>{about}</p>\n\
         {}{}</section>\n",
        figure(metric, &metric.courses, run, factor),
        details.unwrap_or_default()
    )
}
