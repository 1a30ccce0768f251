//! Plans, and the snapshots that purchases keep of them.

use serde_json::Value;

use super::object;
use crate::api::wire::Timestamp;
use crate::domain::product::offer::Offer;
use crate::domain::product::plan::{PlanStatus, ProductPlan};
use crate::domain::product::terms::{
    BillingCycle, BillingModel, BillingStrategy, Limits, PlanType, ProrationMethod, TaxBehavior,
    Terms,
};

/// The one meter that every merchant has.
pub const METER: &str = "requests";
pub const METER_REFERENCE: &str = "mtr_REQUESTS";

view! {
    PricingOptionView as SdkPricingOption {
        currency: String,
        price: i64,
        default: bool,
    } optional {
        base_price: i64,
        setup_fee: i64,
    }
}

view! {
    PricingTierView as SdkPricingTier {
        name: String,
        price: i64,
    } optional {
        features: Value,
    }
}

view! {
    UsageTierView as SdkUsageTier {
        min_usage: i64,
        credits_per_unit: i64,
    } optional {
        name: String,
        max_usage: i64,
    }
}

view! {
    OveragePolicyView as SdkOveragePolicy {
        allow_overage: bool,
    } optional {
        overage_rate: i64,
        max_overage: i64,
    }
}

view! {
    ProrationPolicyView as SdkProrationPolicy {
        method: ProrationMethod,
    }
}

view! {
    BillingStrategyView as SdkBillingStrategy {
        r#type: BillingStrategy,
    }
}

view! {
    AvailabilityView as SdkAvailability {
        /// The number sold.
        current_quantity: i64,
    } optional {
        start_date: Timestamp,
        end_date: Timestamp,
        max_quantity: i64,
    }
}

view! {
    /// Prices and fees are in the currency's smallest unit, and rates in credits.
    TermsView as SdkTerms {
        name: String,
        price: i64,
        currency: String,
        currency_symbol: String,
        /// Whether any price, fee or rate is above 0.
        requires_payment: bool,
        setup_fee: i64,
        trial_days: u32,
        auto_renew: bool,
        cancellation_notice_days: u32,
        /// Whether a one-time plan can be bought again.
        is_recurring: bool,
        proration_policy: ProrationPolicyView,
        billing_strategy: BillingStrategyView,
        credits_per_unit: i64,
        /// 0 is no limit.
        limit: i64,
        free_units: i64,
        rollover_unused_units: bool,
        measures: String,
        meter_ref: String,
    } optional {
        description: String,
        base_price: i64,
        billing_cycle: BillingCycle,
        /// The same as `billingCycle`.
        interval: BillingCycle,
        billing_cycle_days: u32,
        billing_model: BillingModel,
        access_expiry_days: u32,
        pricing_options: Vec<PricingOptionView>,
        pricing_tiers: Vec<PricingTierView>,
        usage_tiers: Vec<UsageTierView>,
        overage_policy: OveragePolicyView,
        tax_behavior: TaxBehavior,
        /// `maxTransactions` and `maxUsage`.
        limits: Value,
        features: Value,
    }
}

fn each<T, View>(items: &[T], view: impl Fn(&T) -> View) -> Option<Vec<View>> {
    (!items.is_empty()).then(|| items.iter().map(view).collect())
}

pub fn limits(limits: &Limits) -> Value {
    let caps = [("maxTransactions", limits.max_transactions), ("maxUsage", limits.max_usage)];
    let caps = caps.into_iter().filter_map(|(name, cap)| Some((name.to_owned(), cap?.into())));
    Value::Object(limits.other.clone().into_iter().chain(caps).collect())
}

