// SPDX-License-Identifier: GPL-2.0

//! The page: findings first, then totals and plots.

use super::plot::{self, Axes, COLOURS};
use anyhow::Result;
use libivtstat::metrics::{catalog, Unit};
use libivtstat::recording::{Columns, Metric, Place, Run, Series};
use std::collections::BTreeMap;
use std::time::{Duration, UNIX_EPOCH};

/// The plots get coarser until the page has no more bytes than this.
const LARGEST_PAGE: usize = 1_900_000;
const MOST_PLOTS: usize = 220;

fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        match character {
            '&' | '<' | '>' | '"' | '\'' => escaped += &format!("&#{};", u32::from(character)),
            _ if character.is_control() => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(character),
        }
    }
    escaped
}

fn show(unit: &str, value: f64) -> String {
    let known = Unit::from_symbol(unit).map(|unit| unit.show(value));
    escape(&known.unwrap_or_else(|| format!("{value:.3} {unit}")))
}

fn length(seconds: f64) -> String {
    match seconds {
        ..100.0 => format!("{seconds:.1} s"),
        _ => humantime::format_duration(Duration::from_secs(seconds.round() as u64)).to_string(),
    }
}

/// What one line of a plot stands for: a series, or the range of several.
struct Line<'a> {
    label: String,
    series: Vec<&'a Series>,
}

fn label((socket, box_name, cpu): &Place) -> String {
    let socket = socket.map_or("all sockets".into(), |socket| format!("socket {socket}"));
    let parts = [
        Some(socket),
        box_name.clone(),
        cpu.map(|cpu| format!("cpu {cpu}")),
    ];
    Vec::from_iter(parts.into_iter().flatten()).join(", ")
}

/// With more series than colours, there is a line for each socket, or else just one.
fn lines(metric: &Metric) -> Vec<Line<'_>> {
    let coarsenings: [fn(&Place) -> Place; 3] = [
        Place::clone,
        |place| (place.0, None, None),
        |_| (None, None, None),
    ];
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for coarsen in coarsenings {
        groups.clear();
        for (place, series) in &metric.series {
            groups.entry(coarsen(place)).or_default().push(series);
        }
        if groups.len() <= COLOURS.len() {
            break;
        }
    }
    let line = |(place, series): (Place, Vec<_>)| Line {
        label: match series.len() {
            1 => label(&place),
            count => format!("{}: the range of {count}", label(&place)),
        },
        series,
    };
    groups.into_iter().map(line).collect()
}

impl Line<'_> {
    fn sum(&self, field: fn(&Series) -> f64) -> f64 {
        self.series.iter().map(|series| field(series)).sum()
    }

    fn highest(&self) -> f64 {
        self.series
            .iter()
            .map(|series| series.highest)
            .fold(0.0, f64::max)
    }

    fn columns(&self, factor: usize) -> Columns {
        let mut columns = Columns::default();
        self.series
            .iter()
            .for_each(|series| columns.overlay(&series.columns));
        columns.coarser(factor)
    }

    /// What has to be said of values that are estimates, or are missing for some of the time.
    fn caveat(&self, run: &Run) -> String {
        let seconds = self.sum(|series| series.seconds);
        let present = 100.0 * seconds / (run.recorded * self.series.len() as f64);
        let coverage = 100.0 * self.sum(|series| series.covered) / seconds;
        let caveats = [
            (present < 99.999).then(|| {
                format!(
                    "no value for {:.2}% of the time",
                    (100.0 - present).max(0.01)
                )
            }),
            (coverage < 99.5).then(|| format!("an estimate, with a coverage of {coverage:.0}%")),
        ];
        Vec::from_iter(caveats.into_iter().flatten()).join("; ")
    }

    fn legend(&self, colour: usize, unit: &str, run: &Run) -> String {
        let (colour, seconds) = (COLOURS[colour], self.sum(|series| series.seconds));
        let style = format!("color:#{:02x}{:02x}{:02x}", colour.0, colour.1, colour.2);
        let figures = match seconds > 0.0 {
            true => format!(
                "<td class=number>mean {}<td class=number>peak {}<td class=faint>{}",
                show(unit, self.sum(|series| series.total) / seconds),
                show(unit, self.highest()),
                self.caveat(run)
            ),
            false => "<td class=faint colspan=3>no value".into(),
        };
        format!(
            "<tr><td><span class=key style='{style}'></span>{}{figures}\n",
            escape(&self.label)
        )
    }
}

