// SPDX-License-Identifier: GPL-2.0

//! The page at which a PCI function's config space is mapped into memory.
//!
//! The PCI core reaches the first 256 bytes through two I/O ports, under a lock that it does not
//! export. perf reads counters from probes and BPF programs, which can fire under that very lock.
//! This way takes no lock, so it is safe from anywhere.

use crate::bindings::{self, acpi_mcfg_allocation, acpi_table_mcfg};
use core::ptr::{null_mut, NonNull};

const SIZE: usize = 0x1000;
/// The bits of the offset of a register.
const OFFSET: u32 = 0xffc;

/// Dropping it may sleep.
///
/// # Invariants
///
/// The pointer is that of a mapping of `SIZE` bytes of config space, which `self` owns.
pub(super) struct Page(NonNull<u32>);

// SAFETY: A mapping belongs to no CPU or task.
unsafe impl Send for Page {}
// SAFETY: Each access is one instruction, on memory that is not Rust's.
unsafe impl Sync for Page {}

/// Where the firmware's MCFG table has bus 0 of a segment, if it covers `bus`.
fn base(segment: i32, bus: u8) -> Option<u64> {
    let mut table = null_mut();
    // SAFETY: The signature has four letters and is only read, and `table` is a local.
    if unsafe { bindings::acpi_get_table(c"MCFG".as_ptr().cast_mut().cast(), 0, &mut table) } != 0 {
        return None;
    }
    // SAFETY: The table is mapped, with the length in its header, until it is put back. Entries
    // follow its fixed part, and are packed, so they need no alignment.
    unsafe {
        let length = ((*table).length as usize).saturating_sub(size_of::<acpi_table_mcfg>());
        let entries = core::slice::from_raw_parts(
            table
                .cast::<acpi_table_mcfg>()
                .wrapping_add(1)
                .cast::<acpi_mcfg_allocation>(),
            length
                .checked_div(size_of::<acpi_mcfg_allocation>())
                .unwrap_or(0),
        );
        let covers = |entry: &&acpi_mcfg_allocation| {
            i32::from(entry.pci_segment) == segment
                && (entry.start_bus_number..=entry.end_bus_number).contains(&bus)
        };
        let base = entries.iter().find(covers).map(|entry| entry.address);
        bindings::acpi_put_table(table);
        base
    }
}

impl Page {
    /// Maps the function with this bus, device and function number. May sleep.
    ///
    /// # Safety
    ///
    /// The kernel must itself use the MCFG table for that bus, which it does only after it has
    /// found the table's range reserved for that.
    pub(super) unsafe fn map(segment: i32, routing_id: u16) -> Option<Self> {
        let base = base(segment, (routing_id >> 8) as u8)?;
        let address = base.checked_add(u64::from(routing_id) << 12)?;
        // SAFETY: By this function's contract, that is config space and not RAM.
        let page = unsafe { bindings::ivt_shim_ioremap(address, SIZE) };
        NonNull::new(page.cast()).map(Self)
    }

    fn register(&self, offset: u32) -> *mut u32 {
        self.0
            .as_ptr()
            .wrapping_byte_add((offset & OFFSET) as usize)
    }

    pub(super) fn read(&self, offset: u32) -> u32 {
        // SAFETY: The register is aligned and within the mapping. On x86 this is `readl()`.
        unsafe { self.register(offset).read_volatile() }
    }

    /// # Safety
    ///
    /// No value of that register may be able to break memory safety.
    pub(super) unsafe fn write(&self, offset: u32, value: u32) {
        // SAFETY: The register is aligned and within the mapping. On x86 this is `writel()`.
        unsafe { self.register(offset).write_volatile(value) }
    }
}

impl Drop for Page {
    fn drop(&mut self) {
        // SAFETY: By the invariant, the mapping is ours, and nothing borrows it any more.
        unsafe { bindings::ivt_shim_iounmap(self.0.as_ptr().cast()) }
    }
}
