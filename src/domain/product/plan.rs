//! A product's plan: its terms, and who may buy it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::terms::{Document, PlanType, Terms};
use crate::domain::calendar::Time;
use crate::domain::free_json;
use crate::domain::ids::{ProductId, ProductPlanId};
use crate::domain::refusal::Refusal;

crate::words! {
    pub enum PlanStatus {
        Active = "active",
        Inactive = "inactive",
        Archived = "archived",
    }
}

/// When a plan is sold, from `start_date` up to but not including `end_date`, and how often.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Availability {
    pub start_date: Option<Time>,
    pub end_date: Option<Time>,
    pub max_quantity: Option<i64>,
}

/// What a plan says to people, and no rule reads.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Details {
    #[serde(default, deserialize_with = "free_json::object")]
    pub metadata: Option<Document>,
    #[serde(default, deserialize_with = "free_json::object")]
    pub usage_tracking: Option<Document>,
    #[serde(default, deserialize_with = "free_json::object")]
    pub fulfillment: Option<Document>,
    #[serde(default, deserialize_with = "free_json::object")]
    pub warranty: Option<Document>,
    #[serde(default, deserialize_with = "free_json::object")]
    pub return_policy: Option<Document>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct ProductPlan {
    pub id: ProductPlanId,
    pub product_id: ProductId,
    pub reference: String,
    /// Its name in an MCP configuration.
    pub key: Option<String>,
    pub status: PlanStatus,
    /// Sold only where the merchant's own call names it.
    pub hidden: bool,
    /// 0 means no limit.
    pub max_active_users: Option<i64>,
    pub availability: Option<Availability>,
    pub terms: Arc<Terms>,
    pub details: Details,
    pub created_at: Time,
    pub updated_at: Time,
    pub deleted_at: Option<Time>,
}

/// How much of a plan's capacity is used: the purchases running now, and those ever sold.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct CapacityUsed {
    pub held: i64,
    pub sold: i64,
}

impl ProductPlan {
    pub fn new(id: ProductPlanId, product_id: ProductId, plan_type: PlanType, now: Time) -> Self {
        Self {
            id,
            product_id,
            reference: id.reference(),
            key: None,
            status: PlanStatus::Active,
            hidden: false,
            max_active_users: None,
            availability: None,
            terms: Arc::new(Terms::new(plan_type)),
            details: Details::default(),
            created_at: now,
            updated_at: now,
            deleted_at: None,
        }
    }

    pub fn terms_mut(&mut self) -> &mut Terms {
        Arc::make_mut(&mut self.terms)
    }

    /// Says why the plan cannot be bought at `now`, whoever asks and whatever capacity is left.
    pub fn check_on_sale(&self, now: Time) -> Result<(), Refusal> {
        let window = self.availability.unwrap_or_default();
        let why = if self.deleted_at.is_some() || self.status != PlanStatus::Active {
            "This plan is no longer offered"
        } else if window.start_date.is_some_and(|start| now < start) {
            "This plan is not on sale yet"
        } else if window.end_date.is_some_and(|end| now >= end) {
            "The sale of this plan has ended"
        } else {
            return Ok(());
        };
        Err(Refusal::conflict(Self::UNAVAILABLE, why))
    }

    pub fn max_held(&self) -> Option<i64> {
        self.max_active_users.filter(|max| *max > 0)
    }

    pub fn max_sold(&self) -> Option<i64> {
        self.availability.and_then(|it| it.max_quantity)
    }

    /// Capacity spans customers, so the store has to count it.
    pub fn has_capacity_limit(&self) -> bool {
        self.max_held().is_some() || self.max_sold().is_some()
    }

    /// Checks that the plan has capacity for `taken`.
    pub fn check_capacity(&self, taken: CapacityUsed) -> Result<(), Refusal> {
        if self.max_sold().is_some_and(|max| taken.sold > max) {
            return Err(Refusal::conflict(Self::FULL, "This plan is sold out"));
        }
        if self.max_held().is_some_and(|max| taken.held > max) {
            return Err(Refusal::conflict(Self::FULL, "Every place on this plan is taken"));
        }
        Ok(())
    }

    /// The code of the refusal for a plan that is full.
    pub const FULL: &'static str = "plan_full";
    /// The code of the refusal for a plan that is not on sale.
    pub const UNAVAILABLE: &'static str = "plan_unavailable";
}

#[doc(hidden)]
pub use self::CapacityUsed as Places;
