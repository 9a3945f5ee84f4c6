// SPDX-License-Identifier: GPL-2.0

//! One module for each subcommand, and one for what `stat` and `record` share.

pub mod doctor;
pub mod list;
pub mod live;
pub mod manual;
pub mod record;
pub mod report;
pub mod serve;
mod session;
pub mod stat;
pub mod top;
