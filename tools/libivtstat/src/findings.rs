// SPDX-License-Identifier: GPL-2.0

//! What stands out in a run, in plain words.

mod tally;

use crate::metrics::Unit;
use std::collections::BTreeMap;
pub use tally::Reading;
use tally::{Load, Tally, LIMITS, NEAR_PEAK};

/// What to measure for the findings and the totals, the most useful first.
pub const METRICS: [&str; 10] = [
    "mem_bw_reads",
    "mem_bw_writes",
    "mem_bw_pct_of_peak",
    "numa_remote_pct",
    "cross_socket_mem_bw",
    "package_power",
    "dram_power",
    "pct_cyc_freq_thermal_ltd",
    "pct_cyc_freq_power_ltd",
    "pct_cyc_freq_current_ltd",
];

/// With less traffic than this, in bytes a second, it does not matter where it goes.
const BUSY: f64 = 500e6;
/// The share of the time near the peak that stands out.
const OFTEN: f64 = 0.1;
const MUCH_REMOTE: f64 = 0.3;

/// A run so far.
#[derive(Default)]
pub struct Digest {
    /// For each socket, or for the machine.
    tallies: BTreeMap<Option<u32>, Tally>,
}

fn name(socket: Option<u32>) -> String {
    socket.map_or("the machine".into(), |socket| format!("socket {socket}"))
}

/// The one of several that carries most of the traffic, with its percentage.
fn dominant<T>(rates: Vec<(T, f64)>) -> Option<(T, f64)> {
    let sum: f64 = rates.iter().map(|(_, rate)| rate).sum();
    let least = match rates.len() {
        2 => 0.75,
        3.. => 0.6,
        _ => return None,
    };
    let mut shares = rates
        .into_iter()
        .map(|(name, rate)| (name, 100.0 * rate / sum));
    shares.find(|(_, share)| sum >= BUSY && *share >= 100.0 * least)
}

fn near_peak(load: &Load) -> Option<String> {
    let (mean, often) = (load.percent.mean()?, load.near_peak.mean()?);
    if mean >= NEAR_PEAK {
        return Some(format!("at {mean:.0}% of it"));
    }
    let (time, highest) = (100.0 * often, load.highest);
    (often >= OFTEN)
        .then(|| format!("at {NEAR_PEAK}% to {highest:.0}% of it for {time:.0}% of the time"))
}

impl Digest {
    /// Adds an interval.
    pub fn add(&mut self, seconds: f64, readings: &[Reading]) {
        let mut sockets = BTreeMap::<_, Vec<_>>::new();
        for reading in readings {
            sockets.entry(reading.socket).or_default().push(reading);
        }
        for (socket, readings) in sockets {
            self.tallies
                .entry(socket)
                .or_default()
                .add(seconds, &readings);
        }
    }

    /// A sentence that goes on with what `figure` says of each socket, if it says anything.
    fn sentence(
        &self,
        start: &str,
        figure: impl Fn(&str, &Tally) -> Option<String>,
    ) -> Option<String> {
        let tallies = self.tallies.iter();
        let figures: Vec<_> = tallies
            .filter_map(|(&s, tally)| figure(&name(s), tally))
            .collect();
        (!figures.is_empty()).then(|| format!("{start}: {}.", figures.join("; ")))
    }

    fn one_socket(&self) -> Option<String> {
        let sockets = self
            .tallies
            .iter()
            .filter(|(s, tally)| s.is_some() && !tally.whole.is_unwired);
        let rates = sockets.map(|(&socket, tally)| Some((socket, tally.whole.bytes.mean()?)));
        let (socket, share) = dominant(rates.collect::<Option<_>>()?)?;
        Some(format!(
            "One socket carries most of the memory traffic: {} has {share:.0}%.",
            name(socket)
        ))
    }

