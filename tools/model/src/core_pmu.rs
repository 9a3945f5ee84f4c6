// SPDX-License-Identifier: GPL-2.0

//! A logical processor's own counters: version 3 of the architectural PMU.
//!
//! A cycle is a nanosecond of the guest's time in which the CPU is not halted, in whichever ring,
//! and each retires one instruction. The only misses are the guest's non-temporal loads. Every other
//! event counts nothing.

const COUNTER: u32 = 0xc1;
const EVENT_SELECT: u32 = 0x186;
const OFFCORE_RESPONSE: u32 = 0x1a6;
const FIXED_COUNTER: u32 = 0x309;
const FIXED_CONTROL: u32 = 0x38d;
const GLOBAL_STATUS: u32 = 0x38e;
const GLOBAL_CONTROL: u32 = 0x38f;
pub(crate) const GLOBAL_STATUS_RESET: u32 = 0x390;

const WIDTH: u32 = 48;
const WRAP: u64 = 1 << WIDTH;
/// A core has so many general counters, which its threads share out. Each has its own fixed ones.
const GENERAL: u32 = 8;
const FIXED: u32 = 3;
/// The bit of the first fixed counter in the global registers, and what marks it for RDPMC.
const FIRST_FIXED: u32 = 32;
const RDPMC_FIXED: u32 = 1 << 30;

/// Of an event select.
const USER: u64 = 1 << 16;
const KERNEL: u64 = 1 << 17;
const INTERRUPT: u64 = 1 << 20;
const ENABLE: u64 = 1 << 22;

/// Events, as `umask << 8 | event`.
const CYCLES: u64 = 0x003c;
const INSTRUCTIONS: u64 = 0x00c0;

/// How a CPU's PMU is built, and how the firmware leaves it.
#[derive(Clone, Copy)]
pub(crate) struct Setup {
    pub threads: u32,
    pub firmware_counts: bool,
}

impl Setup {
    fn general(self) -> u32 {
        GENERAL / self.threads
    }

    /// EAX and EDX of CPUID's leaf 0xa.
    pub fn leaf(self) -> [u32; 2] {
        let architectural_events = 7;
        [
            u32::from_le_bytes([3, self.general() as u8, WIDTH as u8, architectural_events]),
            FIXED | (WIDTH << 5),
        ]
    }
}

#[derive(Clone, Copy)]
struct Counter {
    /// Its place in the global registers.
    bit: u32,
    /// For a fixed counter, the event select that would do the same.
    select: u64,
    value: u64,
}

impl Counter {
    fn is_on(&self, rings: u64, global_control: u64) -> bool {
        let enabled = self.select & ENABLE != 0 && (global_control >> self.bit) & 1 != 0;
        enabled && self.select & rings != 0
    }

    fn counts_cycles(&self, global_control: u64) -> bool {
        matches!(self.select & 0xffff, CYCLES | INSTRUCTIONS)
            && self.is_on(USER | KERNEL, global_control)
    }

    /// Whether it counts a program's load that goes to memory.
    fn counts_miss(&self, is_remote: bool, offcore: [u64; 2], global_control: u64) -> bool {
        let responds = |filter: u64| {
            let (demand_read, any_source) = (1, 1 << 16);
            let source = if is_remote { 0xff << 23 } else { 1 << 22 };
            filter & demand_read != 0 && filter & (any_source | source) != 0
        };
        let [event, umask, ..] = self.select.to_le_bytes();
        let is_selected = match event {
            // LONGEST_LAT_CACHE, MEM_LOAD_UOPS_RETIRED and MEM_LOAD_UOPS_LLC_MISS_RETIRED.
            0x2e => matches!(umask, 0x41 | 0x4f),
            0xd1 => umask & 0x20 != 0,
            0xd3 => umask & if is_remote { 0x0c } else { 0x03 } != 0,
            0xb7 => umask == 1 && responds(offcore[0]),
            0xbb => umask == 1 && responds(offcore[1]),
            _ => false,
        };
        is_selected && self.is_on(USER, global_control)
    }
}

#[derive(Default)]
pub(crate) struct CorePmu {
    counters: Vec<Counter>,
    offcore: [u64; 2],
    fixed_control: u64,
    global_control: u64,
    pub status: u64,
    is_awake: bool,
    /// The guest time up to which it has counted.
    time: u64,
    /// A counter has overflowed that asks for a PMI.
    pub wants_pmi: bool,
    /// What has truly happened since boot.
    pub cycles: u64,
    pub misses: u64,
}

