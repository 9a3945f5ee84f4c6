// SPDX-License-Identifier: GPL-2.0

//! The page for two recordings: what has changed, each one's findings, and plots with both.

use super::html::{document, escape, list, within, BANNER};
use super::page::{extent, findings, machine};
use super::plots::{plots, MOST_METRICS};
use super::regions::{left_out, ROOM_FOR_TABLES};
use super::side::Side;
use crate::commands::diff::{blocks, cells, legend};
use crate::commands::files::Named;
use libivtstat::comparison::{Change, Comparison, Verdict};

fn table((region, changes): &(Option<&str>, Vec<&Change>)) -> String {
    let rows = changes.iter().take(2 * MOST_METRICS).map(|change| {
        let [name, before, after, by, verdict] = cells(change).map(|it| escape(&it));
        let class = if change.verdict == Verdict::Changed {
            " class=changed"
        } else {
            ""
        };
        format!(
            "<tr{class}><td>{name}<td class=number>{before}<td class=number>{after}\
             <td class=number>{by}<td class=caveat>{verdict}\n"
        )
    });
    format!(
        "{}<table class=changes><tr class=faint><td><td class=number>before<td class=number>after\
         <td class=number>change\n{}</table>\n{}",
        String::from_iter(region.map(|name| format!("<h3>Region {}</h3>", escape(name)))),
        String::from_iter(rows),
        left_out(changes.len(), 2 * MOST_METRICS),
    )
}

pub fn render(files: [&Named; 2]) -> String {
    let runs = files.map(|file| &file.run);
    let comparison = Comparison::of(runs, false);
    let paragraph = |class, text: &String| format!("<p class={class}>{}</p>\n", escape(text));
    let mut body = String::from_iter(runs.iter().any(|run| run.is_emulated()).then_some(BANNER));
    body += &paragraph("lead", &comparison.summary);
    body.extend(comparison.warnings.iter().map(|it| paragraph("banner", it)));
    body += &list("Notes", &comparison.notes);

    let blocks = blocks(&comparison);
    let tables = within(ROOM_FOR_TABLES, blocks.iter().map(table));
    body += "<h2>Changes</h2>\n";
    body.extend(legend(&comparison).iter().map(|it| paragraph("faint", it)));
    body += &(tables.concat() + &left_out(blocks.len(), tables.len()));

    for (when, Named { name, run }) in ["Before", "After"].into_iter().zip(files) {
        let parts = [
            extent(run),
            machine(run),
            findings(run),
            list("Notes", &run.notes),
        ];
        body += &format!(
            "<h2>{when}: {}</h2>\n<div class=side>{}</div>\n",
            escape(name),
            parts.concat()
        );
    }
    body += &plots(&Side::both(runs));
    document(&format!("{} and {}", files[0].name, files[1].name), &body)
}
