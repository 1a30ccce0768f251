//! A plan as a caller describes it. Only what is named changes.

use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::descriptions::{Fulfillment, ReturnPolicy, UsageTracking, Warranty};
use super::fields::{Days, Features, Price, Rate, Text, Units, set};
use super::views::plan::METER;
use crate::api::input::{self, CurrencyCode, Fields, Input, Metadata, Moment, Name, Reader};
use crate::domain::product::plan::{Availability, PlanStatus, ProductPlan};
use crate::domain::product::terms::{
    BillingCycle, BillingModel, BillingStrategy, Limits, OveragePolicy, PlanType, PricingOption,
    PricingTier, ProrationMethod, TaxBehavior, Terms, UsageTier,
};
use crate::domain::refusal::{Issues, Refusal};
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
        /// Required unless there is a `basePrice`.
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
pub struct LimitsInput(Limits);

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
    /// An absent field keeps its value or its default. `null` clears `basePrice`, `overagePolicy`,
    /// `maxActiveUsers`, `accessExpiryDays` and `availability`.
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
        /// A hybrid plan's fee.
        base_price: Option<Option<Price>>,
        /// Joins the first fee, once for a customer.
        setup_fee: Option<Price>,
        /// The plan's fees in other currencies.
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

/// A plan in a body, which may describe its prices in SolvaPay's newer way, as `options`. Those are
/// not read.
pub(super) struct PlanBody {
    input: PlanInput,
    has_options: bool,
}

impl Fields for PlanBody {
    fn knows(name: &str) -> bool {
        PlanInput::knows(name)
    }

    fn read_fields(fields: &Map<String, Value>, reader: &mut Reader) -> Option<Self> {
        let is_empty = |it: &Value| it.is_null() || it.as_array().is_some_and(Vec::is_empty);
        let has_options = fields.get("options").is_some_and(|options| !is_empty(options));
        Some(Self { input: PlanInput::read_fields(fields, reader)?, has_options })
    }
}

impl Input for PlanBody {
    fn read(value: &Value, reader: &mut Reader) -> Option<Self> {
        Self::read_object(value, reader)
    }
}

impl PlanBody {
    /// As [`PlanInput::apply`], but a plan is not left free because its prices went unread.
    pub fn apply(&self, plan: &mut ProductPlan) -> Result<Option<bool>, Refusal> {
        let default = self.input.apply(plan)?;
        if self.has_options && !plan.terms.requires_payment() {
            let cause = "are not read, so the plan would be free: give its price as price, \
                         basePrice or creditsPerUnit, as @solvapay/server 2.0.0 does";
            return Err(Refusal::invalid("options", cause));
        }
        Ok(default)
    }
}

impl PlanInput {
    pub fn from_json(value: &Value) -> Result<Self, Refusal> {
        input::read(value)
    }

