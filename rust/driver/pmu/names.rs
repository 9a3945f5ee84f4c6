// SPDX-License-Identifier: GPL-2.0

//! The names by which perf finds PMUs and events.
//!
//! A PMU has a second name, so that command lines for `intel_uncore` find it. perf reads that name
//! from the file `alias`. For the PMUs that [`perf_list`] is wrong on, it must not be one that
//! perf's list applies to, such as `uncore_qpi` or `uncore_qpi_0`. They get *indirect* names, which
//! rest on two other rules of perf:
//!
//! * A name matches with one more number after it, but not with two. So the alias `uncore_qpi_0_0`
//!   answers to `uncore_qpi_0` and `uncore_qpi_*`, but not to the list's `uncore_qpi`.
//! * What is no PMU's name is taken for an event's, and gets the terms between the slashes. So
//!   `uncore_qpi` is an event of each port, which selects nothing by itself.
//!
//! No PMU has two directories, as perf would count an event that is given by name in both.

use crate::{
    driver::options::Options,
    hw::{
        boxes::Spec,
        events::{Event, Sub},
        perf_list,
        unit::{Naming, Unit},
    },
};
use core::fmt::{self, Write};

/// Whether the PMUs of this kind keep perf's list away by indirect names.
pub(super) fn are_indirect(options: Options, spec: &Spec) -> bool {
    !options.leaves_names_to_perf() && !perf_list::is_right_on(spec)
}

/// What the name of the kind comes to as an event.
pub(super) fn terms_of_kind(spec: &Spec) -> &'static str {
    match spec.format.has_compat() {
        true => "compat=1",
        false => "event=0",
    }
}

/// Writes the contents of `alias`.
pub(super) fn second(options: Options, unit: Unit, out: &mut dyn Write) -> fmt::Result {
    let (spec, naming) = (unit.spec, options.naming);
    let other = match naming {
        Naming::Own => Naming::Compat,
        Naming::Compat => Naming::Own,
    };
    write!(out, "{}", spec.pmu_name(other))?;
    if are_indirect(options, spec) {
        write!(out, "_{}_0", unit.number)
    } else if unit.is_numbered(naming) {
        write!(out, "_{}", unit.number)
    } else {
        Ok(())
    }
}

/// Intel's name for a sub-event, in some letter case.
#[derive(Clone, Copy)]
pub(super) struct EventName {
    parts: [&'static str; 4],
    case: fn(&char) -> char,
}

impl EventName {
    pub(super) fn lower(spec: &Spec, event: &Event, sub: &Sub) -> Self {
        Self {
            parts: [spec.table.prefix, "_", event.name, sub.suffix()],
            case: char::to_ascii_lowercase,
        }
    }

    /// In lower case, in upper case, and as Intel writes it if that is neither.
    pub(super) fn spellings(self) -> impl Iterator<Item = Self> {
        let is_mixed = self.letters().any(|letter| letter.is_ascii_lowercase());
        let cases: [fn(&char) -> char; 3] =
            [char::to_ascii_lowercase, char::to_ascii_uppercase, |&it| it];
        let cases = cases.into_iter().take(if is_mixed { 3 } else { 2 });
        cases.map(move |case| Self { case, ..self })
    }

    fn letters(self) -> impl Iterator<Item = char> {
        self.parts.into_iter().flat_map(str::chars)
    }
}

impl fmt::Display for EventName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut letters = self.letters();
        letters.try_for_each(|letter| f.write_char((self.case)(&letter)))
    }
}
