//! A customer's purchase of a plan.

use std::sync::Arc;

use chrono::Duration;
use serde::{Deserialize, Serialize};

use super::allowance::Tally;
use super::offer::Offer;
use super::terms::{ProrationMethod, Terms};
use crate::domain::account::Account;
use crate::domain::calendar::{Cycle, Time};
use crate::domain::catalog::Catalog;
use crate::domain::charge::Charge;
use crate::domain::customer::Customer;
use crate::domain::ids::{ChargeId, CustomerId, ProductId, SubscriptionId};
use crate::domain::money::Amount;
use crate::domain::refusal::Refusal;

crate::words! {
    pub enum PurchaseStatus {
        Trialing = "trialing",
        Active = "active",
        /// A charge for the product was declined and is still open.
        PastDue = "past_due",
        /// Its trial ended with no card to charge.
        Suspended = "suspended",
        Cancelled = "cancelled",
        Expired = "expired",
    }
}

/// A trial or a billing period.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Span {
    pub cycle: Cycle,
    /// The cycle's end, or a known end of the purchase that cuts it short.
    pub until: Time,
    pub is_trial: bool,
    /// Units that earlier periods left unused.
    pub carried: i64,
    /// Units that were billed when an earlier purchase left this period.
    pub billed: i64,
}

/// A charge's part in paying for the running period.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Funding {
    pub charge_id: ChargeId,
    pub amount: Amount,
    /// What had been refunded of the charge when this part was worked out. Only release 1 reads it.
    pub refunded: Amount,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cancellation {
    pub asked_at: Time,
    pub effective_at: Time,
    pub reason: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Purchase {
    pub id: SubscriptionId,
    pub reference: String,
    pub customer_id: CustomerId,
    pub offer: Offer,
    pub status: PurchaseStatus,
    /// Counts against the plan's quantity, as a return to the same recurring plan does not.
    pub is_sale: bool,
    /// None for a one-time purchase, and while suspended.
    pub span: Option<Span>,
    /// Oldest first. Only a plan that prorates keeps it.
    pub funding: Vec<Funding>,
    /// Fees that wait: too small to charge, or due while an earlier one was unpaid.
    pub deferred_fee: Amount,
    /// The plan that takes over at the period's end.
    pub pending_change: Option<Offer>,
    /// When that takes over, if it has to wait for the notice period.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub change_at: Option<Time>,
    /// When free access expires that an earlier purchase of the plan began.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub access_ends_at: Option<Time>,
    pub cancellation: Option<Cancellation>,
    /// When the merchant is to be told that the trial is ending.
    pub remind_at: Option<Time>,
    /// The last period's usage, once the purchase has ended.
    pub last_tally: Option<Tally>,
    pub started_at: Time,
    pub paid_at: Option<Time>,
    pub ended_at: Option<Time>,
}

impl Purchase {
    /// How long before a trial's end the merchant is told of it.
    pub(crate) const TRIAL_WARNING: Duration = Duration::days(3);

    pub fn terms(&self) -> &Terms {
        &self.offer.terms
    }

    pub fn product_id(&self) -> ProductId {
        self.offer.item.product_id
    }

    pub fn is_running(&self) -> bool {
        self.ended_at.is_none()
    }

    pub fn is_in_trial(&self) -> bool {
        self.span.is_some_and(|span| span.is_trial)
    }

    pub(crate) fn prorates(&self) -> bool {
        self.terms().proration == ProrationMethod::Proportional && !self.terms().is_one_time()
    }

    pub(crate) fn expires_at(&self) -> Option<Time> {
        let days = self.terms().access_expiry_days.filter(|days| *days > 0);
        self.access_ends_at.or(days.map(|days| self.started_at + Duration::days(days.into())))
    }

    /// When it ends if nobody cancels it.
    pub(crate) fn runs_out_at(&self) -> Option<Time> {
        let last_span = self.span.filter(|span| !span.is_trial && !self.terms().auto_renew);
        self.expires_at().into_iter().chain(last_span.map(|span| span.cycle.end())).min()
    }

    /// When it ended, or when it is known to end.
    pub fn ends_at(&self) -> Option<Time> {
        let cancelled = self.cancellation.as_ref().map(|it| it.effective_at);
        self.ended_at.or_else(|| self.runs_out_at().into_iter().chain(cancelled).min())
    }

    /// When the pending change of plan takes effect.
    pub fn changes_at(&self) -> Option<Time> {
        self.pending_change.as_ref().and(self.change_at.or(self.boundary()))
    }

    /// The days of notice that leaving needs. A trial and a plan with no fee need none.
    pub(crate) fn notice_days(&self) -> u32 {
        let is_paid = self.span.is_some_and(|span| !span.is_trial) && self.offer.fee.is_positive();
        if is_paid { self.terms().cancellation_notice_days } else { 0 }
    }

    /// When the customer can leave if they ask at `now`. Notice that they gave earlier still counts.
    pub(crate) fn can_leave_at(&self, now: Time) -> Time {
        let given = self.cancellation.as_ref().map(|it| it.effective_at).or(self.change_at);
        let notice = now + Duration::days(self.notice_days().into());
        let earliest = given.unwrap_or(self.boundary().map_or(notice, |end| end.max(notice)));
        self.runs_out_at().map_or(earliest, |end| end.min(earliest))
    }

    /// The start of the next period, if there is to be one.
    pub fn renews_at(&self) -> Option<Time> {
        let until = self.span.filter(|_| self.is_running())?.until;
        let goes_on = self.pending_change.is_some() || self.ends_at().is_none_or(|end| end > until);
        goes_on.then_some(until)
    }

    /// When the running period ends, or with none, the purchase.
    pub(crate) fn boundary(&self) -> Option<Time> {
        self.span.map(|span| span.until).or_else(|| self.expires_at())
    }

    /// When time alone next changes it.
    pub fn due_at(&self) -> Option<Time> {
        self.boundary().into_iter().chain(self.remind_at).min().filter(|_| self.is_running())
    }

    /// Makes `span` the running one, up to its cycle's end, the purchase's, or a change after notice.
    pub(crate) fn enter(&mut self, span: Span) {
        self.span = Some(span);
        let until =
            self.ends_at().into_iter().chain(self.change_at).fold(span.cycle.end(), Time::min);
        self.span = Some(Span { until, ..span });
    }

    /// The fee for the running period, as far as it goes.
    pub(crate) fn current_fee(&self) -> Amount {
        match self.span {
            Some(span) if !span.is_trial => self.offer.fee_until(&span.cycle, span.until),
            None if self.terms().is_one_time() => self.offer.fee,
            _ => Amount::ZERO,
        }
    }

    /// The fees of the periods that have begun since its first.
    pub(crate) fn fees_after_first_period(&self) -> Amount {
        let Some(whole) = self.span.and_then(|span| span.cycle.index.checked_sub(1)) else {
            return Amount::ZERO;
        };
        Amount::from_picos(self.offer.fee.picos() * i128::from(whole)) + self.current_fee()
    }

    /// When its present period began, or with none, the purchase.
    pub(crate) fn period_start(&self) -> Time {
        self.span.map_or(self.started_at, |span| span.cycle.start())
    }

    pub fn not_found() -> Refusal {
        Refusal::not_found("Purchase")
    }
}

impl Span {
    pub(crate) fn of(cycle: Cycle) -> Self {
        Self { cycle, until: cycle.end(), is_trial: false, carried: 0, billed: 0 }
    }
}

/// A purchase at one moment, with all that a caller is shown of it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PurchaseDetails {
    pub purchase: Arc<Purchase>,
    pub customer: Arc<Customer>,
    pub product_name: String,
    pub tally: Tally,
}

