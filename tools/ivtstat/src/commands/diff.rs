// SPDX-License-Identifier: GPL-2.0

//! `ivtstat diff`: two recordings, figure by figure.

use super::files;
use crate::cli::Diff;
use crate::terminal::console::{warn_all, wrap};
use anyhow::Result;
use libivtstat::comparison::{Change, Comparison};
use libivtstat::recording::{significant, text, Format, Part};
use libivtstat::text::plain;
use serde_json::{json, Value};
use std::collections::BTreeSet;

const FIELDS: [&str; 15] = [
    "metric",
    "socket",
    "region",
    "unit",
    "before",
    "after",
    "change",
    "significant",
    "verdict",
    "before_stddev",
    "after_stddev",
    "before_runs",
    "after_runs",
    "before_estimate",
    "after_estimate",
];

/// The value of each of the [`FIELDS`].
fn fields(change: &Change) -> [Value; 15] {
    let (key, figures) = (&change.key, change.figures);
    let means = figures.map(|it| Some(significant(it?.spread.mean)));
    let stddevs = figures.map(|it| it?.spread.stddev().map(significant));
    let runs = figures.map(|it| it.map_or(0, |it| it.spread.count));
    let estimates = figures.map(|it| Some(it?.is_estimate()));
    [
        json!(key.name),
        json!(key.socket),
        json!(key.region),
        json!(key.unit),
        json!(means[0]),
        json!(means[1]),
        json!(change.percent().map(|it| (it * 1e3).round() / 1e3)),
        json!(change.verdict.is_significant()),
        json!(change.verdict.words()),
        json!(stddevs[0]),
        json!(stddevs[1]),
        json!(runs[0]),
        json!(runs[1]),
        json!(estimates[0]),
        json!(estimates[1]),
    ]
}

/// A row of JSON.
pub fn object(change: &Change) -> Value {
    Value::from_iter(FIELDS.into_iter().zip(fields(change)))
}

fn csv(changes: &[Change]) -> String {
    let cell = |value: Value| match value {
        Value::Null | Value::String(_) => text(value.as_str()),
        _ => value.to_string(),
    };
    let lines = changes
        .iter()
        .map(|it| fields(it).map(cell).join(",") + "\n");
    FIELDS.join(",") + "\n" + &String::from_iter(lines)
}

/// Its name, both values, the change and the verdict.
pub fn cells(change: &Change) -> [String; 5] {
    let key = &change.key;
    let [before, after] = change
        .figures
        .map(|it| it.map_or("-".into(), |it| it.show(key)));
    [
        key.label(),
        before,
        after,
        change.change(),
        change.verdict.words(),
    ]
}

/// Each region's changes, first those of all the time: the ones that get a row, and the metrics that
/// only one file has. What is 0 in both is neither.
fn sorted(
    comparison: &Comparison,
) -> impl Iterator<Item = (Option<&str>, (Vec<&Change>, Vec<&Change>))> {
    let chunks = comparison
        .changes
        .chunk_by(|a, b| a.key.region == b.key.region);
    chunks.map(|all| {
        let is_in_both = |change: &Change| change.figures.iter().all(Option::is_some);
        // A region that only one file has is worth seeing.
        let has_row = |change: &&Change| is_in_both(change) || !is_in_both(&all[0]);
        (
            all[0].key.region.as_deref(),
            all.iter().filter(|it| !it.is_zero()).partition(has_row),
        )
    })
}

/// Each region, with the changes that get a row.
pub fn blocks(comparison: &Comparison) -> Vec<(Option<&str>, Vec<&Change>)> {
    sorted(comparison)
        .map(|(region, (rows, _))| (region, rows))
        .collect()
}

