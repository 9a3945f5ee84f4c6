// SPDX-License-Identifier: GPL-2.0

//! What has to be so before anything can be counted: the CPU, a driver and the permission.

use super::boxes::Machine;
use super::cpus::{cpu_info, cpu_name, is_ivytown};
use super::driver::is_the_modules;
use crate::problem::{Finding, Problem};
use ivt_pmu::{read, Pmu};
use nix::errno::Errno;
use std::path::Path;

fn is_loaded(module: &str) -> bool {
    Path::new("/sys/module")
        .join(module)
        .join("initstate")
        .exists()
}

pub fn release() -> String {
    read("/proc/sys/kernel/osrelease").unwrap_or_default()
}

pub fn cpu() -> Finding {
    let name = cpu_name();
    let [family, model] = ["cpu family", "model"].map(cpu_info);
    match is_ivytown() {
        true => Ok(format!("{name}, stepping {}", cpu_info("stepping"))),
        false => Err(Problem::new(
            format!("this CPU is no Xeon E5 v2 or E7 v2 (family 6, model 62), but {name} (family {family}, model {model})"),
            "other CPUs have other registers; on Intel's, use perf with intel_uncore",
        )),
    }
}

/// How to go over from `intel_uncore` to the module.
pub fn change_of_driver() -> &'static str {
    match is_loaded("intel_uncore") {
        true => "modprobe -r intel_uncore && modprobe ivt_uncore",
        false => "boot with initcall_blacklist=intel_uncore_init",
    }
}

/// Whether the module has the registers to itself.
pub fn rival() -> Finding {
    let pmus = Pmu::all("uncore_").unwrap_or_default();
    let how = match is_loaded("intel_uncore") {
        true => "loaded",
        false if pmus.iter().all(is_the_modules) => return Ok("not in the way".into()),
        false => "built in",
    };
    let cause = format!("intel_uncore is {how}, and uses the same registers");
    Err(Problem::new(cause, change_of_driver()))
}

/// Whether `modprobe` would find the module for this kernel.
pub fn is_installed() -> bool {
    let modules = read(format!("/lib/modules/{}/modules.dep", release()));
    modules.is_ok_and(|modules| modules.contains("/ivt_uncore.ko"))
}

/// Why a machine with the right CPU offers no box.
pub fn no_driver() -> Problem {
    if is_loaded("ivt_uncore") {
        let cause = "ivt_uncore is loaded, but offers no box";
        return Problem::new(cause, "see 'dmesg | grep ivt_uncore'");
    }
    let has_module = is_installed();
    let mut cure = String::from(match has_module {
        true => "modprobe ivt_uncore; if that fails, 'dmesg | grep ivt_uncore' says why",
        false => "modprobe intel_uncore; if this kernel has no such driver, install the module ivt_uncore",
    });
    if has_module && lockdown().is_some_and(|mode| mode != "none") {
        cure += ". The kernel is locked down, so the module has to be signed with an enrolled key";
    }
    if cpu_info("flags")
        .split(' ')
        .any(|flag| flag == "hypervisor")
    {
        cure += ". This is a virtual machine, which seldom has the uncore: measure on its host";
    }
    Problem::new("no uncore driver is loaded", cure)
}

pub fn lockdown() -> Option<String> {
    let modes = read("/sys/kernel/security/lockdown").ok()?;
    Some(modes.split(['[', ']']).nth(1)?.into())
}

/// Why `perf_event_open` says no.
pub fn denied() -> Problem {
    let level = read("/proc/sys/kernel/perf_event_paranoid").unwrap_or("unknown".into());
    // Debian and Ubuntu add levels at which the kernel asks for CAP_SYS_ADMIN instead.
    let first = match level.parse() {
        Ok(3..) => {
            "run as root. At this level CAP_PERFMON is not enough: for that, run \
                    'sysctl kernel.perf_event_paranoid=2' and"
        }
        _ => "run as root, or with CAP_PERFMON:",
    };
    Problem::new(
        format!(
            "no permission to count for a whole socket (kernel.perf_event_paranoid is {level})"
        ),
        format!(
            "{first} 'setcap cap_perfmon=ep /usr/bin/ivtstat'. Level 0 lets everyone count. \
             A container has to allow perf_event_open too"
        ),
    )
}

pub fn permission(machine: &Machine) -> Finding {
    let first = machine.boxes.values().next();
    match first.and_then(|port| port.refusal(&port.place.kind.clock())) {
        None => Ok("this user may count".into()),
        Some(Errno::EACCES | Errno::EPERM) => Err(denied()),
        Some(error) => Err(Problem::new(
            format!("an event is refused: {}", std::io::Error::from(error)),
            "see dmesg",
        )),
    }
}
