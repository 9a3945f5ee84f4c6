// SPDX-License-Identifier: GPL-2.0

//! The names of events that are in sysfs.

use crate::events::Naming;
use ivt_hw::events::Event;
use ivt_pmu::Pmu;
use std::sync::LazyLock;

/// Those of the PMUs whose names begin with `prefix`.
pub(crate) fn of(prefix: &str) -> Vec<String> {
    let pmus = Pmu::all(prefix).unwrap_or_default().into_iter();
    let files = pmus.flat_map(|pmu| std::fs::read_dir(pmu.path.join("events")));
    let names = files
        .flatten()
        .flatten()
        .flat_map(|file| file.file_name().into_string());
    names
        .filter(|name| !name.ends_with(".scale") && !name.ends_with(".unit"))
        .collect()
}

/// Whether the module has been loaded with `short_aliases=1`, as far as it has its own names.
pub fn are_short() -> bool {
    static ARE_SHORT: LazyLock<bool> = LazyLock::new(|| of("ivt_pcu") == ["clockticks"]);
    *ARE_SHORT
}

/// What `list` has to say of an event whose code is wrong in perf's own list, while that applies.
pub fn caveat(event: &Event, naming: Naming) -> Option<(&'static str, String)> {
    let applies = event.code >= 0xff && (naming == Naming::Compat || are_short());
    let text = "give it by number, as perf's own list has another code for this name";
    applies.then(|| ("note", text.into()))
}
