//! What a plan promises and costs: the part of it that a purchase freezes.
//!
//! Prices and fees are in the smallest unit of their currency, and rates in credits.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::credits;
use crate::domain::calendar::Period;
use crate::domain::currency::Currency;
use crate::domain::free_json;
use crate::domain::quantity::Quantity;
use crate::domain::tiers::Tier;

/// Free-form JSON that is the merchant's own. A stored field of it is read by `free_json`.
pub type Document = Map<String, Value>;

crate::words! {
    pub enum PlanType {
        Recurring = "recurring",
        UsageBased = "usage-based",
        Hybrid = "hybrid",
        OneTime = "one-time",
    }
}

crate::words! {
    pub enum BillingCycle {
        Weekly = "weekly",
        Monthly = "monthly",
        Quarterly = "quarterly",
        Yearly = "yearly",
        Custom = "custom",
    }
}

crate::words! {
    pub enum BillingModel {
        PrePaid = "pre-paid",
        PostPaid = "post-paid",
    }
}

crate::words! {
    pub enum ProrationMethod {
        Full = "full",
        Proportional = "proportional",
        None = "none",
    }
}

crate::words! {
    pub enum BillingStrategy {
        Combined = "combined",
        RecurringFirst = "recurring_first",
        UsageFirst = "usage_first",
    }
}

crate::words! {
    /// Kept for the merchant: no tax is collected.
    pub enum TaxBehavior {
        Auto = "auto",
        Inclusive = "inclusive",
        Exclusive = "exclusive",
    }
}

/// A plan's fees in one currency.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct PricingOption {
    pub currency: Currency,
    pub price: i64,
    pub base_price: Option<i64>,
    pub setup_fee: Option<i64>,
    pub default: bool,
}

impl PricingOption {
    pub(crate) fn blank(currency: Currency) -> Self {
        Self { currency, price: 0, base_price: None, setup_fee: None, default: false }
    }
}

/// A level of a recurring plan, which the customer picks at checkout.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct PricingTier {
    pub name: String,
    pub price: i64,
    #[serde(default, deserialize_with = "free_json::value")]
    pub features: Option<Value>,
}

/// The rate for a range of the units beyond the included ones. Both bounds are inclusive.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct UsageTier {
    pub name: Option<String>,
    pub min_usage: i64,
    pub max_usage: Option<i64>,
    pub credits_per_unit: i64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct OveragePolicy {
    pub allow_overage: bool,
    pub overage_rate: Option<i64>,
    pub max_overage: Option<i64>,
}

impl OveragePolicy {
    /// What a plan without a policy allows.
    pub(crate) const UNLIMITED: Self =
        Self { allow_overage: true, overage_rate: None, max_overage: None };
}

/// Caps beside `limit`. As there, 0 means none.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Limits {
    pub max_transactions: Option<i64>,
    pub max_usage: Option<i64>,
    /// Whatever else the merchant put here.
    #[serde(default, deserialize_with = "free_json::object")]
    pub other: Document,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Terms {
    pub name: String,
    pub description: Option<String>,
    pub plan_type: PlanType,
    pub currency: Currency,
    pub price: i64,
    pub base_price: Option<i64>,
    pub setup_fee: i64,
    pub pricing_options: Vec<PricingOption>,
    pub pricing_tiers: Vec<PricingTier>,
    pub tax_behavior: Option<TaxBehavior>,
    pub billing_cycle: Option<BillingCycle>,
    pub billing_cycle_days: Option<u32>,
    pub billing_model: Option<BillingModel>,
    pub billing_strategy: BillingStrategy,
    pub proration: ProrationMethod,
    pub trial_days: u32,
    pub auto_renew: bool,
    pub cancellation_notice_days: u32,
    /// 0 means never.
    pub access_expiry_days: Option<u32>,
    /// A one-time plan can be bought again.
    pub is_recurring: bool,
    pub credits_per_unit: i64,
    pub limit: i64,
    pub free_units: i64,
    pub rollover_unused_units: bool,
    pub usage_tiers: Vec<UsageTier>,
    pub overage_policy: Option<OveragePolicy>,
    pub limits: Option<Limits>,
    #[serde(default, deserialize_with = "free_json::value")]
    pub features: Option<Value>,
}

impl Terms {
    pub const CUSTOM_CYCLE_DAYS: u32 = 30;

