//! Lengths of time as people write them: `200ms`, `5s`, `10m`, `2h`, `1d`. A bare number is seconds.

use std::time::Duration;

const DAY: u64 = 86_400_000;
const UNITS: [(&str, u64); 6] =
    [("ms", 1), ("s", 1_000), ("", 1_000), ("m", 60_000), ("h", 3_600_000), ("d", DAY)];
/// Keeps every sum of a time and one of these far from overflowing.
const MAX_SECONDS: u64 = 365 * DAY;

pub fn parse(text: &str) -> Result<Duration, &'static str> {
    let text = text.trim();
    let (count, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let (Ok(count), Some((_, unit))) =
        (count.parse::<u64>(), UNITS.iter().find(|(name, _)| *name == unit))
    else {
        return Err("expected a whole number and a unit (ms, s, m, h or d), such as 30s");
    };
    let milliseconds = count.checked_mul(*unit).filter(|total| *total <= MAX_SECONDS);
    milliseconds.map(Duration::from_millis).ok_or("expected at most 365d")
}

pub fn positive(text: &str) -> Result<Duration, &'static str> {
    Some(parse(text)?).filter(|time| !time.is_zero()).ok_or("expected more than zero")
}

/// A bare number, or one with a `d`.
pub fn days(text: &str) -> Result<u32, &'static str> {
    let text = text.trim();
    let days = text.strip_suffix('d').unwrap_or(text).parse().ok();
    days.filter(|days| *days <= 36_500).ok_or("expected a number of days from 0 to 36500")
}
