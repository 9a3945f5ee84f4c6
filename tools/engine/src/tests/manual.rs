// SPDX-License-Identifier: GPL-2.0

//! What `hw` says of the boxes, their names and their layout.

use super::{
    board::SECOND,
    streams::{self, first, KINDS},
};
use crate::hw::{
    boxes::Kind::{self, *},
    count::{self, Doubt},
    encode::encode,
    filter::Filter,
    set::Set,
    topology,
    unit::{Naming, Unit},
};

fn names(units: Set, naming: Naming) -> String {
    let units = Unit::all().filter(|unit| units.has(unit.index) && unit.span(naming) != 0);
    units
        .map(|unit| unit.name(naming).to_string())
        .collect::<Vec<_>>()
        .join(" ")
}

fn set(units: &[(Kind, u8)]) -> Set {
    units
        .iter()
        .map(|&(kind, number)| streams::unit(kind, number).index)
        .collect()
}

#[test]
fn the_pmus_have_their_own_names_or_those_of_intel_uncore() {
    let some = set(&KINDS.map(|kind| (kind, 0))).with(set(&[(Cbo, 14), (Irp, 1)]));
    assert_eq!(
        names(some, Naming::Own),
        "ivt_ubox ivt_cbo_0 ivt_cbo_14 ivt_pcu ivt_ha_0 ivt_imc_0 ivt_irp_0 ivt_irp_1 ivt_qpi_0 \
         ivt_r2pcie ivt_r3qpi_0"
    );
    assert_eq!(
        names(some, Naming::Compat),
        "uncore_ubox uncore_cbox_0 uncore_cbox_14 uncore_pcu uncore_ha_0 uncore_imc_0 uncore_irp \
         uncore_qpi_0 uncore_r2pcie uncore_r3qpi_0"
    );
}

#[test]
fn a_socket_is_expected_to_have_what_every_socket_has_and_what_another_shows() {
    let least = topology::expected(Set::default(), false);
    assert_eq!(
        names(least, Naming::Own),
        "ivt_ubox ivt_cbo_0 ivt_pcu ivt_ha_0 ivt_imc_0 ivt_imc_1 ivt_imc_2 ivt_imc_3 ivt_irp_0 \
         ivt_irp_1 ivt_r2pcie"
    );
    let more = |found, several| {
        names(
            topology::expected(set(found), several).without(least),
            Naming::Own,
        )
    };
    assert_eq!(
        more(&[(Imc, 3)], true),
        "ivt_qpi_0 ivt_qpi_1 ivt_r3qpi_0 ivt_r3qpi_1"
    );
    assert_eq!(more(&[(Qpi, 2), (Cbo, 3)], false), "ivt_qpi_2");
    assert_eq!(
        more(&[(Ha, 1)], false),
        "ivt_ha_1 ivt_imc_4 ivt_imc_5 ivt_imc_6 ivt_imc_7"
    );
}

#[test]
fn qpi_the_irp_and_the_further_links_are_usually_hidden() {
    assert_eq!(
        names(topology::usually_hidden(), Naming::Own),
        "ivt_irp_0 ivt_irp_1 ivt_qpi_0 ivt_qpi_1 ivt_qpi_2 ivt_r3qpi_1 ivt_r3qpi_2"
    );
}

#[test]
fn a_step_is_believed_up_to_the_largest_increment_at_twice_the_fastest_clock() {
    let increments = [1, 20, 15, 512, 255, 128, 128, 24, 32];
    let gigahertz = [8, 8, 2, 8, 2, 4, 3, 8, 8];
    for (kind, (increment, clock)) in KINDS.into_iter().zip(increments.into_iter().zip(gigahertz)) {
        // 10 ms are allowed for on top.
        let most = increment * clock * (SECOND + SECOND / 100);
        let step = |after| count::step(first(kind).spec, 0, after, SECOND);
        assert_eq!(
            (step(most), step(most + 1)),
            (Ok(most), Err(Doubt::TooLarge)),
            "{kind:?}"
        );
    }
}