    /// A free plan with every default.
    pub fn new(plan_type: PlanType) -> Self {
        let name = match plan_type {
            PlanType::Recurring => "Recurring plan",
            PlanType::UsageBased => "Usage-based plan",
            PlanType::Hybrid => "Hybrid plan",
            PlanType::OneTime => "One-time plan",
        };
        Self {
            name: name.to_owned(),
            description: None,
            plan_type,
            currency: Currency::USD,
            price: 0,
            base_price: None,
            setup_fee: 0,
            pricing_options: Vec::new(),
            pricing_tiers: Vec::new(),
            tax_behavior: None,
            billing_cycle: None,
            billing_cycle_days: None,
            billing_model: None,
            billing_strategy: BillingStrategy::Combined,
            proration: ProrationMethod::Full,
            trial_days: 0,
            auto_renew: true,
            cancellation_notice_days: 1,
            access_expiry_days: None,
            is_recurring: false,
            credits_per_unit: 0,
            limit: 0,
            free_units: 0,
            rollover_unused_units: false,
            usage_tiers: Vec::new(),
            overage_policy: None,
            limits: None,
            features: None,
        }
    }

    pub fn is_one_time(&self) -> bool {
        self.plan_type == PlanType::OneTime
    }

    /// The fee for a period in the plan's own currency, before any pricing tier.
    pub fn fee(&self) -> i64 {
        self.fee_of(self.price, self.base_price)
    }

    pub(crate) fn fee_of(&self, price: i64, base_price: Option<i64>) -> i64 {
        base_price.filter(|_| self.plan_type == PlanType::Hybrid).unwrap_or(price)
    }

    /// Whether any price, fee or credit rate is above 0.
    pub fn requires_payment(&self) -> bool {
        let options = self.pricing_options.iter();
        let options = options.flat_map(|it| [Some(it.price), it.base_price, it.setup_fee]);
        [self.price, self.setup_fee, self.credits_per_unit]
            .into_iter()
            .chain(self.base_price)
            .chain(self.overage_policy.and_then(|policy| policy.overage_rate))
            .chain(options.flatten())
            .chain(self.pricing_tiers.iter().map(|tier| tier.price))
            .chain(self.usage_tiers.iter().map(|tier| tier.credits_per_unit))
            .any(|figure| figure > 0)
    }

    /// The length of a period. A one-time plan has none.
    pub fn period(&self) -> Option<Period> {
        let period = match self.billing_cycle.unwrap_or(BillingCycle::Monthly) {
            BillingCycle::Weekly => Period::Days(7),
            BillingCycle::Monthly => Period::Months(1),
            BillingCycle::Quarterly => Period::Months(3),
            BillingCycle::Yearly => Period::Months(12),
            BillingCycle::Custom => {
                Period::Days(self.billing_cycle_days.unwrap_or(Self::CUSTOM_CYCLE_DAYS))
            }
        };
        (!self.is_one_time()).then_some(period)
    }

    pub fn is_post_paid(&self) -> bool {
        self.plan_type == PlanType::UsageBased && self.billing_model == Some(BillingModel::PostPaid)
    }

    /// The credits that each unit takes from the wallet, if it takes any.
    pub fn wallet_rate(&self) -> Option<i64> {
        let pre_paid = self.plan_type == PlanType::UsageBased && !self.is_post_paid();
        (pre_paid && self.credits_per_unit > 0).then_some(self.credits_per_unit)
    }

    /// The most units that a hybrid plan allows beyond the included ones, if there is a most.
    pub(crate) fn overage_cap(&self) -> Option<i64> {
        let policy = self.overage_policy?;
        if policy.allow_overage { policy.max_overage } else { Some(0) }
    }

    pub(crate) fn overage_rate(&self) -> Option<i64> {
        self.overage_policy?.overage_rate
    }

    /// The rate for units beyond the included ones, where there are no usage tiers.
    pub(crate) fn flat_rate(&self) -> i64 {
        self.overage_rate().unwrap_or(self.credits_per_unit)
    }

    /// Sets that rate in the field that gives it, and in the other if that repeated it.
    pub(crate) fn set_flat_rate(&mut self, rate: i64) {
        if self.credits_per_unit == self.flat_rate() {
            self.credits_per_unit = rate;
        }
        if let Some(OveragePolicy { overage_rate: Some(old), .. }) = &mut self.overage_policy {
            *old = rate;
        }
    }

    /// Whether usage can leave something to pay at a period's end.
    pub fn bills_in_arrears(&self) -> bool {
        let priced = match self.usage_tiers.as_slice() {
            [] => self.flat_rate() > 0,
            tiers => tiers.iter().any(|tier| tier.credits_per_unit > 0),
        };
        let hybrid = self.plan_type == PlanType::Hybrid && self.overage_cap() != Some(0);
        priced && (hybrid || self.is_post_paid())
    }

    /// The rates, in dollars, for the units beyond the included ones.
    pub fn overage_tiers(&self) -> Vec<Tier> {
        let tier = |used_before: i64, rate| Tier {
            start: Quantity::whole(used_before.max(0)),
            rate: credits::to_dollars(rate),
        };
        match self.usage_tiers.as_slice() {
            [] => vec![tier(0, self.flat_rate())],
            tiers => tiers.iter().map(|it| tier(it.min_usage - 1, it.credits_per_unit)).collect(),
        }
    }
}
