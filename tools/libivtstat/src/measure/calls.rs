// SPDX-License-Identifier: GPL-2.0

//! How often a region was open, and what that means for its figures.

/// Marks that take more than this share of a region's time are worth a note.
const NOTABLE_COST: f64 = 0.05;

/// Each field adds up over time.
#[derive(Clone, Copy, Default)]
pub struct Calls {
    /// How often it began.
    pub count: f64,
    /// For how long at least one call was open.
    pub seconds: f64,
    /// How much of that went on reading the counters for marks.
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
        let (cost, times) = (self.overhead / self.seconds, self.left_open);
        let how_often = if times > 1.0 {
            format!(" {times} times")
        } else {
            String::new()
        };
        let notes = [
            (times > 0.0).then(|| {
                format!(
                "Region \"{name}\" was left open{how_often}, and so counts up to the command's end."
            )
            }),
            (cost > NOTABLE_COST).then(|| {
                format!(
                "Marks took {:.0}% of the time of region \"{name}\", which lowers the rates of \
                 its traffic. \
                 Mark longer stretches.",
                100.0 * cost.min(1.0)
            )
            }),
        ];
        notes.into_iter().flatten().collect()
    }
}
