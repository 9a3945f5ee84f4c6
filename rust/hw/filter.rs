// SPDX-License-Identifier: GPL-2.0

//! What events ask of the filter registers that all counters of a box share.

use super::{
    events::Need,
    format::{self, Word},
    refusal::Refusal,
    regs::{CboFilter, HaAddress, HaOpcode, PcuFilter},
    set::Set,
};

/// Values for some bits of a box's filter registers, laid out as `config1` and `config2` are.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Filter {
    /// Zero wherever `used` is.
    pub value: [u64; 2],
    pub used: [u64; 2],
}

impl Filter {
    /// The filter that serves both, unless they disagree on a field.
    pub fn merge(self, other: &Self) -> Option<Self> {
        let ([a1, a2], [used_a1, used_a2]) = (self.value, self.used);
        let ([b1, b2], [used_b1, used_b2]) = (other.value, other.used);
        let clash = ((a1 ^ b1) & used_a1 & used_b1) | ((a2 ^ b2) & used_a2 & used_b2);
        (clash == 0).then_some(Self {
            value: [a1 | b1, a2 | b2],
            used: [used_a1 | used_b1, used_a2 | used_b2],
        })
    }

    /// Whether it has all that `other` asks for.
    pub fn covers(&self, other: &Self) -> bool {
        self.merge(other) == Some(*self)
    }

    pub fn is_empty(&self) -> bool {
        self.used == [0; 2]
    }

    /// The value of register `n`, and the bits of it that matter.
    pub fn register(&self, n: u8) -> (u32, u32) {
        let half = |[a, b]: [u64; 2]| {
            let word = if n < 2 { a } else { b };
            (if n % 2 == 0 { word } else { word >> 32 }) as u32
        };
        (half(self.value), half(self.used))
    }

    /// The registers that have to be written to get from `known` to this, a bit for each.
    pub fn changes(&self, known: &Self) -> Set {
        let ([new1, new2], [used1, used2]) = (self.value, self.used);
        let ([old1, old2], [known1, known2]) = (known.value, known.used);
        let halves = |bits: u64| u64::from(bits as u32 != 0) | (u64::from(bits >> 32 != 0) << 1);
        let first = halves(((new1 ^ old1) | !known1) & used1);
        Set(first | (halves(((new2 ^ old2) | !known2) & used2) << 2))
    }

    /// Notes that the event looks at the fields for `need`, and checks or fills in their values.
    pub fn claim(&mut self, need: Need) -> Result<(), Refusal> {
        let [config1, config2] = &mut self.value;
        let required = |bits: u64, what| match *config1 & bits {
            0 => Err(Refusal::Missing(what)),
            _ => Ok(bits),
        };
        let band = |bits| match *config1 & bits {
            0 => Err(Refusal::NoBand(format::PCU.name_of(Word::Config1, bits))),
            _ => Ok(bits),
        };
        let (mut used1, mut used2) = (0, 0);
        match need {
            Need::State => {
                // With no state the hardware would count nothing.
                used1 = CboFilter::STATE;
                *config1 |= if *config1 & used1 == 0 { used1 } else { 0 };
            }
            Need::Node => {
                used1 = required(CboFilter::NID, "filter_nid, a mask with bit N for node N")?
            }
            Need::Opcode => {
                let opcode = required(CboFilter::OPC, "filter_opc, such as 0x182 for reads")?;
                used1 = opcode | CboFilter::NC | CboFilter::ISOC;
            }
            Need::Band0 => used1 = band(PcuFilter::BAND0)?,
            Need::Band1 => used1 = band(PcuFilter::BAND1)?,
            Need::Band2 => used1 = band(PcuFilter::BAND2)?,
            Need::Band3 => used1 = band(PcuFilter::BAND3)?,
            Need::SharedBand0 => used1 = PcuFilter::BAND0,
            Need::Address => {
                if *config1 & !HaAddress::LINE != 0 {
                    return Err(Refusal::Unaligned);
                }
                used1 = required(HaAddress::LINE, "match_addr, a physical address")?;
            }
            Need::HomeOpcode => {
                if (*config2 & HaOpcode::OPCODE == 0) == (*config2 & HaOpcode::RDCUR == 0) {
                    return Err(Refusal::Missing(
                        "either match_opc, or match_rdcur=1 for opcode 0",
                    ));
                }
                used2 = HaOpcode::OPCODE;
                *config2 &= used2;
            }
            Need::Packet => {
                if let unmasked @ 1.. = *config1 & !*config2 {
                    return Err(Refusal::Unmasked(
                        format::QPI.name_of(Word::Config1, unmasked),
                    ));
                }
                [_, used1, used2] = format::QPI.valid;
            }
            Need::Counter0 => {
                // These are optional, and say which occupancy is meant.
                let given = |bits: u64, used| if *config1 & bits == 0 { 0 } else { used };
                used1 = given(CboFilter::NID, CboFilter::NID)
                    | given(
                        CboFilter::OPC,
                        CboFilter::OPC | CboFilter::NC | CboFilter::ISOC,
                    );
            }
            Need::Unreachable => return Err(Refusal::UnknownFilter),
        }
        let [before1, before2] = self.used;
        self.used = [before1 | used1, before2 | used2];
        Ok(())
    }
}
