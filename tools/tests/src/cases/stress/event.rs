// SPDX-License-Identifier: GPL-2.0

//! A random event.

use crate::support::group::on_cpu;
use crate::support::sampler::with_values;
use crate::support::table::{config, spec_of};
use crate::support::watch::TIMES;
use fastrand::Rng;
use ivt_model::kind::Kind;
use ivt_pmu::{Encoded, Pmu};
use perf_event::events::Software;
use perf_event::{Builder, ReadFormat};

/// A box, and its event that counts the load.
pub struct Target {
    pub kind: Kind,
    pub pmu: Pmu,
    pub load: Encoded,
}

/// An event of the table, now and then with filters or with a stray bit.
fn encoding(random: &mut Rng, target: &Target) -> Encoded {
    let Target {
        kind,
        ref pmu,
        load,
    } = *target;
    let event = random.choice(spec_of(kind).table.events).unwrap();
    let mut words = [config(event, random.choice(event.subs).unwrap()), 0, 0];
    match random.u8(..10) {
        0 => words[random.usize(..3)] ^= 1 << random.u32(..64),
        1 => words[0] = 0xff,
        2 => words[0] = kind.clock_event().into(),
        3 if kind == Kind::Cbo => words = [0x0135, random.u64(0x180..0x183) << 52, 0],
        4..=6 => words = load.words,
        _ => {}
    }
    let type_id = pmu.type_id;
    Encoded { type_id, words }
}

/// An event of the box, or else a software event. Says too whether it samples.
pub fn random_event(
    random: &mut Rng,
    target: Option<&Target>,
    cpu: u32,
) -> (Builder<'static>, bool) {
    let mut event = match target {
        Some(target) => encoding(random, target).on(cpu),
        None if random.u8(..3) == 0 => on_cpu(Software::DUMMY, cpu),
        None => on_cpu(Software::CPU_CLOCK, cpu),
    };
    event
        .enabled(random.bool())
        .exclude_user(random.u8(..30) == 0)
        .task(random.u8(..4) == 0);
    if random.bool() {
        event.read_format(TIMES | ReadFormat::GROUP);
    }
    match random.u8(..10) {
        0 => with_values(event.sample_period(random_period(random))),
        1 => with_values(event.sample_frequency(random.u64(1..20))),
        _ => return (event, false),
    };
    (event, true)
}

/// From some milliseconds of a clock to hours of a load.
pub fn random_period(random: &mut Rng) -> u64 {
    1 << random.u32(25..38)
}
