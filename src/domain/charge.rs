//! A charge: an amount that a customer is asked for, over one attempt or several.

use serde::{Deserialize, Serialize};

use super::calendar::Time;
use super::checkout::Order;
use super::currency::Currency;
use super::ids::{ChargeId, CheckoutId, CustomerId, PaymentId, SubscriptionId};
use super::money::Amount;
use super::payment::{Card, PaymentStatus};
use super::product::offer::Item;
use super::refund::{Dispute, DisputeStatus, Refund};

crate::words! {
    pub enum ChargeKind {
        Subscription = "subscription",
        Renewal = "renewal",
        Upgrade = "upgrade",
        Bundle = "bundle",
        AutoTopUp = "auto_top_up",
        Overage = "overage",
        Purchase = "purchase",
        TopUp = "top_up",
    }
}

crate::words! {
    pub enum LineKind {
        /// A plan's price for a period.
        Fee = "fee",
        SetupFee = "setup_fee",
        /// Credit that is bought.
        Credit = "credit",
        /// Usage that was owed.
        Usage = "usage",
        /// The unused share of an earlier fee, which is negative.
        Proration = "proration",
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Line {
    pub kind: LineKind,
    pub description: String,
    pub amount: Amount,
}

impl Line {
    pub fn new(kind: LineKind, description: impl Into<String>, amount: Amount) -> Self {
        Self { kind, description: description.into(), amount }
    }

    pub fn usage(amount: Amount) -> Self {
        Self::new(LineKind::Usage, "Usage beyond what was included", amount)
    }
}

/// What a charge is for, which decides what its outcome does.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Purpose {
    /// An order that is fulfilled once it is paid. `new_card` is saved then too.
    Checkout {
        order: Order,
        new_card: bool,
    },
    Renewal(Grant),
    Overage,
    AutoTopUp {
        credit: Amount,
    },
    /// A purchase's fee, with any usage that is collected beside it.
    PurchaseFee(Item),
    PurchaseUsage(Item),
    /// Credits for the wallet, one for one.
    Recharge,
}

/// What becomes of a charge that is declined.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RetryPolicy {
    /// It bought something new, so it just fails.
    None,
    /// It is retried for a week, after which the subscription ends.
    Fee,
    /// It is for usage already had, and is retried until it is paid or voided.
    Debt,
}

impl Purpose {
    pub fn retry_policy(&self) -> RetryPolicy {
        match self {
            Self::Checkout { .. } | Self::AutoTopUp { .. } | Self::Recharge => RetryPolicy::None,
            Self::Renewal(_) | Self::PurchaseFee(_) => RetryPolicy::Fee,
            Self::Overage | Self::PurchaseUsage(_) => RetryPolicy::Debt,
        }
    }
}

/// The credit that a renewal granted before it was paid.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Grant {
    pub amount: Amount,
    /// Expired unspent while the first attempt was in flight.
    pub lapsed: Amount,
    /// Taken back at the first decline.
    pub withheld: Amount,
}

impl Grant {
    /// What the customer still has, or has spent, of this grant.
    pub fn outstanding(&self) -> Amount {
        self.amount - self.lapsed - self.withheld
    }
}

/// Why an attempt is made.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Trigger {
    /// The first attempt, or a retry whose day has come.
    Schedule,
    /// A new card, or the customer's deletion. The schedule stays as it is.
    Occasion,
    /// The customer is at a checkout. The schedule stays as it is.
    Checkout,
}

/// The attempt whose outcome is awaited.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct InFlight {
    pub payment_id: PaymentId,
    pub trigger: Trigger,
    pub card: Card,
}

/// The payment that settled a charge.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Paid {
    pub card: Card,
    /// The provider's id for the payment.
    pub reference: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Charge {
    pub id: ChargeId,
    pub customer_id: CustomerId,
    pub subscription_id: Option<SubscriptionId>,
    pub checkout_id: Option<CheckoutId>,
    /// For a renewal, the start of the cycle that it pays for.
    pub period_start: Option<Time>,
    pub kind: ChargeKind,
    pub purpose: Purpose,
    pub status: PaymentStatus,
    /// The sum of the lines, in whole units of `currency`.
    pub amount: Amount,
    pub currency: Currency,
    pub lines: Vec<Line>,
    /// The part of the subscription's owed that this pays.
    pub covers: Amount,
    /// Refunds that were made or are on their way.
    pub refunded: Amount,
    pub attempts: u32,
    pub in_flight: Option<InFlight>,
    pub first_declined_at: Option<Time>,
    /// Scheduled retries that have been started.
    pub retries: u32,
    pub next_attempt_at: Option<Time>,
    pub failure_code: Option<String>,
    pub paid: Option<Paid>,
    pub paid_at: Option<Time>,
    pub disputed_at: Option<Time>,
    /// Absent with `disputed_at` set, if only release 1 has heard of the dispute.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub dispute: Option<Dispute>,
    /// Oldest first. They are stored as payments.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub refunds: Vec<Refund>,
    pub created_at: Time,
}

impl Charge {
    /// The product's plan that it is for.
    pub fn item(&self) -> Option<Item> {
        match &self.purpose {
            Purpose::PurchaseFee(item) | Purpose::PurchaseUsage(item) => Some(*item),
            Purpose::Checkout { order: Order::Product(order), .. } => order.item(),
            _ => None,
        }
    }

    pub fn is_open(&self) -> bool {
        self.status == PaymentStatus::Pending
    }

    /// Declined and still open, which makes its customer past due.
    pub fn is_overdue(&self) -> bool {
        self.is_open() && self.first_declined_at.is_some()
    }

    /// When the schedule wants an attempt. It waits while another is in flight.
    pub fn retry_due_at(&self) -> Option<Time> {
        self.next_attempt_at.filter(|_| self.is_open() && self.in_flight.is_none())
    }

    pub fn dispute_status(&self) -> Option<DisputeStatus> {
        self.dispute.as_ref().map(|dispute| dispute.status)
    }

    /// What is neither refunded nor claimed by a dispute that is open or lost.
    pub fn refundable(&self) -> Amount {
        let dispute = self.dispute.as_ref().filter(|it| it.status != DisputeStatus::Won);
        (self.amount - self.refunded).less(dispute.map_or(Amount::ZERO, |it| it.amount))
    }

    pub(super) fn sum_of(&self, kind: LineKind) -> Amount {
        self.lines.iter().filter(|line| line.kind == kind).map(|line| line.amount).sum()
    }

    /// Whether it is a period's fee of this subscription or purchase.
    pub(super) fn is_fee_of(&self, id: SubscriptionId) -> bool {
        self.purpose.retry_policy() == RetryPolicy::Fee && self.subscription_id == Some(id)
    }
}

#[doc(hidden)]
pub use self::RetryPolicy as Persistence;
