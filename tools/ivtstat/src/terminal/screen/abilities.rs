// SPDX-License-Identifier: GPL-2.0

//! What the terminal can show, and how large it is.

use ratatui::buffer::Buffer;
use ratatui::crossterm::terminal;
use ratatui::layout::Rect;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Abilities {
    pub moves_cursor: bool,
    pub has_unicode: bool,
}

impl Abilities {
    /// By the variables of the environment.
    pub fn of(variable: impl Fn(&str) -> Option<String>) -> Self {
        let set = |name: &str| variable(name).filter(|value| !value.is_empty());
        let locale = ["LC_ALL", "LC_CTYPE", "LANG"].into_iter().find_map(set);
        let locale = locale.unwrap_or_default().to_lowercase().replace('-', "");
        Self {
            moves_cursor: set("TERM").is_some_and(|term| !["dumb", "unknown"].contains(&&*term)),
            has_unicode: locale.contains("utf8"),
        }
    }
}

/// A serial console does not know its size, and reports 0.
pub fn area() -> Rect {
    let size = terminal::window_size().map_or((0, 0), |size| (size.columns, size.rows));
    let or_else = |reported: u16, name, usual| {
        let given = std::env::var(name).ok().and_then(|text| text.parse().ok());
        let known = [Some(reported), given]
            .into_iter()
            .flatten()
            .find(|&length| length > 0);
        known.unwrap_or(usual).min(1000)
    };
    Rect::new(
        0,
        0,
        or_else(size.0, "COLUMNS", 80),
        or_else(size.1, "LINES", 24),
    )
}

pub fn to_ascii(buffer: &mut Buffer) {
    for cell in buffer
        .content
        .iter_mut()
        .filter(|cell| !cell.symbol().is_ascii())
    {
        cell.set_char(match cell.symbol() {
            "▁" | "▂" => '_',
            "·" | "▃" | "▄" => '.',
            "▅" | "▆" => ':',
            "■" | "▇" | "█" => '#',
            "←" => '<',
            "→" => '>',
            _ => '?',
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_locale_that_is_set_counts() {
        for (variables, moves_cursor, has_unicode) in [
            ("", false, false),
            ("TERM=dumb LANG=en_US.UTF-8", false, true),
            ("TERM=xterm LANG=C", true, false),
            ("TERM=vt100 LC_ALL=POSIX LANG=C.UTF-8", true, false),
            ("TERM= LC_ALL= LC_CTYPE=de_DE.utf8@euro LANG=C", false, true),
        ] {
            let found = Abilities::of(|name| {
                let mut all = variables.split(' ').filter_map(|word| word.split_once('='));
                Some(all.find(|own| own.0 == name)?.1.into())
            });
            assert_eq!(
                found,
                Abilities {
                    moves_cursor,
                    has_unicode
                },
                "{variables}"
            );
        }
    }
}