impl From<&Terms> for TermsView {
    fn from(terms: &Terms) -> Self {
        Self {
            name: terms.name.clone(),
            price: terms.fee(),
            currency: terms.currency.to_string(),
            currency_symbol: terms.currency.symbol(),
            requires_payment: terms.requires_payment(),
            setup_fee: terms.setup_fee,
            trial_days: terms.trial_days,
            auto_renew: terms.auto_renew,
            cancellation_notice_days: terms.cancellation_notice_days,
            is_recurring: terms.is_recurring,
            proration_policy: ProrationPolicyView { method: terms.proration },
            billing_strategy: BillingStrategyView { r#type: terms.billing_strategy },
            credits_per_unit: terms.credits_per_unit,
            limit: terms.limit,
            free_units: terms.free_units,
            rollover_unused_units: terms.rollover_unused_units,
            measures: METER.into(),
            meter_ref: METER_REFERENCE.into(),
            description: terms.description.clone(),
            base_price: terms.base_price,
            billing_cycle: terms.billing_cycle,
            interval: terms.billing_cycle,
            billing_cycle_days: terms.billing_cycle_days,
            billing_model: terms.billing_model,
            access_expiry_days: terms.access_expiry_days,
            pricing_options: each(&terms.pricing_options, |option| PricingOptionView {
                currency: option.currency.to_string(),
                price: terms.fee_of(option.price, option.base_price),
                default: option.default,
                base_price: option.base_price,
                setup_fee: option.setup_fee,
            }),
            pricing_tiers: each(&terms.pricing_tiers, |tier| PricingTierView {
                name: tier.name.clone(),
                price: tier.price,
                features: tier.features.clone(),
            }),
            usage_tiers: each(&terms.usage_tiers, |tier| UsageTierView {
                min_usage: tier.min_usage,
                credits_per_unit: tier.credits_per_unit,
                name: tier.name.clone(),
                max_usage: tier.max_usage,
            }),
            overage_policy: terms.overage_policy.map(|policy| OveragePolicyView {
                allow_overage: policy.allow_overage,
                overage_rate: policy.overage_rate,
                max_overage: policy.max_overage,
            }),
            tax_behavior: terms.tax_behavior,
            limits: terms.limits.as_ref().map(limits),
            features: terms.features.clone(),
        }
    }
}

view! {
    PlanView as SdkPlan {
        #[schema(examples("pln_7K2M9QXD"))]
        reference: String,
        product_ref: String,
        r#type: PlanType,
        status: PlanStatus,
        is_active: bool,
        hidden: bool,
        default: bool,
        #[serde(flatten)]
        terms: TermsView,
        created_at: Timestamp,
        updated_at: Timestamp,
    } optional {
        /// Its name in the product's MCP configuration.
        key: String,
        max_active_users: i64,
        availability: AvailabilityView,
        metadata: Value,
        usage_tracking: Value,
        fulfillment: Value,
        warranty: Value,
        return_policy: Value,
    }
}

impl PlanView {
    pub fn new(plan: &ProductPlan, is_default: bool, sold: i64) -> Self {
        let details = &plan.details;
        Self {
            reference: plan.reference.clone(),
            product_ref: plan.product_id.reference(),
            r#type: plan.terms.plan_type,
            status: plan.status,
            is_active: plan.status == PlanStatus::Active && plan.deleted_at.is_none(),
            hidden: plan.hidden,
            default: is_default,
            terms: plan.terms.as_ref().into(),
            created_at: Timestamp(plan.created_at),
            updated_at: Timestamp(plan.updated_at),
            key: plan.key.clone(),
            max_active_users: plan.max_active_users,
            availability: plan.availability.map(|window| AvailabilityView {
                current_quantity: sold,
                start_date: window.start_date.map(Timestamp),
                end_date: window.end_date.map(Timestamp),
                max_quantity: window.max_quantity,
            }),
            metadata: object(&details.metadata),
            usage_tracking: object(&details.usage_tracking),
            fulfillment: object(&details.fulfillment),
            warranty: object(&details.warranty),
            return_policy: object(&details.return_policy),
        }
    }
}

view! {
    /// A plan as a customer is offered it.
    OfferedPlanView as SdkOfferedPlan {
        reference: String,
        r#type: PlanType,
        #[serde(flatten)]
        terms: TermsView,
    }
}

impl From<&ProductPlan> for OfferedPlanView {
    fn from(plan: &ProductPlan) -> Self {
        let terms = plan.terms.as_ref();
        Self { reference: plan.reference.clone(), r#type: terms.plan_type, terms: terms.into() }
    }
}

view! {
    /// The plan as it was bought, with the price of the tier and currency that were picked.
    SnapshotView as SdkPlanSnapshot {
        reference: String,
        plan_type: PlanType,
        #[serde(flatten)]
        terms: TermsView,
    } optional {
        pricing_tier: String,
    }
}

impl From<&Offer> for SnapshotView {
    fn from(offer: &Offer) -> Self {
        let fee = offer.currency.minor(offer.fee);
        let terms = TermsView {
            price: fee,
            base_price: offer.terms.base_price.map(|base| if base > 0 { fee } else { 0 }),
            setup_fee: offer.currency.minor(offer.setup_fee),
            currency: offer.currency.to_string(),
            currency_symbol: offer.currency.symbol(),
            features: offer.features(),
            ..offer.terms.as_ref().into()
        };
        Self {
            reference: offer.item.plan_id.reference(),
            plan_type: offer.terms.plan_type,
            terms,
            pricing_tier: offer.tier.clone(),
        }
    }
}
