//! Checkouts: an order that the merchant offers and the customer accepts, paying first.

use chrono::Duration;
use serde::{Deserialize, Serialize};

use super::account::Account;
use super::calendar::Time;
use super::charge::{Charge, ChargeKind, Line};
use super::credit::order::CreditOrder;
use super::credit::plan::CHARGEABLE;
use super::currency::Currency;
use super::ids::{CheckoutId, CustomerId, PaymentId, SubscriptionId};
use super::money::Amount;
use super::payment::{Payment, PaymentKind};
use super::product::order::ProductOrder;
use super::refusal::Refusal;

pub const CHECKOUT_LIFETIME: Duration = Duration::minutes(60);

/// What a checkout sells.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Order {
    /// Nothing: it saves or replaces a card.
    Card,
    /// Nothing new: it collects the declined charges while the customer is there to answer their bank.
    Overdue,
    Credit(CreditOrder),
    Product(ProductOrder),
}

/// What the page asks the customer, where the order leaves it open.
#[derive(Debug, Clone, Default)]
pub struct Choices {
    pub email: Option<String>,
    /// In dollars.
    pub amount: Option<Amount>,
    pub plan_ref: Option<String>,
    pub pricing_tier: Option<String>,
    pub currency: Option<Currency>,
}

impl Choices {
    pub(super) fn top_up_amount(&self) -> Result<Amount, Refusal> {
        let amount =
            self.amount.ok_or_else(|| Refusal::invalid("amount", "is required for a top-up"))?;
        amount
            .is_chargeable()
            .then_some(amount)
            .ok_or_else(|| Refusal::invalid("amount", CHARGEABLE))
    }
}

crate::words! {
    pub enum CheckoutStatus {
        Open = "open",
        Completed = "completed",
        Expired = "expired",
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Checkout {
    pub id: CheckoutId,
    pub order: Order,
    /// The one that the merchant named, or the one made for the first payment.
    pub customer_id: Option<CustomerId>,
    pub names_customer: bool,
    /// The site that may frame the page and receive its messages.
    pub origin_url: Option<String>,
    pub success_url: Option<String>,
    pub cancel_url: Option<String>,
    pub created_at: Time,
    pub expires_at: Time,
    pub completed_at: Option<Time>,
}

impl Checkout {
    pub fn new(id: CheckoutId, order: Order, customer_id: Option<CustomerId>, now: Time) -> Self {
        Self {
            id,
            order,
            customer_id,
            names_customer: customer_id.is_some(),
            origin_url: None,
            success_url: None,
            cancel_url: None,
            created_at: now,
            expires_at: now + CHECKOUT_LIFETIME,
            completed_at: None,
        }
    }

    pub fn status(&self, now: Time) -> CheckoutStatus {
        match self.completed_at {
            Some(_) => CheckoutStatus::Completed,
            None if now >= self.expires_at => CheckoutStatus::Expired,
            None => CheckoutStatus::Open,
        }
    }

    /// The customer, once the merchant can know of them.
    pub fn known_customer(&self) -> Option<CustomerId> {
        self.customer_id.filter(|_| self.names_customer || self.completed_at.is_some())
    }

    pub fn expired() -> Refusal {
        Refusal::conflict("checkout_expired", "This checkout has expired")
    }
}

/// The end of a checkout: it completed, or it was paid for in vain and expires.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Closing {
    pub id: CheckoutId,
    pub completed: bool,
    pub at: Time,
}

/// What an order would cost now.
#[derive(Debug, Clone, PartialEq)]
pub struct Quote {
    pub kind: ChargeKind,
    pub subscription_id: Option<SubscriptionId>,
    pub currency: Currency,
    pub lines: Vec<Line>,
    /// A card must be on file even if nothing is due.
    pub needs_card: bool,
}

impl Quote {
    pub fn total(&self) -> Amount {
        self.lines.iter().map(|line| line.amount).sum()
    }
}

/// What an order would do now, from a dry run of its checkout.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Preview {
    /// With the customer's choices filled in.
    pub order: Order,
    pub quote: Quote,
    /// Declined charges that are collected first.
    pub arrears: Vec<Charge>,
    /// Every payment and refund that it would start, in order.
    pub payments: Vec<Payment>,
    /// The account afterwards. The ids of what is new in it are made up.
    pub account: Account,
}

impl Preview {
    /// What would go back to the customer, in the quote's currency.
    pub fn refund(&self) -> Amount {
        let refunds = self.payments.iter().filter(|it| it.kind == PaymentKind::Refund);
        refunds.filter(|it| it.currency == self.quote.currency).map(|it| it.amount).sum()
    }
}

/// How far a checkout has come. Unless it is done, settle the payment and check out again.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Done,
    /// This call started a payment, for the order or for a declined charge that comes first.
    Started(PaymentId),
    /// A payment that something else started has to end first.
    Blocked(PaymentId),
}
