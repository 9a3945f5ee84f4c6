// SPDX-License-Identifier: GPL-2.0

//! What a schedule promises, for every number of slices and of turns.

use super::*;

const SECOND: Duration = Duration::from_secs(1);

fn spread(turns: usize, slices: usize) -> Schedule {
    let favoured = Vec::from_iter(1..turns.min(9));
    Schedule::of_slices(turns, slices, &favoured)
}

fn every_size() -> impl Iterator<Item = (usize, usize)> {
    (2..=31).flat_map(|turns| (1..=15).map(move |slices| (turns, slices)))
}

/// For how many seconds each turn is on each box between two times, and how often anything changes.
fn watch(schedule: &Schedule, from: Duration, to: Duration) -> (Vec<Vec<f64>>, u32) {
    let boxes = schedule.lanes.len();
    let turns = schedule.lanes.iter().flatten().max().unwrap() + 1;
    let (mut seconds, mut time, mut changes) = (vec![vec![0.0; boxes]; turns], from, 0);
    while time < to {
        let next = schedule.next_change(time).unwrap_or(to).min(to);
        for (index, turn) in (0..boxes).map(|it| (it, schedule.turn(it, time).unwrap())) {
            assert_eq!(
                schedule.turn(index, next - Duration::from_nanos(1)),
                Some(turn)
            );
            seconds[turn][index] += (next - time).as_secs_f64();
        }
        (time, changes) = (next, changes + 1);
    }
    (seconds, changes)
}

/// On how many boxes each turn is in the second that begins here, on average.
fn shares(schedule: &Schedule, second: u32) -> Vec<f64> {
    let (seconds, _) = watch(schedule, SECOND * second, SECOND * (second + 1));
    let round = |sum: f64| (sum * 1e4).round() / 1e4;
    seconds.iter().map(|own| round(own.iter().sum())).collect()
}

#[test]
fn in_any_ten_intervals_a_turn_is_on_every_slice_equally() {
    for (turns, slices) in every_size() {
        for first in [0, 1, 7] {
            let times = [first, first + 10].map(|seconds| SECOND * seconds);
            for own in watch(&spread(turns, slices), times[0], times[1]).0 {
                let is_even = own.iter().all(|time| (time / own[0] - 1.0).abs() < 1e-4);
                assert!(is_even, "{turns} on {slices}: {own:?}");
            }
        }
    }
}

#[test]
fn each_interval_has_every_turn_for_as_long_as_the_others() {
    for (turns, slices) in every_size() {
        let schedule = spread(turns, slices);
        let first = shares(&schedule, 0);
        let least = 1.0 / schedule.steps as f64 - 1e-4;
        assert!(first.iter().all(|&share| share >= least), "{first:?}");
        for second in 1..5 {
            assert_eq!(shares(&schedule, second), first, "{turns} on {slices}");
        }
    }
}

#[test]
fn with_enough_slices_no_turn_ever_pauses() {
    for (turns, slices) in every_size().filter(|(turns, slices)| turns <= slices) {
        let schedule = spread(turns, slices);
        for time in (0..3000).step_by(7).map(Duration::from_millis) {
            let has = |turn| (0..slices).any(|slice| schedule.turn(slice, time) == Some(turn));
            assert!((0..turns).all(has));
        }
    }
}

#[test]
fn with_too_few_the_bandwidths_go_first() {
    assert_eq!(
        shares(&spread(9, 6), 0),
        [0.3333, 1.0, 1.0, 1.0, 1.0, 0.6667, 0.3333, 0.3333, 0.3333]
    );
    assert_eq!(
        shares(&spread(11, 10), 0),
        [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.5, 0.5]
    );
}

#[test]
fn the_first_20_ms_have_every_turn() {
    for (turns, slices) in every_size().filter(|&(turns, _)| turns <= 11) {
        let mut each = Schedule::of_each_box(&vec![turns; slices]);
        each.restart(Duration::ZERO, Pace::of_service(15 * SECOND));
        let first = |schedule| watch(schedule, Duration::ZERO, SECOND / 50).0;
        assert!(first(&each).concat().iter().all(|&time| time > 0.0));
        let spread = spread(turns, slices);
        assert!(first(&spread)
            .iter()
            .all(|own| own.iter().sum::<f64>() > 0.0));
    }
}

#[test]
fn a_busy_turn_gets_a_lane_of_its_own_and_keeps_its_order_of_slices() {
    let (before, mut schedule) = (spread(9, 4), spread(9, 4));
    schedule.favour([0.0, 9.0, 0.0, 0.0, 0.0, 0.0, 0.0, 2.0, 0.0].into_iter());
    let alone = |schedule: &Schedule| {
        let shares = shares(schedule, 3);
        Vec::from_iter((0..9).filter(|&turn| shares[turn] == 1.0))
    };
    assert_eq!((alone(&before), alone(&schedule)), (vec![1, 2], vec![1, 7]));
    let visited = |schedule| {
        let (seconds, _) = watch(schedule, 3 * SECOND, 4 * SECOND);
        Vec::from_iter(seconds[7].iter().map(|&time| time > 0.0))
    };
    assert_eq!(visited(&schedule), visited(&before));

    // Turns of much the same load do not keep changing places.
    schedule.favour([0.0, 9.0, 7.0, 0.0, 0.0, 0.0, 0.0, 2.0, 0.0].into_iter());
    assert_eq!(alone(&schedule), [1, 7]);
}

#[test]
fn a_restart_goes_on_with_the_next_slice() {
    let (before, mut schedule) = (spread(9, 10), spread(9, 10));
    schedule.restart(SECOND * 6 / 10, Pace::of_service(SECOND));
    let turns = |it: &Schedule, time| Vec::from_iter((0..10).map(|slice| it.turn(slice, time)));
    assert_eq!(
        turns(&schedule, Duration::ZERO),
        turns(&before, SECOND * 3 / 4)
    );
    assert_eq!(schedule.next_change(Duration::ZERO), Some(SECOND));
}

#[test]
fn no_moment_of_the_second_is_always_missed() {
    let schedule = spread(9, 4);
    for moment in (0..1000).step_by(13).map(Duration::from_millis) {
        let has =
            |second| (0..4).any(|slice| schedule.turn(slice, moment + SECOND * second) == Some(0));
        assert!((1..30).any(has), "{moment:?}");
    }
}

#[test]
fn the_summary_changes_turns_seldom_and_a_single_turn_never() {
    let changes = |schedule: &Schedule| watch(schedule, 10 * SECOND, 20 * SECOND).1;
    let found = [4, 6, 8, 10, 12, 15].map(|slices| changes(&spread(9, slices)));
    // The last of them may be a few nanoseconds long.
    let expected = [80, 90, 80, 40, 24, 15];
    assert!(
        found
            .iter()
            .zip(expected)
            .all(|(found, all)| found - all <= 1),
        "{found:?}"
    );
    let single = Schedule::of_each_box(&[1, 0, 1]);
    assert_eq!(single.next_change(SECOND), None);
    assert_eq!(single.turn(1, SECOND), None);
}
