// SPDX-License-Identifier: GPL-2.0

//! From attributes to register values.

use super::{spec, Random};
use crate::hw::{
    boxes::{Kind, SPECS},
    encode::{encode, Setting},
    format::Word,
    refusal::Refusal,
    unit::Naming,
};
use kernel::prelude::kunit_tests;

const EN: u32 = 1 << 22;

fn own(kind: Kind, words: [u64; 3]) -> Result<Setting, Refusal> {
    encode(spec(kind), Naming::Own, words)
}

/// The bits of the control register that the manual has software write as 0.
fn reserved(kind: Kind) -> u32 {
    match kind {
        Kind::Ubox => 0xe0a9_0000,
        Kind::Cbo => 0x00b1_0000,
        Kind::Pcu => 0x2089_3f00,
        Kind::Qpi => 0x0089_0000,
        _ => 0x00a9_0000,
    }
}

#[kunit_tests(ivt_uncore_encode)]
mod suite {
    use super::*;

    #[test]
    fn a_bare_lookup_counts_every_request_and_state() {
        let setting = own(Kind::Cbo, [0x34, 0, 0]).unwrap();
        assert_eq!(setting.control, 0x40_1134);
        assert_eq!(setting.filter.value, [0x3f << 17, 0]);
        let setting = own(Kind::Cbo, [0x0334, 1 << 17, 0]).unwrap();
        assert_eq!(
            (setting.control, setting.filter.value),
            (0x40_0334, [1 << 17, 0])
        );
    }

    #[test]
    fn no_bit_is_dropped_and_none_is_reserved() {
        let (mut random, mut accepted) = (Random(4), 0);
        for _ in 0..30000 {
            let spec = random.pick(&SPECS);
            let event = random.pick(spec.table.events);
            let code = u64::from(event.code & 0xff) | (u64::from(event.code >> 8) << 21);
            let mut words = [code | (u64::from(random.pick(event.subs).umask) << 8), 0, 0];
            for _ in 0..random.below(3) {
                let word = random.below(3) as usize;
                words[word] |= 1 << random.below(if word == 0 { 34 } else { 64 });
            }
            let Ok(setting) = encode(spec, Naming::Own, words) else {
                continue;
            };
            accepted += 1;
            let [value1, value2] = setting.filter.value;
            let rdcur = if spec.kind == Kind::Ha { 0x40 } else { 0 };
            // A fixed counter has no field for the event.
            let is_fixed = setting.counters >> spec.general_counters != 0;
            // The reset bit, which the module sets by itself whenever it starts a counter.
            let dropped = words[0] & !u64::from(setting.control) & !(1 << 17);
            assert_eq!(dropped, if is_fixed { 0xff } else { 0 });
            assert_eq!((words[1] & !value1, words[2] & !value2 & !rdcur), (0, 0));
            assert_eq!(
                (
                    value1 & !setting.filter.used[0],
                    value2 & !setting.filter.used[1]
                ),
                (0, 0)
            );
            assert_eq!(setting.control & (reserved(spec.kind) | (1 << 20) | EN), EN);
            assert!(setting.counters != 0);
        }
        assert!(accepted > 10000);
    }

    #[test]
    fn invert_is_refused_on_every_box() {
        for spec in &SPECS {
            let words = [u64::from(spec.clock_event.unwrap_or(0)) | (1 << 23), 0, 0];
            assert_eq!(
                own(spec.kind, words),
                Err(Refusal::Reserved(Word::Config, 1 << 23))
            );
        }
    }

    #[test]
    fn an_edge_gets_a_threshold_unless_it_has_one() {
        let control = |kind, config| own(kind, [config, 0, 0]).unwrap().control;
        assert_eq!(control(Kind::Imc, 0x0004_0011), 0x0144_0011);
        assert_eq!(control(Kind::Imc, 0x8004_0011), 0x8044_0011);
        assert_eq!(control(Kind::Pcu, 0x8000_4080), 0x8140_4080);
    }

    #[test]
    fn event_0xff_is_the_fixed_counter_where_there_is_one() {
        assert_eq!(own(Kind::Ubox, [0xff, 0, 0]).unwrap().counters, 1 << 2);
        assert_eq!(own(Kind::Imc, [0xff, 0, 0]).unwrap().counters, 1 << 4);
        assert_eq!(
            own(Kind::Imc, [0x01ff, 0, 0]),
            Err(Refusal::Ignored("umask"))
        );
        assert_eq!(
            own(Kind::Ha, [0xff, 0, 0]),
            Err(Refusal::UnknownEvent(0xff))
        );
    }

    #[test]
    fn only_compat_names_take_a_filter_that_the_event_does_not_look_at() {
        let all_bands = [0x0c, 0x2019_140c, 0];
        assert_eq!(
            encode(spec(Kind::Pcu), Naming::Compat, all_bands),
            own(Kind::Pcu, [0x0c, 0x1400, 0])
        );
        assert_eq!(
            own(Kind::Pcu, all_bands),
            Err(Refusal::Ignored("filter_band0"))
        );
    }

    #[test]
    fn the_compat_field_does_for_one_event_what_compat_names_do() {
        assert_eq!(
            own(Kind::Pcu, [0x0c | (1 << 63), 0x2019_140c, 0]),
            own(Kind::Pcu, [0x0c, 0x1400, 0])
        );
    }

    #[test]
    fn the_enable_and_reset_bits_change_nothing() {
        for naming in [Naming::Own, Naming::Compat] {
            let whole = encode(spec(Kind::Imc), naming, [0x42_0304, 0, 0]).unwrap();
            assert_eq!(Ok(whole), own(Kind::Imc, [0x0304, 0, 0]));
        }
    }
}
