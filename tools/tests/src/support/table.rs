// SPDX-License-Identifier: GPL-2.0

//! The module's table of events, by the model's kinds of box.

use ivt_hw::boxes::{Spec, SPECS};
use ivt_hw::events::{Event, Sub};
use ivt_model::kind::Kind;

pub fn spec_of(kind: Kind) -> &'static Spec {
    SPECS.iter().find(|spec| kind_of(spec) == kind).unwrap()
}

pub fn kind_of(spec: &Spec) -> Kind {
    Kind::ALL
        .into_iter()
        .find(|kind| kind.to_string() == spec.name)
        .unwrap()
}

/// The `config` word of an entry.
pub fn config(event: &Event, sub: &Sub) -> u64 {
    u64::from(event.code & 0xff) | (u64::from(event.code >> 8) << 21) | (u64::from(sub.umask) << 8)
}
