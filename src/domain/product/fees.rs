//! Keeping a plan's fees in step, where several fields give one.
//!
//! A fee is given by `price` and `base_price`, on the plan and on its option in its own currency.
//! Whichever an edit changed wins, and the others follow.
//!
//! A hybrid plan may be created with a `price` that its `base_price` overrides. That figure is never
//! shown or charged. It is kept so that a program which sends both again changes nothing.

use super::terms::{PlanType, PricingOption, Terms};
use crate::domain::currency::Currency;
use crate::domain::refusal::Issues;

/// A field that an edit changed, and its new value.
type Change = (String, i64);

fn change(path: String, new: Option<i64>, old: Option<i64>) -> Option<Change> {
    new.filter(|_| new != old).map(|value| (path, value))
}

/// The first of the changes to one fee, all of which must agree.
fn agreed(
    changes: impl IntoIterator<Item = Option<Change>>,
    issues: &mut Issues,
) -> Option<Change> {
    let mut changes = changes.into_iter().flatten();
    let (path, value) = changes.next()?;
    for (other, differing) in changes.filter(|it| it.1 != value) {
        let cause = format!("is {value}, but {other} is {differing}: they give one fee");
        issues.add(&path, format!("{cause}, so send one of them or make them equal"));
    }
    Some((path, value))
}

impl PricingOption {
    fn set_fee(&mut self, fee: i64, plan_type: PlanType) {
        self.price = fee;
        // Outside a hybrid plan, a base price of 0 is none.
        let is_used = self.base_price.is_some_and(|it| it > 0 || plan_type == PlanType::Hybrid);
        if is_used {
            self.base_price = Some(fee);
        }
    }

    /// As [`Terms::change_fee`].
    pub(crate) fn change_fee(&mut self, fee: i64, plan_type: PlanType) {
        match self.base_price.filter(|_| plan_type == PlanType::Hybrid) {
            Some(base_price) if base_price != fee => self.set_fee(fee, plan_type),
            Some(_) => {}
            None => self.price = fee,
        }
    }

    /// Its change of fee since `before`, where there was a fee in its currency.
    fn fee_change(
        &self,
        before: Option<Self>,
        plan_type: PlanType,
        prefix: &str,
        issues: &mut Issues,
    ) -> Option<Change> {
        let base_price = self.base_price.filter(|it| *it > 0 || plan_type == PlanType::Hybrid);
        // A new option that has only a base price has a price of 0.
        let price =
            Some(self.price).filter(|it| *it > 0 || before.is_some() || base_price.is_none());
        let old = before.map(|it| it.price);
        let changes = [("price", price), ("base_price", base_price)];
        agreed(changes.map(|(field, new)| change(format!("{prefix}{field}"), new, old)), issues)
    }
}

impl Terms {
    /// The plan's own fees, as its default option has them.
    pub(crate) fn own_option(&self) -> PricingOption {
        PricingOption {
            currency: self.currency,
            price: self.price,
            base_price: self.base_price,
            setup_fee: (self.setup_fee > 0).then_some(self.setup_fee),
            default: true,
        }
    }

    fn fees_in(&self, currency: Currency) -> Option<PricingOption> {
        let options = self.pricing_options.iter().copied();
        [self.own_option()].into_iter().chain(options).find(|it| it.currency == currency)
    }

    fn set_fee(&mut self, fee: i64) {
        self.price = fee;
        if self.plan_type == PlanType::Hybrid && self.base_price.is_some() {
            self.base_price = Some(fee);
        }
    }

    /// Makes `option` the plan's own fees.
    fn adopt(&mut self, option: PricingOption) {
        self.currency = option.currency;
        if self.plan_type == PlanType::Hybrid {
            self.base_price = option.base_price.or(self.base_price);
        }
        self.set_fee(self.fee_of(option.price, option.base_price));
        self.setup_fee = option.setup_fee.unwrap_or(self.setup_fee);
    }

    fn mirror_own_option(&mut self) {
        let own = self.own_option();
        for option in &mut self.pricing_options {
            option.default = option.currency == own.currency;
            if option.default {
                option.set_fee(own.price, self.plan_type);
                if self.plan_type == PlanType::Hybrid {
                    option.base_price = own.base_price;
                }
                option.setup_fee = own.setup_fee;
            }
        }
    }

    /// Sets the fee in the plan's own currency, even to a figure that was overridden.
    pub(crate) fn change_fee(&mut self, fee: i64) {
        if fee != self.fee() {
            self.set_fee(fee);
        }
    }

    /// Each `price` that a base price overrides, with that base price. The plan's own has no currency.
    fn overridden_prices(&mut self) -> impl Iterator<Item = (Option<Currency>, &mut i64, i64)> {
        let is_hybrid = self.plan_type == PlanType::Hybrid;
        let options = self.pricing_options.iter_mut();
        let options = options.map(|it| (Some(it.currency), &mut it.price, it.base_price));
        let all = options.chain([(None, &mut self.price, self.base_price)]);
        all.filter_map(move |(slot, price, base)| Some((slot, price, base.filter(|_| is_hybrid)?)))
    }

    /// Lets each fee that changed since `before` win, and the fields that repeat it follow.
    pub(super) fn reconcile_fees(&mut self, before: Option<&Self>, issues: &mut Issues) {
        let (mut shown, mut stored, mut kept) = (before.cloned(), Vec::new(), Vec::new());
        for (slot, price, base) in shown.iter_mut().flat_map(Self::overridden_prices) {
            stored.push((slot, std::mem::replace(price, base), base));
        }
        for (slot, price, base) in self.overridden_prices() {
            let is_new =
                before.is_none_or(|it| slot.is_some_and(|slot| it.fees_in(slot).is_none()));
            let repeated = stored.iter().find(|it| (it.0, it.1) == (slot, *price) && it.1 != it.2);
            if let Some(fee) = repeated.map(|it| it.2).or(is_new.then_some(base)) {
                kept.push((slot, std::mem::replace(price, fee)));
            }
        }
        self.follow_changes(shown.as_ref(), issues);
        for (slot, price, _) in self.overridden_prices() {
            *price = kept.iter().find(|it| it.0 == slot).map_or(*price, |it| it.1);
        }
    }

