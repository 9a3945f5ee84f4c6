// SPDX-License-Identifier: GPL-2.0

//! What has to be so before anything can be counted: the CPU, the module and the permission.

use super::boxes::Machine;
use super::cpus::{cpu_info, cpu_name};
use super::place::Place;
use crate::events::Kind;
use crate::problem::{Finding, Problem};
use ivt_pmu::{read, Pmu};
use nix::libc::{EACCES, EPERM};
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
    let [vendor, family, model] = ["vendor_id", "cpu family", "model"].map(cpu_info);
    match (&*vendor, &*family, &*model) {
        ("GenuineIntel", "6", "62") => Ok(format!("{name}, stepping {}", cpu_info("stepping"))),
        _ => Err(Problem::new(
            format!("this CPU is no Xeon E5 v2 or E7 v2 (family 6, model 62), but {name} (family {family}, model {model})"),
            "other CPUs have other registers; on Intel's, use perf with intel_uncore",
        )),
    }
}

pub fn rival() -> Finding {
    let pmus = Pmu::all("uncore_").unwrap_or_default();
    if is_loaded("intel_uncore") {
        let cure = "modprobe -r intel_uncore && modprobe ivt_uncore";
        Err(Problem::new(
            "intel_uncore is loaded, and uses the same registers",
            cure,
        ))
    } else if pmus
        .iter()
        .any(|pmu| !pmu.path.join("sampling_mode").exists())
    {
        let cure = "boot with initcall_blacklist=intel_uncore_init";
        Err(Problem::new(
            "intel_uncore is built in, and uses the same registers",
            cure,
        ))
    } else {
        Ok("not in the way".into())
    }
}

pub fn module(machine: &Machine) -> Finding {
    if !machine.boxes.is_empty() {
        return Ok(format!(
            "loaded, with PMUs such as {}",
            Kind::Ubox.pmu(machine.naming)
        ));
    }
    if is_loaded("ivt_uncore") {
        let cause = "ivt_uncore is loaded, but offers no box";
        return Err(Problem::new(cause, "see 'dmesg | grep ivt_uncore'"));
    }
    let release = release();
    let modules = read(format!("/lib/modules/{release}/modules.dep")).unwrap_or_default();
    let mut cure = match modules.contains("/ivt_uncore.ko") {
        true => "modprobe ivt_uncore; if that fails, 'dmesg | grep ivt_uncore' says why".into(),
        false => {
            format!("build and install it for kernel {release}, then run 'modprobe ivt_uncore'")
        }
    };
    if lockdown().is_some_and(|mode| mode != "none") {
        cure += ". The kernel is locked down, so the module has to be signed with an enrolled key";
    }
    if cpu_info("flags")
        .split(' ')
        .any(|flag| flag == "hypervisor")
    {
        cure += ". This is a virtual machine, which seldom has the uncore: measure on its host";
    }
    Err(Problem::new("the module ivt_uncore is not loaded", cure))
}

pub fn lockdown() -> Option<String> {
    let modes = read("/sys/kernel/security/lockdown").ok()?;
    Some(modes.split(['[', ']']).nth(1)?.into())
}

/// Why the machine offers no box.
pub fn no_boxes() -> Problem {
    let checks = cpu()
        .and_then(|_| rival())
        .and_then(|_| module(&Machine::default()));
    checks.expect_err("a machine without boxes fails the last of them")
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

/// The error with which a box refuses an event, if it does.
pub fn refusal(machine: &Machine, place: &Place, terms: &str) -> Option<std::io::Error> {
    let port = machine.boxes.get(place)?;
    let event = port.event(terms).map_err(std::io::Error::other);
    event.and_then(|event| event.build()).err()
}

pub fn permission(machine: &Machine) -> Finding {
    let first = machine.boxes.keys().next();
    match first.and_then(|place| refusal(machine, place, &place.kind.clock())) {
        None => Ok("this user may count".into()),
        Some(error) if matches!(error.raw_os_error(), Some(EACCES | EPERM)) => Err(denied()),
        Some(error) => Err(Problem::new(
            format!("an event is refused: {error}"),
            "see dmesg",
        )),
    }
}
