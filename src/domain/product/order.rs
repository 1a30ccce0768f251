//! What a checkout or a payment intent can sell of a product: a plan, or credits for the wallet.

use serde::{Deserialize, Serialize};

use super::listing::Listing;
use super::offer::{FrozenPlan, Item, Offer};
use super::plan::ProductPlan;
use super::priced_offer::PricedOffer;
use super::recharge::RechargeSettings;
use crate::domain::calendar::Time;
use crate::domain::checkout::Choices;
use crate::domain::currency::Currency;
use crate::domain::ids::{CheckoutId, ProductId, ProductPlanId};
use crate::domain::money::Amount;
use crate::domain::refusal::Refusal;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ProductOrder {
    /// The customer picks a plan, its tier and its currency.
    Menu(Menu),
    Deal(Box<PricedOffer>),
    /// Dollars for the wallet, which the customer picks unless they are given.
    TopUp {
        amount: Option<Amount>,
        recharge: Option<RechargeSettings>,
    },
}

/// The plans of a checkout, as they were when it was created.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Menu {
    pub product_id: ProductId,
    pub plans: Vec<FrozenPlan>,
    /// What holds unless the customer picks otherwise.
    pub pricing_tier: Option<String>,
    pub currency: Option<Currency>,
}

/// A checkout of the product dialect, as its events tell of it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct CheckoutNews {
    pub id: CheckoutId,
    pub product_id: Option<ProductId>,
    pub plan_id: Option<ProductPlanId>,
    /// The plan's fee or the top-up's amount, once that is known.
    pub price: Option<(Amount, Currency)>,
    /// Unless it was completed.
    pub expires_at: Option<Time>,
}

impl Menu {
    /// `named` alone, or else every plan on offer.
    pub fn of(listing: &Listing, named: Option<&ProductPlan>, now: Time) -> Self {
        let plans = match named {
            Some(plan) => vec![plan.freeze()],
            None => listing.on_offer(now).map(ProductPlan::freeze).collect(),
        };
        Self { product_id: listing.product.id, plans, pricing_tier: None, currency: None }
    }

    pub fn pick(&self, choices: &Choices) -> Result<Offer, Refusal> {
        let plan = match (&choices.plan_ref, self.plans.as_slice()) {
            (None, [only]) => only,
            (None, []) => {
                return Err(Refusal::conflict(ProductPlan::UNAVAILABLE, "No plan is on offer"));
            }
            (None, _) => return Err(Refusal::invalid("plan_ref", "is required to pick a plan")),
            (Some(reference), plans) => {
                let found = plans.iter().find(|plan| plan.item.plan_id.reference() == *reference);
                found.ok_or_else(|| Refusal::not_found("Plan").at("plan_ref"))?
            }
        };
        let tier = choices.pricing_tier.as_deref().or(self.pricing_tier.as_deref());
        plan.pick(tier, choices.currency.or(self.currency))
    }
}

impl ProductOrder {
    pub fn product_id(&self) -> Option<ProductId> {
        match self {
            Self::Menu(menu) => Some(menu.product_id),
            Self::Deal(priced) => Some(priced.offer.item.product_id),
            Self::TopUp { .. } => None,
        }
    }

    pub(crate) fn price(&self) -> Option<(Amount, Currency)> {
        match self {
            Self::Menu(menu) => menu.pick(&Choices::default()).ok().map(|it| (it.fee, it.currency)),
            Self::Deal(priced) => Some((priced.offer.fee, priced.offer.currency)),
            Self::TopUp { amount, .. } => amount.map(|amount| (amount, Currency::USD)),
        }
    }

    pub fn item(&self) -> Option<Item> {
        match self {
            Self::Deal(priced) => Some(priced.offer.item),
            Self::Menu(menu) if menu.plans.len() == 1 => Some(menu.plans[0].item),
            Self::Menu(_) | Self::TopUp { .. } => None,
        }
    }
}
