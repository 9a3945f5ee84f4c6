// SPDX-License-Identifier: GPL-2.0

//! What a mistyped name may have meant.

/// A sentence, after a space, with the names that are nearest to a mistyped one; or nothing.
pub fn suggest<'a>(word: &str, names: impl Iterator<Item = &'a str>) -> String {
    // No name is near one that long, and each comparison takes time for each letter.
    let word = String::from_iter(word.to_lowercase().chars().take(100));
    let score = |name: &'a str| {
        let lower = name.to_lowercase();
        // People leave out the prefix of an event, and its sub-event.
        let short = lower
            .strip_prefix("unc_")
            .and_then(|rest| rest.split_once('_'));
        let short = short.map_or(&*lower, |(_, rest)| rest);
        let forms = [&*lower, short, short.split('.').next().unwrap_or(short)];
        let near = forms.map(|form| strsim::normalized_damerau_levenshtein(&word, form));
        let is_part = word.len() > 2 && lower.contains(&word);
        (
            near.into_iter()
                .fold(if is_part { 0.7 } else { 0.0 }, f64::max),
            name,
        )
    };
    let mut scored: Vec<_> = names
        .map(score)
        .filter(|&(score, _)| score >= 0.6)
        .collect();
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    let best: Vec<_> = scored.iter().take(3).map(|&(_, name)| name).collect();
    match best.is_empty() {
        true => String::new(),
        false => format!(" Did you mean {}?", best.join(" or ")),
    }
}
