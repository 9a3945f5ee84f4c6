// SPDX-License-Identifier: GPL-2.0

//! Input beyond a limit is refused with that limit, and input within them takes little. Each runs under
//! a cap on memory and on processor time, which the faults that it is for exceed many times over.

use super::run::assert_has;
use super::viewers::Desk;
use crate::suite::Case;
use std::fs;

pub const ON_HOST: &[Case] = crate::cases![
    a_file_of_metrics_beyond_a_limit_is_refused,
    options_beyond_a_limit_are_refused,
    an_endless_recording_is_refused,
    thousands_of_findings_give_a_small_page,
];

const CAPPED: &str = "prlimit --as=150000000 --cpu=20 ivtstat";

#[track_caller]
fn assert_refused(desk: &Desk, line: &str, limit: &str) {
    let line = line.replace("ivtstat", CAPPED);
    let said = desk.run(&format!("{line} 2>&1 || echo status $?"));
    assert_has(&said, &[limit, "\nstatus 1\n"]);
}

fn a_file_of_metrics_beyond_a_limit_is_refused() {
    let desk = Desk::new();
    let entry = |keys: &str| format!("[[metric]]\nbox = 'imc'\nunit = '1/s'\n{keys}\n");
    let reads = |keys: &str| entry(&format!("value = 'CAS_COUNT.RD'\n{keys}"));
    let tenfold = Vec::from_iter((1..=10).map(|next| format!("{{{next}}}").repeat(10)));
    let counted = (0..5000).map(|n| reads(&format!("name = 'a{n}_{{0}}'\ncount = 255")));
    let events = (0..100).map(|n| format!("CAS_COUNT.RD[thresh={n}]"));
    let events = Vec::from_iter(events).join("+");
    let doubled = (1..99).map(|n| entry(&format!("name = 'a{n}'\nvalue = 'a{0} + a{0}'", n - 1)));
    for (text, limit) in [
        (
            reads(&format!(
                "name = 'a'\nabout = '{{0}}'\neach = [{tenfold:?}]"
            )),
            "16384 bytes",
        ),
        (
            reads(&format!("name = 'a'\neach = [{:?}]", vec!["a"; 99])),
            "32 fields",
        ),
        (counted.collect(), "2000 metrics"),
        (
            entry(&format!("name = 'a{{0}}'\ncount = 255\nvalue = '{events}'")),
            "5000 events",
        ),
        (
            reads("name = 'a0'") + &String::from_iter(doubled),
            "300 parts",
        ),
        (reads(&format!("name = '{}'", "a".repeat(999))), "200 bytes"),
        (
            entry(&format!(
                "name = 'a{{0}}'\ncount = 255\nvalue = 'CAS_COUNT.RD{}'",
                " ".repeat(16_000)
            ))
            .replace("1/s", "cycles"),
            "4194304 bytes",
        ),
        ("#\n".repeat(1 << 20), "1048576 bytes"),
    ] {
        fs::write(desk.path("m.toml"), text).unwrap();
        assert_refused(&desk, "ivtstat stat --metrics-file m.toml", limit);
    }
}

fn options_beyond_a_limit_are_refused() {
    let desk = Desk::new();
    for (line, limit) in [
        ("ivtstat stat -m $(seq -s '' 20000)", "200 bytes"),
        (
            "ivtstat stat -m $(yes '*' | head -50000 | paste -sd,)",
            "2000 names",
        ),
        (
            "ivtstat stat -e $(yes llc_lookups | head -9000 | paste -sd,)",
            "2000 events",
        ),
        ("ivtstat list $(seq -s '' 20000)", "nothing matches"),
    ] {
        assert_refused(&desk, line, limit);
    }
}

fn an_endless_recording_is_refused() {
    let desk = Desk::new();
    let series = "(echo time,metric,value; seq inf | sed 's/.*/1,a&,1/') | ivtstat report -";
    for (line, limit) in [
        ("ivtstat report /dev/zero", "1048576 bytes"),
        ("gzip </dev/zero | ivtstat report -", "1048576 bytes"),
        ("yes '' | ivtstat report -", "lines without a value"),
        (
            "yes time,metric,value | ivtstat report -",
            "lines without a value",
        ),
        (
            "(echo time,metric,value; yes 1,a,1 | head -2000000) | ivtstat report -",
            "600000 runs",
        ),
        (series, "12000 series"),
    ] {
        assert_refused(&desk, line, limit);
    }
}

fn thousands_of_findings_give_a_small_page() {
    let (desk, name) = (Desk::new(), "<".repeat(190));
    let rows = [1, 900].into_iter().flat_map(|time| {
        let name = &name;
        (0..12_000).map(move |socket| format!("{time},{socket},{name},pct_dram_throttled,50,%\n"))
    });
    let text = "time,socket,box,metric,value,unit\n".to_owned() + &String::from_iter(rows);
    fs::write(desk.path("run.csv"), text).unwrap();
    let page = desk.run(&format!("{CAPPED} report run.csv"));
    assert!(page.len() < 100_000, "{}", page.len());
    assert_has(&page, &["And 11996 more with throttled DRAM."]);
}
