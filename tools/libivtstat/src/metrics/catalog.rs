// SPDX-License-Identifier: GPL-2.0

//! The metrics, which are data under `metrics/`, one file for each group.

use super::file::load;
use super::metric::{Group, Level, Metric, LONGEST_NAME};
use crate::events::Kind;
use crate::suggest::suggest;
use anyhow::{bail, ensure, Result};
use std::collections::{HashMap, HashSet};
use std::sync::LazyLock;
use wildmatch::WildMatch;

const MOST_WORDS: usize = 2000;

const FILES: [(Group, &str); 8] = [
    (Group::Memory, include_str!("../../metrics/memory.toml")),
    (Group::Llc, include_str!("../../metrics/llc.toml")),
    (Group::Numa, include_str!("../../metrics/numa.toml")),
    (Group::Qpi, include_str!("../../metrics/qpi.toml")),
    (Group::Pcie, include_str!("../../metrics/pcie.toml")),
    (Group::Power, include_str!("../../metrics/power.toml")),
    (Group::Ring, include_str!("../../metrics/ring.toml")),
    (Group::Health, include_str!("../../metrics/health.toml")),
];

fn load_own(text: &str, group: Option<Group>, known: &[Metric]) -> Vec<Metric> {
    let known: Vec<_> = known.iter().collect();
    let mut metrics = load(text, None, &known).expect("the tests load every file");
    for metric in &mut metrics {
        metric.group = metric.group.or(group);
    }
    metrics
}

/// Every metric that can be selected.
pub fn metrics() -> &'static [Metric] {
    static METRICS: LazyLock<Vec<Metric>> = LazyLock::new(|| {
        let read = |(group, text)| load_own(text, Some(group), &[]);
        FILES.into_iter().flat_map(read).collect()
    });
    &METRICS
}

/// The one with this name.
pub fn find(name: &str) -> Option<&'static Metric> {
    // The findings ask for each value of each interval.
    static BY_NAME: LazyLock<HashMap<&str, &Metric>> =
        LazyLock::new(|| metrics().iter().map(|it| (&*it.name, it)).collect());
    BY_NAME.get(name).copied()
}

/// What the exporter counts.
pub fn counters() -> &'static [Metric] {
    static COUNTERS: LazyLock<Vec<Metric>> =
        LazyLock::new(|| load_own(include_str!("../../metrics/exporter.toml"), None, metrics()));
    &COUNTERS
}

/// The ring's clock, a channel's clock, and two ways to the share of the time that the PCU reports as sleep.
pub(crate) fn clocks() -> &'static [Metric] {
    static CLOCKS: LazyLock<Vec<Metric>> =
        LazyLock::new(|| load_own(include_str!("../../metrics/clocks.toml"), None, &[]));
    &CLOCKS
}

/// What `top` counts for a value of the thread filter.
pub(crate) fn of_thread(tid: u8) -> impl Iterator<Item = &'static Metric> {
    static THREADS: LazyLock<Vec<Metric>> =
        LazyLock::new(|| load_own(include_str!("../../metrics/threads.toml"), None, &[]));
    THREADS.iter().skip(tid.into()).step_by(32)
}

/// The same where it also has to tell local misses from remote ones.
pub(crate) fn of_thread_by_home(tid: u8) -> impl Iterator<Item = &'static Metric> {
    static HOMES: LazyLock<Vec<Metric>> =
        LazyLock::new(|| load_own(include_str!("../../metrics/homes.toml"), None, &[]));
    HOMES.iter().skip(tid.into()).step_by(32)
}

/// The words that select something.
pub fn names() -> impl Iterator<Item = &'static str> {
    let groups = FILES.map(|file| file.0.name());
    let sets = ["summary", "all"].into_iter().chain(groups);
    sets.chain(metrics().iter().map(|metric| metric.name.as_str()))
}

