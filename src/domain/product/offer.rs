//! A plan's terms as they stood at one moment, and the price that a customer picks from them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::plan::ProductPlan;
use super::terms::{PricingTier, Terms};
use crate::domain::calendar::{Cycle, Time};
use crate::domain::currency::Currency;
use crate::domain::decimal;
use crate::domain::ids::{ProductId, ProductPlanId};
use crate::domain::money::Amount;
use crate::domain::refusal::Refusal;

/// A plan and its product.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Item {
    pub product_id: ProductId,
    pub plan_id: ProductPlanId,
}

/// A plan that later edits do not reach.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct FrozenPlan {
    pub item: Item,
    pub terms: Arc<Terms>,
}

/// A snapshot with its tier and currency chosen.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Offer {
    pub item: Item,
    pub terms: Arc<Terms>,
    pub tier: Option<String>,
    pub currency: Currency,
    /// For a whole period, or for a one-time purchase.
    pub fee: Amount,
    pub setup_fee: Amount,
}

impl ProductPlan {
    pub fn freeze(&self) -> FrozenPlan {
        let item = Item { product_id: self.product_id, plan_id: self.id };
        FrozenPlan { item, terms: self.terms.clone() }
    }
}

impl FrozenPlan {
    /// The currencies that it can be bought in, its own first.
    pub fn currencies(&self) -> Vec<Currency> {
        let own = self.terms.currency;
        // A checkout that release 1 opened may hold an option that the catalog has dropped.
        let sold = self.terms.pricing_options.iter().filter(|it| !self.terms.is_given_away_by(it));
        let others = sold.map(|option| option.currency);
        let others = others.filter(|it| *it != own && self.terms.pricing_tiers.is_empty());
        [own].into_iter().chain(others).collect()
    }

    /// The offer in one tier and currency.
    pub fn pick(&self, tier: Option<&str>, currency: Option<Currency>) -> Result<Offer, Refusal> {
        let terms = &self.terms;
        let tier = self.tier(tier)?;
        let currency = currency.unwrap_or(terms.currency);
        if currency != terms.currency && !self.currencies().contains(&currency) {
            let offered: Vec<_> = self.currencies().iter().map(|it| it.code()).collect();
            return Err(Refusal::invalid("currency", format!("must be {}", offered.join(" or "))));
        }
        let option = terms.pricing_options.iter().find(|option| option.currency == currency);
        let (fee, setup_fee) = match option.filter(|_| currency != terms.currency) {
            Some(it) => (terms.fee_of(it.price, it.base_price), it.setup_fee.unwrap_or(0)),
            None => (tier.map_or(terms.fee(), |tier| tier.price), terms.setup_fee),
        };
        Ok(Offer {
            item: self.item,
            terms: terms.clone(),
            tier: tier.map(|tier| tier.name.clone()),
            currency,
            fee: currency.amount(fee),
            setup_fee: currency.amount(setup_fee),
        })
    }

    /// In its own currency and first tier, for a plan that is had without a checkout.
    pub fn plain_offer(&self) -> Result<Offer, Refusal> {
        let first_tier = self.terms.pricing_tiers.first().map(|tier| tier.name.as_str());
        self.pick(first_tier, None)
    }

    fn tier(&self, name: Option<&str>) -> Result<Option<&PricingTier>, Refusal> {
        let tiers = &self.terms.pricing_tiers;
        let found = tiers.iter().find(|tier| Some(tier.name.as_str()) == name);
        if found.is_some() || (name.is_none() && tiers.is_empty()) {
            return Ok(found);
        }
        let names: Vec<_> = tiers.iter().map(|tier| tier.name.as_str()).collect();
        let cause = match names.as_slice() {
            [] => "must be left out, since the plan has no tiers".to_owned(),
            names => format!("must be one of the plan's tiers: {}", names.join(", ")),
        };
        Err(Refusal::invalid("pricing_tier", cause))
    }
}

impl Offer {
    pub fn is_same_as(&self, other: &Self) -> bool {
        self.item == other.item && self.tier == other.tier && self.currency == other.currency
    }

    /// The plan's name, with the tier's.
    pub fn title(&self) -> String {
        match &self.tier {
            Some(tier) => format!("{} ({tier})", self.terms.name),
            None => self.terms.name.clone(),
        }
    }

    /// The plan's features, with the chosen tier's laid over them.
    pub fn features(&self) -> Option<Value> {
        let tier = self.terms.pricing_tiers.iter().find(|it| Some(&it.name) == self.tier.as_ref());
        match (self.terms.features.clone(), tier.and_then(|tier| tier.features.clone())) {
            (Some(Value::Object(mut features)), Some(Value::Object(more))) => {
                features.extend(more);
                Some(Value::Object(features))
            }
            (features, more) => more.or(features),
        }
    }

    /// A share of the fee, rounded to the currency's smallest unit.
    pub(crate) fn fee_times(&self, share: Share) -> Amount {
        self.currency.amount(share.of(self.currency.minor(self.fee)))
    }

    /// The fee for `cycle` up to `until`. Too little for a card is not charged at all.
    pub(crate) fn fee_until(&self, cycle: &Cycle, until: Time) -> Amount {
        let fee = self.fee_times(Share::of_cycle(cycle, cycle.start(), until));
        if fee < self.currency.card_minimum() { Amount::ZERO } else { fee }
    }
}

/// A fraction from 0 to 1.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Share {
    part: i64,
    whole: i64,
}

impl Share {
    pub const ALL: Self = Self { part: 1, whole: 1 };

    pub fn new(part: i64, whole: i64) -> Self {
        if whole > 0 { Self { part: part.clamp(0, whole), whole } } else { Self::ALL }
    }

    /// The seconds from `from` to `until` among those of `cycle`.
    pub fn of_cycle(cycle: &Cycle, from: Time, until: Time) -> Self {
        Self::new((until - from).num_seconds(), (cycle.end() - cycle.start()).num_seconds())
    }

    pub fn of_rounded_down(self, count: i64) -> i64 {
        let share = i128::from(count) * i128::from(self.part) / i128::from(self.whole);
        i64::try_from(share).unwrap_or(count)
    }

    pub fn of(self, count: i64) -> i64 {
        let share = decimal::mul_div(count.into(), self.part.into(), self.whole.into());
        share.and_then(|share| i64::try_from(share).ok()).unwrap_or(count)
    }
}

#[doc(hidden)]
pub use self::FrozenPlan as Snapshot;

/// How release 1's `offer` spells a field in its refusal.
#[doc(hidden)]
#[derive(Debug, Clone, Copy)]
pub enum Spelling {
    Snake,
    Camel,
}