fn has_values(metric: &&Metric) -> bool {
    metric.series.values().any(|series| series.last.is_some())
}

fn section(metric: &Metric, run: &Run, factor: usize) -> Result<String> {
    let lines = lines(metric);
    let highest = lines.iter().map(Line::highest).fold(0.0, f64::max);
    let axes = Axes {
        span: run.span,
        column: run.column * factor as f64,
        top: match highest {
            ..=100.0 if metric.unit == "%" => 100.0,
            ..=1e-3 => 1.0,
            _ => 1.05 * highest,
        },
    };
    let columns: Vec<_> = lines.iter().map(|line| line.columns(factor)).collect();
    let ours = catalog::metrics()
        .iter()
        .find(|ours| ours.name == metric.name);
    let about = escape(ours.map_or("", |ours| &ours.about));
    let (name, unit) = (escape(&metric.name), escape(&metric.unit));
    let legend = lines
        .iter()
        .enumerate()
        .map(|(index, line)| line.legend(index, &metric.unit, run));
    Ok(format!(
        "<section><h3>{name} <span class=faint>{unit}</span></h3><p class=faint>{about}</p>\n\
         {}<table>{}</table></section>\n",
        plot::draw(&columns, &axes)?.replacen(
            "<svg ",
            &format!("<svg role=img aria-label='{name} over time' "),
            1
        ),
        String::from_iter(legend)
    ))
}

fn list(heading: &str, items: &[String]) -> String {
    let items: String = items
        .iter()
        .map(|item| ["<li>", &escape(item), "\n"].concat())
        .collect();
    format!("<h2>{heading}</h2>\n<ul>{items}</ul>\n")
}

fn totals(metrics: &[&Metric], run: &Run) -> String {
    let row = |metric: &&Metric| {
        let all = Line {
            label: escape(&metric.name),
            series: metric.series.values().collect(),
        };
        let (number, unit) =
            Unit::from_symbol(&metric.unit)?.humanize_total(all.sum(|series| series.total))?;
        let (name, caveat) = (&all.label, all.caveat(run));
        Some(format!(
            "<tr><td>{name}<td class=number>{number} {unit}<td class=faint>{caveat}\n"
        ))
    };
    match String::from_iter(metrics.iter().filter_map(row)) {
        rows if rows.is_empty() || run.lacks_lengths => String::new(),
        rows => format!("<h2>Totals</h2>\n<table>{rows}</table>\n"),
    }
}

/// All that comes before the plots.
fn top(name: &str, run: &Run, plotted: &[&Metric]) -> String {
    let mut findings = run.digest.findings();
    if findings.is_empty() {
        findings.push("Nothing stands out in what was recorded.".into());
    }
    let mut notes = run.notes.clone();
    if run.recorded < 0.999 * run.span {
        notes.push(format!(
            "Nothing was recorded for {}.",
            length(run.span - run.recorded)
        ));
    }
    let (with, without): (Vec<_>, Vec<_>) = run.metrics.iter().partition(has_values);
    if !without.is_empty() {
        let names: Vec<_> = without
            .iter()
            .take(MOST_PLOTS)
            .map(|metric| &*metric.name)
            .collect();
        notes.push(format!("Without any value: {}.", names.join(", ")));
    }
    if with.len() > plotted.len() {
        notes.push(format!(
            "Only the first {} of {} metrics are shown.",
            plotted.len(),
            with.len()
        ));
    }
    let began = run
        .began
        .map(|time| UNIX_EPOCH + Duration::from_secs_f64(time));
    let began = began.map(|time| format!(", from {}", humantime::format_rfc3339_seconds(time)));
    let plural = if run.intervals == 1 { "" } else { "s" };
    let span = if run.lacks_lengths {
        String::new()
    } else {
        format!(" in {}", length(run.span))
    };
    format!(
        "<!DOCTYPE html>\n<html lang=en><meta charset=utf-8>\n\
         <meta http-equiv=Content-Security-Policy content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <meta name=viewport content='width=device-width'>\n\
         <title>ivtstat: {name}</title>\n<style>{}</style>\n\
         <h1>{name}</h1>\n<p class=faint>{} interval{plural}{span}{}, recorded by ivtstat</p>\n{}{}{}",
        include_str!("page.css"),
        run.intervals,
        began.unwrap_or_default(),
        list("Findings", &findings),
        if notes.is_empty() { String::new() } else { list("Notes", &notes) },
        totals(plotted, run),
        name = escape(name),
    )
}

