//! A product plan as the values of its form, and back. The form has prices in whole units of their
//! currency, where the plan has its smallest unit.

use crate::domain::currency::Currency;
use crate::domain::product::plan::ProductPlan;
use crate::domain::product::terms::{
    BillingCycle, OveragePolicy, PlanType, PricingOption, PricingTier, Terms, UsageTier,
};
use crate::domain::product::validation::{MAX_DAYS, MAX_PRICE, MAX_RATE, MAX_UNITS};
use crate::domain::refusal::Refusal;
use crate::limits::MAX_NAME_LENGTH;
use crate::pages::dashboard::form_state::Values;
use crate::pages::dashboard::products::MAX_DESCRIPTION_LENGTH;
use crate::pages::dashboard::reader::{Reader, Typed};
use crate::pages::kit::numbers::{Unit, read_amount};
use crate::pages::kit::{Form, words};

pub const OPTION: [&str; 3] =
    ["pricingOptions.currency", "pricingOptions.price", "pricingOptions.setupFee"];
pub const PRICING_TIER: [&str; 2] = ["pricingTiers.name", "pricingTiers.price"];
pub const USAGE_TIER: [&str; 3] =
    ["usageTiers.minUsage", "usageTiers.maxUsage", "usageTiers.creditsPerUnit"];

pub fn values(plan: &ProductPlan, is_default: bool) -> Values {
    let terms = &plan.terms;
    let set = |count: i64| (count > 0).then_some(count);
    let digits = |currency: Currency, fee: i64| currency.digits(currency.amount(fee));
    let mut values = Values::default();
    values
        .put("name", &terms.name)
        .maybe("description", terms.description.as_ref())
        .put("currency", terms.currency)
        .maybe("price", set(terms.fee()).map(|fee| digits(terms.currency, fee)))
        .maybe("setupFee", set(terms.setup_fee).map(|fee| digits(terms.currency, fee)))
        .put("billingCycle", terms.billing_cycle.unwrap_or(BillingCycle::Monthly))
        .maybe("billingCycleDays", terms.billing_cycle_days)
        .maybe("trialDays", set(terms.trial_days.into()))
        .put("proration", terms.proration)
        .check("autoRenew", terms.auto_renew)
        .check("isRecurring", terms.is_recurring)
        .maybe("limit", set(terms.limit))
        .maybe("freeUnits", set(terms.free_units))
        .maybe("creditsPerUnit", set(terms.flat_rate()))
        .maybe("billingModel", terms.billing_model)
        .maybe("maxOverage", terms.overage_cap())
        .check("rolloverUnusedUnits", terms.rollover_unused_units)
        .put("status", plan.status)
        .maybe("maxActiveUsers", plan.max_active_users.and_then(set))
        .check("default", is_default)
        .check("hidden", plan.hidden);
    for it in terms.pricing_options.iter().filter(|it| it.currency != terms.currency) {
        let fee = terms.fee_of(it.price, it.base_price);
        values.put(OPTION[0], it.currency).put(OPTION[1], digits(it.currency, fee));
        values.maybe(OPTION[2], it.setup_fee.map(|fee| digits(it.currency, fee)));
    }
    for tier in &terms.pricing_tiers {
        values.put(PRICING_TIER[0], &tier.name);
        values.put(PRICING_TIER[1], digits(terms.currency, tier.price));
    }
    for tier in &terms.usage_tiers {
        values.put(USAGE_TIER[0], tier.min_usage).maybe(USAGE_TIER[1], tier.max_usage);
        values.put(USAGE_TIER[2], tier.credits_per_unit);
    }
    values
}

/// Puts the form on `plan`, and says whether that is to be the product's default. A field that
/// comes back as it was shown changes nothing.
pub fn read(form: &Form, plan: &mut ProductPlan) -> Result<Option<bool>, Refusal> {
    let mut reader = Reader::new(form);
    plan.status = reader.word("status").unwrap_or(plan.status);
    let capacity = reader.whole(&reader.optional("maxActiveUsers"), MAX_UNITS);
    if capacity != plan.max_held() {
        plan.max_active_users = capacity;
    }
    plan.hidden = form.is_checked("hidden");
    let terms = plan.terms_mut();
    terms.name = reader.name();
    terms.description = reader.description(terms.description.as_deref(), MAX_DESCRIPTION_LENGTH);
    read_fees(&mut reader, terms);
    read_usage(&mut reader, terms);
    if terms.is_one_time() {
        terms.is_recurring = form.is_checked("isRecurring");
    } else {
        let days = |reader: &mut Reader<'_>, name| {
            let count = reader.whole(&reader.optional(name), MAX_DAYS.into());
            count.and_then(|count| u32::try_from(count).ok()).filter(|count| *count > 0)
        };
        terms.billing_cycle = reader.word("billingCycle").or(terms.billing_cycle);
        terms.billing_cycle_days = days(&mut reader, "billingCycleDays");
        terms.trial_days = days(&mut reader, "trialDays").unwrap_or(0);
        terms.proration = reader.word("proration").unwrap_or(terms.proration);
        terms.auto_renew = form.is_checked("autoRenew");
        terms.rollover_unused_units = form.is_checked("rolloverUnusedUnits");
    }
    reader.finish()?;
    Ok(Some(form.is_checked("default")))
}

