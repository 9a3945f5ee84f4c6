// SPDX-License-Identifier: GPL-2.0

//! Where the checks put what they find.

use crate::problem::{Finding, Problem};
use anyhow::Result;

/// What one check says.
pub enum Verdict<'a> {
    /// All is well, and this was found.
    Passed(&'a str),
    /// Something that is worth knowing, and no fault.
    Note(&'a str),
    /// A fault.
    Failed(&'a Problem),
}

/// Takes the title and the verdict of each check as it comes, since a later one may bring a machine down.
pub type Listener<'a> = &'a mut dyn FnMut(&str, Verdict) -> Result<()>;

pub struct Report<'a>(pub Listener<'a>);

impl Report<'_> {
    /// Says whether the check has passed.
    pub fn add(&mut self, title: &str, finding: Finding) -> Result<bool> {
        let verdict = finding
            .as_deref()
            .map_or_else(Verdict::Failed, Verdict::Passed);
        self.0(title, verdict).map(|()| finding.is_ok())
    }

    pub fn note(&mut self, title: &str, text: &str) -> Result<()> {
        self.0(title, Verdict::Note(text))
    }
}
