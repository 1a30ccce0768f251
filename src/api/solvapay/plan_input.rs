//! A plan as a caller describes it. `plan_edit` puts it on a plan.

use serde_json::Value;
use utoipa::ToSchema;

use super::descriptions::{Fulfillment, ReturnPolicy, UsageTracking, Warranty};
use super::fields::{Days, Features, Price, Rate, Text, Units};
use crate::api::input::{CurrencyCode, Input, Metadata, Moment, Name, Reader};
use crate::domain::product::plan::PlanStatus;
use crate::domain::product::terms::{
    BillingCycle, BillingModel, BillingStrategy, Limits, PlanType, ProrationMethod, TaxBehavior,
};
use crate::domain::word::Word;

/// A word, bare or under `key` in an object.
fn word<T: Word>(value: &Value, key: &str) -> Result<T, String> {
    let spelled = value.get(key).unwrap_or(value).as_str().unwrap_or_default().trim();
    let is_it = |known: &T| {
        known.as_str().replace('-', "_").eq_ignore_ascii_case(&spelled.replace('-', "_"))
    };
    T::ALL.iter().copied().find(is_it).ok_or_else(|| {
        let words: Vec<_> = T::ALL.iter().map(|known| known.as_str()).collect();
        format!("must be one of {}", words.join(", "))
    })
}

crate::scalar! {
    #[schema(as = SdkPlanTypeInput)]
    pub struct Kind(PlanType) = |value| word(value, "type")
}

crate::scalar! {
    /// `{"method": …}` with `full`, `proportional` or `none`, or that word alone.
    #[schema(as = SdkProrationInput, value_type = Value,
        examples(json!({"method": "proportional"})))]
    pub struct Proration(ProrationMethod) = |value| word(value, "method")
}

crate::scalar! {
    /// `{"type": …}` with `combined`, `recurring_first` or `usage_first`, or that word alone.
    #[schema(as = SdkStrategyInput, value_type = Value, examples(json!({"type": "combined"})))]
    pub struct Strategy(BillingStrategy) = |value| word(value, "type")
}

crate::scalar! {
    /// A billing cycle, or `day`, `week`, `month`, `quarter` or `year`.
    #[schema(as = SdkInterval, value_type = String, examples("month"))]
    pub struct Interval((BillingCycle, Option<u32>)) blank true = |value| {
        match value.as_str().unwrap_or_default().trim().to_ascii_lowercase().as_str() {
            "day" | "daily" => Ok((BillingCycle::Custom, Some(1))),
            "week" => Ok((BillingCycle::Weekly, None)),
            "month" => Ok((BillingCycle::Monthly, None)),
            "quarter" => Ok((BillingCycle::Quarterly, None)),
            "year" | "annual" | "annually" => Ok((BillingCycle::Yearly, None)),
            _ => word(value, "").map(|cycle| (cycle, None)),
        }
    }
}

crate::input! { camel:
    #[derive(ToSchema)]
    #[schema(as = SdkPricingOptionInput, rename_all = "camelCase")]
    pub struct OptionInput {
        currency: CurrencyCode,
        /// Required for a new currency, unless there is a `basePrice`, which gives the same fee.
        price: Option<Price>,
        base_price: Option<Price>,
        setup_fee: Option<Price>,
        /// The plan's own price and currency mirror the default option's.
        default: Option<bool>,
    }
}

crate::input! { camel:
    #[derive(ToSchema)]
    #[schema(as = SdkPricingTierInput)]
    pub struct PricingTierInput {
        name: Name,
        price: Price,
        features: Option<Features>,
    }
}

crate::input! { camel:
    /// Bounds are inclusive, and count from the first unit beyond the included ones.
    #[derive(ToSchema)]
    #[schema(as = SdkUsageTierInput, rename_all = "camelCase")]
    pub struct UsageTierInput {
        name: Option<Name>,
        min_usage: Units,
        max_usage: Option<Units>,
        credits_per_unit: Rate,
    }
}

crate::input! { camel:
    #[derive(ToSchema)]
    #[schema(as = SdkOveragePolicyInput, rename_all = "camelCase")]
    pub struct OverageInput {
        #[schema(default = true)]
        allow_overage: Option<bool>,
        overage_rate: Option<Rate>,
        max_overage: Option<Units>,
    }
}

