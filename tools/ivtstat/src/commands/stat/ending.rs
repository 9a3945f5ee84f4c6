// SPDX-License-Identifier: GPL-2.0

//! What follows a command's last interval: the means of its runs, totals, findings and regions.

use super::means::Means;
use super::output::{Moment, Printer};
use super::table::{table, Row};
use crate::commands::session::Tick;
use crate::terminal::console::wrap;
use libivtstat::findings::sentences;
use libivtstat::measure::{Calls, Sample, Scope, Value};
use libivtstat::stream::{Outcome, Total, RUN_SECONDS};
use std::collections::BTreeMap;

const OF_REGIONS: &str = "A region's figures are those of whole sockets while it was open, with the traffic of other programs.";

#[derive(Default)]
pub struct Ending {
    /// The present run so far, and its totals by the metric's place in the plan.
    pub run: Option<Sample>,
    totals: BTreeMap<(usize, Scope), (Row, Total)>,
    whole: Means,
    /// The only run that counts has.
    has_failed: bool,
    /// In the order in which each first began.
    regions: Vec<(String, Means)>,
}

/// Lines that fit a terminal.
pub fn paragraphs(texts: impl IntoIterator<Item = String>) -> String {
    let texts = texts.into_iter();
    texts
        .map(|text| wrap(&text, 78).join("\n  ") + "\n")
        .collect()
}

fn find<'a>(regions: &'a mut Vec<(String, Means)>, name: &str) -> &'a mut Means {
    let index = regions.iter().position(|(own, _)| own == name);
    let index = index.unwrap_or_else(|| {
        regions.push((name.into(), Means::default()));
        regions.len() - 1
    });
    &mut regions[index].1
}

fn counted(count: f64, noun: &str) -> String {
    let count = (count * 10.0).round() / 10.0;
    format!("{count} {noun}{}", if count == 1.0 { "" } else { "s" })
}

impl Ending {
    pub fn add(&mut self, tick: &Tick, printer: &Printer) {
        let (sample, interval) = (&tick.sample, &tick.interval);
        for (row, planned) in printer.rows_with_totals(sample) {
            let total = self.totals.entry((row.index, row.scope));
            // The last interval can be too short for every turn.
            let value = sample.value_or_last(planned, row.scope);
            total
                .or_insert((row, Total::default()))
                .1
                .add(value, sample.seconds);
        }
        self.whole.digest.add(interval);
        for region in &interval.regions {
            find(&mut self.regions, &region.name)
                .digest
                .add(&region.interval);
        }
        self.run = Some(match &self.run {
            Some(earlier) => tick.meter.join(earlier, sample),
            None => sample.clone(),
        });
    }

    /// One that has failed counts only if no other does.
    pub fn end_run(&mut self, outcome: Outcome, printer: &Printer) {
        let has_failed = outcome == Outcome::Failed;
        let totals = std::mem::take(&mut self.totals);
        let Some(run) = self
            .run
            .take()
            .filter(|_| !has_failed || self.whole.runs == 0)
        else {
            return;
        };
        self.has_failed = has_failed;
        let totals = totals.into_values().map(|(row, total)| Row {
            value: Value {
                number: (total.seconds > 0.0).then_some(total.sum),
                coverage: total.covered / run.seconds,
                estimate: total.estimate(),
                ..Value::default()
            },
            ..row
        });
        let calls = Calls {
            seconds: run.seconds,
            ..Calls::default()
        };
        self.whole
            .add_run(&calls, printer.rows(&run).into_iter().chain(totals));
        for region in &run.regions {
            let totals =
                printer
                    .rows_with_totals(&region.sample)
                    .into_iter()
                    .map(|(mut row, _)| {
                        row.value.number = row.value.number.map(|rate| rate * region.calls.seconds);
                        row
                    });
            let rows = printer.rows(&region.sample).into_iter().chain(totals);
            find(&mut self.regions, &region.name).add_run(&region.calls, rows);
        }
        for (_, means) in &mut self.regions {
            means.runs = self.whole.runs;
        }
    }

    fn counted_regions(&self) -> impl Iterator<Item = &(String, Means)> {
        self.regions
            .iter()
            .filter(|(_, means)| means.own_runs() > 0)
    }

    /// The means of the runs, as CSV or JSON.
    pub fn records(&self, moment: Moment, printer: &Printer) -> String {
        if self.has_failed {
            return String::new();
        }
        let whole = &self.whole;
        let mut text = printer.records(
            moment,
            None,
            &[(RUN_SECONDS, whole.seconds())],
            &whole.rows(false),
        );
        for (name, means) in self.counted_regions() {
            let numbers = Vec::from_iter(
                Calls::FIELDS
                    .into_iter()
                    .zip([means.count(), means.seconds()]),
            );
            text += &printer.records(moment, Some(name), &numbers, &means.rows(false));
        }
        text
    }

    fn block(&self, name: &str, means: &Means) -> String {
        let (runs, all) = (means.own_runs(), means.runs);
        let mut title = format!("region {name}: {}", counted(means.count().mean, "call"));
        title.extend(
            (runs < all).then(|| format!(" a run, as only {runs} of the {all} runs have it")),
        );
        let rows = [means.rows(false), means.rows(true)].concat();
        let texts = sentences(&means.digest.of_a_region()).into_iter();
        let texts = paragraphs(texts.chain(means.calls.notes(name)));
        format!(
            "{title}\n{}{texts}",
            table(format!("in {}", means.time()), &rows)
        )
    }

    /// The table's blocks of lines.
    pub fn print(&self, is_repeated: bool) -> Vec<String> {
        let (whole, totals) = (&self.whole, self.whole.rows(true));
        let runs = match self.has_failed {
            true => "a failed run".into(),
            false => format!("mean of {}", counted(whole.runs.into(), "run")),
        };
        let time = format!("in {}", whole.time());
        let mut blocks = Vec::from_iter(is_repeated.then(|| table(runs, &whole.rows(false))));
        match totals.is_empty() {
            true => blocks.extend(is_repeated.then(|| time + "\n")),
            false => blocks.push(table(time, &totals)),
        }
        blocks.push(paragraphs(sentences(&whole.digest.findings())));
        blocks.extend(
            self.counted_regions()
                .map(|(name, it)| self.block(name, it)),
        );
        blocks.extend(
            self.counted_regions()
                .next()
                .map(|_| paragraphs([OF_REGIONS.into()])),
        );
        blocks.retain(|block| !block.is_empty());
        blocks
    }
}
