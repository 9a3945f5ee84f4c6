// SPDX-License-Identifier: GPL-2.0

//! How often a region was open, and what that means for its figures.

/// Marks that take more than this share of a region's time are worth a note.
const NOTABLE_COST: f64 = 0.05;
/// In seconds. The counters of energy move only once in a millisecond.
const SHORT: f64 = 0.01;
const MOST_NOTES: usize = 10;

/// Each field adds up over time.
#[derive(Clone, Copy, Default)]
pub struct Calls {
    /// How often it began.
    pub count: f64,
    /// For how long at least one call was open.
    pub seconds: f64,
    /// For how much of that marks have waited. What it takes to send them comes on top.
    pub overhead: f64,
    /// How many calls had not ended when the command did.
    pub left_open: f64,
}

impl Calls {
    /// The name and the unit of each field, in recordings.
    pub const FIELDS: [(&'static str, &'static str); 4] = [
        ("region_calls", "calls"),
        ("region_seconds", "s"),
        ("region_overhead", "s"),
        ("region_left_open", "calls"),
    ];

    /// In the order of [`Self::FIELDS`].
    pub fn fields(&mut self) -> [&mut f64; 4] {
        [
            &mut self.count,
            &mut self.seconds,
            &mut self.overhead,
            &mut self.left_open,
        ]
    }

    /// The same, to be read.
    pub fn values(mut self) -> [f64; 4] {
        self.fields().map(|field| *field)
    }

    /// Adds those of a later time.
    pub fn add(&mut self, later: &Self) {
        for (own, more) in self.fields().into_iter().zip(later.values()) {
            *own += more;
        }
    }

    /// What a reader has to know of the region with this name.
    pub fn notes(&self, name: &str) -> Vec<String> {
        let (cost, mut notes) = (100.0 * (self.overhead / self.seconds).min(1.0), Vec::new());
        if self.left_open > 0.0 {
            let times = (self.left_open > 1.0).then(|| format!(" {} times", self.left_open));
            notes.push(format!(
                "Region \"{name}\" was left open{}, and so counts up to the command's end.",
                times.unwrap_or_default()
            ));
        }
        if self.seconds == 0.0 {
            notes.push(format!(
                "Region \"{name}\" has no time in the file, and so no figures."
            ));
        } else if self.seconds < SHORT {
            notes.push(format!(
                "Region \"{name}\" is so short that its rates and watts are rough."
            ));
        } else if cost > 100.0 * NOTABLE_COST {
            notes.push(format!(
                "Marks took {cost:.0}% or more of the time of region \"{name}\", which lowers its rates."
            ));
        }
        notes
    }

    /// The first few of those, for some regions with their names.
    pub fn notes_of_all<'a>(regions: impl Iterator<Item = (&'a str, &'a Self)>) -> Vec<String> {
        let mut notes = Vec::from_iter(regions.flat_map(|(name, calls)| calls.notes(name)));
        if let Some(more @ 1..) = notes.len().checked_sub(MOST_NOTES) {
            notes.truncate(MOST_NOTES);
            notes.push(format!("There are {more} more such notes on regions."));
        }
        notes
    }
}
