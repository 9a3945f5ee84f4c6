// SPDX-License-Identifier: GPL-2.0

//! The layouts of the registers. Each field is the mask of its bits.

/// Declares registers as the manual prints them: `HIGH:LOW NAME`.
macro_rules! registers {
    ($(
        $(#[$about:meta])*
        $register:ident($bits:ty) { $($(#[$note:meta])* $high:literal : $low:literal $field:ident;)+ }
    )+) => {$(
        $(#[$about])*
        pub struct $register;

        impl $register {$(
            $(#[$note])*
            pub const $field: $bits = <$bits>::MAX >> (<$bits>::BITS - 1 - $high + $low) << $low;
        )+}
    )+};
}

/// The value that `field` has in a register.
pub const fn get(field: u32, register: u32) -> u32 {
    (register & field).wrapping_shr(field.trailing_zeros())
}

/// A register in which `field` has this value, and the other fields are 0.
pub const fn with(field: u32, value: u32) -> u32 {
    value.wrapping_shl(field.trailing_zeros()) & field
}

/// The MSR that freezes a socket and routes its PMI.
pub const GLOBAL_CTL: u32 = 0xc00;
/// The MSR that tells which boxes of a socket have overflowed. Write 1 to clear.
pub const GLOBAL_STATUS: u32 = 0xc01;

registers! {
    /// The contents of [`GLOBAL_CTL`].
    GlobalControl(u32) {
        30:30 WK_ON_PMI;
        29:29 UNFRZ_ALL;
        14:0 PMI_CORE_SEL;
    }

    /// The contents of [`GLOBAL_STATUS`], with one field for all boxes of a kind.
    ///
    /// Sources differ on which instance has which bit, so none is relied on.
    GlobalStatus(u32) {
        26:0 ALL;
        26:26 R2PCIE;
        25:24 R3QPI;
        23:22 QPI;
        21:20 IMC;
        19:18 HA;
        2:2 PCU;
        1:0 UBOX;
    }

    /// A box's control register.
    BoxControl(u32) {
        /// To be written as 1, always.
        17:16 ONES;
        8:8 FRZ;
        1:1 RST_CTRS;
        0:0 RST_CTRL;
    }

    /// A counter's control register. No box has all of these fields.
    Control(u32) {
        31:24 THRESH;
        31:31 OCC_EDGE;
        30:30 OCC_INVERT;
        /// The threshold of the UBox and the PCU.
        28:24 SHORT_THRESH;
        22:22 EN;
        21:21 EV_SEL_EXT;
        20:20 OV_EN;
        19:19 TID_EN;
        /// In place of `RST` on the iMC's fixed counter.
        19:19 FIXED_RST;
        18:18 EDGE_DET;
        17:17 RST;
        15:14 OCC_SEL;
        15:8 UMASK;
        /// On the PCU, marks the events that `OCC_INVERT` and `OCC_EDGE` apply to.
        7:7 OCCUPANCY;
        7:0 EV_SEL;
    }

    /// A CBo's two filter registers, the second in the upper half.
    CboFilter(u64) {
        63:63 ISOC;
        62:62 NC;
        60:52 OPC;
        47:32 NID;
        22:17 STATE;
        4:0 TID;
    }

    /// The PCU's filter register: four frequencies, in units of 100 MHz.
    PcuFilter(u64) {
        31:24 BAND3;
        23:16 BAND2;
        15:8 BAND1;
        7:0 BAND0;
    }

    /// An HA's two address registers, the second in the upper half.
    HaAddress(u64) {
        45:0 ADDRESS;
        /// The part of the address that the registers have.
        45:6 LINE;
    }

    /// An HA's opcode register.
    HaOpcode(u64) {
        /// No bit of the register: it tells opcode 0, RdCur, from an opcode left out.
        6:6 RDCUR;
        5:0 OPCODE;
    }

    /// A QPI port's two match registers, or its two mask registers.
    Packet(u64) {
        63:32 REGISTER1;
        51:48 RDS;
        35:32 RNID30;
        31:0 REGISTER0;
        31:31 RNID4;
        17:13 DNID;
        12:9 MC;
        8:5 OPC;
        4:3 VNW;
    }
}

impl Control {
    /// The bits that select this event and umask.
    pub const fn selecting(code: u16, umask: u8) -> u32 {
        with(Self::EV_SEL, code as u32)
            | with(Self::EV_SEL_EXT, (code >> 8) as u32)
            | with(Self::UMASK, umask as u32)
    }

    /// The code of the event that `control` selects, with `EV_SEL_EXT` as bit 8.
    pub fn code(control: u32) -> u16 {
        let (low, high) = (get(Self::EV_SEL, control), get(Self::EV_SEL_EXT, control));
        u16::from_le_bytes([low as u8, high as u8])
    }
}

impl GlobalStatus {
    /// The kinds of box that have overflowed, by a reading that may have failed.
    pub fn overflows(reading: Option<u64>) -> u32 {
        match reading.map(|status| status as u32) {
            None | Some(u32::MAX) => 0,
            Some(status) => status & Self::ALL,
        }
    }
}
