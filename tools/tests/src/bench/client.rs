// SPDX-License-Identifier: GPL-2.0

//! The two drivers, and the events that both are asked for.

use crate::support::counter::start;
use crate::support::sim::Place;
use crate::support::system;
use crate::support::table::spec_of;
use ivt_model::kind::Kind;
use perf_event::Counter;

#[derive(Clone, Copy, PartialEq)]
pub enum Driver {
    Intel,
    Ivt,
}

impl Driver {
    pub fn module(self) -> &'static str {
        match self {
            Self::Intel => "intel_uncore",
            Self::Ivt => system::MODULE,
        }
    }

    pub fn unload_both() {
        let modules = [Self::Intel, Self::Ivt].map(Self::module).into_iter();
        modules
            .filter(|name| system::is_loaded(name))
            .for_each(system::unload);
    }

    pub fn load(self) {
        Self::unload_both();
        system::run(&["modprobe", self.module()]);
    }

    /// Has it offer only short aliases, as intel_uncore always does. Returns its parameters.
    pub fn shorten_aliases(self) -> &'static str {
        const SHORT: &str = "short_aliases=1";
        match self {
            Self::Intel => "",
            Self::Ivt => {
                system::reload(SHORT);
                SHORT
            }
        }
    }

    /// Its name for the PMU of a box.
    fn pmu(self, place: Place) -> String {
        match self {
            Self::Intel => place.intel_pmu(),
            Self::Ivt => place.pmu(),
        }
    }

    /// LLC lookups, with a state filter.
    pub fn cbo(self) -> String {
        format!(
            "{}/event=0x34,umask=0x11,filter_state=0x3f/",
            self.pmu(Place::new(0, Kind::Cbo, 0))
        )
    }

    /// Memory reads.
    pub fn imc(self) -> String {
        format!("{}/event=4,umask=3/", self.pmu(Place::new(0, Kind::Imc, 0)))
    }

    /// The clock of a box, which fits any of its general counters.
    pub fn clock(self, place: Place) -> String {
        format!("{}/event={}/", self.pmu(place), place.kind.clock_event())
    }

    /// Starts `each(kind)` events in every box of the first so many sockets.
    pub fn fill(self, sockets: usize, each: impl Fn(Kind) -> usize) -> Vec<Counter> {
        let mut places = Place::all();
        places.retain(|place| {
            place.socket < sockets && (place.kind, place.instance) != (Kind::R3qpi, 2)
        });
        let events = places
            .into_iter()
            .flat_map(|place| vec![place; each(place.kind)]);
        events
            .map(|place| start(&self.clock(place), place.socket))
            .collect()
    }
}

/// How many general counters a kind of box has.
pub fn counters(kind: Kind) -> usize {
    spec_of(kind).general_counters.into()
}