pub fn render(name: &str, run: &Run) -> Result<String> {
    let mut plotted: Vec<_> = run
        .metrics
        .iter()
        .filter(has_values)
        .take(MOST_PLOTS)
        .collect();
    let mut factor = 1;
    loop {
        let mut page = top(name, run, &plotted) + "<h2>Over time</h2>\n";
        for metric in &plotted {
            if page.len() <= LARGEST_PAGE {
                page += &section(metric, run, factor)?;
            }
        }
        match factor {
            _ if page.len() <= LARGEST_PAGE => return Ok(page + "</html>\n"),
            ..32 => factor *= 2,
            _ => plotted.truncate(plotted.len() * 3 / 4),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn page(rows: &str) -> String {
        let text = format!("time,socket,box,metric,value,unit,coverage\n{rows}");
        render("<name>", &Run::read(text.as_bytes()).unwrap()).unwrap()
    }

    fn strokes(page: &str) -> usize {
        page.matches("stroke=\"#2B83D6\"").count()
    }

    #[test]
    fn findings_come_first_and_totals_go_by_each_intervals_length() {
        let rows = |time, watts| {
            format!("{time},0,,package_power,{watts},W,1\n{time},0,,mem_bw_pct_of_peak,80,%,1\n")
        };
        let page = page(&(rows(2, 100) + &rows(3, 40)));
        let places = [
            "socket 0 is at 80%",
            "240.00 J",
            "<svg",
            "mean 80.0 W",
            "peak 100.0 W",
        ];
        assert!(places.map(|text| page.find(text).expect(text)).is_sorted());
    }

    #[test]
    fn a_line_has_a_gap_wherever_there_is_no_value() {
        let with = |fourth| page(&format!("1,,,a,1,W,1\n2,,,a,1,W,1\n3,,,a,1,W,1\n{fourth}"));
        assert_eq!(strokes(&with("4,,,a,1,W,1\n5,,,a,1,W,1\n")), 1);
        for fourth in [
            "4,,,a,,W,0\n5,,,a,1,W,1\n",
            "4,,,b,,W,0\n5,,,a,1,W,1\n",
            "50,,,a,1,W,1\n51,,,a,1,W,1\n",
            "1,,,a,1,W,1\n",
        ] {
            assert_eq!(strokes(&with(fourth)), 2, "{fourth}");
        }
    }

    #[test]
    fn text_from_the_file_stays_text() {
        let page = page("1,0,<box>,<metric x='y'>,1,<unit>,1\n1,,,<none>,,,0\n");
        for word in ["name", "box", "metric", "unit", "none"] {
            assert!(page.contains(&format!("&#60;{word}")) && !page.contains(&format!("<{word}")));
        }
        assert!(!page.contains("x='y'"));
    }

    #[test]
    fn many_noisy_series_give_a_small_page_that_keeps_the_peak() {
        let mut rows = String::new();
        for (time, metric, part) in
            (1..=300).flat_map(|t| (0..100 * 8).map(move |n| (t, n / 8, n % 8)))
        {
            let value = if (time, metric, part) == (77, 99, 0) {
                5000
            } else {
                time * 7919 % 997
            };
            rows += &format!("{time},0,b{part},m{metric},{value},W,1\n");
        }
        let page = page(&rows);
        assert!(page.len() < 2_000_000 && page.matches("<svg").count() == 100);
        assert!(page.contains("peak 5000.0 W"));
    }
}