impl CorePmu {
    /// Puts the registers as they are when the firmware is done.
    pub fn reset(&mut self, setup: Setup) {
        let bits = (0..setup.general()).chain(FIRST_FIXED..FIRST_FIXED + FIXED);
        let idle = |bit| Counter {
            bit,
            select: 0,
            value: 0,
        };
        self.counters = bits.map(idle).collect();
        (self.offcore, self.fixed_control) = ([0; 2], 0);
        (self.global_control, self.status) = ((1 << setup.general()) - 1, 0);
        if setup.firmware_counts {
            // As on a server that has run for some days, they are about to overflow.
            self.write(FIXED_CONTROL, 0x330);
            self.write(FIXED_COUNTER + 1, WRAP - 1000);
            self.write(FIXED_COUNTER + 2, WRAP - 1000);
            self.global_control |= 0b110 << FIRST_FIXED;
        }
    }

    fn add(&mut self, events: u64, counts: impl Fn(&Counter) -> bool) {
        for counter in self.counters.iter_mut().filter(|counter| counts(counter)) {
            if events >= WRAP - counter.value {
                self.status |= 1 << counter.bit;
                self.wants_pmi |= counter.select & INTERRUPT != 0;
            }
            counter.value = counter.value.wrapping_add(events) % WRAP;
        }
    }

    /// Counts the cycles up to `now`. That has to come before any access to a register.
    pub fn advance(&mut self, now: u64) {
        let cycles = now.saturating_sub(std::mem::replace(&mut self.time, now));
        if self.is_awake {
            let control = self.global_control;
            self.cycles += cycles;
            self.add(cycles, |counter| counter.counts_cycles(control));
        }
    }

    pub fn set_awake(&mut self, is_awake: bool) {
        self.is_awake = is_awake;
    }

    pub fn count_miss(&mut self, is_remote: bool) {
        let (offcore, control) = (self.offcore, self.global_control);
        self.misses += 1;
        self.add(1, |it| it.counts_miss(is_remote, offcore, control));
    }

    /// When it has a PMI to send, if nothing changes until then.
    pub fn next_pmi(&self) -> Option<u64> {
        if self.wants_pmi || !self.is_awake {
            return self.wants_pmi.then_some(self.time);
        }
        let interrupting = self.counters.iter().filter(|counter| {
            counter.select & INTERRUPT != 0 && counter.counts_cycles(self.global_control)
        });
        let least = interrupting.map(|counter| WRAP - counter.value).min();
        self.time.checked_add(least?)
    }

    fn counter(&mut self, bit: u32) -> Option<&mut Counter> {
        self.counters.iter_mut().find(|counter| counter.bit == bit)
    }

    fn register(&mut self, msr: u32) -> Option<&mut u64> {
        let among = |first: u32, count: u32| msr.checked_sub(first).filter(|&n| n < count);
        Some(if let Some(n) = among(COUNTER, GENERAL) {
            &mut self.counter(n)?.value
        } else if let Some(n) = among(EVENT_SELECT, GENERAL) {
            &mut self.counter(n)?.select
        } else if let Some(n) = among(FIXED_COUNTER, FIXED) {
            &mut self.counter(FIRST_FIXED + n)?.value
        } else if let Some(n) = among(OFFCORE_RESPONSE, 2) {
            &mut self.offcore[n as usize]
        } else {
            match msr {
                FIXED_CONTROL => &mut self.fixed_control,
                GLOBAL_CONTROL => &mut self.global_control,
                GLOBAL_STATUS => &mut self.status,
                _ => return None,
            }
        })
    }

    /// An MSR that is none of its own reads as zero.
    pub fn read(&mut self, msr: u32) -> u64 {
        self.register(msr).map_or(0, |register| *register)
    }

    pub fn rdpmc(&mut self, index: u32) -> Option<u64> {
        let bit = match index.checked_sub(RDPMC_FIXED) {
            Some(fixed) => FIRST_FIXED.checked_add(fixed)?,
            None => Some(index).filter(|&index| index < GENERAL)?,
        };
        Some(self.counter(bit)?.value)
    }

    pub fn write(&mut self, msr: u32, value: u64) {
        let value = match msr {
            GLOBAL_STATUS => return,
            GLOBAL_STATUS_RESET => return self.status &= !value,
            // A general counter takes 32 bits and their sign.
            _ if (COUNTER..COUNTER + GENERAL).contains(&msr) => value as i32 as u64 % WRAP,
            _ if (FIXED_COUNTER..FIXED_COUNTER + FIXED).contains(&msr) => value % WRAP,
            _ => value,
        };
        if let Some(register) = self.register(msr) {
            *register = value;
        }
        for counter in self.counters.iter_mut().filter(|it| it.bit >= FIRST_FIXED) {
            let field = self.fixed_control >> (4 * (counter.bit - FIRST_FIXED));
            let flag = |bit: u32, flag| ((field >> bit) & 1) * flag;
            counter.select = ENABLE | CYCLES | flag(0, KERNEL) | flag(1, USER) | flag(3, INTERRUPT);
        }
    }
}
