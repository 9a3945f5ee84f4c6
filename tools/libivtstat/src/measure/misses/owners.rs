// SPDX-License-Identifier: GPL-2.0

//! The rows of processes and of cgroups: each one's shares, added up over a socket's CPUs.

use super::interval::Interval;
use super::rows::{values, Owner, Row};
use super::shares::{by_owner, share_out, Share};
use super::sources::{scaled, Traffic, LINE};
use crate::measure::tasks::Task;
use crate::measure::{Estimate, Value};
use crate::metrics::catalog;
use std::collections::BTreeMap;

/// An owner with less of the machine's misses is part of the rest. So at most 1000 have rows.
const LEAST: f64 = 0.001;
/// A row is marked as shared if more than this part of it is.
const SHARED: f64 = 0.01;

/// What an owner has of the traffic of one CPU.
type Part<'a> = (&'a Traffic, Share);

fn misses(parts: &[Part]) -> f64 {
    parts.iter().map(|(_, share)| share.misses).sum()
}

/// A `number` that rests on one value of each part. Its coverage is theirs, weighed by their misses.
fn combined(parts: &[Part], of: fn(&Traffic) -> Value, number: Option<f64>) -> Value {
    let values = || parts.iter().map(|(traffic, _)| of(traffic));
    let Some(number) = number else {
        let withheld = values().find_map(|value| value.withheld);
        return withheld.map_or(Value::default(), Value::withheld);
    };
    let all = misses(parts);
    let weighed = |(traffic, share): &Part| match all > 0.0 {
        true => of(traffic).coverage * share.misses / all,
        false => of(traffic).coverage / parts.len() as f64,
    };
    let estimates = values().map(|value| value.estimate);
    Value {
        number: Some(number),
        coverage: parts.iter().map(weighed).sum(),
        estimate: estimates.fold(Estimate::Slices, Estimate::max),
        ..Value::default()
    }
}

/// A sum that lacks one of its parts would be too low, so there is none.
fn sum(parts: &[Part], of: fn(&Traffic) -> Value, own: fn(&Share) -> f64) -> Value {
    let each = |(traffic, share): &Part| of(traffic).number.map(|_| own(share));
    combined(parts, of, parts.iter().map(each).sum())
}

/// The part of the misses that are data reads, on the CPUs where the turn for those saw any.
fn read_part(parts: &[Part]) -> Option<f64> {
    let (mut reads, mut all) = (0.0, 0.0);
    for (traffic, share) in parts.iter().filter(|(_, share)| share.misses > 0.0) {
        if let Some((own, misses)) = traffic.reads.number.zip(traffic.misses.number) {
            reads += share.misses * own / misses;
            all += share.misses;
        }
    }
    (all > 0.0).then(|| reads / all)
}

fn row(socket: u32, owner: Option<Owner>, parts: &[Part]) -> Row {
    let all = sum(parts, |traffic| traffic.misses, |share| share.misses);
    let remote = sum(parts, |traffic| traffic.remote, |share| share.remote);
    let reads = all.number.and_then(|all| match all > 0.0 {
        true => Some(all * read_part(parts)?),
        false => Some(0.0),
    });
    let mut values = values(combined(parts, |traffic| traffic.reads, reads), all);
    values.extend(
        catalog::of_thread_by_home(0)
            .last()
            .zip(Some(scaled(remote, LINE))),
    );
    let shared: f64 = parts.iter().map(|(_, share)| share.shared).sum();
    Row {
        socket,
        cpu: None,
        is_shared: owner.is_some() && shared > SHARED * misses(parts),
        owner,
        values,
    }
}

