//! The count of a day's automatic top-ups.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::plan::Bundle;
use super::subscription::Subscription;
use crate::domain::catalog::Catalog;

/// The automatic top-ups that were started on one UTC day.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct TopUpCount {
    pub day: NaiveDate,
    pub count: u32,
}

impl Subscription {
    pub fn auto_top_up_bundle<'a>(&self, catalog: &'a Catalog) -> Option<&'a Bundle> {
        self.auto_top_up_bundle_id.and_then(|id| catalog.bundle_on_sale(id))
    }
}
