//! Putting a caller's description on a plan. Only what is named changes, at any depth.

use serde_json::{Map, Value};

use super::fields::{Days, Text, set};
use super::plan_input::{OptionInput, PlanInput, PricingTierInput, UsageTierInput};
use super::views::plan::METER;
use crate::api::input::{self, Fields, Input, Metadata, Reader};
use crate::domain::doubt::{Doubt, DoubtKind};
use crate::domain::product::plan::ProductPlan;
use crate::domain::product::terms::{
    BillingCycle, Document, OveragePolicy, PlanType, PricingOption, PricingTier, Terms, UsageTier,
};
use crate::domain::refusal::{Issues, Refusal};

/// A plan in a body. [`PlanInput`] reads a nested `null` as absent, so the body is kept to tell.
pub(super) struct PlanBody {
    input: PlanInput,
    sent: Value,
}

impl Fields for PlanBody {
    fn knows(name: &str) -> bool {
        PlanInput::knows(name)
    }

    fn read_fields(fields: &Map<String, Value>, reader: &mut Reader) -> Option<Self> {
        Some(Self { input: PlanInput::read_fields(fields, reader)?, sent: fields.clone().into() })
    }
}

impl Input for PlanBody {
    fn read(value: &Value, reader: &mut Reader) -> Option<Self> {
        Self::read_object(value, reader)
    }
}

impl PlanBody {
    /// What is doubtful about it as a new plan.
    pub fn doubt(&self) -> Option<Doubt> {
        let (price, base_price) = (*self.input.price?, *self.input.base_price??);
        let is_hybrid = **self.input.r#type.as_ref()? == PlanType::Hybrid;
        let cause = "is not charged, since basePrice gives the same fee and differs";
        (is_hybrid && price > 0 && price != base_price)
            .then(|| Doubt::new(DoubtKind::Disagreement, "price", cause))
    }

    /// As [`PlanInput::apply`]. SolvaPay's newer `options` are not read, and a plan is not left free
    /// because its prices were there.
    pub fn apply(&self, plan: &mut ProductPlan) -> Result<Option<bool>, Refusal> {
        let default = self.input.apply_sent(&self.sent, plan)?;
        let options = &self.sent["options"];
        let has_options = !(options.is_null() || options.as_array().is_some_and(Vec::is_empty));
        if has_options && !plan.terms.requires_payment() {
            let cause = "are not read, so the plan would be free: give its price as price, \
                         basePrice or creditsPerUnit, as @solvapay/server 2.0.0 does";
            return Err(Refusal::invalid("options", cause));
        }
        Ok(default)
    }
}

/// Sets `field` if the caller named it as `name` in the object `sent`, where `null` clears it.
fn set_or_clear<T>(field: &mut Option<T>, value: Option<T>, sent: &Value, name: &str) {
    if value.is_some() || sent.get(name).is_some_and(Value::is_null) {
        *field = value;
    }
}

/// Lays `patch` over `document`, at any depth. `null` removes a key that has a value.
fn merge(document: &mut Document, patch: &Document) {
    for (key, value) in patch {
        match (document.get_mut(key), value) {
            (Some(Value::Object(inner)), Value::Object(patch)) => merge(inner, patch),
            (Some(old), Value::Null) if !old.is_null() => drop(document.remove(key)),
            _ => drop(document.insert(key.clone(), value.clone())),
        }
    }
}

/// As [`merge`], within the size that the field `name` may have.
fn merge_field(document: &mut Document, patch: &Document, name: &str, issues: &mut Issues) {
    merge(document, patch);
    let fits = input::read::<Metadata>(&document.clone().into()).is_ok();
    issues.require(fits, name, "must be 16 KiB at most, with the keys that it has already");
}

impl PlanInput {
    pub fn from_json(value: &Value) -> Result<Self, Refusal> {
        input::read(value)
    }

    /// Changes `plan`, and says whether it is to be the default if that was named.
    pub fn apply(&self, plan: &mut ProductPlan) -> Result<Option<bool>, Refusal> {
        self.apply_sent(&Value::Null, plan)
    }

