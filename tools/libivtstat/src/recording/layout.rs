// SPDX-License-Identifier: GPL-2.0

//! What an output has, and whether a file that is there has the same.

use super::native::START;
use super::record::{header, Format};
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
    },
    /// The file of `record`, whose times are since 1970.
    Recording,
}

impl Layout {
    pub(super) fn is(self, wanted: Format) -> bool {
        matches!(self, Self::Rows { format, .. } if format == wanted)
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
    let (format, columns) = match (layout, first.starts_with(START)) {
        (Layout::Recording, true) => return Ok(()),
        (Layout::Recording, false) => return other("it is not from 'ivtstat record'"),
        (_, true) => return other("it is from 'ivtstat record'"),
        (
            Layout::Rows {
                format, columns, ..
            },
            _,
        ) => (format, columns),
    };
    let (own, name) = match first {
        _ if first.starts_with("time,socket,") => (Format::Csv, "csv"),
        _ if first.starts_with("{\"time\":") => (Format::Json, "json"),
        _ if format == Format::Table => return Ok(()),
        _ => return other("it is no recording"),
    };
    let agrees = |field: &str| first.contains(&format!("\"{field}\":")) == columns.contains(field);
    let has_same_fields = match own {
        Format::Csv => first == header(columns),
        _ => agrees("box") && agrees("cpu"),
    };
    if own != format {
        Err(Problem::new(
            "it is in another format",
            format!("add --format {name}"),
        ))
    } else if !has_same_fields {
        let cure = "use the command and the --per-box that it was made with, or another file";
        Err(Problem::new("it has other fields", cure))
    } else {
        Ok(())
    }
}
