// SPDX-License-Identifier: GPL-2.0

//! A box's load, counted by an event alone or by each kind of group.

use super::counter::{builder, cpu_of, Reading};
use super::sim::{self, Place};
use super::watch::{Watch, TIMES};
use super::{load, system, wait};
use ivt_model::kind::Kind;
use ivt_model::ledger::Ledger;
use perf_event::events::{Event, Software};
use perf_event::{Builder, Counter, ReadFormat};

/// A builder for an event of the kernel's own on one CPU, disabled.
pub fn on_cpu(event: impl Event, cpu: u32) -> Builder<'static> {
    let mut builder = Builder::new(event);
    builder.any_pid().one_cpu(cpu as usize).include_kernel();
    builder
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Alone,
    Pinned,
    /// Two events of the box.
    Pair,
    SoftwareLeader,
    SoftwareMember,
    PinnedSoftwareLeader,
}

impl Shape {
    pub fn is_pinned(self) -> bool {
        matches!(self, Self::Pinned | Self::PinnedSoftwareLeader)
    }

    /// Each in turn.
    pub fn nth(n: usize) -> Self {
        use Shape::*;
        [
            Alone,
            SoftwareLeader,
            Pinned,
            Pair,
            PinnedSoftwareLeader,
            SoftwareMember,
        ][n % 6]
    }
}

pub struct Group {
    pub place: Place,
    pub shape: Shape,
    /// The leader comes first.
    pub events: Vec<Counter>,
    /// Which of them counts the load.
    counted: usize,
    watch: Watch,
}

impl Group {
    /// The leader is disabled, and a member follows it.
    pub fn open(place: Place, shape: Shape) -> Self {
        let own = builder(&load::event(place), place.socket);
        let software = |event| on_cpu(event, cpu_of(place.socket));
        let (mut leader, member, counted) = match shape {
            Shape::Alone | Shape::Pinned => (own, None, 0),
            Shape::Pair => (own.clone(), Some(own), 1),
            Shape::SoftwareLeader => (software(Software::DUMMY), Some(own), 1),
            Shape::PinnedSoftwareLeader => (software(Software::CPU_CLOCK), Some(own), 1),
            Shape::SoftwareMember => (own, Some(software(Software::CPU_CLOCK)), 0),
        };
        leader.pinned(shape.is_pinned());
        if member.is_some() {
            leader.read_format(TIMES | ReadFormat::GROUP);
        }
        let mut events = vec![leader.build().unwrap()];
        let member = member.map(|mut member| member.enabled(true).build_with_group(&mut events[0]));
        events.extend(member.map(Result::unwrap));
        let watch = Watch::default();
        Self {
            place,
            shape,
            events,
            counted,
            watch,
        }
    }

    pub fn start(place: Place, shape: Shape) -> Self {
        let mut group = Self::open(place, shape);
        group.events[0].enable().unwrap();
        group
    }

    /// One in each of these boxes, in shapes that take turns from the `first`th on.
    pub fn start_each(places: impl IntoIterator<Item = Place>, first: usize) -> Vec<Self> {
        let start = |(place, n)| Self::start(place, Shape::nth(n));
        places.into_iter().zip(first..).map(start).collect()
    }

    /// Reads every event under a [`Watch`]. Returns the load's count and the times, as the leader
    /// gives them.
    #[track_caller]
    pub fn read(&mut self) -> Reading {
        let what = (self.place, self.shape);
        let values = self.watch.read(&mut self.events[0], &what);
        for member in &mut self.events[1..] {
            self.watch.read(member, &what);
        }
        Reading {
            count: values.counts[self.counted].1,
            enabled: values.enabled as f64 / 1e9,
            running: values.running as f64 / 1e9,
        }
    }

    /// By how many seconds the count has got ahead of the running time between two readings.
    pub fn drift(&self, from: Reading, to: Reading) -> f64 {
        (to.count - from.count) as f64 / load::rate(self.place) as f64 - (to.running - from.running)
    }

    /// Fails unless it ran for at least so many seconds between two readings, and its count is
    /// within 1% of the truth for the time that it claims.
    #[track_caller]
    pub fn assert_counted(&self, from: Reading, to: Reading, seconds: f64) {
        let (running, drift) = (to.running - from.running, self.drift(from, to));
        assert!(
            running >= seconds && drift.abs() <= running / 100.0,
            "{:?} {:?} ran for {running} s and counted for {} s, from {from:?} to {to:?}",
            self.place,
            self.shape,
            running + drift
        );
    }
}

pub fn read_all(groups: &mut [Group]) -> Vec<Reading> {
    groups.iter_mut().map(Group::read).collect()
}

/// Reads the groups between two looks at the ledger.
fn read_between_ledgers(groups: &mut [Group]) -> (Ledger, Vec<Reading>, Ledger) {
    (sim::ledger(), read_all(groups), sim::ledger())
}

/// Lets so many seconds pass with no reader. Fails unless each group counts all that the ledger has
/// for that time, and claims the right time for it.
#[track_caller]
pub fn assert_all_count(groups: &mut [Group], seconds: f64) {
    assert!(!groups.is_empty());
    // Without ECAM, a read may be a millisecond old.
    let may_be_old = system::boot_option("pci").is_some_and(|it| it == "nommconf");
    let (outer_start, before, inner_start) = read_between_ledgers(groups);
    sim::sleep(seconds);
    let (inner_end, after, outer_end) = read_between_ledgers(groups);
    for ((group, before), after) in groups.iter().zip(before).zip(after) {
        let truth = |ledger| group.place.countable(ledger, load::NAME);
        let unseen = u64::from(may_be_old) * load::rate(group.place) / 1000;
        let least = truth(&inner_end) - truth(&inner_start) - unseen;
        let most = truth(&outer_end) - truth(&outer_start) + unseen;
        let count = after.count - before.count;
        assert!(
            (least..=most).contains(&count),
            "{:?} {:?} counted {count} of {least} to {most}",
            group.place,
            group.shape
        );
        group.assert_counted(before, after, seconds * 0.9);
    }
}

/// Waits until the model has a counter on for each event of these groups. It reads none of them, as
/// a read has the module look at its box.
#[track_caller]
pub fn await_counters(groups: &[&Group], seconds: f64) {
    assert!(!groups.is_empty());
    // The IRP's two halves are one box of the model.
    let unit_of = |place: Place| match place.kind {
        Kind::Irp => (place.socket, place.kind, 0),
        _ => (place.socket, place.kind, place.instance),
    };
    wait::until("the groups to get their counters", seconds, || {
        sim::ledger().boxes.iter().all(|unit| {
            let is_here =
                |it: &&Group| unit_of(it.place) == (unit.socket, unit.kind, unit.instance);
            let events = |group: &Group| 1 + usize::from(group.shape == Shape::Pair);
            sim::in_use(unit) >= groups.iter().copied().filter(is_here).map(events).sum()
        })
    });
}

pub fn boxes_of(socket: usize) -> impl Iterator<Item = Place> {
    Place::all()
        .into_iter()
        .filter(move |place| place.socket == socket)
}

/// The first box of each kind.
pub fn kinds_of(socket: usize) -> impl Iterator<Item = Place> {
    boxes_of(socket).filter(|place| place.instance == 0)
}