crate::input! { camel:
    #[derive(ToSchema)]
    #[schema(as = SdkAvailabilityInput, rename_all = "camelCase")]
    pub struct AvailabilityInput {
        start_date: Option<Moment>,
        end_date: Option<Moment>,
        max_quantity: Option<Units>,
    }
}

/// `maxTransactions` caps events in a period, and `maxUsage` a customer's units ever. 0 is no cap.
#[derive(ToSchema)]
#[schema(as = SdkLimitsInput, value_type = Object, examples(json!({"maxTransactions": 1000})))]
pub struct LimitsInput(pub(super) Limits);

impl Input for LimitsInput {
    fn read(value: &Value, reader: &mut Reader) -> Option<Self> {
        let mut other = Metadata::read(value, reader)?.0;
        let [events, units] = ["maxTransactions", "maxUsage"].map(|name| {
            let cap = reader.field::<Option<Units>>(&other, name);
            other.remove(name);
            cap.map(|cap| cap.map(|cap| cap.0))
        });
        Some(Self(Limits { max_transactions: events?, max_usage: units?, other }))
    }
}

crate::input! { camel:
    /// An absent field keeps its value or its default, inside nested objects too. `null` clears a
    /// nested field, and `basePrice`, `overagePolicy`, `maxActiveUsers`, `accessExpiryDays` and
    /// `availability`. `features` and `metadata` are replaced whole.
    #[derive(ToSchema)]
    #[schema(as = SdkPlanInput, rename_all = "camelCase", examples(json!({
        "name": "Pro", "type": "recurring", "price": 1900, "currency": "USD",
        "billingCycle": "monthly", "trialDays": 14, "features": {"api_access": true}
    })))]
    pub struct PlanInput {
        name: Option<Name>,
        description: Option<Text>,
        /// `recurring` by default. It never changes.
        r#type: Option<Kind>,
        status: Option<PlanStatus>,
        /// Sold only where the merchant's own call names it.
        hidden: Option<bool>,
        /// A product has one default plan at most.
        default: Option<bool>,
        currency: Option<CurrencyCode>,
        price: Option<Price>,
        /// A hybrid plan's fee, which `price` gives too.
        base_price: Option<Option<Price>>,
        /// Joins the first fee, once for a customer.
        setup_fee: Option<Price>,
        /// The plan's fees in other currencies. A currency that is left out is no longer offered.
        pricing_options: Option<Vec<OptionInput>>,
        /// Levels of a recurring plan, of which the customer picks one.
        pricing_tiers: Option<Vec<PricingTierInput>>,
        tax_behavior: Option<TaxBehavior>,
        /// Required for a post-paid plan, and otherwise `monthly` by default.
        billing_cycle: Option<BillingCycle>,
        /// Another spelling of `billingCycle`.
        interval: Option<Interval>,
        /// The length of a `custom` cycle, 30 by default.
        billing_cycle_days: Option<Days>,
        billing_model: Option<BillingModel>,
        billing_strategy: Option<Strategy>,
        proration_policy: Option<Proration>,
        trial_days: Option<Days>,
        #[schema(default = true)]
        auto_renew: Option<bool>,
        /// 1 by default.
        cancellation_notice_days: Option<Days>,
        access_expiry_days: Option<Option<Days>>,
        /// 0 is no limit.
        max_active_users: Option<Option<Units>>,
        availability: Option<Option<AvailabilityInput>>,
        /// Whether a one-time plan can be bought again.
        is_recurring: Option<bool>,
        /// Always `requests`.
        measures: Option<Name>,
        credits_per_unit: Option<Rate>,
        /// A period's cap; on a hybrid plan, its included units. 0 is none.
        limit: Option<Units>,
        free_units: Option<Units>,
        rollover_unused_units: Option<bool>,
        usage_tiers: Option<Vec<UsageTierInput>>,
        overage_policy: Option<Option<OverageInput>>,
        limits: Option<LimitsInput>,
        features: Option<Features>,
        metadata: Option<Metadata>,
        usage_tracking: Option<UsageTracking>,
        fulfillment: Option<Fulfillment>,
        warranty: Option<Warranty>,
        return_policy: Option<ReturnPolicy>,
    } unused ["productRef"]
}