/// Names the metrics that only the file on this side has measured.
fn only(comparison: &Comparison, (side, when): (usize, &str)) -> Option<String> {
    const MOST_NAMES: usize = 40;
    let lone = sorted(comparison).flat_map(|(_, (_, lone))| lone);
    let own = lone.filter(|it| it.figures[side].is_some() && !it.key.is_amount());
    let names = BTreeSet::from_iter(own.map(|it| &*it.key.name));
    let more = if names.len() > MOST_NAMES {
        ", and more"
    } else {
        ""
    };
    let names = Vec::from_iter(names.into_iter().take(MOST_NAMES)).join(", ");
    (!names.is_empty())
        .then(|| format!("Left out where they have a value only {when}: {names}{more}."))
}

/// What the marks and the gaps of those blocks mean.
pub fn legend(comparison: &Comparison) -> Vec<String> {
    let changes = &comparison.changes;
    let figures = || {
        changes
            .iter()
            .filter(|it| !it.is_zero())
            .flat_map(|it| it.figures.iter().flatten())
    };
    let parts = [
        (
            figures().any(|it| it.spread.count > 1),
            "± is the standard deviation of one run.",
        ),
        (figures().any(|it| it.is_estimate()), "~ marks an estimate."),
        (
            figures().any(|it| it.is_averaged),
            "In a file from stat, a ratio is the plain mean of its intervals and sockets.",
        ),
        (
            changes.iter().any(Change::is_zero),
            "What is 0 in both is left out.",
        ),
    ];
    let parts = Vec::from_iter(
        parts
            .into_iter()
            .filter_map(|(applies, it)| applies.then_some(it)),
    );
    let lone = [(0, "before"), (1, "after")].map(|side| only(comparison, side));
    let marks = (!parts.is_empty()).then(|| parts.join(" "));
    lone.into_iter().chain([marks]).flatten().collect()
}

fn table(comparison: &Comparison, is_emulated: bool) -> String {
    let blocks = blocks(comparison).into_iter();
    let blocks = Vec::from_iter(
        blocks.map(|(region, all)| (region, Vec::from_iter(all.into_iter().map(cells)))),
    );
    let headings = ["", "before", "after", "change", ""].map(String::from);
    let rows = || blocks.iter().flat_map(|(_, rows)| rows).chain([&headings]);
    let [a, b, c, d] = [0, 1, 2, 3].map(|it| {
        rows()
            .map(|row| row[it].chars().count())
            .fold(0, usize::max)
    });
    let line = |[name, before, after, change, verdict]: &[String; 5]| {
        let line = format!("{name:<a$}  {before:>b$}  {after:>c$}  {change:>d$}  {verdict}");
        line.trim_end().to_owned() + "\n"
    };
    let paragraph = |text: &String| wrap(&plain(text), 78).join("\n") + "\n";
    let mut all = vec![String::from_iter(
        [&comparison.summary]
            .into_iter()
            .chain(&comparison.warnings)
            .map(paragraph),
    )];
    for (region, rows) in &blocks {
        let title = region.map_or(line(&headings), |name| format!("region {name}\n"));
        all.push(title + &String::from_iter(rows.iter().map(line)));
    }
    let mut notes = [comparison.notes.clone(), legend(comparison)].concat();
    notes.extend(is_emulated.then(|| "This is simulated traffic on an emulated machine.".into()));
    all.extend((!notes.is_empty()).then(|| notes.iter().map(paragraph).collect()));
    all.join("\n")
}

pub fn run(options: &Diff) -> Result<()> {
    let output = options.output.as_deref();
    let files = files::read(&[&options.before, &options.after], Part::default(), output)?;
    let runs = [&files[0].run, &files[1].run];
    let comparison = Comparison::of(runs, options.per_socket);
    let text = match options.format {
        Format::Table => table(&comparison, runs.iter().any(|run| run.is_emulated())),
        Format::Csv => csv(&comparison.changes),
        Format::Json => comparison
            .changes
            .iter()
            .map(|it| object(it).to_string() + "\n")
            .collect(),
    };
    if options.format != Format::Table {
        warn_all(comparison.warnings);
    }
    files::write(output, &text)
}
