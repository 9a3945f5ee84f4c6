// SPDX-License-Identifier: GPL-2.0

//! The standard streams, the screen and its keys, and signals.

pub mod console;
pub mod output;
pub mod screen;
pub mod signals;
