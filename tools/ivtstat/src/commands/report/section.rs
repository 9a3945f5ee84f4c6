// SPDX-License-Identifier: GPL-2.0

//! One metric's part of the page: its plot, and a legend with each line's figures.

use super::axes::Axis;
use super::html::escape;
use super::lanes::under_a_plot;
use super::plot::{self, COLOURS};
use super::side::Side;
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
    side: &'a Side<'a>,
    label: String,
    courses: Vec<&'a Course>,
}

/// With more series than so many colours, there is a line for each socket, or else just one.
fn lines<'a>(side: &'a Side, courses: &'a Courses, colours: usize) -> Vec<Line<'a>> {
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
        if groups.len() <= colours {
            break;
        }
    }
    let lines = groups.into_iter().map(|((socket, part), courses)| {
        let mut label = socket.map_or("all sockets".into(), |socket| format!("socket {socket}"));
        label.extend(part.map(|part| format!(", {part}")));
        label.extend((courses.len() > 1).then(|| format!(": the range of {}", courses.len())));
        Line {
            side,
            label,
            courses,
        }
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

    fn legend(&self, colour: &str, unit: &str) -> String {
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
                caveats(&total, self.side.run).join("; ")
            ),
            None => "<td class=faint colspan=3>no value".into(),
        };
        let label = self.side.prefix.to_owned() + &escape(&self.label);
        format!("<tr><td><span class=key style='color:{colour}'></span>{label}{figures}\n")
    }
}

fn figure(
    metric: &Metric,
    sides: &[Side],
    courses: fn(&Metric) -> &Courses,
    factor: u16,
) -> Option<String> {
    let having = sides
        .iter()
        .filter_map(|side| Some((side, courses(side.find(metric)?))));
    let lines = having.flat_map(|(side, own)| lines(side, own, COLOURS.len() / sides.len()));
    let lines = Some(Vec::from_iter(lines)).filter(|lines| !lines.is_empty())?;
    let x = Side::axis(sides);
    let range = range(lines.iter().flat_map(|line| line.courses.iter().copied()));
    let y = Axis::of_values(range.unwrap_or_default(), metric.unit == "%");
    let columns: Vec<_> = lines.iter().map(|line| line.columns(factor)).collect();
    let time = |line: usize, index: u16| {
        lines[line]
            .side
            .time((f64::from(index) + 0.5) * f64::from(factor))
    };
    let legend = lines.iter().zip(COLOURS);
    let legend = String::from_iter(legend.map(|(line, colour)| line.legend(colour, &metric.unit)));
    let plot = plot::draw(&columns, time, [&x, &y], &escape(&metric.name));
    Some(format!(
        "{plot}{}<table>{legend}</table>",
        under_a_plot(sides, &x, factor)
    ))
}

/// A plot has one column for each `factor` of a run's.
pub fn section(metric: &Metric, sides: &[Side], factor: u16) -> String {
    let about = escape(metric.ours().map_or("", |ours| &ours.about));
    let (name, unit) = (escape(&metric.name), escape(&metric.unit));
    let details = figure(metric, sides, |it| &it.details, factor);
    let details = details.map(|it| format!("<details><summary>Each box</summary>{it}</details>"));
    format!(
        "<section><h3>{name} <span class=faint>{unit}</span></h3><p class=faint>{about}</p>\n\
         {}{}</section>\n",
        figure(metric, sides, |it| &it.courses, factor).unwrap_or_default(),
        details.unwrap_or_default()
    )
}
