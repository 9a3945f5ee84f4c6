// SPDX-License-Identifier: GPL-2.0

//! Finding an event by Intel's name.

use super::kind::Kind;
use crate::problem::Problem;
use crate::suggest::suggest;
use ivt_hw::events::{Event, Sub};

/// The event that a name stands for, in any letter case, with or without its prefix and sub-event.
pub fn find(kind: Kind, name: &str) -> Option<&'static Event> {
    let (bare, table) = (name.split('.').next()?.to_uppercase(), &kind.spec().table);
    let short = bare
        .strip_prefix(&format!("{}_", table.prefix))
        .unwrap_or(&bare);
    table
        .events
        .iter()
        .find(|event| short.eq_ignore_ascii_case(event.name))
}

pub fn unknown(kind: Kind, name: &str) -> Problem {
    let cause = format!("the {} has no event {name}", kind.name());
    if let Some(other) = Kind::ALL.into_iter().find(|&k| find(k, name).is_some()) {
        return Problem::new(cause, format!("count it on the {}", other.name()));
    }
    let names: Vec<_> = kind.entries().map(|(name, ..)| name).collect();
    let hint = suggest(name, names.iter().map(String::as_str));
    Problem::new(cause, format!("'ivtstat list WORD' finds events.{hint}"))
}

/// The sub-event that a name ends in.
pub fn sub_event(kind: Kind, event: &Event, name: &str) -> Result<&'static Sub, Problem> {
    let (spec, suffix) = (kind.spec(), name.find('.').map_or("", |dot| &name[dot..]));
    let mut subs = event.subs.iter();
    subs.find(|sub| sub.suffix().eq_ignore_ascii_case(suffix))
        .ok_or_else(|| {
            let names: Vec<_> = event
                .subs
                .iter()
                .map(|sub| spec.name_of(event, sub))
                .collect();
            Problem::new(
                format!(
                    "there is no event {}_{}{suffix}",
                    spec.table.prefix, event.name
                ),
                format!("choose one of {}", names.join(", ")),
            )
        })
}