/// Whether a word in lower case selects a metric, other than as a pattern.
fn answers_to(metric: &Metric, word: &str) -> bool {
    // Where two boxes have a metric of one name, ours have the box in front.
    let bare = metric
        .name
        .strip_prefix(&format!("{}_", metric.kind.name()));
    let is_shared = metric.kind != Kind::Qpi && bare == Some(word);
    let is_group = |word: &str| metric.group.is_some_and(|group| group.name() == word);
    word == "all"
        || word == "summary" && metric.level <= Level::Logged
        || is_group(word) && metric.level <= Level::Main
        || word.strip_suffix(":all").is_some_and(is_group)
        || is_shared
}

/// The metrics that these words stand for, each once, in the order asked for.
pub fn select(words: &[impl AsRef<str>]) -> Result<Vec<&'static Metric>> {
    select_with(words, &[])
}

/// The same, among ours and the user's `own`.
pub fn select_with(
    words: &[impl AsRef<str>],
    own: &[&'static Metric],
) -> Result<Vec<&'static Metric>> {
    ensure!(
        words.len() <= MOST_WORDS,
        "more than {MOST_WORDS} names of metrics; use patterns with *"
    );
    let mut chosen: Vec<&Metric> = Vec::new();
    let is_replaced = |ours: &&Metric| ours.gives_way && own.iter().any(|it| it.name == ours.name);
    let ours = metrics().iter().filter(|ours| !is_replaced(ours));
    let all: Vec<_> = ours.chain(own.iter().copied()).collect();
    let mut taken = HashSet::new();
    for word in words.iter().map(AsRef::as_ref) {
        ensure!(
            word.len() <= LONGEST_NAME,
            "the name of a metric has at most {LONGEST_NAME} bytes"
        );
        let lower = word.trim().to_lowercase();
        let (pattern, mut found) = (WildMatch::new(&lower), all.clone());
        found.retain(|metric| answers_to(metric, &lower) || pattern.matches(&metric.name));
        // The word "health" is newer than some users' files, too.
        if let Some(&own) = own.iter().find(|own| own.name == lower) {
            found = vec![own];
        }
        if found.is_empty() && lower.starts_with("unc_") {
            bail!("'{word}' is no metric. To count an event, use -e");
        } else if found.is_empty() {
            let own = own.iter().map(|&metric| metric.name.as_str());
            let hint = suggest(&lower, names().chain(own));
            bail!("no metric or group '{word}'.{hint} 'ivtstat list' has them all");
        }
        for metric in found {
            if taken.insert(&metric.name) {
                chosen.push(metric);
            }
        }
    }
    Ok(chosen)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn selected(words: &[&str]) -> Vec<&'static str> {
        let metrics = select(words).unwrap();
        metrics.iter().map(|metric| &*metric.name).collect()
    }

    #[test]
    fn names_are_unique_and_filled_in() {
        let unique: std::collections::BTreeSet<_> = names().collect();
        assert_eq!(unique.len(), names().count());
        for metric in metrics().iter().chain(counters()) {
            assert_eq!(metric.name, metric.name.to_lowercase());
            assert!(!metric.name.contains('{') && !metric.about.contains('{'));
        }
    }

    #[test]
    fn words_select_in_any_case_and_each_metric_once() {
        let reads_first = [
            "mem_bw_writes",
            "mem_bw_reads",
            "mem_bw_total",
            "mem_bw_pct_of_peak",
        ];
        assert_eq!(selected(&["MEM_BW_Writes", "mem_bw_*"]), reads_first);
        let both = ["imc_pct_rd_requests", "ha_pct_rd_requests"];
        assert_eq!(selected(&["PCT_RD_REQUESTS"]), both);
        assert!(!selected(&["Memory"]).contains(&both[0]));
        assert!(selected(&["memory:all"]).contains(&both[0]));
        assert_eq!(selected(&["all"]).len(), metrics().len());
    }

    #[test]
    fn a_mistyped_name_gets_the_right_one_first() {
        for (typed, meant) in [("memroy", "memory"), ("MEM_BW_RAEDS", "mem_bw_reads")] {
            let error = select(&[typed]).unwrap_err().to_string();
            assert!(error.contains(&format!("Did you mean {meant}")), "{error}");
        }
        assert!(!select(&["zzz"]).unwrap_err().to_string().contains("mean"));
        assert!(select(&[""]).is_err());
    }
}
