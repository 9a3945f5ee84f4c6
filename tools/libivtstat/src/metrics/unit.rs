// SPDX-License-Identifier: GPL-2.0

//! Units, and how people like to read them.

use serde::de::{value, IntoDeserializer};
use serde::Deserialize;

/// What a value is in.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
pub enum Unit {
    /// Bytes a second.
    #[serde(rename = "B/s")]
    Bytes,
    /// Events a second.
    #[serde(rename = "1/s")]
    Events,
    /// Transfers a second.
    #[serde(rename = "T/s")]
    Transfers,
    /// Ticks a second.
    #[serde(rename = "Hz")]
    Hertz,
    /// A share, from 0 to 100.
    #[serde(rename = "%")]
    Percent,
    /// Ticks of the ring's clock.
    #[serde(rename = "cycles")]
    Cycles,
    /// A time.
    #[serde(rename = "ns")]
    Nanoseconds,
    /// The depth of a queue.
    #[serde(rename = "entries")]
    Entries,
    /// A mean number of cores.
    #[serde(rename = "cores")]
    Cores,
    /// A number of memory channels.
    #[serde(rename = "channels")]
    Channels,
    /// Seconds a second.
    #[serde(rename = "s/s")]
    Seconds,
    /// Joules a second.
    #[serde(rename = "W")]
    Watts,
    /// A bare number.
    #[serde(rename = "ratio")]
    Ratio,
}

/// A short number, and the power of 1000 that goes with it.
pub fn with_prefix(mut value: f64) -> (f64, &'static str) {
    let mut prefix = "";
    for next in ["k", "M", "G", "T", "P"] {
        if value.abs() >= 999.995 {
            (value, prefix) = (value / 1000.0, next);
        }
    }
    (value, prefix)
}

impl Unit {
    /// The unit with this [`Self::symbol`].
    pub fn from_symbol(symbol: &str) -> Option<Self> {
        let symbol: value::StrDeserializer<value::Error> = symbol.into_deserializer();
        Self::deserialize(symbol).ok()
    }

    /// As [`Self::humanize`], for what a rate adds up to over time. Other values have no total.
    pub fn humanize_total(self, total: f64) -> Option<(String, String)> {
        let symbol = self.total_symbol()?;
        let (total, prefix) = with_prefix(total);
        Some((format!("{total:.2}"), format!("{prefix}{symbol}")))
    }

    /// Whether it is that of a rate which adds up to something over time.
    pub fn has_total(self) -> bool {
        self.total_symbol().is_some()
    }

    /// The symbol of what it adds up to.
    pub fn total_symbol(self) -> Option<&'static str> {
        match self {
            Self::Bytes => Some("B"),
            Self::Watts => Some("J"),
            Self::Events => Some(""),
            _ => None,
        }
    }

    /// As recordings and files of metrics have it.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Bytes => "B/s",
            Self::Events => "1/s",
            Self::Transfers => "T/s",
            Self::Hertz => "Hz",
            Self::Percent => "%",
            Self::Cycles => "cycles",
            Self::Nanoseconds => "ns",
            Self::Entries => "entries",
            Self::Cores => "cores",
            Self::Channels => "channels",
            Self::Seconds => "s/s",
            Self::Watts => "W",
            Self::Ratio => "ratio",
        }
    }

    /// A short number and its unit. Prefixes are powers of 1000.
    pub fn humanize(self, value: f64) -> (String, String) {
        let symbol = match self {
            Self::Events => "/s",
            Self::Bytes | Self::Transfers | Self::Hertz => self.symbol(),
            Self::Entries | Self::Cores => return (format!("{value:.2}"), self.symbol().into()),
            Self::Channels => return (format!("{value:.0}"), self.symbol().into()),
            Self::Ratio => return (format!("{value:.3}"), String::new()),
            _ => return (format!("{value:.1}"), self.symbol().into()),
        };
        let (value, prefix) = with_prefix(value);
        (format!("{value:.2}"), format!("{prefix}{symbol}"))
    }

    /// A value as people like to read it, such as `1.50 GB/s`.
    pub fn show(self, value: f64) -> String {
        let (number, unit) = self.humanize(value);
        format!("{number} {unit}").trim_end().into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prefixes_change_where_rounding_would_give_a_thousand() {
        assert_eq!(Unit::Bytes.show(0.0), "0.00 B/s");
        assert_eq!(Unit::Bytes.show(999.99e6), "999.99 MB/s");
        assert_eq!(Unit::Bytes.show(999.999e6), "1.00 GB/s");
        assert_eq!(Unit::Bytes.show(-15.68e9), "-15.68 GB/s");
        assert_eq!(Unit::Events.show(2.5e3), "2.50 k/s");
        assert_eq!(Unit::Cycles.show(1234.56), "1234.6 cycles");
    }
}
