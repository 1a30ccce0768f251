//! Lengths of time as people write them: `200ms`, `5s`, `10m`, `2h`, `1d`. A bare number is seconds.

use std::time::Duration;

use humantime::DurationError;

/// Keeps every sum of a time and one of these far from overflowing.
const MAX: Duration = Duration::from_secs(365 * 86_400);

pub fn parse(text: &str) -> Result<Duration, &'static str> {
    let text = text.trim();
    // One whole number and one of these units. humantime takes more, and `1M` would be a month.
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit());
    let is_plain = ["", "ms", "s", "m", "h", "d"].contains(&unit);
    match text.parse().map(Duration::from_secs).or_else(|_| humantime::parse_duration(text)) {
        Ok(time) if is_plain && time <= MAX => Ok(time),
        Ok(_) | Err(DurationError::NumberOverflow) if is_plain => Err("expected at most 365d"),
        _ => Err("expected a whole number and a unit (ms, s, m, h or d), such as 30s"),
    }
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
