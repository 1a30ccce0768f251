//! A subscription on the wire. Lava's documents have it flat and its SDKs nested, so it is both.

use serde::Serialize;
use utoipa::ToSchema;

use crate::api::wire::{ExactMoney, Money, Timestamp};
use crate::domain::credit::plan::{BillingInterval, Plan, Rollover};
use crate::domain::credit::subscription::{Credits, SubscriptionDetails};

crate::words! {
    pub enum SubscriptionStatus {
        Active = "active",
        Cancelled = "cancelled",
    }
}

crate::words! {
    /// `past_due` while a declined renewal or overage charge is open.
    pub enum PaymentStanding {
        Ok = "ok",
        PastDue = "past_due",
    }
}

crate::words! {
    pub enum PendingChangeType {
        Cancellation = "cancellation",
        Downgrade = "downgrade",
    }
}

fn status(details: &SubscriptionDetails) -> SubscriptionStatus {
    details
        .subscription
        .ended_at
        .map_or(SubscriptionStatus::Active, |_| SubscriptionStatus::Cancelled)
}

#[derive(Serialize, ToSchema)]
pub struct SubscriptionSummary {
    subscription_id: String,
    plan_id: String,
    /// The legacy spelling of `plan_id`.
    subscription_config_id: String,
    /// The plan's.
    name: String,
    status: SubscriptionStatus,
}

impl From<&SubscriptionDetails> for SubscriptionSummary {
    fn from(details: &SubscriptionDetails) -> Self {
        let plan_id = details.plan.id.to_string();
        Self {
            subscription_id: details.subscription.id.to_string(),
            subscription_config_id: plan_id.clone(),
            plan_id,
            name: details.plan.name.clone(),
            status: status(details),
        }
    }
}

#[derive(Serialize, ToSchema)]
pub struct RemainingCredits {
    /// The sum of the next two. It includes what is held.
    total_remaining: ExactMoney,
    cycle_remaining: ExactMoney,
    bundle_remaining: ExactMoney,
    /// What open holds reserve.
    held: ExactMoney,
}

impl From<&Credits> for RemainingCredits {
    fn from(credits: &Credits) -> Self {
        Self {
            total_remaining: ExactMoney(credits.total()),
            cycle_remaining: ExactMoney(credits.cycle),
            bundle_remaining: ExactMoney(credits.bundle),
            held: ExactMoney(credits.held),
        }
    }
}

#[derive(Serialize, ToSchema)]
struct SubscriptionCredits {
    #[serde(flatten)]
    remaining: RemainingCredits,
    cycle_rollover: Rollover,
    bundle_rollover: Rollover,
}

#[derive(Serialize, ToSchema)]
struct PlanTerms {
    name: String,
    period_amount: Money,
    included_credit: Money,
    billing_interval: BillingInterval,
    rollover_type: Rollover,
    bundle_rollover_type: Rollover,
}

/// The fields after `effective_at` are those of a downgrade's target, and absent otherwise.
#[derive(Serialize, ToSchema)]
struct PendingChange {
    r#type: PendingChangeType,
    effective_at: Timestamp,
    #[serde(skip_serializing_if = "Option::is_none")]
    plan_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    subscription_config_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    period_amount: Option<Money>,
    #[serde(skip_serializing_if = "Option::is_none")]
    included_credit: Option<Money>,
}

impl PendingChange {
    fn new(target: Option<&Plan>, effective_at: Timestamp) -> Self {
        Self {
            r#type: target
                .map_or(PendingChangeType::Cancellation, |_| PendingChangeType::Downgrade),
            effective_at,
            plan_id: target.map(|plan| plan.id.to_string()),
            subscription_config_id: target.map(|plan| plan.id.to_string()),
            name: target.map(|plan| plan.name.clone()),
            period_amount: target.map(|plan| Money(plan.period_amount)),
            included_credit: target.map(|plan| Money(plan.included_credit)),
        }
    }
}

#[derive(Serialize, ToSchema)]
pub struct Subscription {
    #[serde(flatten)]
    summary: SubscriptionSummary,
    customer_id: String,
    /// The legacy spelling of `customer_id`.
    connection_id: String,
    billing_interval: BillingInterval,
    period_amount: Money,
    included_credit: Money,
    plan: PlanTerms,
    /// `null` once it has ended.
    #[schema(required)]
    cycle_start_at: Option<Timestamp>,
    #[schema(required)]
    cycle_end_at: Option<Timestamp>,
    credits: SubscriptionCredits,
    /// Usage that credit did not cover and the card has not yet paid.
    owed: ExactMoney,
    payment_status: PaymentStanding,
    #[schema(required)]
    pending_change: Option<PendingChange>,
    #[schema(required)]
    auto_top_up_bundle_id: Option<String>,
    auto_top_up_threshold: Money,
    started_at: Timestamp,
    /// When it ended.
    #[schema(required)]
    cancelled_at: Option<Timestamp>,
}

impl From<&SubscriptionDetails> for Subscription {
    fn from(details: &SubscriptionDetails) -> Self {
        let SubscriptionDetails { subscription, plan, .. } = details;
        let is_running = subscription.ended_at.is_none();
        let cycle_end = Timestamp(subscription.cycle.end());
        let customer_id = subscription.customer_id.to_string();
        Self {
            summary: details.into(),
            connection_id: customer_id.clone(),
            customer_id,
            billing_interval: plan.billing_interval,
            period_amount: Money(plan.period_amount),
            included_credit: Money(plan.included_credit),
            plan: PlanTerms {
                name: plan.name.clone(),
                period_amount: Money(plan.period_amount),
                included_credit: Money(plan.included_credit),
                billing_interval: plan.billing_interval,
                rollover_type: plan.rollover_type,
                bundle_rollover_type: plan.bundle_rollover_type,
            },
            cycle_start_at: is_running.then(|| Timestamp(subscription.cycle.start())),
            cycle_end_at: is_running.then_some(cycle_end),
            credits: SubscriptionCredits {
                remaining: (&details.credits).into(),
                cycle_rollover: plan.rollover_type,
                bundle_rollover: plan.bundle_rollover_type,
            },
            owed: ExactMoney(details.owed),
            payment_status: if details.past_due {
                PaymentStanding::PastDue
            } else {
                PaymentStanding::Ok
            },
            pending_change: subscription
                .pending_change
                .map(|_| PendingChange::new(details.downgrade_to.as_ref(), cycle_end)),
            auto_top_up_bundle_id: subscription.auto_top_up_bundle_id.map(|id| id.to_string()),
            auto_top_up_threshold: Money(subscription.auto_top_up_threshold),
            started_at: Timestamp(subscription.started_at),
            cancelled_at: subscription.ended_at.map(Timestamp),
        }
    }
}

#[derive(Serialize, ToSchema)]
pub struct CurrentSubscription {
    /// `null` if none is running.
    #[schema(required)]
    subscription: Option<Subscription>,
}

impl From<Option<&SubscriptionDetails>> for CurrentSubscription {
    fn from(details: Option<&SubscriptionDetails>) -> Self {
        Self { subscription: details.map(Subscription::from) }
    }
}
