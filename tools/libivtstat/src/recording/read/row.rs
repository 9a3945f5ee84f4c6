// SPDX-License-Identifier: GPL-2.0

//! One value, as it is read.

use crate::problem::Problem;
use serde::Deserialize;

pub const MEND: &str = "mend or remove the line. A command's own output stays out with -o FILE";

fn whole() -> f64 {
    1.0
}

#[derive(Debug, Deserialize, PartialEq)]
pub struct Row {
    pub time: f64,
    pub socket: Option<u32>,
    #[serde(rename = "box")]
    pub box_name: Option<String>,
    pub cpu: Option<u32>,
    pub metric: String,
    /// It may be null, but has to be there.
    #[serde(deserialize_with = "Option::deserialize")]
    pub value: Option<f64>,
    #[serde(default)]
    pub unit: String,
    #[serde(default = "whole")]
    pub coverage: f64,
}

impl Row {
    /// Fails if ivtstat cannot have written it.
    pub(super) fn checked(self) -> Result<Self, Problem> {
        let numbers = [
            ("time", self.time, 1e11),
            ("value", self.value.unwrap_or(0.0), 1e30),
            ("coverage", self.coverage, 1.0),
        ];
        for (field, number, most) in numbers {
            if !(0.0..=most).contains(&number) {
                let cause = format!("the {field} {number:?} is not from 0 to {most:?}");
                return Err(Problem::new(cause, MEND));
            }
        }
        match self.metric.is_empty() {
            true => Err(Problem::new("the metric has no name", MEND)),
            false => Ok(self),
        }
    }
}
