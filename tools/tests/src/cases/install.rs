// SPDX-License-Identifier: GPL-2.0

//! The installation.
//!
//! For the suite `install`, steps of the set-up install and remove in a clean Debian, by chroot, as
//! compiling in the guest is slow. The cases look at what that did, and boot the systems. The suite
//! `installer` tries what can go wrong, on mock kernels.

mod alone;
mod booting;
mod building;
mod files;
mod mocked;
mod steps;

use crate::suite::Suite;

pub fn suites() -> Vec<Suite> {
    let cases = [building::CASES, files::CASES, booting::CASES, alone::CASES];
    vec![
        Suite::on_host("install", &cases),
        Suite::on_host("installer", &[mocked::CASES, mocked::ON_HOST]),
    ]
}
