// SPDX-License-Identifier: GPL-2.0

//! Which metrics get a plot, and how fine.

use super::html::{escape, within};
use super::lanes::timeline;
use super::section::{range, section};
use super::side::Side;
use libivtstat::recording::Metric;
use std::collections::HashSet;

/// The plots get coarser, and then fewer, until they have no more bytes than this.
const ROOM_FOR_PLOTS: usize = 1_800_000;
const COARSEST: u16 = 32;
/// For the totals, the plots and each list of names.
pub const MOST_METRICS: usize = 300;

/// As many sections as there is room for.
fn sections(metrics: &[&Metric], sides: &[Side]) -> Vec<String> {
    let at = |factor| {
        let all = metrics.iter().take(MOST_METRICS);
        within(
            ROOM_FOR_PLOTS,
            all.map(|metric| section(metric, sides, factor)),
        )
    };
    let finer = (0..COARSEST.ilog2()).map(|power| at(1 << power));
    let mut whole = finer.filter(|sections| sections.len() == metrics.len().min(MOST_METRICS));
    whole.next().unwrap_or_else(|| at(COARSEST))
}

/// The names of the metrics that have nothing to plot, and the plots of the others.
pub fn plots(sides: &[Side]) -> String {
    let (mut plotted, mut zero, mut without) = (Vec::new(), Vec::new(), Vec::new());
    let (all, mut seen) = (sides.iter().flat_map(|it| &it.run.metrics), HashSet::new());
    for metric in all.filter(|it| seen.insert((&it.name, &it.unit))) {
        let own = Vec::from_iter(
            sides
                .iter()
                .filter_map(|side| Some((side.run, side.find(metric)?))),
        );
        let is_whole = own.iter().all(|(run, own)| {
            own.courses
                .values()
                .all(|it| it.total.seconds >= 0.999 * run.recorded)
        });
        match range(
            own.iter()
                .flat_map(|(_, it)| it.courses.values().chain(it.details.values())),
        ) {
            None => without.push(&*metric.name),
            Some([0.0, 0.0]) if is_whole && own.len() == sides.len() => zero.push(&*metric.name),
            Some(_) => plotted.push(metric),
        }
    }
    let sections = sections(&plotted, sides);
    let rest = Vec::from_iter(plotted[sections.len()..].iter().map(|it| &*it.name));
    let lists = [
        ("Always 0", zero),
        ("Without any value", without),
        ("Left out for want of room", rest),
    ];
    let paragraph = |(title, names): &(&str, Vec<&str>)| {
        let (named, more) = names.split_at(names.len().min(MOST_METRICS));
        let more = (!more.is_empty()).then(|| format!(", and {} more", more.len()));
        let (named, more) = (escape(&named.join(", ")), more.unwrap_or_default());
        format!("<p class=faint>{title}: {named}{more}.</p>\n")
    };
    let lists = lists.iter().filter(|(_, names)| !names.is_empty());
    let lists = String::from_iter(lists.map(paragraph));
    format!(
        "<h2>Over time</h2>\n{lists}{}{}",
        timeline(sides),
        sections.concat()
    )
}