fn fee<'a>(reader: &mut Reader<'a>, typed: &Typed<'a>, currency: Currency) -> Option<i64> {
    let (min, max) = (currency.card_minimum(), currency.amount(MAX_PRICE));
    let [from, to, step] =
        [min, max, currency.amount(1)].map(|it| words::number(currency.digits(it)));
    let cause = format!("must be 0, or from {from} to {to} {currency} in steps of {step}");
    reader.read_with(typed, |text| {
        let amount = read_amount(text, Unit::Money(currency))?;
        let is_in_range = amount.is_zero() || (min..=max).contains(&amount);
        (is_in_range && currency.can_express(amount)).then(|| currency.minor(amount)).ok_or(cause)
    })
}

fn read_fees(reader: &mut Reader<'_>, terms: &mut Terms) {
    let typed = reader.required("currency");
    let currency = reader.currency(&typed).unwrap_or(terms.currency);
    let (price, setup_fee) = (reader.optional("price"), reader.optional("setupFee"));
    terms.change_fee(fee(reader, &price, currency).unwrap_or(0));
    terms.setup_fee = fee(reader, &setup_fee, currency).unwrap_or(0);
    terms.currency = currency;
    read_options(reader, terms);

    let before = std::mem::take(&mut terms.pricing_tiers);
    for [name, price] in reader.rows(PRICING_TIER) {
        reader.require(&name);
        reader.require(&price);
        let name = reader.text(&name, MAX_NAME_LENGTH).unwrap_or_default();
        let features = before.iter().find(|it| it.name == name).and_then(|it| it.features.clone());
        let price = fee(reader, &price, currency).unwrap_or(0);
        terms.pricing_tiers.push(PricingTier { name, price, features });
    }
}

/// The form has a row for each currency but the plan's own, whose option repeats the plan's fees.
fn read_options(reader: &mut Reader<'_>, terms: &mut Terms) {
    let before = std::mem::take(&mut terms.pricing_options);
    let place = |currency| before.iter().position(|it| it.currency == currency);
    let mut options = Vec::new();
    for [code, price, setup_fee] in reader.rows(OPTION) {
        reader.require(&code);
        reader.require(&price);
        let cause = "must be the code of another currency than the plan's, such as EUR";
        let other = |text| Currency::parse(text).filter(|it| *it != terms.currency);
        let Some(currency) = reader.read(&code, cause, other) else { continue };
        let mut option = place(currency).map_or(PricingOption::blank(currency), |at| before[at]);
        option.change_fee(fee(reader, &price, currency).unwrap_or(0), terms.plan_type);
        let setup_fee = fee(reader, &setup_fee, currency);
        options.push(PricingOption { setup_fee, default: false, ..option });
    }
    let own = match place(terms.currency) {
        Some(at) if before[at].default => Some((at, before[at])),
        // The fees that were typed replace those that this currency had as another.
        Some(at) => {
            let mut option = PricingOption { setup_fee: Some(terms.setup_fee), ..before[at] };
            option.change_fee(terms.fee(), terms.plan_type);
            Some((at, option))
        }
        None => (before.is_empty() && !options.is_empty()).then(|| {
            (
                options.len(),
                PricingOption { price: terms.fee(), base_price: None, ..terms.own_option() },
            )
        }),
    };
    if let Some((at, own)) = own {
        options.insert(at.min(options.len()), own);
    }
    terms.pricing_options = options;
}

fn read_usage(reader: &mut Reader<'_>, terms: &mut Terms) {
    terms.limit = reader.whole(&reader.optional("limit"), MAX_UNITS).unwrap_or(0);
    terms.free_units = reader.whole(&reader.optional("freeUnits"), MAX_UNITS).unwrap_or(0);
    terms.set_flat_rate(reader.whole(&reader.optional("creditsPerUnit"), MAX_RATE).unwrap_or(0));
    terms.billing_model = reader.word("billingModel").or(terms.billing_model);
    if terms.plan_type != PlanType::Hybrid {
        return;
    }
    let max = reader.whole(&reader.optional("maxOverage"), MAX_UNITS);
    if max != terms.overage_cap() {
        let policy = terms.overage_policy.get_or_insert(OveragePolicy::UNLIMITED);
        policy.allow_overage = max != Some(0);
        policy.max_overage = max.filter(|max| *max > 0);
    }
    let before = std::mem::take(&mut terms.usage_tiers);
    for [first, last, rate] in reader.rows(USAGE_TIER) {
        reader.require(&first);
        reader.require(&rate);
        let min_usage = reader.whole(&first, MAX_UNITS).unwrap_or(0);
        terms.usage_tiers.push(UsageTier {
            name: before.iter().find(|it| it.min_usage == min_usage).and_then(|it| it.name.clone()),
            min_usage,
            max_usage: reader.whole(&last, MAX_UNITS),
            credits_per_unit: reader.whole(&rate, MAX_RATE).unwrap_or(0),
        });
    }
}

/// Gives the issues of a plan's options the rows that they have in the form, which has none for the
/// option at `own`.
pub fn in_form_rows(mut refusal: Refusal, own: Option<usize>) -> Refusal {
    for issue in refusal.issues.iter_mut().filter(|it| it.path.len() == 3) {
        let at = issue.path[1].parse::<usize>().ok().filter(|_| issue.path[0] == "pricing_options");
        if let Some(at) = at.filter(|at| own.is_some_and(|own| own < *at)) {
            let old = issue.path.join(".");
            issue.path[1] = (at - 1).to_string();
            issue.message = issue.message.replacen(&old, &issue.path.join("."), 1);
        }
    }
    refusal
}
