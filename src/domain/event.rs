//! What a merchant's own systems are told. An event carries its subject as it was at that moment.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::calendar::Time;
use super::charge::Charge;
use super::credit::subscription::SubscriptionDetails;
use super::customer::Customer;
use super::ids::CustomerId;
use super::merchant::Merchant;
use super::product::listing::Product;
use super::product::order::CheckoutNews;
use super::product::plan::ProductPlan;
use super::product::purchase::PurchaseDetails;
use super::product::wallet::WalletNews;
use super::webhook::merged::UsageTotals;

crate::words! {
    pub enum EventKind {
        CustomerCreated = "customer.created",
        CustomerUpdated = "customer.updated",
        CustomerDeleted = "customer.deleted",
        SubscriptionCreated = "subscription.created",
        SubscriptionRenewed = "subscription.renewed",
        SubscriptionUpgraded = "subscription.upgraded",
        SubscriptionDowngraded = "subscription.downgraded",
        ChangeScheduled = "subscription.change_scheduled",
        ChangeDropped = "subscription.change_dropped",
        SubscriptionPastDue = "subscription.past_due",
        SubscriptionRecovered = "subscription.recovered",
        SubscriptionEnded = "subscription.ended",
        CreditsAdded = "credits.added",
        CreditsLow = "credits.low",
        CreditsExhausted = "credits.exhausted",
        ChargeSucceeded = "charge.succeeded",
        ChargeDeclined = "charge.declined",
        ChargeRefunded = "charge.refunded",
        ChargeRefundFailed = "charge.refund_failed",
        ChargeDisputed = "charge.disputed",
        PurchaseCreated = "purchase.created",
        /// A suspended purchase got its card.
        PurchaseActivated = "purchase.activated",
        /// A change of plan was scheduled or dropped, or what was past due was paid.
        PurchaseUpdated = "purchase.updated",
        PurchaseTrialEnding = "purchase.trial_ending",
        PurchaseTrialConverted = "purchase.trial_converted",
        PurchaseSuspended = "purchase.suspended",
        PurchasePastDue = "purchase.past_due",
        PurchaseCancellationScheduled = "purchase.cancellation_scheduled",
        PurchaseCancelled = "purchase.cancelled",
        PurchaseReactivated = "purchase.reactivated",
        PurchaseExpired = "purchase.expired",
        PurchaseRenewed = "purchase.renewed",
        PurchasePlanChanged = "purchase.plan_changed",
        UsageCharged = "usage.charged",
        UsageReset = "usage.reset",
        WalletToppedUp = "customer.credit.topped_up",
        WalletGranted = "customer.credit.granted",
        WalletLow = "customer.credit.low_balance",
        WalletExhausted = "customer.credit.exhausted",
        WalletRechargeFailed = "customer.credit.auto_topup_failed",
        CheckoutCreated = "checkout_session.created",
        CheckoutCompleted = "checkout_session.completed",
        CheckoutExpired = "checkout_session.expired",
        ProductCreated = "product.created",
        ProductUpdated = "product.updated",
        ProductArchived = "product.archived",
        PlanCreated = "plan.created",
        PlanUpdated = "plan.updated",
        PlanArchived = "plan.archived",
        BalanceUpdated = "customer.wallet.balance.updated",
        WalletDebited = "customer.credit.debited",
        UsageRecorded = "usage.recorded",
        SubscriptionUpdated = "subscription.updated",
        ChargeDisputeClosed = "charge.dispute_closed",
        ChargeVoided = "charge.voided",
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Event {
    pub customer_id: CustomerId,
    /// Its position among the customer's entries and events.
    pub sequence: i64,
    pub kind: EventKind,
    pub subject: Subject,
    pub created_at: Time,
}

impl Event {
    /// Stands for the customer in events about products and plans, which have none.
    pub const NO_CUSTOMER: CustomerId = CustomerId(uuid::Uuid::nil());

    /// The events of the edit that `merchant`'s catalog is about to get, ordered by its version.
    pub fn of_catalog(
        news: Vec<(EventKind, Subject)>,
        merchant: &Merchant,
        now: Time,
    ) -> Vec<Self> {
        // An edit changes one product, and so far fewer than a thousand plans.
        let sequences = (merchant.catalog_version + 1) * 1_000..;
        let event = |(sequence, (kind, subject))| Self {
            customer_id: Self::NO_CUSTOMER,
            sequence,
            kind,
            subject,
            created_at: now,
        };
        sequences.zip(news).map(event).collect()
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Subject {
    Customer { customer: Arc<Customer>, subscription: Option<Box<SubscriptionDetails>> },
    Subscription(Box<SubscriptionDetails>),
    Charge(Box<Charge>),
    Purchase(Box<PurchaseDetails>),
    Wallet(WalletNews),
    Checkout(CheckoutNews),
    Product(Box<Product>),
    Plan { plan: Box<ProductPlan>, is_default: bool },
    Usage { customer: Arc<Customer>, totals: UsageTotals },
}

impl Subject {
    /// The customer as they were, if it holds them.
    pub(crate) fn customer(&self) -> Option<&Customer> {
        match self {
            Self::Customer { customer, .. } | Self::Usage { customer, .. } => Some(customer),
            Self::Purchase(details) => Some(&details.customer),
            Self::Wallet(news) => Some(&news.customer),
            Self::Subscription(_) | Self::Charge(_) | Self::Checkout(_) => None,
            Self::Product(_) | Self::Plan { .. } => None,
        }
    }
}
