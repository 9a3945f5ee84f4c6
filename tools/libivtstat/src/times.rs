// SPDX-License-Identifier: GPL-2.0

//! Times as people read and type them. Dates are in the local time zone, which `TZ` overrides.

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::TimeZone;
use jiff::{Span, SpanRelativeTo, Timestamp, Unit, ZonedDateTime};
use std::str::FromStr;

/// A time from here on is since 1970, and any other since the start. No run lasts 31 years.
pub const UNIX_TIMES: f64 = 1e9;

/// The time since 1970.
pub fn now() -> f64 {
    seconds(Timestamp::now())
}

fn seconds(time: Timestamp) -> f64 {
    time.as_duration().as_secs_f64()
}

fn zoned(time: f64) -> Option<ZonedDateTime> {
    let stamp = Timestamp::from_millisecond((time * 1e3).round() as i64).ok();
    Some(
        stamp
            .filter(|_| time >= UNIX_TIMES)?
            .to_zoned_datetime(TimeZone::system()),
    )
}

/// A time since 1970 in the format of `strftime`. Other times have no date.
pub fn date(time: f64, format: &str) -> Option<String> {
    Some(zoned(time)?.strftime(format).to_string())
}

/// How many seconds the local clock is ahead of UTC at a time.
pub fn offset(time: f64) -> f64 {
    zoned(time).map_or(0.0, |time| time.offset().seconds().into())
}

/// Such as `24.0 s` or `14 h 5 min`.
pub fn length(seconds: f64) -> String {
    let two = |small: f64, per: u64, units: [&str; 2]| {
        let count = (seconds / small).round() as u64;
        match (count / per, count % per) {
            (whole, 0) => format!("{whole} {}", units[0]),
            (whole, rest) => format!("{whole} {} {rest} {}", units[0], units[1]),
        }
    };
    match seconds {
        1e-9..0.001 => "less than 1 ms".into(),
        ..0.1 => format!("{:.0} ms", 1e3 * seconds),
        ..180.0 => format!("{seconds:.1} s"),
        ..3599.5 => two(1.0, 60, ["min", "s"]),
        ..172_800.0 => two(60.0, 60, ["h", "min"]),
        _ => two(3600.0, 24, ["d", "h"]),
    }
}

/// A measured time with all its digits, such as `2.005 s` or `1.250 ms`.
pub fn exact(seconds: f64) -> String {
    match seconds {
        ..0.1 => format!("{:.3} ms", 1e3 * seconds),
        _ => format!("{seconds:.3} s"),
    }
}

/// Such as `on Monday 2026-12-21 at 02:00 UTC`, or `at 12.0 s`.
pub fn moment(time: f64) -> String {
    let format = match time.round() % 60.0 {
        0.0 => "on %A %F at %H:%M %Z",
        _ => "on %A %F at %T %Z",
    };
    date(time.round(), format).unwrap_or_else(|| match time {
        ..0.001 => "at the start".into(),
        _ => format!("at {}", length(time)),
    })
}

/// One end of a part of a recording.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bound {
    /// Seconds since the recording's start.
    After(f64),
    /// Seconds since 1970: the first and the last that it can mean. They differ for a bare date.
    At([f64; 2]),
    /// The first time that the clock shows this.
    Clock(Time),
}

impl FromStr for Bound {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (text, zone) = (text.trim(), TimeZone::system());
        let local = |time: DateTime| zone.to_timestamp(time).ok().map(seconds);
        let number = || {
            let number = text.parse().ok().filter(|it| (0.0..1e11).contains(it))?;
            Some(match number {
                UNIX_TIMES.. => Self::At([number; 2]),
                _ => Self::After(number),
            })
        };
        let day = || {
            let day = Date::strptime("%F", text).ok()?;
            let ends = [day, day.tomorrow().ok()?].map(|day| local(day.into()));
            Some(Self::At([ends[0]?, ends[1]?]))
        };
        let date = || {
            let exact = text.parse().ok().map(seconds);
            Some(Self::At([exact.or_else(|| local(text.parse().ok()?))?; 2]))
        };
        let clock = || {
            let formats = ["%H:%M", "%T"].into_iter();
            let mut times = formats.filter_map(|format| Time::strptime(format, text).ok());
            times.next().map(Self::Clock)
        };
        let span = || {
            let span: Span = text.to_lowercase().parse().ok()?;
            let total = span.total((Unit::Second, SpanRelativeTo::days_are_24_hours()));
            total.ok().filter(|&total| total >= 0.0).map(Self::After)
        };
        let bound = number().or_else(day).or_else(date).or_else(clock);
        bound.or_else(span).ok_or(
            "expected a time since the start, such as 90 or 1h30m, or one such as 02:00, \
             2026-12-21 or '2026-12-21 02:00'",
        )
    }
}

impl Bound {
    /// The first and the last time that it can mean, in a recording that starts at `start`. There are
    /// none if it needs dates and the recording has none.
    ///
    /// A clock's time is the next after `earliest`, or the one before if that comes after `latest`.
    pub fn resolve(self, start: f64, [earliest, latest]: [f64; 2]) -> Option<[f64; 2]> {
        match self {
            Self::After(seconds) if start < UNIX_TIMES => Some([seconds; 2]),
            Self::After(seconds) => Some([start + seconds; 2]),
            Self::At(times) => (start >= UNIX_TIMES).then_some(times),
            Self::Clock(time) => {
                let first = zoned(earliest)?.date();
                let on = |day: Date| TimeZone::system().to_timestamp(day.to_datetime(time)).ok();
                let days = [first.yesterday().ok()?, first, first.tomorrow().ok()?];
                let times = Vec::from_iter(days.into_iter().filter_map(on).map(seconds));
                let next = times.iter().position(|&time| time > earliest)?;
                let time = times[next.saturating_sub(usize::from(times[next] > latest))];
                Some([time; 2])
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_length_has_the_units_that_suit_it() {
        for (seconds, text) in [
            (0.05, "50 ms"),
            (128.0, "128.0 s"),
            (900.0, "15 min"),
            (3599.9, "1 h"),
            (50_700.0, "14 h 5 min"),
            (604_800.0, "7 d"),
        ] {
            assert_eq!(length(seconds), text);
        }
    }

    #[test]
    fn a_bound_is_taken_as_people_type_it() {
        const START: f64 = 1_797_811_200.0;
        let after =
            |text: &str| Some(text.parse::<Bound>().ok()?.resolve(START, [START; 2])?[0] - START);
        for (text, seconds) in [
            ("90", 90.0),
            ("1h30m", 5400.0),
            ("2 D", 172_800.0),
            ("1797811260", 60.0),
            ("2026-12-21T02:00Z", 7200.0),
            ("2026-12-21 03:00+01:00", 7200.0),
        ] {
            assert_eq!(after(text), Some(seconds), "{text}");
        }
        for text in ["", "-5", "soon", "25:00x", "1e99", "2026-13-01"] {
            assert_eq!(after(text), None, "{text}");
        }
        assert_eq!(Bound::At([START; 2]).resolve(0.0, [0.0; 2]), None);
        let clock: Bound = date(START - 1800.0, "%H:%M").unwrap().parse().unwrap();
        let in_a_run_of = |seconds| clock.resolve(START, [START, START + seconds]).unwrap()[0];
        assert_eq!(
            [3600.0, 1e5].map(in_a_run_of),
            [START - 1800.0, START + 84_600.0]
        );
    }
}
