// SPDX-License-Identifier: GPL-2.0

//! A comparison in words.

use super::change::{Change, Verdict, LEAST_CHANGE, SINGLE_RUN, UNCLEAR_RUNS};
use crate::recording::Run;
use std::collections::{BTreeSet, HashMap};

/// Fewer events than this, in a second or in all, are as nothing beside a cache's traffic.
const FEW_EVENTS: f64 = 1e5;

/// The one whose difference is largest beside all figures of its unit. So a trickle that doubles does not
/// come before a flood that grows by a tenth.
fn largest<'a>(
    candidates: impl Iterator<Item = &'a Change>,
    all: &'a [Change],
) -> Option<&'a Change> {
    let mut scales = HashMap::from([("%", 100.0), ("1/s", FEW_EVENTS), ("", FEW_EVENTS)]);
    // What the memory could carry is no traffic.
    for change in all.iter().filter(|it| it.key.name != "dram_peak_bw") {
        let scale = scales.entry(&change.key.unit).or_default();
        *scale = change.size().max(*scale);
    }
    let times = all
        .iter()
        .filter(|it| it.key.is_timing() && it.key.unit == "s");
    let times = HashMap::<_, _>::from_iter(times.map(|it| (it.key.region.as_deref(), it.size())));
    let time = |region| times.get(&region).copied().unwrap_or(0.0);
    let weight = |it: &&'a Change| {
        // A region's rates and calls count as much as its time does. Its totals are smaller anyway.
        let is_of_its_time = !it.key.is_amount() || it.key.unit == "calls";
        let share = time(it.key.region.as_deref().filter(|_| is_of_its_time)) / time(None);
        let scale = scales
            .get(&*it.key.unit)
            .copied()
            .unwrap_or(0.0)
            .max(it.size());
        it.difference().unwrap_or(0.0).abs() / scale * share.min(1.0)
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

/// That of the one that weighs most, and of the time of a run if that has the same verdict.
fn lead(changes: &[Change], has_amounts: bool, verdicts: &[Verdict]) -> Option<(String, Verdict)> {
    let mut telling = changes.iter().filter(|it| {
        (has_amounts || !it.key.is_amount()) && verdicts.contains(&it.verdict) && !it.is_small()
    });
    let first = largest(telling.clone(), changes)?;
    let time = telling.find(|it| it.key.is_timing() && it.key.region.is_none());
    let time = time.filter(|it| it.key != first.key && it.verdict == first.verdict);
    let more = time.map(|time| format!(", and {}", clause(time)));
    Some((clause(first) + &more.unwrap_or_default(), first.verdict))
}

pub fn of(changes: &[Change], runs: [&Run; 2]) -> String {
    if changes
        .iter()
        .all(|it| it.key.is_timing() || it.both().is_none())
    {
        return "The recordings have no metric in common.".into();
    }
    // How long a log is says nothing of the machine.
    let has_amounts = runs.iter().all(|run| run.is_of_a_command);
    let open = [Verdict::Noise, SINGLE_RUN, UNCLEAR_RUNS];
    let lead = lead(changes, has_amounts, &[Verdict::Changed])
        .or_else(|| lead(changes, has_amounts, &open));
    let [before, after] = runs.map(|run| run.figures.runs);
    let noise = format!("the noise of {before} runs before and {after} after");
    let single = "A single run cannot show what is noise: record several, with -r 5.";
    match lead {
        Some((lead, Verdict::Changed)) => format!("What changed most is that {lead}. That is beyond {noise}."),
        Some((lead, Verdict::Noise)) => format!(
            "Nothing changed beyond {noise}. The largest difference, which could be chance, is that {lead}."
        ),
        Some((lead, SINGLE_RUN)) => format!("The largest difference is that {lead}. {single}"),
        Some((lead, _)) => format!(
            "The largest difference is that {lead}. That may be noise, as a file does not show where its \
             runs begin: record them with -r."
        ),
        None if changes.iter().any(|it| it.verdict == Verdict::Noise) => format!("Nothing changed beyond {noise}."),
        None => {
            let figures = if has_amounts { "figure" } else { "mean" };
            let same = format!("No {figures} that can be compared differs by more than {}%.", 100.0 * LEAST_CHANGE);
            if before.min(after) < 2 { format!("{same} {single}") } else { same }
        }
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
