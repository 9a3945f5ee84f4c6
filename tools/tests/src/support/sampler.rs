// SPDX-License-Identifier: GPL-2.0

//! Events that sample.

use super::counter::{builder, cpu_of, Count};
use super::sim::{self, Place};
use super::watch::{Values, TIMES};
use super::{load, system, wait};
use ivt_model::control::Request;
use ivt_model::kind::Kind;
use perf_event::data::{self, Record};
use perf_event::{Builder, Counter, ReadFormat, SampleFlag, Sampler};
use std::io;
use std::os::fd::AsRawFd;
use std::time::Instant;

#[derive(Debug)]
pub struct Sample {
    pub period: u64,
    pub time: u64,
    pub cpu: u32,
    /// The counts of the group, if they were asked for.
    pub counts: Vec<u64>,
    /// The same with the times, from an event that was opened with [`with_values`].
    pub values: Option<Values>,
}

impl Sample {
    fn of(sample: &data::Sample) -> Self {
        let entries = sample
            .values()
            .into_iter()
            .flat_map(|group| group.entries());
        Self {
            period: sample.period().unwrap(),
            time: sample.time().unwrap(),
            cpu: sample.cpu().unwrap(),
            counts: entries.map(|entry| entry.value()).collect(),
            values: Values::sampled(sample),
        }
    }
}

/// Has each sample read its group. Events that are opened so can share a ring buffer.
pub fn with_values<'a, 'b>(builder: &'a mut Builder<'b>) -> &'a mut Builder<'b> {
    builder.read_format(TIMES | ReadFormat::GROUP);
    builder.sample(SampleFlag::PERIOD | SampleFlag::TIME | SampleFlag::CPU);
    builder.sample(SampleFlag::READ | SampleFlag::ID)
}

/// A builder for an event with a sample every `period` events.
pub fn every(period: u64, event: &str, socket: usize) -> Builder<'static> {
    let mut builder = builder(event, socket);
    builder.sample_period(period);
    builder.sample(SampleFlag::PERIOD | SampleFlag::TIME | SampleFlag::CPU);
    builder
}

/// Opens such an event and enables it.
pub fn launch(builder: &Builder) -> Sampler {
    let mut sampler = builder.build().unwrap().sampled(1 << 18).unwrap();
    sampler.enable().unwrap();
    sampler
}

pub fn set_period(event: &Counter, period: u64) -> io::Result<()> {
    const IOC_PERIOD: u64 = 0x4008_2404;
    // SAFETY: That request takes a pointer to a `u64`.
    system::checked(unsafe { libc::ioctl(event.as_raw_fd(), IOC_PERIOD, &period) })
}

/// Enables an event for so many more samples.
pub fn refresh(event: &Counter, samples: u32) -> io::Result<()> {
    const IOC_REFRESH: u64 = 0x2402;
    // SAFETY: That request takes a plain number.
    system::checked(unsafe { libc::ioctl(event.as_raw_fd(), IOC_REFRESH, u64::from(samples)) })
}

/// Sends an event's samples to the ring buffer of another.
pub fn set_output(event: &Counter, ring: &Counter) -> io::Result<()> {
    const IOC_SET_OUTPUT: u64 = 0x2405;
    // SAFETY: That request takes a plain number.
    system::checked(unsafe {
        libc::ioctl(
            event.as_raw_fd(),
            IOC_SET_OUTPUT,
            i64::from(ring.as_raw_fd()),
        )
    })
}

/// Takes the samples out of the buffer.
pub fn drain(sampler: &mut Sampler) -> Vec<Sample> {
    let mut samples = Vec::new();
    while let Some(record) = sampler.next_record() {
        let Record::Sample(sample) = record.parse_record().unwrap() else {
            panic!("a record of type {}", record.ty());
        };
        samples.push(Sample::of(&sample));
    }
    samples
}

/// Drains each sampler until it has given at least `count` samples, which may take `seconds`. It does
/// not read them.
#[track_caller]
pub fn await_each(samplers: &mut [Sampler], count: usize, seconds: f64) -> Vec<Vec<Sample>> {
    assert!(!samplers.is_empty());
    let mut all: Vec<_> = samplers.iter().map(|_| Vec::new()).collect();
    wait::until(&format!("{count} samples"), seconds, || {
        for (samples, sampler) in all.iter_mut().zip(&mut *samplers) {
            samples.extend(drain(sampler));
        }
        all.iter().all(|samples| samples.len() >= count)
    });
    all
}

