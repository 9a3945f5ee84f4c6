// SPDX-License-Identifier: GPL-2.0

//! Which CPUs and PCI functions there are, and who else wants them.
//!
//! [`cpus`], [`pci`] and [`notifiers`] hear of changes from the kernel, and make them in the
//! [`inventory`].

mod cpus;
pub(super) mod inventory;
mod missing;
mod notifiers;
pub(super) mod pci;
pub(super) mod rivals;