    /// `before` has no overridden price.
    fn follow_changes(&mut self, before: Option<&Self>, issues: &mut Issues) {
        let blank = Self::new(self.plan_type);
        let old = before.unwrap_or(&blank);
        let mut own = self.own_option();
        // Any other plan is refused for having a base price.
        own.base_price = own.base_price.filter(|_| self.plan_type == PlanType::Hybrid);
        let fee = own.fee_change(before.map(Self::own_option), self.plan_type, "", issues);
        let fee = fee.filter(|it| before.is_some() || it.1 > 0);
        let setup_fee = change("setup_fee".into(), Some(self.setup_fee), Some(old.setup_fee));
        self.set_fee(fee.as_ref().map_or(old.price, |it| it.1));

        let mut of_options = Vec::new();
        for (at, option) in self.pricing_options.iter_mut().enumerate() {
            let prefix = format!("pricing_options.{at}.");
            let was = before.and_then(|it| it.fees_in(option.currency));
            let fee = option.fee_change(was, self.plan_type, &prefix, issues);
            let kept = was.map(|it| it.price).unwrap_or_default();
            option.set_fee(fee.as_ref().map_or(kept, |it| it.1), self.plan_type);
            let old_setup_fee = was.map(|it| it.setup_fee.unwrap_or(0));
            of_options.push([fee, change(prefix + "setup_fee", option.setup_fee, old_setup_fee)]);
        }

        let Some(at) = self.default_option(before, issues) else {
            return self.mirror_own_option();
        };
        let (mut option, [option_fee, option_setup_fee]) =
            (self.pricing_options[at], of_options.swap_remove(at));
        // Beside another default, the plan's fields may repeat the option in their own currency.
        let beside = self.pricing_options.iter().find(|it| it.currency == self.currency);
        let beside = beside.filter(|it| it.currency != option.currency);
        let fee = fee.filter(|it| beside.is_none_or(|beside| beside.price != it.1));
        let setup_fee = setup_fee.filter(|it| beside.is_none_or(|by| by.setup_fee != Some(it.1)));
        if let Some((_, fee)) = agreed([fee, option_fee], issues) {
            option.set_fee(fee, self.plan_type);
        }
        if let Some((_, fee)) = agreed([setup_fee, option_setup_fee], issues) {
            option.setup_fee = Some(fee);
        }
        if old.base_price.is_some() && self.base_price.is_none() {
            option.base_price.take_if(|_| self.plan_type == PlanType::Hybrid);
        }
        self.adopt(option);
        self.mirror_own_option();
    }

    /// The option that has been newly marked as the default, or else the one in the plan's currency.
    fn default_option(&self, before: Option<&Self>, issues: &mut Issues) -> Option<usize> {
        let options = &self.pricing_options;
        let was_default =
            |it: &PricingOption| before.is_some_and(|old| old.currency == it.currency);
        let mut marked = (0..options.len()).filter(|at| options[*at].default);
        let own = options.iter().position(|it| it.currency == self.currency);
        let Some(first) = marked.find(|at| !was_default(&options[*at])) else { return own };
        for at in marked.filter(|at| !was_default(&options[*at])) {
            issues.add(&format!("pricing_options.{at}.default"), "is true for another option too");
        }
        let is_changed = match before {
            Some(before) => before.currency != self.currency,
            None => own.is_none() && self.currency != Currency::USD,
        };
        if is_changed && self.currency != options[first].currency {
            let (own, marked) = (self.currency, options[first].currency);
            issues.add("currency", format!("is {own}, but the default option is in {marked}"));
        }
        Some(first)
    }

    /// Whether `option` would give away a plan that has a fee in another currency.
    pub(super) fn is_given_away_by(&self, option: &PricingOption) -> bool {
        let all = || self.pricing_options.iter().copied().chain([self.own_option()]);
        let fee = |it: &PricingOption| self.fee_of(it.price, it.base_price);
        let setup_fee = |it: &PricingOption| it.setup_fee.unwrap_or(0);
        // A plan with tiers is sold in its own currency alone, at their prices.
        self.pricing_tiers.is_empty()
            && match all().any(|it| fee(&it) > 0) {
                true => fee(option) == 0,
                false => setup_fee(option) == 0 && all().any(|it| setup_fee(&it) > 0),
            }
    }

    /// These terms as they are charged. Release 1 stored paid plans that were free in some currency.
    /// There a base price is now the price, and a currency without one is dropped.
    pub(super) fn as_charged(&self) -> Self {
        let mut terms = self.clone();
        let options = terms.pricing_options.iter_mut();
        for option in options.filter(|_| self.plan_type != PlanType::Hybrid) {
            let fee = if option.price > 0 { option.price } else { option.base_price.unwrap_or(0) };
            option.set_fee(fee, self.plan_type);
        }
        let sold = terms.pricing_options.iter().filter(|it| !terms.is_given_away_by(it));
        let sold: Vec<PricingOption> = sold.copied().collect();
        let successor =
            sold.first().copied().filter(|_| terms.is_given_away_by(&terms.own_option()));
        terms.pricing_options = sold;
        if let Some(option) = successor {
            terms.adopt(option);
            terms.mirror_own_option();
        }
        terms
    }
}
