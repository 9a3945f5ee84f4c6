// SPDX-License-Identifier: GPL-2.0

//! Why the hardware cannot count an event as it was asked for, and the cure.

use super::{
    events::{Event, Need},
    format::Word,
};
use core::fmt;

/// The strings are names of fields, unless said otherwise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refusal {
    Reserved(Word, u64),
    UnknownEvent(u16),
    UnknownUmask(&'static str, &'static Event),
    NothingSelected(&'static str, &'static Event),
    /// It would be this event, with this umask, if its code had bit 8.
    LacksBit8(&'static Event, u8),
    Ignored(&'static str),
    /// What to add.
    Missing(&'static str),
    NoBand(&'static str),
    Unaligned,
    Unmasked(&'static str),
    UnknownFilter,
    NoOccupancy,
    TooFewCounters,
    FiltersClash,
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Reserved(word, bits) => write!(
                f,
                "{} bits {bits:#x} are reserved; set only the fields in format/, \
                 and leave inv, filter_link and filter_c6 at 0",
                word.name()
            ),
            Self::UnknownEvent(code) => {
                write!(f, "this box has no event={code:#x}; see its events/")
            }
            Self::UnknownUmask(field, event) if event.umask_bits == 0 => {
                write!(f, "{} takes no {field}; leave it out", event.name)
            }
            Self::UnknownUmask(field, event) => write!(
                f,
                "{} has only the {field} bits {:#x}; clear the others",
                event.name, event.umask_bits
            ),
            Self::NothingSelected(field, event) => write!(
                f,
                "{} counts nothing with this {field}; take one from events/",
                event.name
            ),
            Self::LacksBit8(event, umask) => {
                let sub = event.subs.iter().find(|sub| sub.umask == umask);
                write!(
                    f,
                    "{}{} needs bit 8 of its code, which perf's own list drops; write event={:#x}",
                    event.name,
                    sub.map_or("", |sub| sub.suffix()),
                    event.code
                )?;
                if umask != 0 {
                    write!(f, ",umask={umask:#x}")?;
                }
                if event.needs(umask).any(|need| need == Need::Packet) {
                    f.write_str(", and for a MESSAGE name the match fields from 'ivtstat list'")?;
                }
                Ok(())
            }
            Self::Ignored(field) => write!(
                f,
                "this event and umask do not look at {field}; leave it out, or choose one that does"
            ),
            Self::Missing(what) => write!(f, "this event needs {what}"),
            Self::NoBand(field) => write!(f, "this event needs {field}, in units of 100 MHz"),
            Self::Unaligned => f.write_str("match_addr matches whole lines; give a multiple of 64"),
            Self::Unmasked(field) => {
                write!(
                    f,
                    "{field} has bits that its mask lacks; set them there too"
                )
            }
            Self::UnknownFilter => f.write_str(
                "this umask needs a filter register whose address is unknown; choose another",
            ),
            Self::NoOccupancy => f.write_str(
                "event=0x1f repeats counter 0, and the event that it was tied to has left the group; open a new group",
            ),
            Self::TooFewCounters => {
                f.write_str("the events of this group need the same counters; split the group")
            }
            Self::FiltersClash => f.write_str(
                "the events of this group need different values in one filter; split the group",
            ),
        }
    }
}
