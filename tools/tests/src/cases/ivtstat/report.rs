// SPDX-License-Identifier: GPL-2.0

//! `ivtstat report`, as Chromium shows it.

use super::run::assert_has;
use super::viewers::Desk;
use crate::suite::Case;
use serde_json::Value;
use std::fs::{self, File};
use std::io::{BufWriter, Write};

pub const ON_HOST: &[Case] = crate::cases![
    the_page_is_readable_in_light_and_dark_and_text_stays_text,
    a_week_has_its_episodes_and_dates_and_a_part_can_be_chosen,
    a_day_takes_little_memory_and_gives_a_small_page_with_its_peak,
];

const HEADER: &str = "time,socket,metric,value,unit,coverage";

/// What `look.html` sees of `page.html`, in a window as narrow as a telephone's.
fn look(desk: &Desk, is_dark: bool) -> Value {
    fs::write(desk.path("look.html"), include_str!("look.html")).unwrap();
    // SAFETY: The call takes no argument.
    let is_root = unsafe { libc::geteuid() } == 0;
    let dom = desk.run(&format!(
        "chromium --headless --disable-gpu --disable-quic --no-first-run --disable-sync \
         --disable-background-networking --disable-component-update {} \
         --user-data-dir=$(mktemp -d -p $PWD) --allow-file-access-from-files \
         --blink-settings=preferredColorScheme={} --dump-dom file://$PWD/look.html",
        if is_root { "--no-sandbox" } else { "" },
        u8::from(!is_dark),
    ));
    let body = dom
        .split_once("<body>")
        .and_then(|(_, rest)| rest.split_once("</body>"));
    serde_json::from_str(body.expect(&dom).0).expect(&dom)
}

fn the_page_is_readable_in_light_and_dark_and_text_stays_text() {
    const MARKUP: [&str; 2] = [
        "</svg><script>document.write(1)</script>",
        "<img src=x>&amp;",
    ];
    let (desk, mut recording) = (Desk::new(), format!("{HEADER}\n"));
    for time in 1..=40 {
        // Nothing is measured for a quarter of the time.
        let share = if (16..=25).contains(&time) {
            ",%,0"
        } else {
            "85,%,1"
        };
        recording += &format!("{time},0,mem_bw_pct_of_peak,{share}\n");
        for socket in 0..8 {
            let value = socket * time;
            recording += &format!("{time},{socket},{},{value},{},1\n", MARKUP[0], MARKUP[1]);
        }
    }
    fs::write(desk.path("run.csv"), recording + "41,0,mem_bw").unwrap();
    desk.run("ivtstat report run.csv -o page.html");

    for is_dark in [false, true] {
        let seen = look(&desk, is_dark);
        let number = |key: &str| seen[key].as_f64().unwrap();
        assert_eq!(number("paper") < 0.1, is_dark, "{seen}");
        // What WCAG 2 asks of text and of graphics.
        assert!(
            number("textContrast") >= 4.5 && number("lineContrast") >= 3.0,
            "{seen}"
        );
        assert!(
            number("leastText") >= 13.0 && seen["overlaps"] == 0,
            "{seen}"
        );
        assert_eq!(
            (number("requests"), number("overflow")),
            (0.0, 0.0),
            "{seen}"
        );

        let text = seen["text"].as_str().unwrap();
        let order = [
            "at 85% of the peak",
            "is cut off",
            "Over time",
            MARKUP[0],
            MARKUP[1],
        ];
        assert!(
            order.map(|part| text.find(part).expect(text)).is_sorted(),
            "{text}"
        );
        let tags = seen["tags"].as_array().unwrap();
        assert!(
            !tags.contains(&"script".into()) && !tags.contains(&"img".into()),
            "{seen}"
        );

        let widths: Vec<Vec<f64>> = serde_json::from_value(seen["lineWidths"].clone()).unwrap();
        let are = |plot: usize, count, range: std::ops::Range<f64>| {
            widths[plot].len() == count && widths[plot].iter().all(|width| range.contains(width))
        };
        assert!(are(0, 2, 0.36..0.39) && are(1, 8, 0.99..1.01), "{widths:?}");
    }
}

fn a_week_has_its_episodes_and_dates_and_a_part_can_be_chosen() {
    // It begins on a Monday. Two hours of each night are saturated, and one hour is too hot.
    let (desk, mut recording) = (Desk::new(), format!("{HEADER}\n"));
    for minute in (0..7 * 1440).step_by(5) {
        let load = if (120..240).contains(&(minute % 1440)) {
            90
        } else {
            10
        };
        let heat = if (3000..3060).contains(&minute) {
            100
        } else {
            0
        };
        let time = 1_797_811_200 + 60 * (minute + 5);
        recording += &format!("{time},0,mem_bw_pct_of_peak,{load},%,1\n");
        recording += &format!("{time},0,pct_cyc_freq_thermal_ltd,{heat},%,1\n");
    }
    fs::write(desk.path("week.csv"), recording).unwrap();
    desk.run("TZ=UTC0 ivtstat report week.csv -o page.html");
    let seen = look(&desk, false);
    assert!(seen["overlaps"] == 0 && seen["overflow"] == 0, "{seen}");
    let texts = [
        "near its peak memory bandwidth 7 times, for 14 h in all, first on Monday 2026-12-21 at 02:00",
        "thermal limit once, for 1 h, starting on Wednesday 2026-12-23 at 02:00",
        "Wed\nDec 23",
    ];
    assert_has(seen["text"].as_str().unwrap(), &texts);

    let part = "--from '2026-12-24 01:00' --to 04:00";
    let page = desk.run(&format!("TZ=CET-1 ivtstat report week.csv {part}"));
    let texts = [
        "36 intervals in 3 h",
        "once, for 1 h, starting on Thursday 2026-12-24 at 03:00 CET",
    ];
    assert_has(&page, &[texts[0], texts[1], "02:30<br>Dec 24"]);
}

fn a_day_takes_little_memory_and_gives_a_small_page_with_its_peak() {
    // As many as the summary has.
    const METRICS: usize = 17;
    let (desk, mut random) = (Desk::new(), fastrand::Rng::with_seed(1));
    let mut recording = BufWriter::new(File::create(desk.path("day.csv")).unwrap());
    writeln!(recording, "{HEADER}").unwrap();
    for (time, series) in (1..=86_400).flat_map(|time| (0..2 * METRICS).map(move |n| (time, n))) {
        let is_peak = (time, series) == (50_001, 1);
        let watts = if is_peak { 777 } else { random.u32(..200) };
        writeln!(
            recording,
            "{time},{},m{},{watts},W,1",
            series % 2,
            series / 2
        )
        .unwrap();
    }
    recording.flush().unwrap();
    desk.run("prlimit --as=200000000 ivtstat report day.csv -o page.html");

    let page = fs::read_to_string(desk.path("page.html")).unwrap();
    assert!(page.len() < 2_000_000, "{}", page.len());
    // The plot is 200 high, and ends at 800 W.
    let points = page.split("</svg>").next().unwrap().split([' ', '\'']);
    let heights = points.filter_map(|point| point.split_once(',')?.1.parse::<u32>().ok());
    assert_eq!(heights.min(), Some(6));
    let seen = look(&desk, false);
    assert_has(
        seen["text"].as_str().unwrap(),
        &["86400 intervals", "peak 777.0 W"],
    );
    assert_eq!(seen["lineWidths"].as_array().unwrap().len(), METRICS);
}
