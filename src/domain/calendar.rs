//! Billing periods. All of it is in UTC.

use chrono::{DateTime, Days, Months, Utc};
use serde::{Deserialize, Serialize};

/// An instant, to the millisecond.
pub type Time = DateTime<Utc>;

/// The length of one billing period.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Period {
    Days(u32),
    Months(u32),
}

impl Period {
    /// `anchor` plus `count` periods, clamped to the month's last day.
    pub fn after(self, anchor: Time, count: u32) -> Time {
        let end = match self {
            Self::Days(days) => {
                anchor.checked_add_days(Days::new(u64::from(days) * u64::from(count)))
            }
            Self::Months(months) => {
                anchor.checked_add_months(Months::new(months.saturating_mul(count)))
            }
        };
        end.unwrap_or(Time::MAX_UTC)
    }

    /// Compares typical lengths, where a month is a twelfth of 365 days.
    pub fn is_shorter_than(self, other: Self) -> bool {
        let twelfths_of_a_day = |period| match period {
            Self::Days(days) => u64::from(days) * 12,
            Self::Months(months) => u64::from(months) * 365,
        };
        twelfths_of_a_day(self) < twelfths_of_a_day(other)
    }
}

/// One period of a series. It includes its start and excludes its end.
///
/// Both are counted from the anchor and never from the period before, so a short month does not
/// move the billing day.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cycle {
    pub anchor: Time,
    pub period: Period,
    pub index: u32,
}

impl Cycle {
    pub fn first(anchor: Time, period: Period) -> Self {
        Self { anchor, period, index: 0 }
    }

    pub fn start(&self) -> Time {
        self.period.after(self.anchor, self.index)
    }

    pub fn end(&self) -> Time {
        self.period.after(self.anchor, self.index + 1)
    }

    /// The cycle that follows. With another period, the boundary becomes the anchor.
    pub fn next(&self, period: Period) -> Self {
        if period == self.period {
            Self { index: self.index + 1, ..*self }
        } else {
            Self::first(self.end(), period)
        }
    }
}