    /// A sentence for each thing that stands out.
    pub fn findings(&self) -> Vec<String> {
        let mut findings = vec![
            self.sentence("Memory is near its peak bandwidth", |name, tally| {
                let of_channel =
                    |(own, load)| Some(format!("{own} of {name} is {}", near_peak(load)?));
                let whole = near_peak(&tally.whole).map(|figure| format!("{name} is {figure}"));
                whole.or_else(|| tally.channels.iter().find_map(of_channel))
            }),
            self.sentence(
                "One channel carries most of its socket's memory traffic",
                |name, tally| {
                    let wired = tally.channels.iter().filter(|(_, load)| !load.is_unwired);
                    let rates = wired.map(|(own, load)| Some((own, load.bytes.mean()?)));
                    let (own, share) = dominant(rates.collect::<Option<_>>()?)?;
                    Some(format!("{own} of {name} has {share:.0}%"))
                },
            ),
            self.one_socket(),
            self.sentence(
                "Many requests for memory are remote, from another socket",
                |name, tally| {
                    let (remote, all) = (tally.remote.mean()?, tally.requests.mean()?);
                    let (percent, rate) = (100.0 * remote / all, Unit::Bytes.show(remote));
                    let stands_out = all >= BUSY && remote >= MUCH_REMOTE * all;
                    stands_out.then(|| format!("{percent:.0}% on {name}, or {rate}"))
                },
            ),
        ];
        for (index, (_, limit, least)) in LIMITS.into_iter().enumerate() {
            let start = format!("A {limit} limit held the frequency down");
            findings.push(self.sentence(&start, |name, tally| {
                let percent = tally.limits[index]
                    .mean()
                    .filter(|&percent| percent >= least)?;
                Some(format!("on {name} for {percent:.0}% of the time"))
            }));
        }
        findings.into_iter().flatten().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each interval is a second, with values such as `metric socket box value`. `-` is none, and
    /// `?` a value that was not measured.
    fn findings(intervals: &[&str]) -> String {
        fn reading(text: &str) -> Reading<'_> {
            let words: Vec<_> = text.split_whitespace().collect();
            Reading {
                metric: words[0],
                socket: words[1].parse().ok(),
                box_name: Some(words[2]).filter(|&name| name != "-"),
                value: words[3].parse().ok(),
                is_measured: words[3] != "?",
            }
        }
        let mut digest = Digest::default();
        for interval in intervals {
            digest.add(1.0, &Vec::from_iter(interval.split(',').map(reading)));
        }
        digest.findings().join("\n")
    }

    fn assert_finds(intervals: &[&str], figure: &str) {
        let found = findings(intervals);
        assert!(
            found.ends_with(figure) && found.lines().count() == 1,
            "{found}"
        );
    }

    #[test]
    fn memory_near_its_peak_stands_out_also_for_a_while_or_on_one_channel() {
        let (low, high) = ("mem_bw_pct_of_peak - - 10", "mem_bw_pct_of_peak - - 90");
        assert_finds(&[high], "the machine is at 90% of it.");
        assert_finds(
            &[low, low, low, high],
            "at 70% to 90% of it for 25% of the time.",
        );
        let channels = "mem_bw_pct_of_peak 1 a 80, mem_bw_pct_of_peak 1 b";
        assert_finds(
            &[&format!("{channels} 40")],
            "a of socket 1 is at 80% of it.",
        );
        assert_finds(&[&format!("{channels} -")], ": socket 1 is at 80% of it.");
        assert_eq!(findings(&["mem_bw_pct_of_peak 0 - 69"]), "");
        assert_eq!(findings(&[&[low; 20][..], &[high]].concat()), "");
    }

    #[test]
    fn uneven_traffic_stands_out_unless_it_is_slight_unknown_or_has_nowhere_else_to_go() {
        for (first, second, figure) in [
            ("0 a", "0 b", "a of socket 0 has 90%."),
            ("0 -", "1 -", "socket 0 has 90%."),
        ] {
            let both = |a, b| format!("mem_bw_reads {first} {a}, mem_bw_reads {second} {b}");
            assert_finds(&[&both("9e9", "1e9")], figure);
            let unwired = format!("{}, mem_bw_pct_of_peak {second} -", both("9e9", "0"));
            for interval in [
                both("6e9", "4e9"),
                both("9e6", "0"),
                both("9e9", "?"),
                unwired,
            ] {
                assert_eq!(findings(&[&interval]), "", "{interval}");
            }
        }
    }

    #[test]
    fn the_remote_share_goes_by_the_traffic_not_by_the_time() {
        let interval = |percent, bytes| {
            format!("numa_remote_pct 0 - {percent}, cross_socket_mem_bw 0 - {bytes}")
        };
        let (idle, local, remote) = (interval(90, 1e3), interval(10, 1e9), interval(50, 4e9));
        assert_finds(&[&idle, &remote], "50% on socket 0, or 2.00 GB/s.");
        assert_finds(
            &["numa_local_bw 0 - 1e9, numa_remote_bw 0 - 3e9"],
            "75% on socket 0, or 3.00 GB/s.",
        );
        assert_eq!(findings(&[&idle, &idle, &local]), "");
        assert_eq!(findings(&[&idle]), "");
    }

    #[test]
    fn a_limit_stands_out_but_not_that_of_the_operating_system() {
        for limit in ["thermal", "power", "current"] {
            let both = |a, b| {
                format!("pct_cyc_freq_{limit}_ltd 0 - {a}, pct_cyc_freq_{limit}_ltd 1 - {b}")
            };
            let text = format!(
                "A {limit} limit held the frequency down: on socket 1 for 20% of the time."
            );
            assert_finds(&[&both(0.5, 40), &both(0.5, 0)], &text);
        }
        assert_eq!(findings(&["pct_cyc_freq_os_ltd 0 - 100"]), "");
    }
}
