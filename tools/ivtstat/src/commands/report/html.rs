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

pub const BANNER: &str = "<p class=banner>Simulated traffic on an emulated machine: nothing here is a result on silicon.</p>\n";

/// A whole page.
pub fn document(title: &str, body: &str) -> String {
    format!(
        "<!DOCTYPE html>\n<html lang=en><meta charset=utf-8>\n\
         <meta http-equiv=Content-Security-Policy content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <meta name=viewport content='width=device-width'>\n\
         <title>ivtstat: {title}</title>\n<style>{}</style>\n<h1>{title}</h1>\n{body}</html>\n",
        include_str!("page.css"),
        title = escape(title),
    )
}

/// As many of these parts as fit into so many bytes.
pub fn within(room: usize, parts: impl Iterator<Item = String>) -> Vec<String> {
    let mut bytes = 0;
    let fits = |part: &String| {
        bytes += part.len();
        bytes <= room
    };
    parts.take_while(fits).collect()
}
