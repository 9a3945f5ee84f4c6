// SPDX-License-Identifier: GPL-2.0

//! The logical CPUs, and what Linux says of the processor.

use anyhow::Result;
use ivt_pmu::{read, socket_of, Pmu};
use std::collections::BTreeSet;

/// The CPU through which a PMU serves a socket now.
pub(crate) fn cpu_for(pmu: &Pmu, socket: u32) -> Option<u32> {
    let mut cpus = pmu.cpus().ok()?.into_iter();
    cpus.find(|&cpu| socket_of(cpu).ok() == Some(socket))
}

/// The CPUs that are `online`, or `present`.
pub(crate) fn cpus_that_are(state: &str) -> Result<Vec<u32>> {
    ivt_pmu::parse_list(&read(format!("/sys/devices/system/cpu/{state}"))?)
}

pub(crate) fn online_cpus() -> Vec<u32> {
    cpus_that_are("online").unwrap_or_default()
}

/// The online CPUs of a socket.
pub(crate) fn cpus_of(socket: u32) -> Vec<u32> {
    let mut cpus = online_cpus();
    cpus.retain(|&cpu| socket_of(cpu).ok() == Some(socket));
    cpus
}

/// How many cores of a socket are online.
pub(crate) fn cores_of(socket: u32) -> usize {
    let core = |cpu| read(format!("/sys/devices/system/cpu/cpu{cpu}/topology/core_id")).ok();
    let cores: BTreeSet<_> = cpus_of(socket).into_iter().filter_map(core).collect();
    cores.len()
}

/// How many slices a socket's cache has. Each has 2048 sets, whatever its number of ways.
pub(crate) fn slices_of(socket: u32) -> Option<u8> {
    const SETS: u32 = 2048;
    let cpu = *cpus_of(socket).first()?;
    let sets = read(format!(
        "/sys/devices/system/cpu/cpu{cpu}/cache/index3/number_of_sets"
    ));
    let sets = sets
        .ok()?
        .parse()
        .ok()
        .filter(|sets: &u32| sets % SETS == 0)?;
    (sets / SETS).try_into().ok()
}

/// Whether this is a Xeon E5 v2 or E7 v2, or a Core i7 of that die.
pub(crate) fn is_ivytown() -> bool {
    ["vendor_id", "cpu family", "model"].map(cpu_info) == ["GenuineIntel", "6", "62"]
}

/// The value of a field of `/proc/cpuinfo`, for the first CPU.
pub fn cpu_info(field: &str) -> String {
    use std::io::BufRead;
    let file = std::fs::File::open("/proc/cpuinfo").map(std::io::BufReader::new);
    let lines = file
        .into_iter()
        .flat_map(|file| file.lines().map_while(Result::ok));
    let value = lines.take_while(|line| !line.is_empty()).find_map(|line| {
        let (key, value) = line.split_once(':')?;
        (key.trim() == field).then(|| value.trim().to_owned())
    });
    value.unwrap_or_default()
}

/// Whether a CPU of this name is the project's test machine.
pub fn is_emulated(cpu_name: &str) -> bool {
    cpu_name.ends_with("(emulated)")
}

/// The processor's brand string.
pub fn cpu_name() -> String {
    let name = cpu_info("model name");
    // CPUID has room for 47 characters, which cuts the test machine's mark short.
    match name.split_once("(emul") {
        Some((name, _)) => format!("{name}(emulated)"),
        None => name,
    }
}

/// How many memory channels a processor of this name can use. Some show more functions than that.
pub(crate) fn usable_channels(cpu_name: &str) -> usize {
    let is = |series| cpu_name.contains(series);
    match () {
        () if is("E7-") => 8,
        // Their socket has pins for three.
        () if is("E5-24") || is("E5-14") => 3,
        () => 4,
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_usable_channels_go_by_the_series() {
        let names = ["E5-2697 v2", "E5-2470 v2", "E7-4890 v2", "i7-4930K"];
        assert_eq!(names.map(super::usable_channels), [4, 3, 8, 4]);
    }
}