    fn apply_sent(&self, sent: &Value, plan: &mut ProductPlan) -> Result<Option<bool>, Refusal> {
        let mut issues = Issues::default();
        let measures = self.measures.as_ref();
        issues.require(measures.is_none_or(|it| it.0 == METER), "measures", "must be requests");
        if let Some(kind) = self.r#type.as_ref().filter(|kind| kind.0 != plan.terms.plan_type) {
            // Only a new plan gets past the domain's check with another type.
            *plan.terms_mut() = Terms::new(kind.0);
        }
        let terms = plan.terms_mut();
        self.apply_fees(terms);
        self.apply_fee_lists(sent, terms, &mut issues);
        self.apply_cycle(terms, &mut issues);
        self.apply_periods(terms);
        self.apply_rates(sent, terms);
        self.apply_caps(sent, terms, &mut issues);
        self.apply_availability(sent, plan);
        self.apply_descriptions(plan, &mut issues);
        issues.finish().map(|()| self.default)
    }

    fn apply_fees(&self, terms: &mut Terms) {
        let base_price = self.base_price.map(|price| price.map(|it| it.0));
        let price = self.price.map(|price| price.0);
        let price = unless_placeholder(price, base_price.flatten(), terms.plan_type);
        // Fees that come with another currency are meant in it, even if their figures are the same.
        let currency = self.currency.map(|code| code.0).filter(|it| *it != terms.currency);
        let mut options =
            terms.pricing_options.iter_mut().filter(|_| self.pricing_options.is_none());
        if let Some(option) = options.find(|it| Some(it.currency) == currency) {
            let base_price = base_price.flatten().filter(|_| terms.plan_type == PlanType::Hybrid);
            let named = price.into_iter().chain(base_price);
            let shown = [terms.price, terms.base_price.unwrap_or(terms.price)];
            if let Some(fee) = named.max_by_key(|fee| !shown.contains(fee)) {
                option.change_fee(fee, terms.plan_type);
            }
            set(&mut option.setup_fee, self.setup_fee.map(|fee| Some(fee.0)));
        }
        set(&mut terms.currency, currency);
        match (price, base_price) {
            (Some(price), None) => terms.change_fee(price),
            (None, Some(None)) => terms.price = terms.fee(),
            _ => set(&mut terms.price, price),
        }
        set(&mut terms.base_price, base_price);
        set(&mut terms.setup_fee, self.setup_fee.map(|fee| fee.0));
        set(&mut terms.tax_behavior, self.tax_behavior.map(Some));
    }

    /// A list says which entries there are. One that was there keeps what is not named.
    fn apply_fee_lists(&self, sent: &Value, terms: &mut Terms, issues: &mut Issues) {
        if let Some(options) = &self.pricing_options {
            let option = |(at, option): (usize, &OptionInput)| {
                let known = terms.pricing_options.iter().find(|it| it.currency == *option.currency);
                let is_priced = known.is_some() || option.price.or(option.base_price).is_some();
                issues.require(is_priced, &format!("pricingOptions.{at}.price"), "is required");
                option.over(known, &sent["pricingOptions"][at], terms.plan_type)
            };
            terms.pricing_options = options.iter().enumerate().map(option).collect();
        }
        if let Some(tiers) = &self.pricing_tiers {
            let tier = |(at, tier): (usize, &PricingTierInput)| {
                let known = terms.pricing_tiers.iter().find(|it| it.name == *tier.name);
                let mut features = known.and_then(|it| it.features.clone());
                let named = tier.features.as_ref().map(|it| it.0.clone());
                set_or_clear(&mut features, named, &sent["pricingTiers"][at], "features");
                PricingTier { name: tier.name.0.clone(), price: tier.price.0, features }
            };
            terms.pricing_tiers = tiers.iter().enumerate().map(tier).collect();
        }
    }

    /// `interval` gives the same term as `billingCycle` with `billingCycleDays`.
    fn apply_cycle(&self, terms: &mut Terms, issues: &mut Issues) {
        let days = self.billing_cycle_days;
        issues.require(days != Some(Days(0)), "billingCycleDays", "must be above 0");
        let days = days.map(|it| it.0).filter(|it| Some(*it) != terms.billing_cycle_days);
        let cycle = self.billing_cycle.filter(|it| Some(*it) != terms.billing_cycle);
        let is_changed = |(cycle, days): &(BillingCycle, Option<u32>)| {
            Some(*cycle) != terms.billing_cycle
                || days.is_some_and(|days| Some(days) != terms.billing_cycle_days)
        };
        let (interval, its_days) = self.interval.as_ref().map(|it| it.0).filter(is_changed).unzip();
        let its_days = its_days.flatten();
        for (field, differs) in [
            ("billingCycle", cycle.zip(interval).is_some_and(|(one, other)| one != other)),
            ("billingCycleDays", days.zip(its_days).is_some_and(|(one, other)| one != other)),
        ] {
            let cause =
                format!("and {field} give one term, so send one of them or make them agree");
            issues.require(!differs, "interval", &cause);
        }
        set(&mut terms.billing_cycle, cycle.or(interval).map(Some));
        set(&mut terms.billing_cycle_days, days.or(its_days).map(Some));
    }

    fn apply_periods(&self, terms: &mut Terms) {
        set(&mut terms.billing_strategy, self.billing_strategy.as_ref().map(|strategy| strategy.0));
        set(&mut terms.proration, self.proration_policy.as_ref().map(|policy| policy.0));
        set(&mut terms.trial_days, self.trial_days.map(|days| days.0));
        set(&mut terms.auto_renew, self.auto_renew);
        set(&mut terms.cancellation_notice_days, self.cancellation_notice_days.map(|days| days.0));
        set(&mut terms.access_expiry_days, self.access_expiry_days.map(|days| days.map(|it| it.0)));
        set(&mut terms.is_recurring, self.is_recurring);
    }

    fn apply_rates(&self, sent: &Value, terms: &mut Terms) {
        set(&mut terms.billing_model, self.billing_model.map(Some));
        let policy = self.overage_policy.as_ref().map(Option::as_ref);
        let overage_rate = policy.flatten().and_then(|it| it.overage_rate).map(|rate| rate.0);
        match (self.credits_per_unit.map(|rate| rate.0), overage_rate) {
            // The two may differ, as in SolvaPay's own example. A rate of 0 is none.
            (Some(rate), Some(_)) | (Some(rate @ 0), None) => terms.credits_per_unit = rate,
            (Some(rate), None) if rate != terms.credits_per_unit => {
                terms.set_flat_rate(rate);
                terms.credits_per_unit = rate;
            }
            (None, Some(rate)) if terms.overage_rate().is_some() => terms.set_flat_rate(rate),
            _ => {}
        }
        match policy {
            Some(Some(named)) => {
                let policy = terms.overage_policy.get_or_insert(OveragePolicy::UNLIMITED);
                let (sent, max) = (&sent["overagePolicy"], named.max_overage.map(|max| max.0));
                set(&mut policy.allow_overage, named.allow_overage);
                set_or_clear(&mut policy.overage_rate, overage_rate, sent, "overageRate");
                set_or_clear(&mut policy.max_overage, max, sent, "maxOverage");
            }
            Some(None) => terms.overage_policy = None,
            None => {}
        }
        if let Some(tiers) = &self.usage_tiers {
            let tier = |(at, tier): (usize, &UsageTierInput)| {
                let known = terms.usage_tiers.iter().find(|it| it.min_usage == *tier.min_usage);
                let mut name = known.and_then(|it| it.name.clone());
                let named = tier.name.as_ref().map(|it| it.0.clone());
                set_or_clear(&mut name, named, &sent["usageTiers"][at], "name");
                UsageTier {
                    name,
                    min_usage: tier.min_usage.0,
                    max_usage: tier.max_usage.map(|max| max.0),
                    credits_per_unit: tier.credits_per_unit.0,
                }
            };
            terms.usage_tiers = tiers.iter().enumerate().map(tier).collect();
        }
    }

    fn apply_caps(&self, sent: &Value, terms: &mut Terms, issues: &mut Issues) {
        set(&mut terms.limit, self.limit.map(|units| units.0));
        set(&mut terms.free_units, self.free_units.map(|units| units.0));
        set(&mut terms.rollover_unused_units, self.rollover_unused_units);
        if let Some(named) = self.limits.as_ref().map(|it| &it.0) {
            let (limits, sent) = (terms.limits.get_or_insert_default(), &sent["limits"]);
            let events = named.max_transactions;
            set_or_clear(&mut limits.max_transactions, events, sent, "maxTransactions");
            set_or_clear(&mut limits.max_usage, named.max_usage, sent, "maxUsage");
            merge_field(&mut limits.other, &named.other, "limits", issues);
        }
    }

    fn apply_availability(&self, sent: &Value, plan: &mut ProductPlan) {
        set(&mut plan.status, self.status);
        set(&mut plan.hidden, self.hidden);
        set(&mut plan.max_active_users, self.max_active_users.map(|max| max.map(|it| it.0)));
        match &self.availability {
            Some(Some(named)) => {
                let (window, sent) =
                    (plan.availability.get_or_insert_default(), &sent["availability"]);
                let [start, end] =
                    [named.start_date, named.end_date].map(|date| date.map(|it| it.to_utc()));
                let max = named.max_quantity.map(|max| max.0);
                set_or_clear(&mut window.start_date, start, sent, "startDate");
                set_or_clear(&mut window.end_date, end, sent, "endDate");
                set_or_clear(&mut window.max_quantity, max, sent, "maxQuantity");
            }
            Some(None) => plan.availability = None,
            None => {}
        }
    }

    /// `features` and `metadata` have no fields of basalt's, so each is one value.
    fn apply_descriptions(&self, plan: &mut ProductPlan, issues: &mut Issues) {
        let terms = plan.terms_mut();
        set(&mut terms.name, self.name.as_ref().map(|name| name.0.clone()));
        set(&mut terms.description, self.description.as_ref().map(Text::said));
        set(&mut terms.features, self.features.as_ref().map(|features| Some(features.0.clone())));
        let it = &mut plan.details;
        set(&mut it.metadata, self.metadata.as_ref().map(|metadata| Some(metadata.0.clone())));
        for (name, field, patch) in [
            ("usageTracking", &mut it.usage_tracking, self.usage_tracking.as_ref().map(|it| &it.0)),
            ("fulfillment", &mut it.fulfillment, self.fulfillment.as_ref().map(|it| &it.0)),
            ("warranty", &mut it.warranty, self.warranty.as_ref().map(|it| &it.0)),
            ("returnPolicy", &mut it.return_policy, self.return_policy.as_ref().map(|it| &it.0)),
        ] {
            if let Some(patch) = patch {
                merge_field(field.get_or_insert_default(), patch, name, issues);
            }
        }
    }
}

