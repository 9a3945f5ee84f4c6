// SPDX-License-Identifier: GPL-2.0

//! One plot over time. No text of the recording goes into it.
//!
//! The lines are SVG, which stretches to any width. The labels are HTML, which keeps its size.

use super::axes::Axis;
use libivtstat::recording::Column;

pub const SIZE: [f64; 2] = [1000.0, 200.0];

/// These stand out from white and from near black alike. The page's style has the other colours.
pub const COLOURS: [&str; 8] = [
    "#2b83d6", "#d96b0c", "#1f9c62", "#d64a8e", "#8f6be0", "#9a8610", "#1298a6", "#858585",
];

/// The points of each stretch without a gap, as columns and values.
fn strokes(columns: &[Column]) -> Vec<Vec<(u16, f32)>> {
    let stroke = |columns: &[Column]| {
        let mut stroke: Vec<(u16, f32)> = Vec::new();
        for &Column {
            index, low, high, ..
        } in columns
        {
            let falls = stroke
                .last()
                .is_some_and(|&(_, last)| last - low > high - last);
            let [first, second] = if falls { [high, low] } else { [low, high] };
            // A stroke of one point would not show.
            stroke.extend((stroke.is_empty() || low < high).then_some((index, first)));
            stroke.push((index, second));
        }
        stroke
    };
    let stretches = columns.chunk_by(|_, next| !next.follows_gap);
    stretches.map(stroke).collect()
}

/// The lines get the [`COLOURS`] in turn. `time` gives that of a line's column, and `title` is escaped.
pub fn draw(
    lines: &[Vec<Column>],
    time: impl Fn(usize, u16) -> f64,
    [x, y]: [&Axis; 2],
    title: &str,
) -> String {
    let [width, height] = SIZE;
    let mut plot = format!(
        "<div class=plot><svg role=img aria-label='{title} over time' \
         viewBox='0 0 {width} {height}' preserveAspectRatio=none>"
    );
    let down = |value| 1.0 - y.share(value);
    let rule = |&(value, _): &(f64, _)| format!("M0 {:.0}H{width}", height * down(value));
    plot += &format!(
        "<path d='{}'/>",
        String::from_iter(y.labels.iter().map(rule))
    );
    // Where lines meet, the first is on top.
    for ((line, columns), colour) in lines.iter().enumerate().zip(COLOURS).rev() {
        plot += &format!("\n<g stroke='{colour}'>");
        for stroke in strokes(columns) {
            let place = |&(index, value): &(u16, f32)| {
                [
                    width * x.share(time(line, index)),
                    height * down(value.into()),
                ]
                .map(f64::round)
            };
            let mut points: Vec<_> = stroke.iter().map(place).collect();
            // A level stretch needs only its ends.
            let levels = points.chunk_by(|a, b| a[1] == b[1]);
            let ends = levels.flat_map(|level| level.iter().step_by((level.len() - 1).max(1)));
            points = ends.copied().collect();
            let points = points.iter().map(|[x, y]| format!("{x},{y} "));
            plot += &format!(
                "<polyline points='{}'/>",
                String::from_iter(points).trim_end()
            );
        }
        plot += "</g>";
    }
    plot += "</svg>\n";
    for (value, lines) in &y.labels {
        plot += &format!(
            "<span class=y style=top:{:.0}%>{}</span>",
            100.0 * down(*value),
            lines[0]
        );
    }
    plot + &times(x) + "</div>\n"
}

/// The labels of a time axis.
pub fn times(x: &Axis) -> String {
    let mut labels = String::new();
    for (index, (time, lines)) in x.labels.iter().enumerate() {
        // A narrow screen has room for every other one.
        let class = if x.labels.len() > 4 && index % 2 == 1 {
            "'x wide'"
        } else {
            "x"
        };
        let (left, text) = (100.0 * x.share(*time), lines.join("<br>"));
        labels += &format!("<span class={class} style=left:{left:.1}%>{text}</span>");
    }
    labels
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_breaks_at_a_gap_and_keeps_the_peak_beside_it() {
        let column = |(index, low, high, follows_gap)| Column {
            index,
            low,
            high,
            follows_gap,
        };
        let columns = [
            (0, 1.0, 1.0, false),
            (2, 2.0, 2.0, false),
            (3, 1.0, 9.0, true),
            (8, 4.0, 4.0, true),
        ];
        let expected = [
            vec![(0, 1.0), (0, 1.0), (2, 2.0)],
            vec![(3, 1.0), (3, 9.0)],
            vec![(8, 4.0), (8, 4.0)],
        ];
        assert_eq!(strokes(&columns.map(column)), expected);
    }
}