    /// Changes `plan`, and says whether it is to be the default if that was named.
    pub fn apply(&self, plan: &mut ProductPlan) -> Result<Option<bool>, Refusal> {
        self.check()?;
        if let Some(kind) = self.r#type.as_ref().filter(|kind| kind.0 != plan.terms.plan_type) {
            // Only a new plan gets past the domain's check with another type.
            *plan.terms_mut() = Terms::new(kind.0);
        }
        self.apply_fees(plan.terms_mut());
        self.apply_periods(plan.terms_mut());
        self.apply_usage(plan.terms_mut());
        set(&mut plan.status, self.status);
        set(&mut plan.hidden, self.hidden);
        set(&mut plan.max_active_users, self.max_active_users.map(|max| max.map(|it| it.0)));
        let availability = |window: &AvailabilityInput| Availability {
            start_date: window.start_date.map(|date| date.to_utc()),
            end_date: window.end_date.map(|date| date.to_utc()),
            max_quantity: window.max_quantity.map(|max| max.0),
        };
        set(
            &mut plan.availability,
            self.availability.as_ref().map(|it| it.as_ref().map(availability)),
        );
        let details = &mut plan.details;
        for (field, value) in [
            (&mut details.metadata, self.metadata.as_ref().map(|it| &it.0)),
            (&mut details.usage_tracking, self.usage_tracking.as_ref().map(|it| &it.0)),
            (&mut details.fulfillment, self.fulfillment.as_ref().map(|it| &it.0)),
            (&mut details.warranty, self.warranty.as_ref().map(|it| &it.0)),
            (&mut details.return_policy, self.return_policy.as_ref().map(|it| &it.0)),
        ] {
            set(field, value.map(|document| Some(document.clone())));
        }
        Ok(self.default)
    }

    fn check(&self) -> Result<(), Refusal> {
        let mut issues = Issues::default();
        issues.require(
            self.measures.as_ref().is_none_or(|it| it.0 == METER),
            "measures",
            "must be requests",
        );
        issues.require(
            self.billing_cycle_days != Some(Days(0)),
            "billingCycleDays",
            "must be above 0",
        );
        for (at, option) in self.pricing_options.iter().flatten().enumerate() {
            let is_priced = option.price.is_some() || option.base_price.is_some();
            issues.require(is_priced, &format!("pricingOptions.{at}.price"), "is required");
        }
        issues.finish()
    }

    fn apply_fees(&self, terms: &mut Terms) {
        let option = |option: &OptionInput| PricingOption {
            currency: option.currency.0,
            price: option.price.map_or(0, |price| price.0),
            base_price: option.base_price.map(|price| price.0),
            setup_fee: option.setup_fee.map(|fee| fee.0),
            default: option.default.unwrap_or(false),
        };
        let tier = |tier: &PricingTierInput| PricingTier {
            name: tier.name.0.clone(),
            price: tier.price.0,
            features: tier.features.as_ref().map(|features| features.0.clone()),
        };
        set(&mut terms.name, self.name.as_ref().map(|name| name.0.clone()));
        set(&mut terms.description, self.description.as_ref().map(Text::said));
        set(&mut terms.features, self.features.as_ref().map(|features| Some(features.0.clone())));
        set(&mut terms.currency, self.currency.map(|code| code.0));
        set(&mut terms.price, self.price.map(|price| price.0));
        set(&mut terms.base_price, self.base_price.map(|price| price.map(|it| it.0)));
        set(&mut terms.setup_fee, self.setup_fee.map(|fee| fee.0));
        set(
            &mut terms.pricing_options,
            self.pricing_options.as_ref().map(|it| it.iter().map(option).collect()),
        );
        set(
            &mut terms.pricing_tiers,
            self.pricing_tiers.as_ref().map(|it| it.iter().map(tier).collect()),
        );
        set(&mut terms.tax_behavior, self.tax_behavior.map(Some));
    }

    fn apply_periods(&self, terms: &mut Terms) {
        let interval = self.interval.as_ref().filter(|_| self.billing_cycle.is_none());
        let (cycle, days) = interval.map(|interval| interval.0).unzip();
        set(&mut terms.billing_cycle, self.billing_cycle.or(cycle).map(Some));
        set(
            &mut terms.billing_cycle_days,
            self.billing_cycle_days.map(|it| it.0).or(days.flatten()).map(Some),
        );
        set(&mut terms.billing_strategy, self.billing_strategy.as_ref().map(|strategy| strategy.0));
        set(&mut terms.proration, self.proration_policy.as_ref().map(|policy| policy.0));
        set(&mut terms.trial_days, self.trial_days.map(|days| days.0));
        set(&mut terms.auto_renew, self.auto_renew);
        set(&mut terms.cancellation_notice_days, self.cancellation_notice_days.map(|days| days.0));
        set(&mut terms.access_expiry_days, self.access_expiry_days.map(|days| days.map(|it| it.0)));
        set(&mut terms.is_recurring, self.is_recurring);
    }

    fn apply_usage(&self, terms: &mut Terms) {
        let tier = |tier: &UsageTierInput| UsageTier {
            name: tier.name.as_ref().map(|name| name.0.clone()),
            min_usage: tier.min_usage.0,
            max_usage: tier.max_usage.map(|max| max.0),
            credits_per_unit: tier.credits_per_unit.0,
        };
        let policy = |policy: &OverageInput| OveragePolicy {
            allow_overage: policy.allow_overage.unwrap_or(true),
            overage_rate: policy.overage_rate.map(|rate| rate.0),
            max_overage: policy.max_overage.map(|max| max.0),
        };
        set(&mut terms.billing_model, self.billing_model.map(Some));
        set(&mut terms.credits_per_unit, self.credits_per_unit.map(|rate| rate.0));
        set(&mut terms.limit, self.limit.map(|units| units.0));
        set(&mut terms.free_units, self.free_units.map(|units| units.0));
        set(&mut terms.rollover_unused_units, self.rollover_unused_units);
        set(
            &mut terms.usage_tiers,
            self.usage_tiers.as_ref().map(|it| it.iter().map(tier).collect()),
        );
        set(
            &mut terms.overage_policy,
            self.overage_policy.as_ref().map(|it| it.as_ref().map(policy)),
        );
        set(&mut terms.limits, self.limits.as_ref().map(|limits| Some(limits.0.clone())));
    }
}
