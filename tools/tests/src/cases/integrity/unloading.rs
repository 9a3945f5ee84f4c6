// SPDX-License-Identifier: GPL-2.0

//! An unload succeeds or is refused at once, whatever is left of a group.

use crate::suite::Case;
use crate::support::counter::cpu_of;
use crate::support::group::{assert_all_count, Group, Shape};
use crate::support::sim::{self, Place};
use crate::support::system::{self, MODULE};
use crate::support::watch::Watch;
use crate::support::{load, wait};
use ivt_model::kind::Kind;
use std::thread;

pub const CASES: &[Case] = crate::cases![
    an_unload_is_refused_while_any_event_of_a_box_is_open,
    an_unload_does_not_wait_for_what_is_left_of_a_group,
];

/// Many times what an unload takes on the debug kernel.
const PATIENCE: f64 = 20.0;

fn assert_refused_at_once(shape: Shape) {
    let unloading = thread::spawn(|| system::try_unload(MODULE));
    wait::until("the unload to end", PATIENCE, || unloading.is_finished());
    let outcome = unloading.join().unwrap().map_err(|it| it.raw_os_error());
    assert_eq!(outcome, Err(Some(libc::EWOULDBLOCK)), "{shape:?}");
}

fn an_unload_is_refused_while_any_event_of_a_box_is_open() {
    sim::play(&load::scenario(""));
    for n in 0..6 {
        let mut group = Group::open(Place::new(1, Kind::Ha, 0), Shape::nth(n));
        assert_refused_at_once(group.shape);
        group.events[0].enable().unwrap();
        assert_all_count(&mut [group], 0.1);
    }
}

fn an_unload_does_not_wait_for_what_is_left_of_a_group() {
    for (place, shape, software, moves) in [
        (Place::new(0, Kind::Imc, 0), Shape::SoftwareMember, 1, false),
        (Place::new(0, Kind::Cbo, 3), Shape::SoftwareLeader, 0, false),
        (
            Place::new(1, Kind::Ubox, 0),
            Shape::PinnedSoftwareLeader,
            0,
            true,
        ),
        (Place::new(1, Kind::Qpi, 1), Shape::SoftwareMember, 1, true),
    ] {
        let mut survivor = Group::start(place, shape).events.remove(software);
        if moves {
            system::replug(cpu_of(place.socket));
        }
        assert_refused_at_once(shape);

        // The module looks every 64 ms whether the event is still there.
        let mut watch = Watch::default();
        let before = watch.read(&mut survivor, &shape).running;
        survivor.disable().and(survivor.enable()).unwrap();
        wait::until("the software event to run on", 1.0, || {
            watch.read(&mut survivor, &shape).running > before + 300_000_000
        });
        assert_refused_at_once(shape);
        drop(survivor);
        system::reload("");
    }
}
