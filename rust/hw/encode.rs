// SPDX-License-Identifier: GPL-2.0

//! From what a user asks for to register values, or to the reason why it cannot be counted.

use super::{
    boxes::{Kind, Spec},
    events::Event,
    filter::Filter,
    format::{Word, COMPAT},
    refusal::Refusal,
    regs::{self, CboFilter, Control},
    unit::Naming,
};

/// The `event` that stands for a box's fixed counter.
pub const FIXED: u16 = 0xff;
/// Codes that are accepted beside those of the tables, each with the entry that it is checked as.
const OTHER_CODES: [(Kind, u16, u16); 3] = [
    // Only Intel's list has the uncore's clock on a general counter.
    (Kind::Ubox, 0x00, FIXED),
    // Intel's list has bit 8 on the package's C2 and C6, and PCM counts them without it.
    (Kind::Pcu, 0x2b, 0x12b),
    (Kind::Pcu, 0x2d, 0x12d),
];
const LLC_LOOKUP: u16 = 0x34;
const LLC_LOOKUP_ANY: u8 = 0x11;

/// A CBo event's part in the wire that leads from counter 0 to the others.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Wire {
    #[default]
    None,
    /// It is an occupancy event. This tells it from others with the same filter.
    Drives(u32),
    /// It counts what this occupancy event puts on the wire.
    Follows(u32),
    /// It counts what any occupancy event with its filters puts there, for as long as there is one.
    FollowsAny,
}

/// How to set up a box for one event.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Setting {
    /// The counter's control register, enabled.
    pub control: u32,
    pub filter: Filter,
    /// A bit for each counter that can take it.
    pub counters: u8,
    pub wire: Wire,
}

impl Setting {
    /// If this counts counter 0's occupancy, and `other` is an occupancy event, ties it to that.
    pub fn follow(&mut self, other: &Self) {
        match (self.wire, other.wire) {
            (Wire::FollowsAny, Wire::Drives(source)) if other.filter.covers(&self.filter) => {
                (self.wire, self.filter) = (Wire::Follows(source), other.filter);
            }
            _ => {}
        }
    }
}

/// The first of three words that has bits which are not `allowed`, and those bits.
fn stray(allowed: [u64; 3], words: [u64; 3]) -> Option<(Word, u64)> {
    let ([allowed0, allowed1, allowed2], [word0, word1, word2]) = (allowed, words);
    match (word0 & !allowed0, word1 & !allowed1, word2 & !allowed2) {
        (0, 0, 0) => None,
        (0, 0, bits) => Some((Word::Config2, bits)),
        (0, bits, _) => Some((Word::Config1, bits)),
        (bits, ..) => Some((Word::Config, bits)),
    }
}

/// Encodes `config`, `config1` and `config2` for a box.
pub fn encode(spec: &Spec, naming: Naming, words: [u64; 3]) -> Result<Setting, Refusal> {
    let [config, config1, config2] = words;
    // Clients of `intel_uncore` pass whole control registers, with what we would set anyway.
    let config = config & !u64::from(Control::EN | Control::RST);
    let is_strict = naming == Naming::Own && config & COMPAT == 0;
    let ignored = |(word, bits)| Refusal::Ignored(spec.format.name_of(word, bits));
    if let Some((word, bits)) = stray(spec.format.valid, [config, config1, config2]) {
        return Err(Refusal::Reserved(word, bits));
    }

    let mut control = config as u32;
    let code = Control::code(control);
    if code == FIXED && spec.has_fixed_counter() {
        if let Some(stray) = stray([FIXED.into(), 0, 0], [config, config1, config2]) {
            return Err(ignored(stray));
        }
        return Ok(Setting {
            control: Control::EN,
            counters: 1u8.wrapping_shl(spec.general_counters.into()),
            ..Setting::default()
        });
    }

    let mut umask = regs::get(Control::UMASK, control) as u8;
    if (spec.kind, code, umask) == (Kind::Cbo, LLC_LOOKUP, 0) {
        umask = LLC_LOOKUP_ANY;
        control |= regs::with(Control::UMASK, umask.into());
    }
    let event =
        select(spec, code, umask).map_err(|it| lacks_bit_8(spec, code, umask).unwrap_or(it))?;

    let mut setting = Setting {
        control: shape(spec, control)? | Control::EN,
        filter: Filter {
            value: [config1, config2],
            used: [0; 2],
        },
        counters: event.counters & spec.general_counter_bits(),
        wire: Wire::None,
    };
    if spec.kind == Kind::Cbo {
        if control & Control::TID_EN != 0 {
            setting.filter.used = [CboFilter::TID, 0];
        } else if config1 & CboFilter::TID != 0 && is_strict {
            return Err(Refusal::Missing("tid_en=1 for filter_tid to act"));
        }
        setting.wire = wire(event, control)?;
        if setting.wire == Wire::FollowsAny && !is_strict {
            setting.filter.value = [0; 2];
        }
    }
    for need in event.needs(umask) {
        setting.filter.claim(need)?;
    }
    let ([used1, used2], [value1, value2]) = (setting.filter.used, setting.filter.value);
    if let Some(stray) = stray([0, used1, used2], [0, value1, value2]) {
        if is_strict {
            return Err(ignored(stray));
        }
        // Those clients also give a box's filters to each of its events, which changes no count.
        setting.filter.value = [value1 & used1, value2 & used2];
    }
    Ok(setting)
}