#[test]
fn every_box_has_the_events_and_the_short_names_of_its_kind() {
    let prefixes = ["U", "C", "P", "H", "M", "I", "Q", "R2", "R3"];
    for (kind, prefix) in KINDS.into_iter().zip(prefixes) {
        let spec = first(kind).spec;
        assert_eq!(spec.table.prefix, format!("UNC_{prefix}"));
        let clock = spec
            .aliases
            .iter()
            .find(|it| it.name == "clockticks")
            .unwrap();
        assert_eq!(
            clock.terms,
            format!("event={:#04x}", streams::named(kind, "clock").words[0])
        );
    }
}

#[test]
fn a_sub_event_adds_to_the_name_unless_it_is_the_event_itself() {
    let event = first(Qpi).spec.table.find(0x109, 0).unwrap();
    let suffixes: Vec<_> = event.subs.iter().map(|sub| sub.suffix()).collect();
    assert_eq!(suffixes, ["", ".VN0", ".VN1"]);
}

#[test]
fn each_filter_is_claimed_by_the_events_that_look_at_it() {
    const STATE: u64 = 0x3f << 17;
    const OPCODE: u64 = 0xdff << 52;
    for (kind, words, value, used) in [
        (
            Cbo,
            [0x4134, 2 << 32, 0],
            [STATE | (2 << 32), 0],
            [STATE | (0xffff << 32), 0],
        ),
        (Cbo, [0x0135, 0x182 << 52, 0], [0x182 << 52, 0], [OPCODE, 0]),
        (Cbo, [0x0835, 0, 0], [0, 0], [0, 0]),
        (Cbo, [0x08_0835, 3, 0], [3, 0], [0x1f, 0]),
        (Pcu, [0x0b, 12, 0], [12, 0], [0xff, 0]),
        (Pcu, [0x0d, 12 << 16, 0], [12 << 16, 0], [0xff << 16, 0]),
        (Pcu, [0x0e, 12 << 24, 0], [12 << 24, 0], [0xff << 24, 0]),
        (Ha, [0x0120, 0x40, 0], [0x40, 0], [0x3fff_ffff_ffc0, 0]),
        (Ha, [0x0220, 0, 0x40], [0, 0], [0, 0x3f]),
        (Ha, [0x0220, 0, 0x21], [0, 0x21], [0, 0x3f]),
        (
            Qpi,
            [0x20_0038, 0x200, 0x600],
            [0x200, 0x600],
            [0xf_000f_8003_fff8; 2],
        ),
    ] {
        let filter = encode(first(kind).spec, Naming::Own, words).unwrap().filter;
        assert_eq!(
            (filter.value, filter.used),
            (value, used),
            "{kind:?} {words:x?}"
        );
    }
}

#[test]
fn the_other_codes_of_an_event_are_taken_as_they_are() {
    for (kind, config) in [(Ubox, 0x00), (Pcu, 0x2b), (Pcu, 0x2d)] {
        let setting = encode(first(kind).spec, Naming::Own, [config, 0, 0]).unwrap();
        assert_eq!(u64::from(setting.control), config | (1 << 22));
    }
}

#[test]
fn each_half_of_the_irp_has_its_own_two_counters() {
    let controls = |half| {
        streams::unit(Irp, half)
            .counters()
            .iter()
            .map(|it| it.control)
    };
    assert!(controls(0).eq([0xd8, 0xdc]) && controls(1).eq([0xe0, 0xe4]));
}

#[test]
fn a_filter_register_is_written_unless_it_is_known_to_hold_its_fields() {
    for register in 0..4 {
        let words = |bits: u64| {
            let mut words = [0; 2];
            words[usize::from(register / 2)] = bits << (32 * (register % 2));
            words
        };
        let filter = |value, used| Filter {
            value: words(value),
            used: words(used),
        };
        for value in 0..4 {
            let wanted = filter(value, 3);
            for unfit in [
                Filter::default(),
                filter(value ^ 1, 3),
                filter(value & 1, 1),
            ] {
                assert_eq!(wanted.changes(&unfit), Set::of(register));
            }
            assert!(wanted.changes(&filter(value | 4, 7)).is_empty());
        }
    }
}

#[test]
fn the_status_registers_have_the_bits_that_the_manual_shows() {
    let bits = |kind| {
        first(kind)
            .spec
            .counters
            .iter()
            .map(|it| it.status_bit)
            .sum::<u32>()
    };
    assert_eq!(
        KINDS.map(bits),
        [0x3, 0, 0xf, 0xf, 0x1f, 0xf, 0xf, 0xf, 0x7]
    );
}
