// SPDX-License-Identifier: GPL-2.0

//! Putting text into the page.

use libivtstat::text::plain;

pub fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for character in plain(text).chars() {
        match character {
            '&' | '<' | '>' | '"' | '\'' => escaped += &format!("&#{};", u32::from(character)),
            _ => escaped.push(character),
        }
    }
    escaped
}

/// There is nothing of one without items.
pub fn list(heading: &str, items: &[String]) -> String {
    let lines = items.iter().map(|it| format!("<li>{}\n", escape(it)));
    match items {
        [] => String::new(),
        _ => format!(
            "<h2>{heading}</h2>\n<ul>{}</ul>\n",
            String::from_iter(lines)
        ),
    }
}
