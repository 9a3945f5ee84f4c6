// SPDX-License-Identifier: GPL-2.0

//! The boxes of one kind on one socket, and their turns.

use super::station::Station;
use crate::events::Kind;
use crate::machine::Place;
use crate::measure::counted::Counted;
use crate::measure::pace::Pace;
use crate::measure::plan::Plan;
use crate::measure::schedule::Schedule;
use crate::measure::slices::Slices;
use crate::measure::step::Steps;
use ivt_pmu::Pmu;
use std::time::Duration;

/// A thread that is late leaves out no turn, but cuts them to this length until it has caught up.
const HURRIED_TURN: Duration = Duration::from_micros(250);
/// Unless it is later than this, as after a stop.
const LONGEST_DELAY: Duration = Duration::from_millis(100);

/// What they have counted, by the plan's groups.
#[derive(Clone, Default)]
pub struct Counts {
    pub boxes: Vec<(Place, Vec<Counted>)>,
    /// That of the average slice of this socket, if the slices share their turns.
    pub average: Option<(u32, Vec<Counted>)>,
}

/// What it takes for slices to share their turns.
struct Sharing {
    /// For each group.
    slices: Vec<Slices>,
    /// For each turn, the groups and places of its bandwidths.
    bandwidths: Vec<Vec<(usize, usize)>>,
}

pub struct Boxes {
    /// In the order in which the schedule has them.
    stations: Vec<Station>,
    schedule: Schedule,
    sharing: Option<Sharing>,
    /// How far the schedule has been followed, and how long the present turns last at least.
    time: Duration,
    not_before: Duration,
    last: Counts,
}

impl Boxes {
    /// `stations` must not be empty.
    pub fn new(stations: Vec<Station>, plan: &Plan) -> Self {
        let shared = stations.first().filter(|first| {
            first.place.kind == Kind::Cbo && first.turns.len() > 1 && plan.shares_slices()
        });
        let (schedule, sharing) = match shared {
            Some(Station { turns, .. }) => {
                let all = plan.bandwidths();
                let turn_of = |group| turns.iter().position(|turn| turn.contains(&group));
                let (mut favoured, mut bandwidths) = (Vec::new(), vec![Vec::new(); turns.len()]);
                for (turn, slot) in all.iter().filter_map(|&it| Some((turn_of(it.0)?, it))) {
                    favoured.extend(bandwidths[turn].is_empty().then_some(turn));
                    bandwidths[turn].push(slot);
                }
                let groups = plan.groups(Kind::Cbo).iter();
                let slices = groups.map(|_| Slices::new(stations.len())).collect();
                (
                    Schedule::of_slices(turns.len(), stations.len(), &favoured),
                    Some(Sharing { slices, bandwidths }),
                )
            }
            None => {
                let turns: Vec<_> = stations.iter().map(|it| it.turns.len()).collect();
                (Schedule::of_each_box(&turns), None)
            }
        };
        Self {
            stations,
            schedule,
            sharing,
            time: Duration::ZERO,
            not_before: Duration::ZERO,
            last: Counts::default(),
        }
    }

    pub fn pmu(&self) -> &Pmu {
        &self.stations[0].pmu
    }

    fn follow_schedule(&mut self) {
        for (index, station) in self.stations.iter_mut().enumerate() {
            station.take(self.schedule.turn(index, self.time));
        }
    }

    /// Begins a first round.
    pub fn begin(&mut self, pace: Pace) {
        self.schedule.restart(self.time, pace);
        (self.time, self.not_before) = Default::default();
        self.follow_schedule();
    }

    fn due(&self) -> Option<Duration> {
        Some(self.schedule.next_change(self.time)?.max(self.not_before))
    }

    /// Makes the change that is due so long after the first round began. Says when the next is.
    pub fn change_turns(&mut self, now: Duration) -> Option<Duration> {
        if self.due()? <= now {
            let next = self.schedule.next_change(self.time)?;
            self.time = if now > next + LONGEST_DELAY {
                now
            } else {
                next
            };
            self.not_before = now + HURRIED_TURN;
            self.follow_schedule();
        }
        self.due()
    }

    /// Reads each box.
    pub fn step(&mut self, skips_idle: bool, steps: &mut Steps) {
        let stations = self.stations.iter_mut();
        steps.extend(stations.map(|it| (it.place, it.step(skips_idle))));
    }

    /// What the steps since the last call come to.
    pub fn sample(&mut self) -> Counts {
        let sample = |station: &mut Station| (station.place, station.sample());
        let mut boxes: Vec<_> = self.stations.iter_mut().map(sample).collect();
        let mut average = None;
        if let Some(Sharing { slices, bandwidths }) = &mut self.sharing {
            let of_group = |(group, slices): (usize, &mut Slices)| {
                slices.average(&Vec::from_iter(boxes.iter().map(|(_, own)| own[group])))
            };
            let groups: Vec<_> = slices.iter_mut().enumerate().map(of_group).collect();
            let rate = |&(group, place): &(usize, usize)| groups[group].rates[place];
            let loads = bandwidths
                .iter()
                .map(|own| own.iter().filter_map(rate).sum());
            self.schedule.favour(loads);
            self.follow_schedule();
            let last = self.last.average.as_ref().map(|(_, groups)| groups);
            average = Some((boxes[0].0.socket, or_last(&groups, last)));
        }
        for (index, (_, groups)) in boxes.iter_mut().enumerate() {
            *groups = or_last(groups, self.last.boxes.get(index).map(|(_, groups)| groups));
        }
        self.last = Counts { boxes, average };
        self.last.clone()
    }
}

fn or_last(groups: &[Counted], last: Option<&Vec<Counted>>) -> Vec<Counted> {
    let of_group = |(index, group): (usize, &Counted)| group.or_last(last.map(|it| &it[index]));
    groups.iter().enumerate().map(of_group).collect()
}