/// The same for one.
#[track_caller]
pub fn await_samples(sampler: &mut Sampler, count: usize, seconds: f64) -> Vec<Sample> {
    await_each(std::slice::from_mut(sampler), count, seconds).remove(0)
}

/// Fails unless each sampler gives just so many samples within `seconds`, and then stops.
#[track_caller]
pub fn assert_stop_after(samplers: &mut [Sampler], count: usize, seconds: f64) {
    let start = Instant::now();
    let all = await_each(samplers, count, seconds);
    sim::await_idle((seconds - start.elapsed().as_secs_f64()).max(0.0));
    for (mut samples, sampler) in all.into_iter().zip(samplers) {
        samples.extend(drain(sampler));
        assert_eq!(samples.len(), count, "{samples:?}");
        let [first, second] = [(); 2].map(|()| sampler.reading().enabled);
        assert_eq!(first, second, "it is still enabled");
    }
}

/// As [`drain`], where the kernel may also tell of throttling and of lost samples.
pub fn samples_among_records(sampler: &mut Sampler) -> Vec<Sample> {
    let mut samples = Vec::new();
    while let Some(record) = sampler.next_record() {
        if let Record::Sample(sample) = record.parse_record().unwrap() {
            samples.push(Sample::of(&sample));
        }
    }
    samples
}

pub fn sum_of_periods(samples: &[Sample]) -> u64 {
    samples.iter().map(|sample| sample.period).sum()
}

/// How a box samples now.
pub fn mode(place: Place) -> String {
    let modes = system::pmu_file(&place.pmu(), "sampling_mode");
    modes.split(' ').nth(place.socket).unwrap().into()
}

/// Has the module try a socket's PMI, which it cannot while the model's clock is held.
pub fn warm_up(socket: usize) {
    sim::request(Request::Run(None));
    let _sampler = launch(&every(1 << 40, "ivt_pcu/clockticks/", socket));
    wait::until("the trial to end", 1.0, || {
        mode(Place::new(socket, Kind::Pcu, 0)) != "untried"
    });
}

/// Samples these boxes for a little over ten periods, with `more` in the scenario. Fails unless the
/// counts are the ledger's, the samples are ten and add up, and all is put back afterwards. Returns
/// how many PMIs that took.
pub fn assert_exact(places: &[Place], more: &str) -> u64 {
    sim::play(&load::scenario(more));
    let signals = |place: &&Place| mode(**place) == "untried";
    places
        .iter()
        .filter(signals)
        .for_each(|place| warm_up(place.socket));
    sim::stage(&load::scenario(more));
    let (before, period) = (sim::pmis(), |place| load::rate(place) / 100);
    let start = |&place: &Place| launch(&every(period(place), &load::event(place), place.socket));
    let mut samplers: Vec<_> = places.iter().map(start).collect();

    // Freezes stretch the time that ten periods take.
    let mut ledger = sim::run(0.102);
    while places
        .iter()
        .any(|&place| place.countable(&ledger, load::NAME) < 10 * period(place) + 100)
    {
        assert!(ledger.elapsed < 1_000_000_000, "the socket stays frozen");
        ledger = sim::run(0.002);
    }
    let all = await_each(&mut samplers, 10, 0.03);
    for ((&place, sampler), mut samples) in places.iter().zip(&mut samplers).zip(all) {
        sampler.disable().unwrap();
        samples.extend(drain(sampler));
        let count = sampler.count();
        assert_eq!(count, place.countable(&ledger, load::NAME), "{place:?}");
        assert_eq!(samples.len(), 10, "{place:?}: {samples:?}");
        assert!(
            count - sum_of_periods(&samples) < period(place),
            "{place:?}: {samples:?}"
        );
        assert!(samples.windows(2).all(|pair| pair[0].time < pair[1].time));
        assert!(samples
            .iter()
            .all(|sample| sample.cpu == cpu_of(place.socket)));
    }
    let pmis = sim::pmis() - before;
    sim::request(Request::Run(None));
    sim::assert_idle();
    pmis
}
