// SPDX-License-Identifier: GPL-2.0

//! Sharing out one CPU's traffic among those who ran there.

use crate::measure::tasks::{Task, Usage, Usages};
use std::collections::BTreeMap;

/// The core's misses stand for all the traffic if they are at least this part of it.
const EXPLAINED: f64 = 0.02;
/// With less than this part, what they lack may well be another task's.
const SURE: f64 = 0.9;
/// With this part of the running time, an owner has had the CPU alone. A task at nice 19 gets more
/// than the remainder.
const ALONE: f64 = 0.99;
/// To have run for less of an interval than this is no evidence, even alone.
const BRIEF: f64 = 0.02;
/// No thread misses so often in a second. Traffic that would need more is not of those who ran.
const FASTEST: f64 = 2e9;

/// One owner's part of a CPU's misses. Like those, each is a rate.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Share {
    pub misses: f64,
    /// Those that go to another socket.
    pub remote: f64,
    /// Those that the core has not counted for it, on a CPU that others have used too.
    pub shared: f64,
}

/// Adds up the tasks of each owner. None stands for those that have no known owner.
pub fn by_owner<K: Ord>(
    usages: Option<&Usages>,
    owner_of: impl Fn(&Task) -> Option<K>,
) -> BTreeMap<Option<K>, Usage> {
    let mut owners = BTreeMap::from([(None, Usage::default())]);
    for (task, &usage) in usages.into_iter().flatten() {
        *owners.entry(owner_of(task)).or_default() += usage;
    }
    owners
}

/// Whether an owner has run for long enough to be named for that alone.
pub fn has_run(usage: &Usage, seconds: f64) -> bool {
    usage.seconds() >= BRIEF * seconds
}

/// Whether the rate of misses that the core has `counted` accounts for that which the cache has seen.
pub fn explains(counted: f64, seen: f64) -> bool {
    counted > 0.0 && counted >= EXPLAINED * seen
}

/// What each miss that the core has `counted` stands for, and the rate that this leaves over.
fn weigh(counted: u64, seen: f64, seconds: f64) -> (f64, f64) {
    let rate = counted as f64 / seconds;
    match explains(rate, seen) {
        true => (seen / counted as f64, 0.0),
        false => (1.0 / seconds, seen - rate),
    }
}

/// Shares out the rates of all `misses` and of the `remote` ones, in an interval of so many `seconds`.
pub fn share_out<K: Ord>(
    owners: BTreeMap<Option<K>, Usage>,
    [misses, remote]: [f64; 2],
    seconds: f64,
) -> BTreeMap<Option<K>, Share> {
    let all: Usage = owners.values().sum();
    let (weight, left) = weigh(all.misses, misses, seconds);
    let (remote_weight, remote_left) = weigh(all.remote, remote, seconds);
    let is_possible = left * seconds < FASTEST * all.seconds();
    let is_sure = all.misses as f64 / seconds >= SURE * misses;
    let share = |(owner, usage): (Option<K>, Usage)| {
        let time = match is_possible {
            true => usage.seconds() / all.seconds(),
            false => f64::from(owner.is_none()),
        };
        let own = weight * usage.misses as f64 + left * time;
        let part = if own > 0.0 { own / misses } else { 0.0 };
        let is_alone = time >= ALONE && has_run(&usage, seconds);
        let guessed = own - usage.misses as f64 / seconds;
        let share = Share {
            misses: own,
            remote: own.min(remote_weight * usage.remote as f64 + remote_left * part),
            shared: if is_alone || is_sure { 0.0 } else { guessed },
        };
        (owner, share)
    };
    owners.into_iter().map(share).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For owners with these milliseconds, misses and remote misses in a second: the misses, remote
    /// misses and shared misses of the rest and of each. All misses are in millions.
    fn shares(owners: &[[u64; 3]], seen: [f64; 2]) -> Vec<[f64; 3]> {
        let usage = |own: &[u64; 3]| {
            let [nanoseconds, misses, remote] = own.map(|it| it * 1_000_000);
            Usage {
                nanoseconds,
                misses,
                remote,
            }
        };
        let owners = (0..).map(Some).zip(owners.iter().map(usage));
        let owners = owners.chain([(None::<u8>, Usage::default())]).collect();
        let shares = share_out(owners, seen.map(|it| it * 1e6), 1.0).into_values();
        let millions = |it: Share| [it.misses, it.remote, it.shared].map(|it| (it / 1e6).round());
        shares.map(millions).collect()
    }

    const NOTHING: [f64; 3] = [0.0; 3];

    #[test]
    fn the_cores_misses_share_out_all_that_the_cache_saw() {
        let owners = [[700, 0, 0], [100, 60, 0], [200, 20, 20]];
        let expected = [NOTHING, NOTHING, [63.0, 0.0, 0.0], [21.0, 21.0, 0.0]];
        assert_eq!(shares(&owners, [84.0, 21.0]), expected);
        let marked = [NOTHING, NOTHING, [180.0, 0.0, 120.0], [60.0, 30.0, 40.0]];
        assert_eq!(shares(&owners, [240.0, 30.0]), marked);
    }

    #[test]
    fn what_a_few_misses_do_not_explain_goes_by_time_and_is_marked() {
        let found = shares(&[[750, 0, 0], [250, 1, 0]], [101.0, 20.0]);
        assert_eq!(found, [NOTHING, [75.0, 15.0, 75.0], [26.0, 5.0, 25.0]]);
    }

    #[test]
    fn only_an_owner_that_had_the_cpu_alone_is_not_marked() {
        let marked = |owners: &[[u64; 3]]| shares(owners, [10.0, 0.0])[1][2];
        assert_eq!(marked(&[[300, 0, 0], [1, 0, 0]]), 0.0);
        assert_eq!(marked(&[[985, 0, 0], [15, 0, 0]]), 10.0);
        assert_eq!(marked(&[[10, 0, 0]]), 10.0);
    }

    #[test]
    fn traffic_that_nobody_had_the_time_for_goes_to_the_rest() {
        assert_eq!(shares(&[], [160.0, 8.0])[0][..2], [160.0, 8.0]);
        assert_eq!(shares(&[[1, 0, 0]], [160.0, 8.0])[1], NOTHING);
        assert_eq!(shares(&[], [0.0, 0.0]), [NOTHING]);
    }
}
