// SPDX-License-Identifier: GPL-2.0

//! All that reaches into the private state of the perf core, with one module for each gap in what
//! the core offers a module.
//!
//! Each says what the core does, and names the tests that fail without it. What they say was read in
//! Linux 6.18 and 7.3, and `make test-kernels` tries it on each tested series. On any other kernel,
//! [`audit`] tries a part of it when the module loads.

pub(super) mod audit;
mod breakpoint;
pub(super) mod context;
pub(super) mod migration;
pub(super) mod mux_timer;
pub(super) mod overflow;
pub(super) mod refusal;
pub(super) mod reschedule;
pub(super) mod running_time;
mod side_band;
pub(super) mod software_members;
