// SPDX-License-Identifier: GPL-2.0

//! The model-specific registers of the running CPU that only bear on performance monitoring.
//!
//! Other MSRs can break memory safety, and the same address is another register on another model.
//! So writes go through [`Msrs`], which exists on one model only and checks each address.

use super::irq_lock;
use crate::bindings;

/// Whether this is one of the uncore's monitoring registers on family 6, model 0x3e.
fn is_uncore(address: u32) -> bool {
    match address {
        // The global registers, the UBox and the PCU.
        0xc00..=0xc39 => true,
        // The CBos. Later models have other registers in the gaps between them.
        0xd00..=0xedf => matches!(address & 0x1f, 0x04 | 0x10..=0x1a),
        _ => false,
    }
}

/// In `IA32_DEBUGCTL`: this logical processor takes the uncore's PMIs.
const ENABLE_UNCORE_PMI: u64 = 1 << 13;
/// In `IA32_PERF_GLOBAL_STATUS`: the uncore has sent a PMI.
const UNCORE_OVERFLOW: u64 = 1 << 61;
/// In the same register: the buffer of PEBS is full.
const BUFFER_OVERFLOW: u8 = 62;

/// Proof that this machine is a Xeon E5 v2 or E7 v2. An access that faults gives nothing.
#[derive(Clone, Copy)]
pub(crate) struct Msrs(());

/// Who has asked for a PMI, by the core's own account.
pub(crate) struct PmiCause {
    pub(crate) uncore: bool,
    /// The uncore's flag has stayed set, though it was acknowledged.
    pub(crate) uncore_sticks: bool,
    pub(crate) core: bool,
}

/// None of the registers in question can be all ones, so that stands for a fault.
fn read(address: u32) -> Option<u64> {
    // SAFETY: Reading an MSR changes no memory, and a fault is caught.
    let value = unsafe { bindings::ivt_shim_rdmsr(address) };
    (value != u64::MAX).then_some(value)
}

/// # Safety
///
/// The value must not be able to break memory safety.
unsafe fn write(address: u32, value: u64) -> Option<()> {
    // SAFETY: By this function's contract, and a fault is caught.
    (unsafe { bindings::ivt_shim_wrmsr(address, value) } == 0).then_some(())
}

/// Whether what has this bit in `IA32_PERF_GLOBAL_STATUS` is one of the core's sources of PMIs.
/// Firmware can run counters without a PMI, and then nobody clears their flags.
fn interrupts(bit: u8) -> bool {
    let (control, enable) = match bit {
        0..8 => (bindings::MSR_P6_EVNTSEL0.wrapping_add(bit.into()), 1 << 20),
        32 => (bindings::MSR_CORE_PERF_FIXED_CTR_CTRL, 1 << 3),
        33 => (bindings::MSR_CORE_PERF_FIXED_CTR_CTRL, 1 << 7),
        34 => (bindings::MSR_CORE_PERF_FIXED_CTR_CTRL, 1 << 11),
        _ => return bit == BUFFER_OVERFLOW,
    };
    read(control).is_some_and(|control| control & enable != 0)
}

impl Msrs {
    pub(crate) fn detect() -> Option<Self> {
        // SAFETY: This only reads `boot_cpu_data`.
        unsafe { bindings::ivt_shim_cpu_is_intel(6, 0x3e) }.then_some(Self(()))
    }

    pub(crate) fn read(self, address: u32) -> Option<u64> {
        read(address)
    }

    /// Writes a monitoring register of the uncore.
    pub(crate) fn write(self, address: u32, value: u64) -> Option<()> {
        is_uncore(address).then_some(())?;
        // SAFETY: `self` proves the model, on which this controls counting and nothing else.
        unsafe { write(address, value) }
    }

    /// Lets this CPU take the uncore's PMIs or not, and says whether it did before.
    pub(crate) fn accept_uncore_pmis(self, accept: bool) -> Option<bool> {
        let change = || {
            let before = read(bindings::MSR_IA32_DEBUGCTLMSR)?;
            let after = before & !ENABLE_UNCORE_PMI | if accept { ENABLE_UNCORE_PMI } else { 0 };
            // SAFETY: Only the bit that gates an interrupt changes, as the task cannot move to
            // another CPU after the read.
            unsafe { write(bindings::MSR_IA32_DEBUGCTLMSR, after) }?;
            Some(before & ENABLE_UNCORE_PMI != 0)
        };
        irq_lock::without_irqs(|_| change())
    }

    /// Reads this CPU's overflow flags, and acknowledges the uncore's.
    pub(crate) fn take_pmi_cause(self) -> PmiCause {
        let flags = || read(bindings::MSR_CORE_PERF_GLOBAL_STATUS).unwrap_or(0);
        let status = flags();
        let uncore = status & UNCORE_OVERFLOW != 0;
        if uncore {
            let reset = bindings::MSR_CORE_PERF_GLOBAL_OVF_CTRL;
            // SAFETY: This clears one flag, which nothing else relies on.
            unsafe { write(reset, UNCORE_OVERFLOW) };
        }
        let mut others = (0..64).filter(|&bit| status.wrapping_shr(bit.into()) & 1 != 0);
        PmiCause {
            uncore,
            uncore_sticks: uncore && flags() & UNCORE_OVERFLOW != 0,
            core: others.any(interrupts),
        }
    }
}
