// SPDX-License-Identifier: GPL-2.0

//! Text that comes from outside: from a file, or from a task that has named itself.

mod lines;

pub(crate) use lines::Lines;

/// Whether a character is not shown, but acts on a terminal or on the order of the text around it.
pub fn is_unseen(character: char) -> bool {
    character.is_control()
        || matches!(character,
            '\u{ad}' | '\u{61c}' | '\u{180e}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}'
            | '\u{2060}'..='\u{206f}' | '\u{feff}' | '\u{fff9}'..='\u{fffb}'
            | '\u{e0000}'..='\u{e007f}')
}

/// With `?` in place of each such character.
pub fn plain(text: &str) -> String {
    text.replace(is_unseen, "?")
}
