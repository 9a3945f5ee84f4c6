// SPDX-License-Identifier: GPL-2.0

//! The figures of a command's runs, and of its regions.

use super::html::{escape, within};
use libivtstat::findings::sentences;
use libivtstat::recording::{Region, Run};
use libivtstat::times::exact;

/// In bytes, for all such tables of a page.
pub const ROOM_FOR_TABLES: usize = 600_000;
const MOST_ROWS: usize = 600;

fn table(run: &Run, region: Option<&str>) -> String {
    let rows = run
        .figures
        .coarsest(region)
        .filter(|(_, it)| it.spread.mean != 0.0);
    let rows = rows.take(MOST_ROWS).map(|(key, figure)| {
        let (label, value) = (escape(&key.label()), escape(&figure.show(key)));
        format!("<tr><td>{label}<td class=number>{value}\n")
    });
    format!("<table>{}</table>", String::from_iter(rows))
}

/// There is nothing for a single run.
pub fn runs(run: &Run) -> String {
    let count = run.figures.runs;
    String::from_iter((count > 1 && run.is_of_a_command && run.about.len() < 2).then(|| format!(
        "<h2>Runs</h2>\n<details><summary>The mean of {count} runs, ± the standard deviation of one; \
         ~ marks an estimate, and what is 0 is left out</summary>{}</details>\n",
        table(run, None)
    )))
}

fn region(region: &Region, run: &Run) -> String {
    let (name, calls) = (escape(&region.name), region.calls);
    let findings = sentences(&region.digest.of_a_region()).into_iter();
    let findings = String::from_iter(findings.map(|it| format!("<p>{}</p>", escape(&it))));
    format!(
        "<section><h3>{name} <span class=faint>{:.0} call{}, {} in all</span></h3>{findings}\
         <details><summary>Rates and totals</summary>{}</details></section>\n",
        calls.count,
        if calls.count == 1.0 { "" } else { "s" },
        exact(calls.seconds),
        table(run, Some(&region.name))
    )
}

/// Says how many of `all` regions are not `shown`, if any.
pub fn left_out(all: usize, shown: usize) -> String {
    let note = || {
        format!(
            "<p class=faint>{} more are left out for want of room.</p>\n",
            all - shown
        )
    };
    String::from_iter((all > shown).then(note))
}

pub fn regions(run: &Run) -> String {
    let shown = within(
        ROOM_FOR_TABLES,
        run.regions.iter().map(|it| region(it, run)),
    );
    String::from_iter((!run.regions.is_empty()).then(|| format!(
        "<h2>Regions</h2>\n<p class=faint>A region's figures are those of whole sockets while it was open, \
         with the traffic of other programs. They are for one run; ~ marks an estimate, and what is 0 is \
         left out.</p>\n{}{}",
        shown.concat(),
        left_out(run.regions.len(), shown.len())
    )))
}