/// The event that a code and a umask select.
fn select(spec: &Spec, code: u16, umask: u8) -> Result<&'static Event, Refusal> {
    let event = spec.table.find(code, umask);
    let event = event.or_else(|| find_other(spec, code));
    let event = event.ok_or(Refusal::UnknownEvent(code))?;
    check_umask(spec, event, umask).map(|()| event)
}

/// The refusal for a code and a umask that would select an event if the code had bit 8.
#[cold]
fn lacks_bit_8(spec: &Spec, code: u16, umask: u8) -> Option<Refusal> {
    let event = select(spec, code | 0x100, umask).ok()?;
    Some(Refusal::LacksBit8(event, umask))
}

fn find_other(spec: &Spec, code: u16) -> Option<&'static Event> {
    let mut others = OTHER_CODES.iter();
    let (.., listed) = others.find(|other| (other.0, other.1) == (spec.kind, code))?;
    spec.table.find(*listed, 0)
}

fn check_umask(spec: &Spec, event: &'static Event, umask: u8) -> Result<(), Refusal> {
    let field = || spec.format.name_of(Word::Config, Control::UMASK.into());
    let selects = |sub_umask: u8| umask & sub_umask == sub_umask;
    let any_bit_selects = || umask != 0 && !event.has_qualifiers();
    if umask & !event.umask_bits != 0 {
        Err(Refusal::UnknownUmask(field(), event))
    } else if !event.subs.iter().any(|sub| selects(sub.umask)) && !any_bit_selects() {
        Err(Refusal::NothingSelected(field(), event))
    } else {
        Ok(())
    }
}

/// Checks the fields that compare and detect edges, and gives the latter a threshold.
fn shape(spec: &Spec, raw: u32) -> Result<u32, Refusal> {
    let occupancy_bits = match spec.kind {
        Kind::Pcu => raw & (Control::OCC_EDGE | Control::OCC_INVERT),
        _ => 0,
    };
    if occupancy_bits != 0 && raw & Control::OCCUPANCY == 0 {
        let field = spec.format.name_of(Word::Config, occupancy_bits.into());
        return Err(Refusal::Ignored(field));
    }
    let edge = (raw & Control::EDGE_DET) | (occupancy_bits & Control::OCC_EDGE);
    if raw & Control::THRESH & !occupancy_bits != 0 {
        Ok(raw)
    } else if edge != 0 {
        Ok(raw | regs::with(Control::THRESH, 1))
    } else if occupancy_bits != 0 {
        Err(Refusal::Missing("a thresh for occ_invert to compare with"))
    } else {
        Ok(raw)
    }
}

fn wire(event: &Event, control: u32) -> Result<Wire, Refusal> {
    let source = Control::EV_SEL | Control::UMASK | Control::TID_EN;
    if event.follows_counter_0() {
        match control & Control::TID_EN {
            0 => Ok(Wire::FollowsAny),
            _ => Err(Refusal::Ignored("tid_en")),
        }
    } else if event.counters == 1 {
        // It is the occupancy events that a CBo confines to counter 0.
        Ok(Wire::Drives(control & source))
    } else {
        Ok(Wire::None)
    }
}
