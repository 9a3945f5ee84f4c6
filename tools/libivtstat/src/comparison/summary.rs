// SPDX-License-Identifier: GPL-2.0

//! A comparison in words.

use super::{Change, Verdict, SINGLE_RUN};
use crate::recording::Run;
use std::collections::{BTreeSet, HashMap};

/// Fewer events than this, in a second or in all, are as nothing beside a cache's traffic.
const FEW_EVENTS: f64 = 1e5;

/// The one whose difference is largest beside all figures of its unit. So a trickle that doubles does not
/// come before a flood that grows by a tenth.
fn largest<'a>(candidates: impl Iterator<Item = &'a Change>, all: &[Change]) -> Option<&'a Change> {
    let mut scales = HashMap::from([("%", 100.0), ("1/s", FEW_EVENTS), ("", FEW_EVENTS)]);
    // What the memory could carry is no traffic.
    for change in all.iter().filter(|it| it.key.name != "dram_peak_bw") {
        let scale = scales.entry(&change.key.unit).or_default();
        *scale = change.size().max(*scale);
    }
    let weight = |it: &&Change| {
        let scale = scales
            .get(&*it.key.unit)
            .copied()
            .unwrap_or(0.0)
            .max(it.size());
        it.difference().unwrap_or(0.0).abs() / scale
    };
    // Of equals, the first.
    candidates.min_by(|a, b| weight(b).total_cmp(&weight(a)))
}

/// Such as `mem_bw_reads fell from 2.00 GB/s to 1.00 GB/s (-50.0%)`.
fn clause(change: &Change) -> String {
    let key = &change.key;
    let [before, after] = change
        .figures
        .map(|it| key.show(it.unwrap_or_default().spread.mean));
    let verb = if change.difference() > Some(0.0) {
        "rose"
    } else {
        "fell"
    };
    let socket = key
        .socket
        .map(|it| format!(" on socket {it}"))
        .unwrap_or_default();
    let region = key.region.as_ref().map(|it| format!(" in region \"{it}\""));
    let (name, region) = (key.with_socket(None).label(), region.unwrap_or_default());
    let by = change.percent().map(|_| format!(" ({})", change.change()));
    format!(
        "{name}{socket}{region} {verb} from {before} to {after}{}",
        by.unwrap_or_default()
    )
}

pub fn of(changes: &[Change], runs: [&Run; 2]) -> String {
    // How long a log is says nothing of the machine.
    let has_amounts = runs.iter().all(|run| run.is_of_a_command);
    let telling = changes
        .iter()
        .filter(|it| has_amounts || !it.key.is_amount());
    let with = |verdict| {
        telling
            .clone()
            .filter(move |it| it.verdict == verdict && !it.is_small())
    };
    let most = |verdict| largest(with(verdict), changes);
    let [before, after] = runs.map(|run| run.figures.runs);
    let is_single = before.min(after) < 2;
    let verdict = if is_single {
        SINGLE_RUN
    } else {
        Verdict::Changed
    };
    let time = with(verdict).find(|it| it.key.is_timing() && it.key.region.is_none());
    let lead = most(verdict).map(|first| match time.filter(|it| it.key != first.key) {
        Some(time) => format!("{}, and {}", clause(first), clause(time)),
        None => clause(first),
    });
    let counts = format!("{before} runs before and {after} after");
    let cure = "A single run cannot show what is noise: record several, with -r 5.";
    match (lead, most(Verdict::Noise)) {
        _ if changes.iter().all(|it| it.key.is_timing() || it.both().is_none()) => {
            "The recordings have no metric in common.".into()
        }
        (Some(lead), _) if is_single => format!("The largest difference is that {lead}. {cure}"),
        (None, _) if is_single => format!("Nothing that both have differs by more than 1%. {cure}"),
        (Some(lead), _) => format!("What changed most is that {lead}. That is beyond the noise of {counts}."),
        (None, Some(most)) => format!(
            "Nothing changed beyond the noise of {counts}. That {} could be chance; more runs would tell.",
            clause(most)
        ),
        (None, None) => format!("Nothing changed by more than 1%, in {counts}."),
    }
}

/// What stands out in one, and could be seen in the other but does not.
pub fn findings(runs: [&Run; 2]) -> Vec<String> {
    let only = |(when, own, other): (&str, &Run, &Run)| {
        let clear = BTreeSet::from_iter(other.digest.clear().iter().map(|rule| rule.topic));
        let found = BTreeSet::from_iter(own.digest.findings().iter().map(|it| it.rule.topic));
        let topics = Vec::from_iter(found.intersection(&clear).copied()).join("; ");
        (!topics.is_empty()).then(|| format!("Found only {when}: {topics}."))
    };
    let sides = [("before", runs[0], runs[1]), ("after", runs[1], runs[0])];
    sides.into_iter().filter_map(only).collect()
}
