// SPDX-License-Identifier: GPL-2.0

//! What an output has, and whether a file that is there has the same.

use super::native::START;
use super::record::{header, Format, OF_REGIONS, OF_RUNS};
use crate::problem::Problem;

/// What is written.
#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    /// The output of `stat` or `top`.
    Rows {
        /// How it is written.
        format: Format,
        /// The fields that come between `socket` and `metric`, each with its comma.
        columns: &'static str,
        /// Whether times are since 1970.
        unix_time: bool,
        /// Whether rows say which run they are of.
        is_repeated: bool,
    },
    /// The file of `record`, whose times are since 1970.
    Recording,
}

impl Layout {
    pub(super) fn is(self, wanted: Format) -> bool {
        matches!(self, Self::Rows { format, .. } if format == wanted)
    }

    /// That of CSV, without regions.
    pub(super) fn header(self) -> Option<String> {
        match self {
            Self::Rows {
                format: Format::Csv,
                columns,
                is_repeated,
                ..
            } => Some(header(columns) + if is_repeated { OF_RUNS } else { "" }),
            _ => None,
        }
    }

    pub(super) fn has_dates(self) -> bool {
        !matches!(
            self,
            Self::Rows {
                unix_time: false,
                ..
            }
        )
    }
}

/// Fails unless what a file begins with is what this layout would have begun it with.
pub fn check_kind(first: &str, layout: Layout) -> Result<(), Problem> {
    let other = |cause| Err(Problem::new(cause, "choose another file"));
    let (format, columns, is_repeated) = match (layout, first.starts_with(START)) {
        (Layout::Recording, true) => return Ok(()),
        (Layout::Recording, false) => return other("it is not from 'ivtstat record'"),
        (_, true) => return other("it is from 'ivtstat record'"),
        (
            Layout::Rows {
                format,
                columns,
                is_repeated,
                ..
            },
            _,
        ) => (format, columns, is_repeated),
    };
    let (own, name) = match first {
        _ if first.starts_with("time,socket,") => (Format::Csv, "csv"),
        _ if first.starts_with("{\"time\":") => (Format::Json, "json"),
        _ if format == Format::Table => return Ok(()),
        _ => return other("it is no recording"),
    };
    let has = |field: &str| first.contains(&format!("\"{field}\":"));
    let agrees = |field: &str| has(field) == columns.contains(field);
    let has_same_fields = match own {
        Format::Csv => layout.header().as_deref() == Some(first.trim_end_matches(OF_REGIONS)),
        _ => ["box", "cpu", "pid", "cgroup"].into_iter().all(agrees) && has("run") == is_repeated,
    };
    if own != format {
        Err(Problem::new(
            "it is in another format",
            format!("add --format {name}"),
        ))
    } else if !has_same_fields {
        let cure =
            "use the command and the --per-box, --by or -r that it was made with, or another file";
        Err(Problem::new("it has other fields", cure))
    } else {
        Ok(())
    }
}
