//! Meters: what a request measures, and what that costs.

use serde::{Deserialize, Serialize};

use super::request::Measures;
use crate::domain::calendar::Time;
use crate::domain::decimal::ONE;
use crate::domain::doubt::{Doubt, DoubtKind};
use crate::domain::ids::MeterId;
use crate::domain::money::Amount;
use crate::domain::quantity::Quantity;
use crate::domain::refusal::{Issues, Refusal};
use crate::domain::tiers::{self, Slice, Tier};

crate::words! {
    /// `fixed` charges a rate for each unit; `percentage` a share of the request's `cost`.
    pub enum RateType {
        Fixed = "fixed",
        Percentage = "percentage",
    }
}

crate::words! {
    /// What a meter counts. Rates are for a million tokens or characters, a minute, or a request.
    pub enum TierType {
        Tokens = "tokens_1m",
        Characters = "characters_1m",
        Minutes = "minutes",
        Requests = "requests",
    }
}

impl TierType {
    pub fn quantity(self, measures: &Measures) -> Quantity {
        match self {
            Self::Tokens => measures.tokens(),
            Self::Characters => measures.characters(),
            Self::Minutes => measures.seconds(),
            Self::Requests => Quantity::whole(1),
        }
    }

    /// How many counted units one rate is for.
    fn per(self) -> i64 {
        match self {
            Self::Tokens | Self::Characters => 1_000_000,
            Self::Minutes => 60,
            Self::Requests => 1,
        }
    }

    /// A request that measures something, but nothing that this meter counts, is billed as nothing.
    pub(crate) fn doubt(
        self,
        rate_type: RateType,
        measures: &Measures,
        cost: Option<Amount>,
    ) -> Option<Doubt> {
        if !self.quantity(measures).is_zero() {
            return None;
        }
        let has_cost = rate_type == RateType::Fixed && cost.is_some_and(Amount::is_positive);
        let given = [
            (!measures.tokens().is_zero(), "tokens"),
            (!measures.characters().is_zero(), "characters"),
            (!measures.seconds().is_zero(), "seconds"),
            (has_cost, "a cost"),
        ];
        let (_, given) = given.into_iter().find(|(is_given, _)| *is_given)?;
        let counted = self.field().trim_start_matches("input_");
        let cause = format!("is missing: the meter counts {counted}, and the request has {given}");
        Some(Doubt::new(DoubtKind::MissingUnit, self.field(), cause))
    }

    /// The field to name when a price is too large, or a quantity missing.
    fn field(self) -> &'static str {
        match self {
            Self::Tokens => "input_tokens",
            Self::Characters => "input_characters",
            Self::Minutes => "input_seconds",
            Self::Requests => "meter_slug",
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Meter {
    pub id: MeterId,
    pub slug: String,
    pub name: String,
    pub rate_type: RateType,
    pub tier_type: TierType,
    pub tiers: Vec<Tier>,
    pub created_at: Time,
    pub deleted_at: Option<Time>,
}

impl Meter {
    pub fn check(&self) -> Result<(), Refusal> {
        let mut issues = Issues::default();
        issues.require(!self.tiers.is_empty(), "tiers", "must have at least one tier");
        for (at, tier) in self.tiers.iter().enumerate() {
            let path = format!("tiers.{at}.start");
            match at.checked_sub(1).map(|before| self.tiers[before].start) {
                None => issues.require(tier.start.is_zero(), &path, "must be 0 in the first tier"),
                Some(before) => {
                    issues.require(tier.start > before, &path, "must be above the start before it");
                }
            }
            let whole = self.tier_type == TierType::Minutes || tier.start.to_whole().is_some();
            issues.require(whole, &path, "must be a whole number");
        }
        issues.finish()
    }

    /// Prices `quantity` that comes on top of `used` in this cycle.
    pub fn price(
        &self,
        used: Quantity,
        quantity: Quantity,
        cost: Option<Amount>,
    ) -> Result<Vec<Slice>, Refusal> {
        let (slices, field) = match self.rate_type {
            RateType::Fixed => {
                let slices = tiers::graduate(&self.tiers, used, quantity, self.tier_type.per());
                (slices, self.tier_type.field())
            }
            RateType::Percentage => {
                let missing = || Refusal::invalid("cost", "is required on a percentage meter");
                (self.share(used, quantity, cost.ok_or_else(missing)?), "cost")
            }
        };
        slices.filter(|slices| tiers::total(slices) < Amount::LIMIT).ok_or_else(|| {
            Refusal::invalid(field, "gives a price of 1,000,000,000,000 or more on this meter")
        })
    }

    fn share(&self, used: Quantity, quantity: Quantity, cost: Amount) -> Option<Vec<Slice>> {
        let tier = tiers::reached(&self.tiers, used)?;
        Some(vec![Slice { tier, quantity, cost: cost.scaled(tier.rate.picos(), 100 * ONE)? }])
    }
}
