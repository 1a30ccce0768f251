//! Where a report's days begin. Billing itself is all in UTC.

use std::ops::Range;

use chrono::{DateTime, Duration, FixedOffset, NaiveDate, NaiveTime, Offset, TimeZone as _};
use chrono_tz::{TZ_VARIANTS, Tz};

use super::calendar::Time;

#[derive(Debug, Clone, Copy)]
pub(crate) enum TimeZone {
    Fixed(FixedOffset),
    Named(Tz),
}

impl TimeZone {
    /// An IANA name in any case, or an offset such as `+05:30`.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        if let Some(zone) = TZ_VARIANTS.iter().find(|it| it.name().eq_ignore_ascii_case(text)) {
            return Some(Self::Named(*zone));
        }
        // In a query, an offset's plus arrives as a space unless it was escaped.
        let sign = if text.starts_with(['+', '-']) { "" } else { "+" };
        let offset = format!("{sign}{text}");
        offset.parse().ok().filter(|it: &FixedOffset| it.to_string() == offset).map(Self::Fixed)
    }

    fn offset_at(self, time: Time) -> FixedOffset {
        match self {
            Self::Fixed(offset) => offset,
            Self::Named(zone) => zone.offset_from_utc_datetime(&time.naive_utc()).fix(),
        }
    }

    pub fn date_of(self, time: Time) -> NaiveDate {
        time.with_timezone(&self.offset_at(time)).date_naive()
    }

    /// The first instant of `day`, which is not midnight if the clocks skipped that.
    pub fn start_of(self, day: NaiveDate) -> Time {
        let mut local = day.and_time(NaiveTime::MIN);
        match self {
            Self::Fixed(offset) => (local - offset).and_utc(),
            Self::Named(zone) => loop {
                match zone.from_local_datetime(&local).earliest() {
                    Some(time) => break time.to_utc(),
                    None => local += Duration::minutes(1),
                }
            },
        }
    }

    /// The last millisecond of `day`.
    pub fn end_of(self, day: NaiveDate) -> Time {
        self.start_of(day + Duration::days(1)) - Duration::milliseconds(1)
    }

    /// `range` in parts, cut wherever the clocks change, each with its offset.
    pub fn split(self, range: Range<Time>) -> Vec<(Range<Time>, FixedOffset)> {
        let (mut parts, mut start) = (Vec::new(), range.start);
        while start < range.end {
            let end = self.next_change(start, range.end).unwrap_or(range.end).min(range.end);
            parts.push((start..end, self.offset_at(start)));
            start = end;
        }
        parts
    }

    /// Clocks change on a whole second, and never twice in a day.
    fn next_change(self, from: Time, until: Time) -> Option<Time> {
        const DAY: i64 = 86_400;
        let at = |second| DateTime::from_timestamp(second, 0);
        let offset = self.offset_at(from);
        let has_changed = |second| at(second).is_some_and(|it| self.offset_at(it) != offset);
        let mut days = (from.timestamp()..=until.timestamp()).step_by(DAY as usize);
        let mut before = days.find(|second| has_changed(second + DAY))?;
        let mut after = before + DAY;
        while after - before > 1 {
            let middle = before.midpoint(after);
            *(if has_changed(middle) { &mut after } else { &mut before }) = middle;
        }
        at(after)
    }
}
