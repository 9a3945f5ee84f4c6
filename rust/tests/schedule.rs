// SPDX-License-Identifier: GPL-2.0

//! The scheduler, against brute force.

use super::Random;
use crate::hw::{
    encode::{Setting, Wire},
    filter::Filter,
    refusal::Refusal,
    schedule::Demand,
};
use kernel::prelude::kunit_tests;

/// An event that may have any counters, and values for none, one or both of two fields.
fn random_event(random: &mut Random) -> Setting {
    let mut filter = Filter::default();
    for word in 0..2 {
        if random.below(4) == 0 {
            (filter.used[word], filter.value[word]) = (0x30, random.below(2) << 4);
        }
    }
    Setting {
        counters: *random.pick(&[0b1, 0b11, 0b11, 0b1100, 0b1110, 0b1111, 0b111, 0b1_0000]),
        filter,
        ..Setting::default()
    }
}

fn is_valid(events: &[Setting], counter_of: impl Fn(usize) -> u8) -> bool {
    let agree = |a: &Filter, b: &Filter| {
        (0..2).all(|w| a.used[w] & b.used[w] == 0 || a.value[w] == b.value[w])
    };
    (0..events.len()).all(|i| {
        let beside = |j: usize| {
            counter_of(i) != counter_of(j) && agree(&events[i].filter, &events[j].filter)
        };
        (events[i].counters >> counter_of(i)) & 1 != 0 && (0..i).all(beside)
    })
}

fn fits_by_brute_force(events: &[Setting]) -> bool {
    let digit = |way: u32, i: usize| (way / 5u32.pow(i as u32) % 5) as u8;
    (0..5u32.pow(events.len() as u32)).any(|way| is_valid(events, |i| digit(way, i)))
}

fn place(events: &[Setting], current: impl Fn(usize) -> Option<u8>) -> Result<[u8; 5], Refusal> {
    let mut demand = Demand::default();
    for (i, event) in events.iter().enumerate() {
        demand.add(event, current(i))?;
    }
    demand.place()
}

#[kunit_tests(ivt_uncore_schedule)]
mod suite {
    use super::*;

    #[test]
    fn a_placement_is_found_whenever_there_is_one() {
        let (mut random, mut fitted) = (Random(5), 0);
        for _ in 0..1500 {
            let events = [0; 5].map(|_| random_event(&mut random));
            let events = &events[..1 + random.below(5) as usize];
            let wishes = [0; 5].map(|_| Some(random.below(8) as u8).filter(|&wish| wish < 5));
            let placed = place(events, |i| wishes[i]);
            assert_eq!(placed.is_ok(), fits_by_brute_force(events));
            if let Ok(counters) = placed {
                assert!(is_valid(events, |i| counters[i]));
                fitted += 1;
            }
        }
        assert!((500..1400).contains(&fitted));
    }

    #[test]
    fn no_event_moves_while_there_is_room_for_a_new_one() {
        let mut random = Random(6);
        for _ in 0..1500 {
            let events = [0; 3].map(|_| random_event(&mut random));
            let now = [random.below(5) as u8, random.below(5) as u8];
            let has_room = (0..5).any(|free| is_valid(&events, |i| [free, now[0], now[1]][i]));
            if has_room {
                let counters = place(&events, |i| i.checked_sub(1).map(|i| now[i])).unwrap();
                assert_eq!([counters[1], counters[2]], now);
            }
        }
    }

    #[test]
    fn counter_0_is_followed_only_with_the_right_event_on_it() {
        let event = |counters, wire| Setting {
            counters,
            wire,
            ..Setting::default()
        };
        let follower = event(0b1110, Wire::Follows(0x36));
        assert!(place(&[follower, event(1, Wire::Drives(0x36))], |_| None).is_ok());
        assert_eq!(place(&[follower], |_| None), Err(Refusal::NoOccupancy));
        assert_eq!(
            place(&[follower, event(1, Wire::Drives(0x11))], |_| None),
            Err(Refusal::NoOccupancy)
        );
    }
}
