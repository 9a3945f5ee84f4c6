// SPDX-License-Identifier: GPL-2.0

//! One module for each subcommand, and a few for what some of them share.

mod child;
pub mod diff;
pub mod doctor;
mod files;
pub mod list;
pub mod live;
pub mod manual;
pub mod mark;
pub mod record;
pub mod report;
pub mod serve;
mod session;
pub mod stat;
pub mod top;
