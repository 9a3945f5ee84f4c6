// SPDX-License-Identifier: GPL-2.0

//! What stands out in a [stream](crate::stream) of intervals, in plain words, and what it cannot show.
//!
//! Each [`Rule`] is tried on each interval, and the intervals in which it holds make [`Episodes`]. So
//! an hour stands out in a week as it does in a day.

mod episodes;
mod judge;
mod rules;
#[cfg(test)]
mod tests;
pub mod thresholds;
mod view;

use crate::stream::{Interval, Location};
use crate::times::{length, moment};
pub use episodes::Episodes;
use judge::Hit;
pub use rules::{Nature, Rule, RULES};
use std::collections::BTreeMap;
use view::Blind;
pub use view::METRICS;

/// How many locations get a sentence, for one rule.
const MOST_SENTENCES: usize = 4;

/// A rule that has held at a location.
pub struct Finding {
    /// Which.
    pub rule: &'static Rule,
    /// Where.
    pub location: Location,
    /// When.
    pub episodes: Episodes,
    /// The mean of its figure over that time, in the rule's unit.
    pub value: f64,
    /// That figure in a few words.
    pub figure: String,
    /// All this in a sentence.
    pub sentence: String,
}

/// A rule of which a stream cannot show whether it holds.
pub struct Unseen {
    /// Which.
    pub rule: &'static Rule,
    /// For how long, unless that is all the time.
    pub seconds: Option<f64>,
    /// What the stream is short of, such as `values for each socket`.
    pub lacks: String,
}

/// What one rule has seen.
#[derive(Default)]
struct Tally {
    found: BTreeMap<Location, Episodes>,
    /// The seconds for which it was blind, by the reason.
    blind: BTreeMap<Blind, f64>,
}

/// A stream so far. Its size does not grow with the stream's length.
#[derive(Default)]
pub struct Digest {
    tallies: [Tally; RULES.len()],
    /// The most that an interval has had.
    sockets: usize,
    seconds: f64,
    intervals: u64,
}

impl Digest {
    /// That of a single interval.
    pub fn of(interval: &Interval) -> Self {
        let mut digest = Self::default();
        digest.add(interval);
        digest
    }

    /// Adds the next interval.
    pub fn add(&mut self, interval: &Interval) {
        // An interval of no length would have no weight in any mean.
        let (end, seconds) = (interval.end, interval.seconds.max(1e-9));
        let (sockets, others) = view::sockets(interval);
        self.sockets = self.sockets.max(others.sockets);
        for (rule, tally) in RULES.iter().zip(&mut self.tallies) {
            let mut blind = (sockets.len() < self.sockets.max(1)).then_some(Blind::NoSockets);
            for socket in &sockets {
                let hits = (rule.judge)(socket, &others).map_err(|why| blind = Some(why));
                for Hit(part, first, second) in hits.unwrap_or_default() {
                    let (socket, part) = (socket.number, part.map(String::from));
                    let episodes = tally.found.entry(Location { socket, part }).or_default();
                    episodes.add(end, seconds, first, second);
                }
            }
            if let Some(why) = blind {
                *tally.blind.entry(why).or_default() += seconds;
            }
        }
        self.seconds += seconds;
        self.intervals += 1;
    }

    /// The time of all its intervals.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    fn is_all_the_time(&self, seconds: f64) -> bool {
        seconds >= 0.99 * self.seconds
    }

    fn when(&self, rule: &Rule, episodes: &Episodes) -> String {
        let (time, first) = (length(episodes.seconds), moment(episodes.first));
        match episodes.count {
            _ if self.intervals == 1 => String::new(),
            _ if self.is_all_the_time(episodes.seconds) => match rule.nature {
                Nature::Fitting => String::new(),
                _ => " throughout".into(),
            },
            1 => format!(" once, for {time}, starting {first}"),
            count => format!(" {count} times, for {time} in all, first {first}"),
        }
    }

    fn findings_of(&self, is_wanted: fn(Nature) -> bool) -> Vec<Finding> {
        let (all, mut findings) = (RULES.iter().zip(&self.tallies), Vec::new());
        for (rule, tally) in all.filter(|(rule, _)| is_wanted(rule.nature)) {
            let least = rule.nature.least_time(self.seconds);
            for (location, episodes) in tally.found.iter().filter(|it| it.1.seconds >= least) {
                let figure = (rule.figure)(episodes.figures());
                let when = self.when(rule, episodes);
                let mut sentence = format!("{location} {}{when}: {figure}.", rule.predicate);
                if let Some(first) = sentence.get_mut(..1) {
                    first.make_ascii_uppercase();
                }
                findings.push(Finding {
                    rule,
                    location: location.clone(),
                    episodes: *episodes,
                    value: episodes.figures().first,
                    figure,
                    sentence,
                });
            }
        }
        findings
    }

    /// All that stands out, in the order of the rules.
    pub fn findings(&self) -> Vec<Finding> {
        self.findings_of(|_| true)
    }

    /// Those that can differ from one part of a program to the next.
    pub fn of_a_region(&self) -> Vec<Finding> {
        self.findings_of(|nature| nature != Nature::Fitting)
    }

    /// The errors and faults among those.
    pub fn urgent(&self) -> Vec<Finding> {
        self.findings_of(Nature::is_urgent)
    }

    /// The rules that were out of sight for as long as it takes to stand out.
    pub fn unseen(&self) -> Vec<Unseen> {
        let unseen = |(rule, tally): (&'static Rule, &Tally)| {
            let seconds: f64 = tally.blind.values().sum();
            let (why, _) = tally.blind.iter().max_by(|a, b| a.1.total_cmp(b.1))?;
            // A last interval that is cut short may lack a turn.
            let least = rule.nature.least_time(self.seconds);
            (seconds >= least.max(f64::min(0.5, self.seconds / 10.0))).then(|| Unseen {
                rule,
                seconds: (!self.is_all_the_time(seconds)).then_some(seconds),
                lacks: match why {
                    Blind::NoSockets => "values for each socket".into(),
                    Blind::NoChannels => "values for each channel".into(),
                    Blind::OneSocket => "a second socket".into(),
                    Blind::Turns => "counts of all the time".into(),
                    Blind::Lacks(metric) => metric.to_string(),
                },
            })
        };
        RULES.iter().zip(&self.tallies).filter_map(unseen).collect()
    }

    /// The rules that could be seen, and did not stand out.
    pub fn clear(&self) -> Vec<&'static Rule> {
        let found = self.findings().into_iter().map(|finding| finding.rule);
        let others = found.chain(self.unseen().into_iter().map(|unseen| unseen.rule));
        let others: Vec<_> = others.map(|rule| rule.name).collect();
        let rules = RULES.iter().filter(|rule| !others.contains(&rule.name));
        rules.collect()
    }
}

/// The sentences of some findings. Where a rule has held at many locations, only the worst get one.
pub fn sentences(findings: &[Finding]) -> Vec<String> {
    let mut sentences = Vec::new();
    for own in findings.chunk_by(|a, b| a.rule.name == b.rule.name) {
        let mut own = Vec::from_iter(own);
        let (topic, more) = (own[0].rule.topic, own.len().saturating_sub(MOST_SENTENCES));
        if more > 0 {
            let weight = |finding: &Finding| finding.value * finding.episodes.seconds;
            own.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
        }
        let told = own.iter().take(MOST_SENTENCES);
        sentences.extend(told.map(|finding| finding.sentence.clone()));
        sentences.extend((more > 0).then(|| format!("And {more} more with {topic}.")));
    }
    sentences
}
