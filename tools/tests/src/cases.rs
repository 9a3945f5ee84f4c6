// SPDX-License-Identifier: GPL-2.0

//! The cases, and the machines that they run on.
//!
//! All machines but one run with `--warp`, where a run is the same every time.

mod aliases;
mod beside_cores;
mod compat;
mod core_pmu;
mod cost;
mod counting;
mod faults;
mod fields;
mod filters;
mod firmware;
mod hosts;
mod install;
mod integrity;
mod intel;
mod ivtstat;
mod kernels;
mod kexec;
mod kunit;
mod layouts;
mod lifecycle;
mod loading;
mod machine;
mod meter;
mod moduleless;
mod peers;
mod perf_core;
mod pmi;
mod recipes;
mod record;
mod refusals;
mod released;
mod repeats;
mod sampling;
mod scheduling;
mod second_names;
mod silicon;
mod static_binary;
mod stress;
mod table;
mod unit_tests;
mod without_ecam;
mod wrap;

pub use machine::send_foreign_nmi;

use crate::suite::{Case, Suite};

fn stock(name: &str, options: &str, cases: &[&[Case]]) -> Suite {
    Suite::in_guest(name, &format!("--warp --trace /dev/null {options}"), cases)
}

/// On the kernel with KASAN and lockdep.
fn debug(name: &str, options: &str, cases: &[&[Case]]) -> Suite {
    let options = format!("--kernel debug --append kunit.enable=0 {options}");
    stock(name, &options, cases)
}

/// With kmemleak as well.
fn leak_checked(name: &str, options: &str, cases: &[&[Case]]) -> Suite {
    debug(
        name,
        &format!("--append kmemleak=on {options}"),
        &[&cases.concat(), loading::LEAK_CHECK],
    )
}

/// The longest come first, so that the workers end at about the same time.
pub fn suites() -> Vec<Suite> {
    let machine = |name, more: &[Case]| {
        let cases = [
            counting::CASES,
            aliases::ON_EVERY_MACHINE,
            more,
            intel::CASES,
        ];
        stock(name, &format!("--machine {name}"), &cases)
    };
    // Here the CPUs truly run at the same time.
    let parallel = format!(
        "--kernel debug --append kunit.enable=0 {}",
        stress::boot_options()
    );
    let bare = "--machine e5-1620v2 --driver none";
    let own = vec![
        leak_checked("loads", "--machine e5-1620v2", &[loading::OVER_AND_OVER]),
        leak_checked(
            "faults",
            "",
            &[
                faults::CASES,
                firmware::CASES,
                lifecycle::CASES,
                loading::CASES,
            ],
        ),
        Suite::in_guest("stress", &parallel, &[stress::CASES]),
        machine("e7-4890v2", firmware::WITH_THREE_LINKS),
        debug("sampling-debug", "", &[sampling::CASES, pmi::CASES]),
        stock(
            "events",
            "",
            &[
                released::IN_GUEST,
                aliases::CASES,
                fields::CASES,
                compat::CASES,
                recipes::CASES,
            ],
        ),
        stock("names", "", &[second_names::CASES]),
        stock(
            "counters",
            "",
            &[
                filters::CASES,
                scheduling::CASES,
                refusals::CASES,
                cost::CASES,
                wrap::CASES,
                machine::UNDER_WARP,
                meter::CASES,
                perf_core::CASES,
                silicon::CASES,
            ],
        ),
        stock(
            "sampling",
            "",
            &[core_pmu::CASES, sampling::CASES, record::CASES],
        ),
        stock(
            "unstable-tsc",
            "--append tsc=unstable",
            &[
                hosts::WITH_AN_UNSTABLE_TSC,
                hosts::CASES,
                sampling::CASES,
                record::CASES,
                pmi::CASES,
                faults::CASES,
                &integrity::of_the_clock(),
            ],
        ),
        stock(
            "host",
            beside_cores::BOOT_OPTION,
            &[beside_cores::CASES, hosts::CASES, hosts::WITH_TEST_MODULES],
        )
        .with_step(hosts::STEP),
        stock(
            "firmware-counts",
            &format!("{} --append nmi_watchdog=0", beside_cores::BOOT_OPTION),
            &[
                beside_cores::WITH_THE_FIRMWARES_COUNTERS,
                beside_cores::CASES,
            ],
        )
        .with_scenario(
            "firmware = { uses_fixed_counters = true, hyper_threading = true, cores = 2 }",
        ),
        stock(
            "no-core-pmu",
            "--append iomem=relaxed",
            &[core_pmu::WHEN_OFF, pmi::WITHOUT_A_CORE_PMU, pmi::CASES],
        )
        .with_scenario("firmware.no_core_pmu = true"),
        debug(
            "odd-machine",
            "--append maxcpus=1",
            &[firmware::ON_AN_ODD_MACHINE, pmi::WITH_GAPS],
        )
        .with_scenario(firmware::ODD_MACHINE),
        // Once intel_uncore has been unloaded, lockdep faults its hotplug at the first tracepoint.
        debug(
            "perf-core",
            "",
            &[perf_core::CASES, &integrity::under_kasan()],
        ),
        debug("kexec", bare, &[kexec::WHILE_COUNTING]).with_step(kexec::STEP),
        debug("built-in", bare, &[kexec::TO_INTEL]).with_step(kexec::STEP),
        stock(
            "changed-core",
            &format!("{bare} --kernel small"),
            &[kexec::TO_A_CHANGED_CORE],
        )
        .with_step(kexec::CHANGED_CORE),
        debug("another-cpu", bare, &[loading::ON_ANOTHER_CPU])
            .with_scenario("firmware.cpu_model = 0x3f"),
        stock("moduleless", moduleless::OPTIONS, &[moduleless::CASES]),
        Suite::on_host("vm", &[machine::CASES, layouts::ON_HOST]),
        Suite::on_host("static", &[static_binary::CASES]),
        Suite::on_host("repeats", &[repeats::CASES]),
        machine("e5-2697v2", &[]),
        machine("e5-2609v2", &[]),
        machine("e5-1620v2", &[]),
        Suite::in_guest(
            "kunit",
            "--warp --kernel debug --machine e5-1620v2",
            &[kunit::CASES],
        ),
        Suite::in_guest(
            "kunit-small",
            "--warp --kernel small --machine e5-1620v2 --append kunit.enable=1",
            &[kunit::CASES],
        ),
        Suite::on_host(
            "tools",
            &[table::CASES, released::ON_HOST, unit_tests::CASES],
        ),
    ];
    let all = [
        own,
        integrity::suites(stress::UNDER_WARP, without_ecam::CASES),
        install::suites(),
        ivtstat::suites(),
        peers::suites(),
        kernels::suites(&[
            counting::CASES,
            wrap::CASES,
            sampling::CASES,
            record::CASES,
            lifecycle::CASES,
            perf_core::CASES,
            &integrity::of_the_workarounds(),
            loading::CASES,
        ]),
    ];
    all.into_iter().flatten().collect()
}
