//! Purchases.

use super::plan::SnapshotView;
use crate::api::wire::Timestamp;
use crate::domain::currency::Currency;
use crate::domain::product::credits;
use crate::domain::product::purchase::{PurchaseDetails, PurchaseStatus};
use crate::domain::product::terms::BillingCycle;

view! {
    /// In the running period, or in the last one.
    UsageView as SdkPurchaseUsage {
        /// Every unit that was reported.
        used: i64,
        /// Those of them that were beyond a cap or the wallet.
        unbilled_units: i64,
        /// Those that the period's end will bill.
        overage_units: i64,
        overage_credits: i64,
        /// `overageCredits` in whole US cents.
        overage_cost: i64,
        /// Unused units that earlier periods passed on.
        carried_over_units: i64,
    } optional {
        period_start: Timestamp,
        period_end: Timestamp,
    }
}

view! {
    PurchaseView as SdkPurchase {
        #[schema(examples("pur_9D3VB6NA"))]
        reference: String,
        /// What the purchase's charges and ledger entries call it.
        subscription_id: String,
        customer_ref: String,
        customer_email: String,
        product_ref: String,
        product_name: String,
        plan_ref: String,
        /// Inside a customer, `trialing` and `past_due` show as `active`.
        status: PurchaseStatus,
        /// The true status, everywhere.
        billing_status: PurchaseStatus,
        /// The fee, in the smallest unit of `currency`.
        amount: i64,
        /// The same as `amount`: no currency is converted.
        original_amount: i64,
        currency: String,
        is_recurring: bool,
        /// Whether it is set to go on from period to period.
        auto_renew: bool,
        plan_snapshot: SnapshotView,
        usage: UsageView,
        start_date: Timestamp,
        created_at: Timestamp,
    } optional {
        pricing_tier: String,
        billing_cycle: BillingCycle,
        /// The plan that takes over at the period's end.
        pending_plan_ref: String,
        /// When it ended, or is known to end.
        end_date: Timestamp,
        trial_ends_at: Timestamp,
        next_billing_date: Timestamp,
        paid_at: Timestamp,
        cancelled_at: Timestamp,
        cancellation_reason: String,
    }
}

impl From<&PurchaseDetails> for PurchaseView {
    fn from(details: &PurchaseDetails) -> Self {
        let PurchaseDetails { purchase, customer, tally, .. } = details;
        let (offer, span, cancellation) = (&purchase.offer, purchase.span, &purchase.cancellation);
        let is_recurring = !offer.terms.is_one_time();
        let excess = purchase.excess(tally.units);
        let usage = UsageView {
            used: tally.used(),
            unbilled_units: tally.unbilled,
            overage_units: excess.units,
            overage_credits: credits::from_dollars(excess.cost),
            overage_cost: Currency::USD.minor(excess.cost),
            carried_over_units: span.map_or(0, |span| span.carried),
            period_start: span.map(|span| Timestamp(span.cycle.start())),
            period_end: span.map(|span| Timestamp(span.until)),
        };
        let goes_on = purchase.is_running() && cancellation.is_none();
        Self {
            reference: purchase.reference.clone(),
            subscription_id: purchase.id.to_string(),
            customer_ref: customer.reference.clone(),
            customer_email: customer.email.clone().unwrap_or_default(),
            product_ref: offer.item.product_id.reference(),
            product_name: details.product_name.clone(),
            plan_ref: offer.item.plan_id.reference(),
            status: purchase.status,
            billing_status: purchase.status,
            amount: offer.currency.minor(offer.fee),
            original_amount: offer.currency.minor(offer.fee),
            currency: offer.currency.to_string(),
            is_recurring,
            auto_renew: is_recurring && offer.terms.auto_renew && goes_on,
            plan_snapshot: offer.into(),
            usage,
            start_date: Timestamp(purchase.started_at),
            created_at: Timestamp(purchase.started_at),
            pricing_tier: offer.tier.clone(),
            billing_cycle: offer.terms.billing_cycle.filter(|_| is_recurring),
            pending_plan_ref: purchase
                .pending_change
                .as_ref()
                .map(|it| it.item.plan_id.reference()),
            end_date: purchase.ends_at().map(Timestamp),
            trial_ends_at: span.filter(|span| span.is_trial).map(|span| Timestamp(span.until)),
            next_billing_date: purchase.renews_at().map(Timestamp),
            paid_at: purchase.paid_at.map(Timestamp),
            cancelled_at: cancellation.as_ref().map(|it| Timestamp(it.asked_at)),
            cancellation_reason: cancellation.as_ref().and_then(|it| it.reason.clone()),
        }
    }
}

impl PurchaseView {
    /// The vendor's SDK lets in only `active`, so whatever gives access shows as that.
    pub fn for_access(details: &PurchaseDetails) -> Self {
        let view = Self::from(details);
        match view.status {
            PurchaseStatus::Trialing | PurchaseStatus::PastDue => {
                Self { status: PurchaseStatus::Active, ..view }
            }
            _ => view,
        }
    }
}