/// SolvaPay's types require a `price`, so its callers put 0 beside a hybrid plan's `basePrice`.
fn unless_placeholder(price: Option<i64>, base: Option<i64>, plan_type: PlanType) -> Option<i64> {
    let has_base = plan_type == PlanType::Hybrid && base.is_some_and(|base| base > 0);
    price.filter(|price| *price > 0 || !has_base)
}

impl OptionInput {
    /// `known` is the plan's option in this currency.
    fn over(&self, known: Option<&PricingOption>, sent: &Value, kind: PlanType) -> PricingOption {
        let base_price = self.base_price.map(|price| price.0);
        let new = PricingOption {
            price: base_price.unwrap_or(0),
            ..PricingOption::blank(self.currency.0)
        };
        let mut option = known.copied().unwrap_or(new);
        let overriding = option.base_price.filter(|_| kind == PlanType::Hybrid);
        let is_cleared = sent.get("basePrice").is_some_and(Value::is_null);
        match unless_placeholder(self.price.map(|it| it.0), base_price, kind) {
            Some(price) if base_price.is_none() && !is_cleared => option.change_fee(price, kind),
            price => set(&mut option.price, price.or(overriding.filter(|_| is_cleared))),
        }
        set_or_clear(&mut option.base_price, base_price, sent, "basePrice");
        set_or_clear(&mut option.setup_fee, self.setup_fee.map(|fee| fee.0), sent, "setupFee");
        set(&mut option.default, self.default);
        option
    }
}
