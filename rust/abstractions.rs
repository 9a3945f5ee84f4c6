// SPDX-License-Identifier: GPL-2.0

//! Safe wrappers for what the kernel crate lacks. All `unsafe` code of the module is in here.

pub(crate) mod clock;
pub(crate) mod config_space;
pub(crate) mod cpu;
mod ecam;
pub(crate) mod hotplug;
pub(crate) mod irq_lock;
pub(crate) mod irq_work;
mod list;
pub(crate) mod lvt;
pub(crate) mod msr;
pub(crate) mod nmi;
pub(crate) mod notifier;
pub(crate) mod once_box;
pub(crate) mod parameter;
pub(crate) mod perf;
pub(crate) mod published;
pub(crate) mod sysfs;
mod work;
