// SPDX-License-Identifier: GPL-2.0

//! The findings and the totals, for a script. Times are as the recording has them, and in seconds.

use crate::commands::diff::object;
use libivtstat::comparison::Comparison;
use libivtstat::findings::{Finding, Unseen};
use libivtstat::recording::{significant, Metric, Region, Run};
use libivtstat::text::plain;
use serde_json::{json, Value};

fn time(seconds: f64) -> f64 {
    (seconds * 1e3).round() / 1e3
}

fn finding(finding: &Finding) -> Value {
    let (location, episodes) = (&finding.location, &finding.episodes);
    json!({
        "name": finding.rule.name,
        "socket": location.socket,
        "box": location.part,
        "episodes": episodes.count,
        "seconds": time(episodes.seconds),
        "first": time(episodes.first),
        "last": time(episodes.last),
        "value": significant(finding.value),
        "unit": finding.rule.unit.symbol(),
        "text": finding.sentence,
    })
}

fn total(metric: &Metric, run: &Run) -> Option<Value> {
    let (unit, total) = metric.total()?;
    let share = |seconds: f64| (1e4 * seconds / run.recorded).round() / 1e4;
    Some(json!({
        "metric": metric.name,
        "total": significant(total.sum),
        "unit": unit.total_symbol(),
        "measured": share(total.seconds),
        "coverage": share(total.covered),
        "uncertain": run.is_uncertain,
    }))
}

fn figures(run: &Run, region: Option<&str>) -> Vec<Value> {
    let figures = run.figures.coarsest(region).map(|(key, figure)| {
        json!({
            "metric": key.name,
            "socket": key.socket,
            "mean": significant(figure.spread.mean),
            "stddev": figure.spread.stddev().map(significant),
            "unit": key.unit,
            "runs": figure.spread.count,
            "estimate": figure.is_estimate(),
        })
    });
    figures.collect()
}

fn region(region: &Region, run: &Run) -> Value {
    json!({
        "name": region.name,
        "calls": region.calls.count,
        "seconds": significant(region.calls.seconds),
        "figures": figures(run, Some(&region.name)),
        "findings": Vec::from_iter(region.digest.of_a_region().iter().map(finding)),
    })
}

fn report(run: &Run) -> Value {
    let unseen = |it: &Unseen| {
        let seconds = time(it.seconds.unwrap_or(run.recorded));
        json!({ "name": it.rule.name, "lacks": it.lacks, "seconds": seconds })
    };
    json!({
        "ivtstat_report": 1,
        "recordings": run.about,
        "start": time(run.start),
        "end": time(run.end),
        "seconds": time(run.recorded),
        "intervals": run.intervals,
        "uncertain": run.is_uncertain,
        "findings": Vec::from_iter(run.digest.findings().iter().map(finding)),
        "clear": Vec::from_iter(run.digest.clear().iter().map(|rule| rule.name)),
        "unseen": Vec::from_iter(run.digest.unseen().iter().map(unseen)),
        "totals": Vec::from_iter(run.metrics.iter().filter_map(|metric| total(metric, run))),
        "runs": run.figures.runs,
        "figures": figures(run, None),
        "regions": Vec::from_iter(run.regions.iter().map(|it| region(it, run))),
        "notes": run.notes,
    })
}

pub fn render(run: &Run) -> String {
    text(report(run))
}

pub fn render_both(runs: [&Run; 2]) -> String {
    let comparison = Comparison::of(runs, false);
    text(json!({
        "ivtstat_report": 1,
        "summary": comparison.summary,
        "warnings": comparison.warnings,
        "notes": comparison.notes,
        "changes": Vec::from_iter(comparison.changes.iter().map(object)),
        "before": report(runs[0]),
        "after": report(runs[1]),
    }))
}

fn text(report: Value) -> String {
    // It may go to a terminal, and has the recording's own text.
    let text = format!("{report:#}");
    text.lines().map(|line| plain(line) + "\n").collect()
}
