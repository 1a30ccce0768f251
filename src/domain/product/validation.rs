//! What makes a plan valid.

use super::plan::ProductPlan;
use super::terms::{BillingCycle, BillingModel, PlanType, Terms};
use crate::domain::currency::Currency;
use crate::domain::refusal::{Issues, Refusal};

/// In a currency's smallest unit.
pub const MAX_PRICE: i64 = 10_000_000;
/// Credits for one unit: 10,000 dollars.
pub const MAX_RATE: i64 = 100_000_000;
pub const MAX_UNITS: i64 = 1_000_000_000_000_000;
/// A hundred years.
pub const MAX_DAYS: u32 = 36_500;

impl ProductPlan {
    /// Fills in what follows from the other fields, and checks the whole. `before` is the plan
    /// that is being edited.
    pub(crate) fn settle(&mut self, before: Option<&Self>) -> Result<(), Refusal> {
        let mut issues = Issues::default();
        if let Some(before) = before {
            let same_type = before.terms.plan_type == self.terms.plan_type;
            issues.require(same_type, "type", "cannot be changed; create another plan");
        }
        let terms = self.terms_mut();
        terms.fill_in(&mut issues);
        terms.reconcile_fees(before.map(|plan| plan.terms.as_ref()), &mut issues);
        terms.check_fit_for_type(&mut issues);
        terms.check_fees(&mut issues);
        terms.check_options(&mut issues);
        terms.check_usage_tiers(&mut issues);
        let window = self.availability.and_then(|it| it.start_date.zip(it.end_date));
        let is_open = window.is_none_or(|(start, end)| start < end);
        issues.require(is_open, "availability.end_date", "must be after start_date");
        issues.finish()
    }
}

impl Terms {
    fn fill_in(&mut self, issues: &mut Issues) {
        if self.plan_type == PlanType::UsageBased {
            self.billing_model.get_or_insert(BillingModel::PrePaid);
        }
        let lacks_cycle = self.is_post_paid() && self.billing_cycle.is_none();
        issues.require(!lacks_cycle, "billing_cycle", "is required for a post-paid plan");
        if !self.is_one_time() {
            self.billing_cycle.get_or_insert(BillingCycle::Monthly);
        }
        if self.billing_cycle == Some(BillingCycle::Custom) {
            self.billing_cycle_days.get_or_insert(Self::CUSTOM_CYCLE_DAYS);
        }
    }

    /// A price that the plan's type would never charge is a mistake, not something to ignore.
    fn check_fit_for_type(&self, issues: &mut Issues) {
        let mut only_for = |types: &[PlanType], field, is_set: bool| {
            if is_set && !types.contains(&self.plan_type) {
                issues.add(field, format!("does not apply to a {} plan", self.plan_type));
            }
        };
        use PlanType::{Hybrid, Recurring, UsageBased};
        only_for(&[UsageBased, Hybrid], "credits_per_unit", self.credits_per_unit > 0);
        only_for(&[Hybrid], "base_price", self.base_price.is_some_and(|price| price > 0));
        only_for(&[Hybrid], "usage_tiers", !self.usage_tiers.is_empty());
        only_for(&[Hybrid], "overage_policy", self.overage_policy.is_some());
        only_for(&[Recurring], "pricing_tiers", !self.pricing_tiers.is_empty());
        only_for(&[Recurring, UsageBased, Hybrid], "trial_days", self.trial_days > 0);
        let pre_paid =
            self.plan_type == Hybrid && self.billing_model == Some(BillingModel::PrePaid);
        issues.require(!pre_paid, "billing_model", "must be post-paid on a hybrid plan");
    }

    fn check_fees(&self, issues: &mut Issues) {
        check_fee(issues, "price", Some(self.price), self.currency);
        check_fee(issues, "base_price", self.base_price, self.currency);
        check_fee(issues, "setup_fee", Some(self.setup_fee), self.currency);
        for (at, tier) in self.pricing_tiers.iter().enumerate() {
            check_fee(
                issues,
                &format!("pricing_tiers.{at}.price"),
                Some(tier.price),
                self.currency,
            );
            let is_new = self.pricing_tiers[..at].iter().all(|other| other.name != tier.name);
            issues.require(is_new, &format!("pricing_tiers.{at}.name"), "is that of another tier");
        }
    }

    fn check_options(&self, issues: &mut Issues) {
        const NEEDED: &str = "is required, since the plan has one";
        const PAID: &str = "must be above 0, since the plan has a fee in another currency";
        let mut fees = self.pricing_options.iter().map(|it| self.fee_of(it.price, it.base_price));
        let fee = if self.fee() > 0 || fees.any(|fee| fee > 0) { "price" } else { "setup_fee" };
        issues.require(!self.is_given_away_by(&self.own_option()), fee, PAID);
        for (at, option) in self.pricing_options.iter().enumerate() {
            let path = |field| format!("pricing_options.{at}.{field}");
            let earlier = &self.pricing_options[..at];
            let is_new = earlier.iter().all(|other| other.currency != option.currency);
            issues.require(is_new, &path("currency"), "is that of another option");
            let has_setup = self.setup_fee == 0 || option.setup_fee.is_some();
            issues.require(has_setup, &path("setup_fee"), NEEDED);
            let is_free = has_setup && !option.default && self.is_given_away_by(option);
            issues.require(!is_free, &path(fee), PAID);
            check_fee(issues, &path("price"), Some(option.price), option.currency);
            check_fee(issues, &path("base_price"), option.base_price, option.currency);
            check_fee(issues, &path("setup_fee"), option.setup_fee, option.currency);
        }
    }

    /// Every unit of overage that the plan allows falls in exactly one tier.
    fn check_usage_tiers(&self, issues: &mut Issues) {
        let mut covered = 0;
        for (at, tier) in self.usage_tiers.iter().enumerate() {
            let path = |field| format!("usage_tiers.{at}.{field}");
            if at == 0 {
                issues.require(tier.min_usage <= 1, &path("min_usage"), "must be 0 or 1");
            } else if tier.min_usage != covered + 1 {
                let fault = if tier.min_usage > covered { "leaves a gap" } else { "overlaps" };
                issues.add(&path("min_usage"), format!("{fault}: it must be {}", covered + 1));
            }
            let is_last = at + 1 == self.usage_tiers.len();
            let Some(max) = tier.max_usage else {
                return issues.require(
                    is_last,
                    &path("max_usage"),
                    "is required on all but the last",
                );
            };
            issues.require(max >= tier.min_usage, &path("max_usage"), "is below min_usage");
            let leaves_gap = is_last && self.overage_cap().is_none_or(|allowed| allowed > max);
            let cause = "leaves a gap after it: leave it out, or set overage_policy.max_overage";
            issues.require(!leaves_gap, &path("max_usage"), cause);
            covered = max;
        }
    }
}

fn check_fee(issues: &mut Issues, path: &str, fee: Option<i64>, currency: Currency) {
    let min = currency.minor(currency.card_minimum());
    if fee.is_some_and(|fee| fee != 0 && !(min..=MAX_PRICE).contains(&fee)) {
        let unit = format!("the smallest unit of {currency}");
        issues.add(path, format!("must be 0, or from {min} to {MAX_PRICE} of {unit}"));
    }
}

#[doc(hidden)]
pub use self::MAX_DAYS as MOST_DAYS;
#[doc(hidden)]
pub use self::MAX_PRICE as MOST_PRICE;
#[doc(hidden)]
pub use self::MAX_RATE as MOST_RATE;
#[doc(hidden)]
pub use self::MAX_UNITS as MOST_UNITS;
