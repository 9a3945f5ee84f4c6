// SPDX-License-Identifier: GPL-2.0

//! Whether two recordings are of the same machine, and of whole runs.

use crate::recording::{About, Fitted, Run};
use itertools::Itertools;

/// Two measurements of one speed can differ by this share.
const SPEED_ERROR: f64 = 0.02;

/// What is not measured in one is no difference.
fn is_fitted_otherwise(a: &Fitted, b: &Fitted) -> bool {
    let (channels, speeds) = (
        a.channels.as_ref().zip(b.channels.as_ref()),
        a.dram_speed.zip(b.dram_speed),
    );
    channels.is_some_and(|(a, b)| a != b)
        || speeds.is_some_and(|(a, b)| (a - b).abs() > SPEED_ERROR * a)
}

fn differences([before, after]: [&About; 2]) -> Vec<(&'static str, [String; 2])> {
    let both = |field: fn(&About) -> String| [before, after].map(field);
    let mut all = vec![
        ("host", both(|it| it.host.clone())),
        ("processor", both(|it| it.cpu.clone())),
        ("kernel", both(|it| it.kernel.clone())),
        (
            "driver",
            both(|it| it.driver.clone().unwrap_or("none".into())),
        ),
    ];
    let mut sockets = before.sockets.iter().zip(&after.sockets);
    let other = sockets.find(|(a, b)| is_fitted_otherwise(a, b));
    all.extend(other.map(|(a, b)| ("memory", [a, b].map(Fitted::to_string))));
    all
}

pub fn warnings(runs: [&Run; 2]) -> Vec<String> {
    let abouts = runs[0].about.first().zip(runs[1].about.first());
    let mut all = abouts.map_or(Vec::new(), |(a, b)| differences([a, b]));
    let sockets = runs.map(|run| {
        run.figures
            .all
            .keys()
            .filter_map(|key| key.socket)
            .unique()
            .count()
    });
    all.extend(
        (!sockets.contains(&0)).then(|| ("number of sockets", sockets.map(|it| it.to_string()))),
    );
    let cut = |text: &String| String::from_iter(text.chars().take(200));
    let different = all.iter().filter(|(_, [before, after])| before != after);
    let mut parts =
        different.map(|(what, [a, b])| format!("the {what} was {:?}, and is {:?}", cut(a), cut(b)));
    let parts = Some(parts.join("; ")).filter(|parts| !parts.is_empty());
    let mixed = ["before", "after"]
        .into_iter()
        .zip(runs)
        .filter(|(_, run)| run.about.len() > 1);
    let mixed = mixed.map(|(when, _)| {
        format!("The runs {when} are of several commands, whose differences count as noise.")
    });
    let runs = ["Before", "After"].into_iter().zip(runs);
    let partial = runs.filter_map(|(when, run)| Some(format!("{when}: {}", run.figures.note()?)));
    let machines = parts.map(|parts| format!("The machines differ: {parts}."));
    machines.into_iter().chain(mixed).chain(partial).collect()
}

pub fn notes(runs: [&Run; 2]) -> Vec<String> {
    let is_unknown = runs.iter().any(|run| run.about.is_empty());
    let note =
        "Only files from 'ivtstat record' say which machine they are of, so these may be of two.";
    Vec::from_iter(is_unknown.then(|| note.into()))
}
