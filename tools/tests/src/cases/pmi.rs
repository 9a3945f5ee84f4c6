// SPDX-License-Identifier: GPL-2.0

//! Each reading of the PMI's path that the sources leave open.

use crate::suite::Case;
use crate::support::counter::{cpu_of, cpus_of, start, Count};
use crate::support::sampler::{
    assert_exact, drain, every, launch, mode, sum_of_periods, warm_up, Sample,
};
use crate::support::sim::{self, Place};
use crate::support::{load, system, wait};
use ivt_model::kind::Kind;
use std::os::fd::AsRawFd;

pub const CASES: &[Case] = crate::cases![
    the_pmi_is_found_however_it_is_wired,
    a_pmi_that_never_comes_leaves_the_timer,
    the_watchdog_serves_a_lost_pmi,
    a_spurious_pmi_is_claimed_and_makes_no_sample,
    a_pmi_in_the_middle_of_an_access_does_no_harm,
    sampling_follows_its_cpu_going_offline,
    the_module_can_be_unloaded_right_after,
];

pub const WITH_GAPS: &[Case] = crate::cases![either_numbering_of_the_cores_is_found];

/// With one, Linux has put the entry as we want it already.
pub const WITHOUT_A_CORE_PMU: &[Case] = crate::cases![the_lvt_entry_is_put_back];

const IMC: Place = Place {
    socket: 1,
    kind: Kind::Imc,
    instance: 2,
};

fn the_pmi_is_found_however_it_is_wired() {
    for path in [
        "needs_debugctl = false",
        "sets_status = false",
        "needs_debugctl = false\nsets_status = false",
    ] {
        system::reload("");
        assert_exact(&[IMC], &format!("[pmi]\n{path}"));
        assert_eq!(mode(IMC), "pmi");
        assert_eq!(system::pmu_file("ivt_pcu", "lost_pmis"), "0 0");
    }
    system::assert_log_is_silent();
}

fn either_numbering_of_the_cores_is_found() {
    // Make the owner a core whose two numbers differ.
    let cpus = cpus_of(1);
    let core = |cpu: u32| {
        ivt_pmu::read(format!("/sys/devices/system/cpu/cpu{cpu}/topology/core_id")).unwrap()
    };
    cpus.iter()
        .filter(|&&cpu| core(cpu) != "6")
        .for_each(|&cpu| system::set_online(cpu, false));
    for (numbering, bit) in [("apic", 6), ("dense", 3)] {
        for needs_debugctl in [true, false] {
            let path =
                format!("[pmi]\nnumbering = '{numbering}'\nneeds_debugctl = {needs_debugctl}");
            system::reload("");
            assert_exact(&[IMC], &path);
            let _sampler = launch(&every(1 << 40, &load::event(IMC), 1));
            assert_eq!(
                sim::ledger().sockets[1].global_control,
                (1 << 30) | (1 << bit)
            );
        }
    }
}

/// The entry for performance counters in this CPU's local APIC.
fn lvt_entry() -> u32 {
    let memory = std::fs::File::open("/dev/mem").unwrap();
    let (fd, shared) = (memory.as_raw_fd(), libc::MAP_SHARED);
    // SAFETY: The mapping is new, is checked before it is read, and is used nowhere else.
    unsafe {
        let apic = libc::mmap(
            std::ptr::null_mut(),
            4096,
            libc::PROT_READ,
            shared,
            fd,
            0xfee0_0000,
        );
        assert_ne!(apic, libc::MAP_FAILED);
        let entry = apic.byte_add(0x340).cast::<u32>().read_volatile();
        libc::munmap(apic, 4096);
        entry
    }
}

fn the_lvt_entry_is_put_back() {
    // This CPU has never had a sampling event.
    system::set_online(cpu_of(1), false);
    system::run_on(&[cpu_of(1)]);
    let before = lvt_entry();
    let sampler = launch(&every(1 << 40, &load::event(IMC), 1));
    let during = lvt_entry();
    drop(sampler);
    assert!(
        during == 0x400 && before != during,
        "{before:#x} {during:#x}"
    );
    assert_eq!(lvt_entry(), before);
}

fn a_pmi_that_never_comes_leaves_the_timer() {
    system::reload("");
    assert_exact(&[IMC], "pmi.lose_every = 1");
    assert_exact(&[IMC], "pmi.lose_every = 1");
    assert_eq!(
        system::pmu_file("ivt_imc_2", "sampling_mode"),
        "untried timer"
    );
    system::assert_logged(&["socket 1", "does not arrive", "timer"]);
}

