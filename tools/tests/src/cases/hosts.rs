// SPDX-License-Identifier: GPL-2.0

//! Sampling on kernels that are set up as real servers' are, or may come to be.

use crate::suite::Case;
use crate::support::counter::{builder, cpu_of, start, Count};
use crate::support::files::TempFile;
use crate::support::kvm::Kvm;
use crate::support::sampler::{every, launch, mode, warm_up};
use crate::support::sim::{self, Place};
use crate::support::symbols::Symbols;
use crate::support::{cores, load, system, wait};
use ivt_model::kind::Kind;
use perf_event::data::Record;
use perf_event::{Builder, SampleFlag};
use std::fs::File;

pub const CASES: &[Case] = crate::cases![
    a_sample_shows_the_interrupted_task_and_only_by_timer_its_code,
    sampling_leaves_the_scaled_count_of_another_event_right,
];

pub const WITH_TEST_MODULES: &[Case] = crate::cases![
    samples_on_a_kvm_host_are_the_hosts,
    the_log_names_kvm_for_lost_pmis_only_on_its_host,
    a_kernel_that_asks_is_told_that_the_pmus_sample,
];

pub const WITH_AN_UNSTABLE_TSC: &[Case] = crate::cases![the_kernel_distrusts_the_tsc];

/// The step of the set-up that has the modules.
pub const STEP: &str = "test-modules";

const IMC: Place = Place {
    socket: 1,
    kind: Kind::Imc,
    instance: 0,
};

fn often() -> Builder<'static> {
    every(load::rate(IMC) / 1000, &load::event(IMC), 1)
}

fn a_sample_shows_the_interrupted_task_and_only_by_timer_its_code() {
    sim::play(&load::scenario(""));
    for by_timer in [false, true] {
        system::reload(&format!("sample_by_timer={}", u8::from(by_timer)));
        warm_up(1);
        system::run_on(&[cpu_of(1)]);
        let mut sampler = launch(often().sample(SampleFlag::IP | SampleFlag::TID));
        cores::spin(0.03);
        sampler.disable().unwrap();

        let spin = cores::spin as fn(f64) as usize as u64;
        let code = match by_timer {
            true => spin..spin + 256,
            false => Symbols::read().code_of(system::MODULE),
        };
        let mut as_described = 0;
        while let Some(record) = sampler.next_record() {
            if let Record::Sample(sample) = record.parse_record().unwrap() {
                let is_ours = sample.pid() == Some(std::process::id());
                as_described += u32::from(is_ours && code.contains(&sample.ip().unwrap()));
            }
        }
        assert!(as_described >= 20, "{by_timer}: {as_described}");
    }
}

/// The owner is idle, so each PMI wakes it.
fn sampling_leaves_the_scaled_count_of_another_event_right() {
    let other = Place::new(1, Kind::Cbo, 0);
    sim::play(&load::scenario(""));
    warm_up(1);
    system::run_on(&[0]);
    let mut by_frequency = builder(&load::event(IMC), 1);
    by_frequency.sample_frequency(100);
    let by_period = every(load::rate(IMC) / 111, &load::event(IMC), 1);
    for sampling in [by_period, by_frequency] {
        let (before, _sampler) = (sim::pmis(), launch(&sampling));
        let mut counter = start(&load::event(other), 1);
        sim::sleep(3.0);
        counter.reading().assert_rate(load::rate(other), 0.01);
        assert!(sim::pmis() - before > 250);
    }
}

fn the_kernel_distrusts_the_tsc() {
    let log = system::take_whole_log();
    assert!(log.contains("Marking TSC unstable"), "{log}");
}

fn samples_on_a_kvm_host_are_the_hosts() {
    let (_kvm, data) = (Kvm::load(), TempFile::new(""));
    let record = "perf record -B --synth=no --no-bpf-event -P -c 1000000 -e";
    let script = [
        "perf",
        "script",
        "--kallsyms=/dev/null",
        "-F",
        "period",
        "-i",
    ];
    for parameters in ["", "sample_by_timer=1"] {
        system::reload(parameters);
        warm_up(1);
        sim::stage(&load::scenario(""));
        let (event, owner) = (load::event(IMC), cpu_of(1).to_string());
        let more = [
            &event,
            "-C",
            &owner,
            "-o",
            data.path(),
            "ivt-sim",
            "run",
            "0.5",
        ];
        system::run(&record.split(' ').chain(more).collect::<Vec<_>>());
        let periods = system::run(&[&script[..], &[data.path()]].concat());
        let periods = periods.split_whitespace().map(|it| it.parse::<u64>());
        let sampled: u64 = periods.map(Result::unwrap).sum();
        let count = IMC.countable(&sim::ledger(), load::NAME);
        assert!(count - sampled < 1_000_000, "{sampled} of {count}");
    }
}

fn lose_pmis() -> Vec<String> {
    sim::play(&load::scenario(""));
    warm_up(1);
    sim::play(&load::scenario("pmi.lose_every = 1"));
    let _sampler = launch(&often());
    wait::until("three losses", 0.1, || mode(IMC) == "timer");
    let mut log = Vec::new();
    wait::until("a line in the log", 0.1, || {
        log.extend(system::take_log());
        !log.is_empty()
    });
    log
}

fn the_log_names_kvm_for_lost_pmis_only_on_its_host() {
    let names_kvm = |log: Vec<String>| {
        assert!(log.len() == 1 && log[0].contains("lost"), "{log:?}");
        log[0].contains("KVM guest")
    };
    // It may come after the module or before it, and may go again.
    system::reload("");
    let kvm = Kvm::load();
    assert!(names_kvm(lose_pmis()));
    system::reload("");
    assert!(names_kvm(lose_pmis()));
    system::reload("");
    drop(kvm);
    assert!(!names_kvm(lose_pmis()));
}

/// This build of the module has been told a value for `PERF_PMU_CAP_SAMPLING` that means the opposite
/// to today's kernel. So a refusal shows that the flag has reached the perf core.
fn a_kernel_that_asks_is_told_that_the_pmus_sample() {
    assert!(often().build().is_ok());
    system::unload(system::MODULE);
    let step = system::boot_option("ivt_step").unwrap();
    system::load_file(&File::open(format!("{step}/ivt_uncore.ko")).unwrap(), "").unwrap();
    let refusal = often().build().map(drop).unwrap_err();
    assert_eq!(refusal.raw_os_error(), Some(libc::EOPNOTSUPP));
}
