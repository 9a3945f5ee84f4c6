// SPDX-License-Identifier: GPL-2.0

//! The values of options, in the ways that people type them.

use libivtstat::metrics::Group;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};
use std::str::FromStr;
use std::time::Duration;

pub fn repeats() -> clap::builder::RangedI64ValueParser<u32> {
    clap::value_parser!(u32).range(1..=1000)
}

const PORT: u16 = 9762;

pub fn interval(text: &str) -> Result<Duration, &'static str> {
    let with_unit = || humantime::parse_duration(&text.to_lowercase()).ok();
    let time = text
        .parse()
        .ok()
        .map(Duration::from_millis)
        .or_else(with_unit);
    let allowed = Duration::from_millis(10)..=Duration::from_secs(86_400);
    time.filter(|time| allowed.contains(time))
        .ok_or("expected a time from 10ms to 24h, such as 500ms or 1.5s, or whole milliseconds")
}

/// The groups that one word stands for.
#[derive(Clone)]
pub struct Groups(pub Vec<Group>);

impl FromStr for Groups {
    type Err = &'static str;

    fn from_str(word: &str) -> Result<Self, Self::Err> {
        match word.trim().to_lowercase().trim_end_matches(":all") {
            "all" | "summary" | "*" => Ok(Self(Group::ALL.into())),
            name => Group::named(name)
                .map(|group| Self(vec![group]))
                .ok_or("expected memory, llc, numa, qpi, pcie, power, ring, health or all"),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Listen {
    host: String,
    port: u16,
}

impl FromStr for Listen {
    type Err = &'static str;

    /// A port alone is on the loopback interface, and `:PORT` on all, as with other exporters.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const WRONG: &str = "expected HOST:PORT, such as localhost:9762 or [::]:9762";
        let text = text.strip_prefix("http://").unwrap_or(text);
        let text = text.trim_end_matches("/metrics").trim_end_matches('/');
        let is_bare = text.ends_with(']') || text.parse::<Ipv6Addr>().is_ok();
        let (host, port) = match text.rsplit_once(':').filter(|_| !is_bare) {
            Some((host, port)) => (host, Some(port)),
            None if text.bytes().all(|byte| byte.is_ascii_digit()) => ("127.0.0.1", Some(text)),
            None => (text, None),
        };
        Ok(Self {
            host: host.trim_matches(['[', ']']).to_lowercase(),
            port: port.map_or(Ok(PORT), str::parse).map_err(|_| WRONG)?,
        })
    }
}

impl Listen {
    /// The addresses of the host. The machine may lack some of them.
    pub fn addresses(&self) -> io::Result<Vec<SocketAddr>> {
        let known: [IpAddr; 2] = match &*self.host {
            "localhost" => [Ipv4Addr::LOCALHOST.into(), Ipv6Addr::LOCALHOST.into()],
            "" | "*" => [Ipv6Addr::UNSPECIFIED.into(), Ipv4Addr::UNSPECIFIED.into()],
            host => return Ok((host, self.port).to_socket_addrs()?.collect()),
        };
        Ok(known.map(|address| (address, self.port).into()).into())
    }

    pub fn host(&self) -> &str {
        &self.host
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interval_takes_any_unit_or_none() {
        for (text, milliseconds) in [
            ("250", 250),
            ("500ms", 500),
            ("1s", 1000),
            ("0.5s", 500),
            ("2 S", 2000),
            ("1m", 60_000),
            ("1min30s", 90_000),
        ] {
            assert_eq!(
                interval(text),
                Ok(Duration::from_millis(milliseconds)),
                "{text}"
            );
        }
        for text in ["", "9", "1.5", "5us", "2d", "-1s", "1x"] {
            assert!(interval(text).is_err(), "{text}");
        }
    }

    #[test]
    fn an_address_may_lack_its_host_or_its_port() {
        for (text, expected) in [
            ("LocalHost:9762", "[127.0.0.1:9762, [::1]:9762]"),
            ("http://localhost:80/metrics", "[127.0.0.1:80, [::1]:80]"),
            ("9100", "[127.0.0.1:9100]"),
            (":9100", "[[::]:9100, 0.0.0.0:9100]"),
            ("127.0.0.2", "[127.0.0.2:9762]"),
            ("[::1]:1", "[[::1]:1]"),
            ("::1", "[[::1]:9762]"),
        ] {
            let addresses = text.parse::<Listen>().unwrap().addresses().unwrap();
            assert_eq!(format!("{addresses:?}"), expected);
        }
    }

    #[test]
    fn all_stands_for_every_group() {
        let count = |word: &str| word.parse::<Groups>().map(|groups| groups.0.len()).ok();
        assert_eq!(
            ["ALL", "llc:all", "cache"].map(count),
            [Some(8), Some(1), None]
        );
    }
}
