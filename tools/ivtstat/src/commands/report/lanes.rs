// SPDX-License-Identifier: GPL-2.0

//! When each region was open, as a lane of bars along a time axis.

use super::axes::Axis;
use super::html::escape;
use super::plot::{times, SIZE};
use super::side::Side;
use libivtstat::recording::Region;

/// So many fit under every plot. More get a figure of their own, which has up to the second number.
const UNDER_A_PLOT: usize = 6;
const MOST_LANES: usize = 60;

fn lane(region: &Region, side: &Side, x: &Axis, factor: u16) -> String {
    let mut columns = Vec::from_iter(region.columns.iter().map(|column| column / factor));
    columns.dedup();
    let place = |column: u16| SIZE[0] * x.share(side.time(f64::from(column * factor)));
    let bars = columns.chunk_by(|a, b| a + 1 == *b).map(|bar| {
        let (first, last) = (place(bar[0]).floor(), place(bar[bar.len() - 1] + 1).round());
        format!("M{first} 1H{}", last.max(first + 1.0))
    });
    format!(
        "<div class=lane><svg role=img aria-label='when it was open' viewBox='0 0 {} 2' \
         preserveAspectRatio=none><path d='{}'/></svg>{}{}{}</div>\n",
        SIZE[0],
        String::from_iter(bars),
        side.prefix,
        escape(&region.name),
        if region.is_coarse {
            " (open at some time in these intervals)"
        } else {
            ""
        },
    )
}

fn lanes(sides: &[Side], x: &Axis, factor: u16) -> String {
    let lanes = String::from_iter(sides.iter().flat_map(|side| {
        let regions = side.run.regions.iter().take(MOST_LANES / sides.len());
        regions.map(move |region| lane(region, side, x, factor))
    }));
    format!("<div class=lanes>{lanes}</div>")
}

fn count(sides: &[Side]) -> usize {
    sides.iter().map(|side| side.run.regions.len()).sum()
}

/// Those that go under a plot with one column for each `factor` of a run's.
pub fn under_a_plot(sides: &[Side], x: &Axis, factor: u16) -> String {
    String::from_iter(
        (1..=UNDER_A_PLOT)
            .contains(&count(sides))
            .then(|| lanes(sides, x, factor)),
    )
}

/// The figure for regions that are too many for that.
pub fn timeline(sides: &[Side]) -> String {
    let (x, most) = (Side::axis(sides), MOST_LANES / sides.len());
    let is_cut = sides.iter().any(|side| side.run.regions.len() > most);
    let note = String::from_iter(
        is_cut.then(|| format!("<p class=faint>Only the first {most} are drawn.</p>")),
    );
    String::from_iter((count(sides) > UNDER_A_PLOT).then(|| {
        format!(
            "<section><h3>Regions</h3>{note}<div class='plot axis'>{}</div>{}</section>\n",
            times(&x),
            lanes(sides, &x, 1)
        )
    }))
}
