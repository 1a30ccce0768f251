//! Paging by position, newest first. A position is a key of the last row seen, so rows that are
//! written meanwhile neither shift nor repeat the ones that follow.

use uuid::Uuid;

use super::calendar::Time;

/// Where a request stands in both of the orders that lists use.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RequestPosition {
    pub created_at: Time,
    pub id: Uuid,
    pub sequence: i64,
}

/// The times that a list is narrowed to, from `from` up to but not including `until`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct TimeRange {
    pub from: Time,
    pub until: Time,
}

impl Default for TimeRange {
    /// Every time that a record can have.
    fn default() -> Self {
        Self { from: Time::UNIX_EPOCH, until: Time::MAX_UTC }
    }
}

impl TimeRange {
    pub fn contains(&self, time: Time) -> bool {
        (self.from..self.until).contains(&time)
    }
}

/// Which page is wanted: at most `limit` rows from before `before`.
#[derive(Debug, Clone, Copy)]
pub struct Window<Position> {
    pub limit: usize,
    pub before: Option<Position>,
}

impl<Position> Window<Position> {
    pub fn newest(limit: usize) -> Self {
        Self { limit, before: None }
    }

    /// How many rows to fetch: one more than is shown tells whether more follow.
    pub fn fetch(&self) -> i64 {
        self.limit as i64 + 1
    }

    /// Makes the page from at least [`Window::fetch`] rows, if there are so many.
    pub fn page<T>(&self, rows: impl IntoIterator<Item = T>) -> Page<T> {
        let mut items: Vec<T> = rows.into_iter().take(self.limit + 1).collect();
        let has_more = items.len() > self.limit;
        items.truncate(self.limit);
        Page { items, has_more }
    }
}

impl Window<Uuid> {
    /// The bound for `id < $n`, which an index can use whether or not there is a cursor.
    pub fn bound(&self) -> Uuid {
        self.before.unwrap_or(Uuid::max())
    }
}

#[derive(Debug, Clone)]
pub struct Page<T> {
    pub items: Vec<T>,
    pub has_more: bool,
}
