// SPDX-License-Identifier: GPL-2.0

//! The page: what it is about and the findings first, then totals and plots.

use super::html::{document, escape, list, BANNER};
use super::plots::{plots, MOST_METRICS};
use super::regions::{regions, runs};
use super::section::caveats;
use super::side::Side;
use libivtstat::findings::{sentences, Unseen};
use libivtstat::recording::{Metric, Run};
use libivtstat::times::{date, length};
use std::collections::BTreeMap;

const MOST_SOCKETS: usize = 16;

pub fn machine(run: &Run) -> String {
    let Some(about) = run.about.first() else {
        return "<p class=faint>The file does not say which machine it is from, or whether that is \
                emulated. One from <code>ivtstat record</code> does.</p>\n"
            .into();
    };
    let driver = about.driver.as_deref().unwrap_or("no uncore driver");
    let system = format!("{}, with {driver}", about.kernel);
    let mut rows = vec![
        ("Machine", vec![format!("{}: {}", about.host, about.cpu)]),
        ("Linux", vec![system]),
    ];
    let sockets = about.sockets.iter().take(MOST_SOCKETS);
    rows.push(("Memory", sockets.map(ToString::to_string).collect()));
    let commands = run.about.iter().filter(|it| !it.command.is_empty());
    rows.push(("Command", commands.map(|it| it.command.join(" ")).collect()));
    let row = |(title, lines): &(&str, Vec<String>)| {
        let cut = |line: &String| escape(&String::from_iter(line.chars().take(1000)));
        let lines = Vec::from_iter(lines.iter().map(cut)).join("<br>");
        format!("<dt>{title}<dd>{lines}\n")
    };
    let rows = rows.iter().filter(|(_, lines)| !lines.is_empty());
    format!("<dl>{}</dl>\n", String::from_iter(rows.map(row)))
}

/// A sentence for each reason.
fn unseen(all: &[Unseen]) -> Vec<String> {
    let mut reasons = BTreeMap::<_, Vec<_>>::new();
    for Unseen {
        rule,
        seconds,
        lacks,
    } in all
    {
        // The names of metrics have no spaces.
        let (reason, item) = match lacks.contains(' ') {
            true => (&**lacks, rule.topic.into()),
            false => ("some metrics", format!("{} ({lacks})", rule.topic)),
        };
        let key = (seconds.map(length), std::cmp::Reverse(reason));
        reasons.entry(key).or_default().push(item);
    }
    let sentences = reasons.into_iter().map(|((time, reason), items)| {
        let start = time.map_or("The".into(), |time| format!("For {time}, the"));
        format!(
            "{start} recording lacks {}, so it cannot show {}.",
            reason.0,
            items.join("; ")
        )
    });
    sentences.collect()
}

pub fn findings(run: &Run) -> String {
    let mut found = sentences(&run.digest.findings());
    let clear = Vec::from_iter(run.digest.clear().iter().map(|rule| rule.topic)).join("; ");
    let (unseen, mut rest) = (unseen(&run.digest.unseen()), String::new());
    match (found.is_empty(), clear.is_empty()) {
        (true, true) => {
            found.push("This recording can show none of the causes that ivtstat looks for.".into())
        }
        (true, false) => found.push(format!(
            "Nothing stands out among what could be seen: {clear}."
        )),
        (false, false) => {
            rest = format!(
                "<p class=faint>Looked for, and not found: {}.</p>\n",
                escape(&clear)
            )
        }
        (false, true) => {}
    }
    list("Findings", &found) + &rest + &list("What it cannot show", &unseen)
}

fn totals(run: &Run) -> String {
    let row = |metric: &Metric| {
        let (unit, total) = metric.total()?;
        let (number, unit) = unit.humanize_total(total.sum)?;
        let mut caveats = caveats(&total, run);
        caveats.extend(run.is_uncertain.then(|| "uncertain: see the notes".into()));
        Some(format!(
            "<tr><td>{}<td class=number>{}{number} {unit}<td class=caveat>{}\n",
            escape(&metric.name),
            if caveats.is_empty() { "" } else { "~" },
            caveats.join("; ")
        ))
    };
    let of = if run.is_of_a_command && run.figures.runs > 1 {
        " of all runs"
    } else {
        ""
    };
    match String::from_iter(run.metrics.iter().filter_map(row).take(MOST_METRICS)) {
        rows if rows.is_empty() => rows,
        rows => format!("<h2>Totals{of}</h2>\n<table>{rows}</table>\n"),
    }
}

/// How long it is, and when it was made.
pub fn extent(run: &Run) -> String {
    let plural = if run.intervals == 1 { "" } else { "s" };
    let span = (run.end > run.start).then(|| format!(" in {}", length(run.end - run.start)));
    let dates = [run.start, run.end].map(|time| date(time, "%a %F %T %Z"));
    let dates = match dates {
        [Some(start), Some(end)] => format!(", from {start} to {end}"),
        _ => String::new(),
    };
    let (count, span, dates) = (run.intervals, span.unwrap_or_default(), escape(&dates));
    format!("<p class=faint>{count} interval{plural}{span}{dates}, recorded by ivtstat</p>\n")
}

pub fn render(name: &str, run: &Run) -> String {
    let parts = [
        extent(run),
        String::from_iter(run.is_emulated().then_some(BANNER)),
        machine(run),
        findings(run),
        list("Notes", &run.notes),
        runs(run),
        totals(run),
        regions(run),
        plots(&[Side::only(run)]),
    ];
    document(name, &parts.concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn page(rows: &str) -> String {
        let text = format!("time,socket,box,metric,value,unit,coverage\n{rows}");
        render(
            "<name>",
            &Run::read(text.as_bytes(), Default::default()).unwrap(),
        )
    }

    fn strokes(page: &str) -> usize {
        page.matches("<polyline").count()
    }

    #[test]
    fn findings_come_first_and_totals_go_by_each_intervals_length() {
        let rows = |time, watts| {
            format!("{time},0,,package_power,{watts},W,1\n{time},0,,mem_bw_pct_of_peak,80,%,1\n")
        };
        let page = page(&(rows(2, 100) + &rows(3, 40)));
        let places = [
            "at 80% of the peak",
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
        for fourth in ["4,,,a,,W,0\n5,,,a,1,W,1\n", "4,,,b,,W,0\n5,,,a,1,W,1\n"] {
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