fn the_watchdog_serves_a_lost_pmi() {
    system::reload("");
    // The emulated CPUs run in turn, so work on another would delay the PMIs that do arrive.
    system::run_on(&[cpu_of(1)]);
    warm_up(1);
    let before = sim::ledger().sockets[1].frozen_ns;
    sim::play(&load::scenario(""));
    let period = load::rate(IMC) / 130;
    let (pmis, mut sampler) = (sim::pmis(), launch(&every(period, &load::event(IMC), 1)));
    // Which PMI is lost depends on how many there have been since boot. It must not be the sampler's
    // first, as the module then knows no rate from which to tell when the freeze began.
    wait::until("the first PMI", 0.02, || sim::pmis() > pmis);
    sim::play(&load::scenario("pmi.lose_every = 25"));
    // Too few to give the PMI up. The first freeze is of any length, but it ends at a look of the
    // watchdog, and so the second is always long.
    wait::until("two losses", 1.0, || {
        system::pmu_file("ivt_imc_2", "lost_pmis") == "0 2"
    });
    sim::play(&load::scenario(""));
    let arrived = sim::pmis();
    wait::until("the next PMI", 0.02, || sim::pmis() > arrived);
    sampler.disable().unwrap();
    let (samples, count) = (drain(&mut sampler), sampler.count());
    assert_eq!(samples.len() as u64, count / period);
    assert_eq!(mode(IMC), "pmi");

    let lost = samples.len() as u64 - (sim::pmis() - pmis);
    assert_eq!(lost, 2, "of {}", samples.len());
    assert_eq!(system::pmu_file("ivt_imc_2", "lost_pmis"), "0 2");
    let frozen = sim::ledger().sockets[1].frozen_ns - before;
    assert!(frozen < (lost + 2) * 11_000_000);
    let reading = sampler.reading();
    let unmeasured = (reading.enabled - reading.running) * 1e9;
    assert!(
        (unmeasured / frozen as f64 - 1.0).abs() < 0.2,
        "{reading:?} {frozen}"
    );
    system::assert_log_is_silent();
    sim::assert_idle();
}

fn a_spurious_pmi_is_claimed_and_makes_no_sample() {
    for sets_status in [true, false] {
        let path = format!("[pmi]\nspurious_every = 0.0037\nsets_status = {sets_status}");
        assert!(assert_exact(&[IMC], &path) > 30);
    }
}

fn a_pmi_in_the_middle_of_an_access_does_no_harm() {
    sim::play(&load::scenario("pmi.during_access = true"));
    system::run_on(&[cpu_of(1)]);
    let period = load::rate(IMC) / 2000;
    let mut sampler = launch(&every(period, &load::event(IMC), 1));
    let (mut random, mut samples) = (fastrand::Rng::with_seed(1), Vec::new());
    for _ in 0..300 {
        let mut other = start(&load::event(IMC), 1);
        sim::sleep(random.f64() * 0.001);
        match random.u8(..3) {
            0 => _ = other.count(),
            1 => sampler.disable().and(sampler.enable()).unwrap(),
            _ => {}
        }
        samples.extend(drain(&mut sampler));
    }
    sampler.disable().unwrap();
    samples.extend(drain(&mut sampler));
    assert!(samples.len() > 100 && sampler.count() - sum_of_periods(&samples) < period);
    assert_eq!(mode(IMC), "pmi");
    sim::assert_idle();
}

fn sampling_follows_its_cpu_going_offline() {
    sim::play(&load::scenario(""));
    let period = load::rate(IMC) / 100;
    let mut sampler = launch(&every(period, &load::event(IMC), 1));
    let mut samples = Vec::new();
    for _ in 0..3 {
        system::set_online(cpu_of(1), false);
        samples.extend(drain(&mut sampler));
        let before = sim::pmis();
        let mut fresh = Vec::new();
        wait::until("nine samples by PMI", 0.1, || {
            fresh.extend(drain(&mut sampler));
            fresh.len() >= 9 && sim::pmis() - before >= 9
        });
        let is_on_owner = |sample: &Sample| sample.cpu == cpu_of(1);
        assert!(fresh.iter().all(is_on_owner), "{fresh:?}");
        samples.extend(fresh);
    }
    sampler.disable().unwrap();
    samples.extend(drain(&mut sampler));
    let reading = sampler.reading();
    assert!(reading.count - sum_of_periods(&samples) < period);
    reading.assert_rate(load::rate(IMC), 0.02);
    sim::assert_idle();
}

fn the_module_can_be_unloaded_right_after() {
    sim::play(&load::scenario(""));
    for _ in 0..3 {
        system::reload("");
        warm_up(0);
        let (before, sampler) = (sim::pmis(), launch(&every(1, &load::event(IMC), 1)));
        wait::until("a flood of PMIs", 0.01, || sim::pmis() > before + 10);
        drop(sampler);
        system::unload(system::MODULE);
        sim::assert_idle();
    }
}
