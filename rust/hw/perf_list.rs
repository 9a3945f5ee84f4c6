// SPDX-License-Identifier: GPL-2.0

//! Where the perf tool's own list of events differs from the table.
//!
//! perf applies that list to every PMU that has a name of `intel_uncore`'s, and prefers it to the
//! aliases. It lacks bit 8 of every code, and has the uncore's clock as event 0. Most such names
//! then ask for no event at all, and are refused. Some ask for another: those are *mistaken*.
//!
//! perf does not look a term up in its list if a field has that name, and a field of one bit needs
//! no value. So each mistaken name is such a field, and its bit stands for the right event.

use super::{
    boxes::Spec,
    encode::{encode, FIXED},
    events::{Event, Sub},
    regs::Control,
    unit::Naming,
};

/// The bits of `config` that may stand for a name.
const BITS: core::ops::Range<u8> = 32..63;

/// The code that perf has for an event.
fn listed_code(event: &Event) -> u16 {
    match event.code {
        FIXED => 0,
        code => code & 0xff,
    }
}

/// Whether the list is right on all events of a kind of box.
pub fn is_right_on(spec: &Spec) -> bool {
    let mut events = spec.table.events.iter();
    events.all(|event| listed_code(event) == event.code)
}

/// The mistaken names of a kind of box, each with its bit of `config`.
pub fn mistaken(spec: &Spec) -> impl Iterator<Item = (u8, (&'static Event, &'static Sub))> + '_ {
    let is_mistaken = |(event, sub): &(&Event, &Sub)| {
        let listed = Control::selecting(listed_code(event), sub.umask);
        listed_code(event) != event.code
            && encode(spec, Naming::Compat, [listed.into(), 0, 0]).is_ok()
    };
    BITS.zip(spec.table.entries().filter(is_mistaken))
}

/// Replaces the bit of a mistaken name by its code and umask. Any further such bit stays, and is
/// refused as reserved.
#[cold]
pub fn resolve(spec: &Spec, config: u64) -> u64 {
    let mask = |bit: u8| 1u64.wrapping_shl(bit.into());
    match mistaken(spec).find(|&(bit, _)| config & mask(bit) != 0) {
        Some((bit, (event, sub))) => {
            (config & !mask(bit)) | u64::from(Control::selecting(event.code, sub.umask))
        }
        None => config,
    }
}
