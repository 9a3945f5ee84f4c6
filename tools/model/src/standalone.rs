// SPDX-License-Identifier: GPL-2.0

//! The model without QEMU, for tests that run it in their own process.
//!
//! ```
//! use ivt_model::{kind::Kind, machine::Machine, scenario::Scenario};
//! use ivt_model::{standalone::Standalone, uncore::Uncore};
//!
//! let machine = Machine::named("e5-2637v2")?;
//! let reads = "traffic = [{ name = 'read', box = 'imc', event = 4, rate = 500 }]";
//! let mut model = Uncore::new(Standalone::default(), machine, Scenario::parse(reads, machine)?);
//!
//! let channel = model.address_of(1, 0x0eb4).unwrap();
//! model.config_write(channel, 0xd8, 4, 0x40_0304);
//! model.pass(2_000_000_000);
//! assert_eq!(model.config_read(channel, 0xa0, 4), Some(1000));
//! assert_eq!(model.booked(1, Kind::Imc, 0, "read"), Some((1000, 0)));
//! # anyhow::Ok(())
//! ```

use crate::uncore::{Host, Uncore};
use std::fmt::Arguments;

/// A host whose time moves only when it is told to, and that keeps what the model sends.
#[derive(Default)]
pub struct Standalone {
    /// In nanoseconds.
    pub now: u64,
    /// When the model wants to run next.
    pub wake: Option<u64>,
    /// The APIC ID that each PMI and each other NMI went to.
    pub pmis: Vec<u32>,
    pub nmis: Vec<u32>,
    /// A PMI has masked its local APIC's entry.
    pub has_masked: bool,
    /// Every CPU is to be found handling an NMI.
    pub is_in_nmi: bool,
    /// Accesses are kept only if this is there.
    pub trace: Option<Vec<String>>,
    pub violations: Vec<String>,
}

impl Host for Standalone {
    fn now(&self) -> u64 {
        self.now
    }

    fn wake_at(&mut self, time: Option<u64>) {
        self.wake = time;
    }

    fn send_pmi(&mut self, apic_id: u32, masks_entry: bool) {
        self.pmis.push(apic_id);
        self.has_masked |= masks_entry;
    }

    fn send_nmi(&mut self, apic_id: u32) {
        self.nmis.push(apic_id);
    }

    fn has_nmi(&self, _: u32) -> bool {
        self.is_in_nmi
    }

    fn trace(&mut self, line: Arguments<'_>) {
        if let Some(lines) = &mut self.trace {
            lines.push(line.to_string());
        }
    }

    fn violation(&mut self, line: Arguments<'_>, _: bool) {
        self.violations.push(line.to_string());
    }
}

impl Uncore<Standalone> {
    /// Lets time go by.
    pub fn pass(&mut self, nanoseconds: u64) {
        self.pass_while(nanoseconds, |_| true);
    }

    /// Lets time go by, but not beyond the next PMI. Returns how much went by.
    pub fn pass_until_pmi(&mut self, nanoseconds: u64) -> u64 {
        let (start, pmis) = (self.host.now, self.host.pmis.len());
        self.pass_while(nanoseconds, |host| host.pmis.len() == pmis);
        self.host.now - start
    }

    fn pass_while(&mut self, nanoseconds: u64, goes_on: impl Fn(&Standalone) -> bool) {
        let end = self.host.now.saturating_add(nanoseconds);
        while let Some(time) = self.host.wake.filter(|&time| time <= end) {
            self.host.now = self.host.now.max(time);
            self.wake();
            let is_due = self.host.wake.is_some_and(|next| next <= self.host.now);
            assert!(!is_due, "the model would keep an emulator busy");
            if !goes_on(&self.host) {
                return;
            }
        }
        self.host.now = end;
    }
}
