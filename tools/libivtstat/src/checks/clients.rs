// SPDX-License-Identifier: GPL-2.0

//! Which module parameters other tools need.

use super::report::Report;
use crate::events::Naming;
use crate::machine::aliases;
use anyhow::Result;
use std::path::Path;

/// Where distributions put PCP's perf agent.
const PCP_AGENT: [&str; 3] = [
    "/usr/lib/pcp/pmdas/perfevent",
    "/usr/libexec/pcp/pmdas/perfevent",
    "/var/lib/pcp/pmdas/perfevent",
];

/// How many metrics that agent can tell apart.
const PCP_LIMIT: usize = 4096;

const BIT_8: &str = "perf takes Intel's names from its own list, which drops bit 8 of the code on \
    QPI and the PCU. Most such names are refused; 'ivtstat list NAME' gives the numbers that work.";

fn how_to_set(parameter: &str) -> String {
    format!(
        "To make it last, run\n\
         'echo options ivt_uncore {parameter} >>/etc/modprobe.d/ivt_uncore.conf'\n\
         and then 'modprobe -r ivt_uncore && modprobe ivt_uncore'."
    )
}

fn on_names(naming: Naming) -> String {
    match naming {
        Naming::Compat => format!("With compat_names=1, {BIT_8}"),
        Naming::Own => format!(
            "perf also takes intel_uncore's names, such as uncore_imc_0. Tools that look for such a \
             directory need compat_names=1: libpfm4, PAPI, PCM and ucevent do. {}",
            how_to_set("compat_names=1")
        ),
    }
}

fn on_pcp(aliases: usize) -> String {
    let verdict = match aliases > PCP_LIMIT {
        true => "So it loses events here, even software ones, without short_aliases=1.",
        false => "It also gets codes above 0xff wrong, which short_aliases=1 keeps from it.",
    };
    format!(
        "Its perf agent makes a metric of each of the {aliases} events in sysfs, and can take \
         {PCP_LIMIT}. {verdict} {}",
        how_to_set("short_aliases=1")
    )
}

pub fn check(naming: Naming, report: &mut Report) -> Result<()> {
    report.note("names", &on_names(naming))?;
    if aliases::are_short() {
        report.note("aliases", &format!("With short_aliases=1, {BIT_8}"))?;
    }
    if PCP_AGENT.iter().any(|path| Path::new(path).exists()) {
        let all = aliases::of("");
        if all.iter().any(|name| name.starts_with("unc_")) {
            report.note("PCP", &on_pcp(all.len()))?;
        }
    }
    Ok(())
}