/// A row for each owner on each socket where it missed, the busiest owner first. Then each socket's rest.
pub fn rows<K: Copy + Ord>(
    interval: &Interval,
    owner_of: impl Fn(&Task) -> Option<K>,
    mut describe: impl FnMut(&K) -> Owner,
) -> Vec<Row> {
    let mut owners = BTreeMap::<Option<K>, Vec<Part>>::new();
    for traffic in &interval.traffic {
        let usages = traffic.cpu.and_then(|cpu| interval.tasks.usages.get(&cpu));
        let seen = [traffic.misses, traffic.remote].map(|value| value.number.unwrap_or(0.0));
        let has_gap = traffic
            .cpu
            .is_some_and(|cpu| interval.tasks.with_gaps.contains(&cpu));
        for (owner, mut share) in share_out(by_owner(usages, &owner_of), seen, interval.seconds) {
            if has_gap {
                share.shared = share.misses;
            }
            owners.entry(owner).or_default().push((traffic, share));
        }
    }
    let least = LEAST * owners.values().map(|parts| misses(parts)).sum::<f64>();
    let (mut named, mut rest) = (Vec::new(), Vec::new());
    for (owner, parts) in owners {
        match owner {
            Some(owner) if misses(&parts) > least => named.push((misses(&parts), owner, parts)),
            _ => rest.extend(parts),
        }
    }
    named.sort_by(|a, b| b.0.total_cmp(&a.0));

    let mut rows = Vec::new();
    for (_, owner, parts) in named {
        let mut sockets = by_socket(parts);
        sockets.retain(|(_, parts)| {
            let is_known = |(traffic, _): &Part| traffic.misses.number.is_some();
            misses(parts) > 0.0 || !parts.iter().all(is_known)
        });
        sockets.sort_by(|a, b| misses(&b.1).total_cmp(&misses(&a.1)));
        for (socket, parts) in sockets {
            rows.push(row(socket, Some(describe(&owner)), &parts));
        }
    }
    let rest = by_socket(rest).into_iter();
    rows.extend(rest.map(|(socket, parts)| row(socket, None, &parts)));
    rows
}

fn by_socket(parts: Vec<Part>) -> Vec<(u32, Vec<Part>)> {
    let mut sockets = BTreeMap::<u32, Vec<Part>>::new();
    for part in parts {
        sockets.entry(part.0.socket).or_default().push(part);
    }
    sockets.into_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::tasks::{Ids, Usage};

    /// Its socket, the misses that the cache saw, and those of each process. Half are data reads.
    type Cpu<'a> = (u32, Option<f64>, &'a [(u32, u64)]);

    /// The socket, process, data reads and misses of each row.
    fn grouped(cpus: &[Cpu]) -> Vec<String> {
        let mut interval = Interval {
            seconds: 1.0,
            traffic: Vec::new(),
            tasks: Default::default(),
        };
        for (cpu, &(socket, number, processes)) in (0..).zip(cpus) {
            let misses = Value {
                number,
                ..Value::default()
            };
            interval.traffic.push(Traffic {
                socket,
                cpu: Some(cpu),
                misses,
                reads: scaled(misses, 0.5),
                ..Traffic::default()
            });
            for &(pid, misses) in processes {
                let (ids, cgroup) = (Some(Ids { pid, tid: cpu }), None);
                let usages = interval.tasks.usages.entry(cpu).or_default();
                usages.entry(Task { ids, cgroup }).or_insert(Usage {
                    misses,
                    ..Usage::default()
                });
            }
        }
        let describe = |&pid: &u32| Owner::Task { pid, name: None };
        let rows = rows(&interval, |task| Some(task.ids?.pid), describe);
        let line = |row: &Row| {
            let who = match row.owner {
                Some(Owner::Task { pid, .. }) => pid.to_string(),
                _ => "rest".into(),
            };
            let figure = |at: usize| row.values[at].1.number.map(|it| format!("{it:.0}"));
            let [reads, all] = [0, 1].map(|at| figure(at).unwrap_or("-".into()));
            format!("{} {who} {reads} {all}", row.socket)
        };
        rows.iter().map(line).collect()
    }

    #[test]
    fn owners_rank_by_all_their_cpus_and_the_small_ones_join_the_rest() {
        let found = grouped(&[
            (0, Some(5002.0), &[(1, 5000), (3, 2)]),
            (0, Some(2000.0), &[(2, 2000)]),
            (1, Some(4000.0), &[(2, 4000), (1, 0)]),
            (1, Some(600.0), &[]),
        ]);
        let owners = ["1 2 2000 4000", "0 2 1000 2000", "0 1 2500 5000"];
        assert_eq!(
            found,
            [&owners[..], &["0 rest 1 2", "1 rest 300 600"]].concat()
        );
    }

    #[test]
    fn a_cpu_that_was_not_measured_leaves_its_owners_without_a_number() {
        let found = grouped(&[(0, Some(60.0), &[(1, 40), (2, 20)]), (0, None, &[(1, 40)])]);
        assert_eq!(found, ["0 1 - -", "0 2 10 20", "0 rest - -"]);
    }
}
