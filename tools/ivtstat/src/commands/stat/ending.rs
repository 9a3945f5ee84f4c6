// SPDX-License-Identifier: GPL-2.0

//! What the table ends with after a command: totals and findings.

use super::output::{table, Printer, Row};
use crate::terminal::console::wrap;
use libivtstat::findings::{sentences, Digest, Finding};
use libivtstat::measure::{Sample, Scope, Value};
use libivtstat::metrics::{Level, Metric};
use libivtstat::stream::{Interval, Total};
use std::collections::BTreeMap;

#[derive(Default)]
pub struct Ending {
    /// By the metric's place in the plan.
    totals: BTreeMap<(usize, Scope), (&'static Metric, Total)>,
    digest: Digest,
}

/// Lines that fit a terminal.
pub fn paragraphs(findings: &[Finding]) -> String {
    let sentences = sentences(findings).into_iter();
    sentences
        .map(|text| wrap(&text, 78).join("\n  ") + "\n")
        .collect()
}

impl Ending {
    pub fn add(&mut self, sample: &Sample, interval: &Interval, printer: &Printer) {
        for (index, planned) in sample.plan.all().enumerate() {
            let metric = planned.metric;
            let is_wanted = metric.level == Level::Summary || printer.is_named(metric);
            if !is_wanted || !metric.has_total() || !sample.applies(planned) {
                continue;
            }
            for scope in printer.detail.scopes(planned, sample) {
                let total = self.totals.entry((index, scope));
                let (_, total) = total.or_insert((metric, Total::default()));
                // The last interval can be too short for every turn.
                total.add(sample.value_or_last(planned, scope), sample.seconds);
            }
        }
        self.digest.add(interval);
    }

    /// Its blocks of lines.
    pub fn print(&self) -> Vec<String> {
        let rows = self
            .totals
            .iter()
            .map(|(&(_, scope), &(metric, total))| Row {
                metric,
                scope,
                value: Value {
                    number: (total.seconds > 0.0).then_some(total.sum),
                    coverage: total.covered / self.digest.seconds(),
                    estimate: total.estimate(),
                    withheld: None,
                },
            });
        let rows: Vec<_> = rows.collect();
        let totals = (!rows.is_empty()).then(|| {
            let heading = format!("in {:.3} s", self.digest.seconds());
            table(heading, "total ", &rows, |unit, total| {
                unit.humanize_total(total).unwrap_or_default()
            })
        });
        let findings = paragraphs(&self.digest.findings());
        totals
            .into_iter()
            .chain((!findings.is_empty()).then_some(findings))
            .collect()
    }
}
