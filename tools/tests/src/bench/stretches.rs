// SPDX-License-Identifier: GPL-2.0

//! For how long a driver holds interrupts off.

use super::client::{counters, Driver};
use super::figures::Figures;
use crate::support::counter::{start, Count};
use crate::support::meter::{watch, ALL_CODE};
use crate::support::sampler::{every, launch, mode};
use crate::support::sim::{self, Place};
use crate::support::symbols::Symbols;
use crate::support::wait;
use ivt_model::kind::Kind;
use ivt_model::meter::Report;

/// Long enough for two rounds of either driver's polls.
const POLL_SECONDS: f64 = 125.0;
/// The longest that a trial of the PMI may take.
const TRIAL_SECONDS: f64 = 3.0;

/// Shows `look` the meter's report for each thing that the driver does, if it can do that.
pub fn each(driver: Driver, mut look: impl FnMut(&str, Option<(Report, &Symbols)>)) {
    let symbols = Symbols::read();
    let code = || symbols.code_of(driver.module());
    let (report, _) = watch(ALL_CODE, || sim::sleep(1.0));
    look("for comparison, the idle kernel", Some((report, &symbols)));

    let (report, _) = watch(code(), || start(&driver.imc(), 0).count());
    look("start, read and stop an event", Some((report, &symbols)));

    let events = driver.fill(1, counters);
    let (report, _) = watch(code(), || sim::sleep(POLL_SECONDS));
    drop(events);
    look(
        "polls, all counters of a socket in use",
        Some((report, &symbols)),
    );

    for (name, scenario) in [
        ("trying the PMI", ""),
        ("trying a PMI that never arrives", "pmi.lose_every = 1"),
    ] {
        if driver != Driver::Ivt {
            look(name, None);
            continue;
        }
        sim::play(scenario);
        driver.load();
        let symbols = Symbols::read();
        let (report, _) = watch(symbols.code_of(driver.module()), || {
            let _sampler = launch(&every(1 << 40, &driver.imc(), 0));
            wait::until("the trial to end", TRIAL_SECONDS, || {
                mode(Place::new(0, Kind::Imc, 0)) != "untried"
            });
        });
        look(name, Some((report, &symbols)));
    }
    sim::play_the_boots_scenario();
}

pub fn longest(driver: Driver) -> Figures {
    let mut figures = Vec::new();
    each(driver, |name, found| {
        let report = found.map(|(report, _)| report);
        let values = report.map(|report| [report.longest.instructions, report.most_accesses]);
        for (n, what) in ["instructions", "accesses"].into_iter().enumerate() {
            figures.push((
                format!("{name}: {what}"),
                values.map(|values| values[n] as f64),
            ));
        }
    });
    figures
}
