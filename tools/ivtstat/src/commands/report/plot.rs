// SPDX-License-Identifier: GPL-2.0

//! One plot over time, as SVG. No text of the recording goes into it.

use anyhow::Result;
use libivtstat::metrics::with_prefix;
use libivtstat::recording::{Column, Columns};
use plotters::prelude::*;

const SIZE: (u32, u32) = (860, 190);

/// These stand out from white and from near black alike. The page's style has the other colours.
pub const COLOURS: [RGBColor; 8] = [
    RGBColor(0x2b, 0x83, 0xd6),
    RGBColor(0xd9, 0x6b, 0x0c),
    RGBColor(0x1f, 0x9c, 0x62),
    RGBColor(0xd6, 0x4a, 0x8e),
    RGBColor(0x8f, 0x6b, 0xe0),
    RGBColor(0x9a, 0x86, 0x10),
    RGBColor(0x12, 0x98, 0xa6),
    RGBColor(0x85, 0x85, 0x85),
];

pub struct Axes {
    /// The seconds in all, and those in a column.
    pub span: f64,
    pub column: f64,
    pub top: f64,
}

/// The points of each stretch without a gap, as columns and values.
fn strokes(columns: &Columns) -> Vec<Vec<(usize, f32)>> {
    let mut strokes = vec![Vec::new()];
    for (index, &column) in columns.0.iter().enumerate() {
        let Column { low, high, has_gap } = column;
        strokes.extend(has_gap.then(Vec::new));
        if let Some(stroke) = strokes.last_mut().filter(|_| column.has_values()) {
            let falls = stroke
                .last()
                .is_some_and(|&(_, last)| last - low > high - last);
            let [first, second] = if falls { [high, low] } else { [low, high] };
            // A stroke of one point would not show.
            stroke.extend((stroke.is_empty() || low < high).then_some((index, first)));
            stroke.push((index, second));
        }
        strokes.extend(has_gap.then(Vec::new));
    }
    strokes.retain(|stroke| !stroke.is_empty());
    strokes
}

fn short(number: f64) -> String {
    let text = format!("{number:.4}");
    text.trim_end_matches('0').trim_end_matches('.').into()
}

/// The lines get the [`COLOURS`] in turn.
pub fn draw(lines: &[Columns], axes: &Axes) -> Result<String> {
    let (seconds, unit) = match axes.span {
        ..600.0 => (1.0, "s"),
        ..10_800.0 => (60.0, "min"),
        ..345_600.0 => (3600.0, "h"),
        _ => (86_400.0, "d"),
    };
    let (end, mut svg) = (axes.span.max(1e-3) / seconds, String::new());
    let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
    let mut chart = ChartBuilder::on(&area)
        .margin_top(10)
        .margin_right(24)
        .x_label_area_size(24)
        .y_label_area_size(56)
        .build_cartesian_2d(0.0..end, 0.0..axes.top)?;
    chart
        .configure_mesh()
        .disable_x_mesh()
        .max_light_lines(0)
        .x_labels(9)
        .y_labels(6)
        .label_style(("sans-serif", 15))
        .x_label_formatter(&|&time| format!("{} {unit}", short(time)))
        .y_label_formatter(&|&value| {
            let (number, prefix) = with_prefix(value);
            format!("{} {prefix}", short(number))
        })
        .draw()?;
    // Where lines meet, the first is on top.
    for (columns, colour) in lines.iter().zip(COLOURS).rev() {
        let point = |(index, value): (usize, f32)| {
            let time = (index as f64 + 0.5) * axes.column / seconds;
            (time.min(end), f64::from(value))
        };
        let path = |stroke: Vec<_>| {
            PathElement::new(Vec::from_iter(stroke.into_iter().map(point)), colour)
        };
        chart.draw_series(strokes(columns).into_iter().map(path))?;
    }
    area.present()?;
    drop((chart, area));
    Ok(svg)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_breaks_at_a_gap_and_keeps_the_peak_beside_it() {
        let mut columns = Columns::default();
        for (index, value) in [(0, 1.0), (2, 2.0), (3, 9.0), (3, 1.0), (4, 3.0), (8, 4.0)] {
            columns.add(index, value);
        }
        (columns.at(3).has_gap, columns.at(6).has_gap) = (true, true);
        let expected = [
            vec![(0, 1.0), (0, 1.0), (2, 2.0)],
            vec![(3, 1.0), (3, 9.0)],
            vec![(4, 3.0), (4, 3.0)],
            vec![(8, 4.0), (8, 4.0)],
        ];
        assert_eq!(strokes(&columns), expected);
    }
}
