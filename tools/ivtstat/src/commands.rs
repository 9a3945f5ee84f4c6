// SPDX-License-Identifier: GPL-2.0

//! One module for each subcommand.

pub mod doctor;
pub mod list;
pub mod live;
pub mod manual;
pub mod report;
pub mod serve;
pub mod stat;
pub mod top;