impl Account {
    /// Oldest first.
    pub fn running_purchases(&self) -> impl Iterator<Item = &Arc<Purchase>> {
        self.purchases.iter().filter(|purchase| purchase.is_running())
    }

    /// How one of this customer's purchases stands, running or ended.
    pub fn purchase_details(&self, purchase: &Arc<Purchase>, catalog: &Catalog) -> PurchaseDetails {
        PurchaseDetails {
            purchase: purchase.clone(),
            customer: self.customer.clone(),
            product_name: catalog.products.get(purchase.product_id()).product.name.clone(),
            tally: purchase.last_tally.unwrap_or_else(|| self.tally(purchase.id)),
        }
    }

    /// Whether a closed charge has to stay with the account, for a change of plan to refund it.
    pub fn is_funded_by(&self, charge: ChargeId) -> bool {
        self.running_purchases().flat_map(|it| &it.funding).any(|it| it.charge_id == charge)
    }

    /// Whether a charge for the product, of any purchase, was declined and is still open.
    pub fn is_past_due_on(&self, product: ProductId) -> bool {
        let overdue = self.overdue_charges();
        overdue.filter_map(Charge::item).any(|item| item.product_id == product)
    }
}

#[doc(hidden)]
pub use self::PurchaseDetails as PurchaseStanding;
