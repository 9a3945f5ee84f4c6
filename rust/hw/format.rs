// SPDX-License-Identifier: GPL-2.0

//! The fields of an event, which give both the files in `format/` and the bits a user may set.
//!
//! `config` is the counter's control register, and `config1` and `config2` are the box's filter
//! registers side by side, so that a field is where the manual has it.

use super::regs::{CboFilter, Control, HaAddress, HaOpcode, Packet, PcuFilter};
use core::fmt;

/// The bit of `config` that has an event's filters taken as they are under `compat_names`.
pub(super) const COMPAT: u64 = 1 << 63;

/// One of the three words that describe an event.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Word {
    Config,
    Config1,
    Config2,
}

impl Word {
    pub fn name(self) -> &'static str {
        match self {
            Self::Config => "config",
            Self::Config1 => "config1",
            Self::Config2 => "config2",
        }
    }
}

/// Some bits of a [`Word`], by name.
#[derive(Debug, PartialEq)]
pub struct Field {
    pub name: &'static str,
    pub word: Word,
    pub mask: u64,
    /// The field does not make its bits valid. It is a whole register, reserved bits and all, or it
    /// is one of `intel_uncore`'s that the manual reserves, and can only be 0.
    raw: bool,
}

/// The fields of one kind of box.
pub struct Format {
    pub fields: &'static [Field],
    /// The bits of `config`, `config1` and `config2` that mean something.
    pub valid: [u64; 3],
}

impl Format {
    const fn new(fields: &'static [Field]) -> Self {
        let [mut config, mut config1, mut config2] = [0; 3];
        let mut rest = fields;
        while let [field, others @ ..] = rest {
            match field.word {
                _ if field.raw => {}
                Word::Config => config |= field.mask,
                Word::Config1 => config1 |= field.mask,
                Word::Config2 => config2 |= field.mask,
            }
            rest = others;
        }
        let valid = [config, config1, config2];
        Self { fields, valid }
    }

    pub fn has_compat(&self) -> bool {
        let [config, ..] = self.valid;
        config & COMPAT != 0
    }

    /// The name of the first field that has one of `bits`.
    pub fn name_of(&self, word: Word, bits: u64) -> &'static str {
        let has = |field: &&Field| field.word == word && field.mask & bits != 0;
        self.fields.iter().find(has).map_or(word.name(), |f| f.name)
    }
}

/// Prints the field's position as perf expects it, such as `config:0-7,21`.
impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.word.name())?;
        let (mut rest, mut separator) = (self.mask, ':');
        while rest != 0 {
            let low = rest.trailing_zeros();
            // Adding the lowest bit carries through the lowest run of ones.
            let carried = rest.wrapping_add(rest & rest.wrapping_neg());
            let high = carried.trailing_zeros().saturating_sub(1);
            write!(f, "{separator}{low}")?;
            if high != low {
                write!(f, "-{high}")?;
            }
            (rest, separator) = (rest & carried, ',');
        }
        Ok(())
    }
}

const fn config(name: &'static str, mask: u32) -> Field {
    field(Word::Config, name, mask as u64)
}

const fn config1(name: &'static str, mask: u64) -> Field {
    field(Word::Config1, name, mask)
}

const fn config2(name: &'static str, mask: u64) -> Field {
    field(Word::Config2, name, mask)
}

const fn field(word: Word, name: &'static str, mask: u64) -> Field {
    let raw = false;
    Field {
        name,
        word,
        mask,
        raw,
    }
}

const fn raw(field: Field) -> Field {
    Field { raw: true, ..field }
}

const EVENT: Field = config("event", Control::EV_SEL);
const LONG_EVENT: Field = config("event", Control::EV_SEL | Control::EV_SEL_EXT);
const UMASK: Field = config("umask", Control::UMASK);
const EDGE: Field = config("edge", Control::EDGE_DET);
const THRESH: Field = config("thresh", Control::THRESH);
const SHORT_THRESH: Field = config("thresh", Control::SHORT_THRESH);
const INV: Field = raw(config("inv", 1 << 23));
const AS_COMPAT: Field = field(Word::Config, "compat", COMPAT);

pub(super) const PLAIN: Format = Format::new(&[EVENT, UMASK, EDGE, THRESH, INV]);

pub(super) const UBOX: Format = Format::new(&[EVENT, UMASK, EDGE, SHORT_THRESH, INV]);

pub(super) const CBO: Format = Format::new(&[
    EVENT,
    UMASK,
    EDGE,
    THRESH,
    config("tid_en", Control::TID_EN),
    config1("filter_tid", CboFilter::TID),
    config1("filter_state", CboFilter::STATE),
    config1("filter_nid", CboFilter::NID),
    config1("filter_opc", CboFilter::OPC),
    config1("filter_nc", CboFilter::NC),
    config1("filter_isoc", CboFilter::ISOC),
    raw(config1("filter_link", 0xf << 5)),
    raw(config1("filter_c6", 1 << 61)),
]);

pub(super) const PCU: Format = Format::new(&[
    LONG_EVENT,
    EDGE,
    SHORT_THRESH,
    config("occ_sel", Control::OCC_SEL),
    config("occ_invert", Control::OCC_INVERT),
    config("occ_edge", Control::OCC_EDGE),
    config1("filter_band0", PcuFilter::BAND0),
    config1("filter_band1", PcuFilter::BAND1),
    config1("filter_band2", PcuFilter::BAND2),
    config1("filter_band3", PcuFilter::BAND3),
    AS_COMPAT,
]);

pub(super) const HA: Format = Format::new(&[
    EVENT,
    UMASK,
    EDGE,
    THRESH,
    INV,
    config1("match_addr", HaAddress::ADDRESS),
    config2("match_opc", HaOpcode::OPCODE),
    config2("match_rdcur", HaOpcode::RDCUR),
]);

pub(super) const QPI: Format = Format::new(&[
    LONG_EVENT,
    UMASK,
    EDGE,
    THRESH,
    config1("match_rds", Packet::RDS),
    config1("match_rnid30", Packet::RNID30),
    config1("match_rnid4", Packet::RNID4),
    config1("match_dnid", Packet::DNID),
    config1("match_mc", Packet::MC),
    config1("match_opc", Packet::OPC),
    config1("match_vnw", Packet::VNW),
    raw(config1("match0", Packet::REGISTER0)),
    raw(config1("match1", Packet::REGISTER1)),
    config2("mask_rds", Packet::RDS),
    config2("mask_rnid30", Packet::RNID30),
    config2("mask_rnid4", Packet::RNID4),
    config2("mask_dnid", Packet::DNID),
    config2("mask_mc", Packet::MC),
    config2("mask_opc", Packet::OPC),
    config2("mask_vnw", Packet::VNW),
    raw(config2("mask0", Packet::REGISTER0)),
    raw(config2("mask1", Packet::REGISTER1)),
    AS_COMPAT,
]);
