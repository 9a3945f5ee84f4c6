// SPDX-License-Identifier: GPL-2.0

//! The alerts go by what the findings do.

use libivtstat::findings::{thresholds, RULES};

const FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/monitoring/alerts.yml");
const START: &str = "      - { record: \"ivt:threshold:";

#[test]
fn the_alerts_have_the_thresholds_of_the_findings() {
    let line = |(name, value): &(&str, f64)| {
        format!(
            "{START}{}\", expr: vector({value}) }}\n",
            name.to_lowercase()
        )
    };
    let (text, wanted) = (
        std::fs::read_to_string(FILE).unwrap(),
        thresholds::ALL.iter().map(line),
    );
    let (head, rest) = text.split_once("from their source.\n").unwrap();
    let rest = rest
        .split_inclusive('\n')
        .filter(|line| !line.starts_with(START));
    let wanted = [
        head,
        "from their source.\n",
        &String::from_iter(wanted),
        &String::from_iter(rest),
    ]
    .concat();
    match std::env::var_os("INSTA_UPDATE") {
        Some(how) if how == "always" => std::fs::write(FILE, wanted).unwrap(),
        _ => assert!(text == wanted, "run this test with INSTA_UPDATE=always"),
    }
}

#[test]
fn each_finding_has_its_alert_and_each_threshold_is_used() {
    let text = std::fs::read_to_string(FILE).unwrap();
    for rule in &RULES {
        assert!(
            text.contains(&format!("- alert: {}\n", rule.alert)),
            "{}",
            rule.name
        );
    }
    for (name, _) in thresholds::ALL {
        let used = format!("scalar(ivt:threshold:{})", name.to_lowercase());
        assert!(text.contains(&used), "{name}");
    }
}
