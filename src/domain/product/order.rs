//! What a checkout or a payment intent can sell of a product: a plan, or credits for the wallet.

use serde::{Deserialize, Serialize};

use super::deal::Deal;
use super::listing::Listing;
use super::offer::{Item, Offer, Snapshot, Spelling};
use super::plan::ProductPlan;
use super::recharge::RechargeSettings;
use crate::domain::calendar::Time;
use crate::domain::charge::{ChargeKind, Line, LineKind};
use crate::domain::checkout::{Checkout, Choices, Order, Quote};
use crate::domain::credit::plan::CHARGEABLE;
use crate::domain::currency::Currency;
use crate::domain::decision::Decision;
use crate::domain::event::{EventKind, Subject};
use crate::domain::ids::{ChargeId, CheckoutId, ProductId, ProductPlanId, SubscriptionId};
use crate::domain::money::Amount;
use crate::domain::refusal::Refusal;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ProductOrder {
    /// The customer picks a plan, its tier and its currency.
    Menu(Menu),
    Deal(Box<Deal>),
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
    pub plans: Vec<Snapshot>,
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
            Some(plan) => vec![plan.snapshot()],
            None => listing.on_offer(now).map(ProductPlan::snapshot).collect(),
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
        plan.offer(tier, choices.currency.or(self.currency), Spelling::Snake)
    }
}

impl ProductOrder {
    pub fn product_id(&self) -> Option<ProductId> {
        match self {
            Self::Menu(menu) => Some(menu.product_id),
            Self::Deal(deal) => Some(deal.offer.item.product_id),
            Self::TopUp { .. } => None,
        }
    }

    fn price(&self) -> Option<(Amount, Currency)> {
        match self {
            Self::Menu(menu) => menu.pick(&Choices::default()).ok().map(|it| (it.fee, it.currency)),
            Self::Deal(deal) => Some((deal.offer.fee, deal.offer.currency)),
            Self::TopUp { amount, .. } => amount.map(|amount| (amount, Currency::USD)),
        }
    }

    pub fn item(&self) -> Option<Item> {
        match self {
            Self::Deal(deal) => Some(deal.offer.item),
            Self::Menu(menu) if menu.plans.len() == 1 => Some(menu.plans[0].item),
            Self::Menu(_) | Self::TopUp { .. } => None,
        }
    }
}

impl Decision<'_> {
    /// Tells of a checkout, if its order is of the product dialect.
    pub fn announce_checkout(
        &mut self,
        kind: EventKind,
        id: CheckoutId,
        order: &Order,
        expires_at: Option<Time>,
    ) {
        let Order::Product(order) = order else { return };
        let (product_id, plan_id) = (order.product_id(), order.item().map(|item| item.plan_id));
        let news = CheckoutNews { id, product_id, plan_id, price: order.price(), expires_at };
        self.announce(kind, Subject::Checkout(news));
    }

    /// The event has the moment of the expiry, however much later that is noticed.
    pub fn announce_expiry(&mut self, checkout: &Checkout) {
        let Checkout { id, order, expires_at, .. } = checkout;
        let now = std::mem::replace(&mut self.now, *expires_at);
        self.announce_checkout(EventKind::CheckoutExpired, *id, order, Some(*expires_at));
        self.now = now;
    }

    pub(in crate::domain) fn choose_product(
        &self,
        order: &ProductOrder,
        choices: &Choices,
    ) -> Result<ProductOrder, Refusal> {
        match order {
            ProductOrder::Menu(menu) => {
                Ok(ProductOrder::Deal(Box::new(self.deal(menu.pick(choices)?))))
            }
            ProductOrder::TopUp { amount: None, recharge } => match choices.amount {
                None => Err(Refusal::invalid("amount", "is required for a top-up")),
                Some(amount) if !amount.is_chargeable() => {
                    Err(Refusal::invalid("amount", CHARGEABLE))
                }
                amount => Ok(ProductOrder::TopUp { amount, recharge: *recharge }),
            },
            ProductOrder::Deal(_) | ProductOrder::TopUp { .. } => Ok(order.clone()),
        }
    }

    pub(in crate::domain) fn quote_product(&self, order: &ProductOrder) -> Result<Quote, Refusal> {
        match order {
            ProductOrder::Menu(_) => Ok(Quote::in_dollars(ChargeKind::Purchase, None, Vec::new())),
            ProductOrder::Deal(deal) => self.quote_deal(deal),
            ProductOrder::TopUp { amount, .. } => {
                let amount = amount.unwrap_or_default();
                self.check_wallet_room(amount)?;
                let lines = vec![Line::new(LineKind::Credit, "Credits", amount)];
                Ok(Quote::in_dollars(ChargeKind::TopUp, None, lines))
            }
        }
    }

    /// Delivers an order that has just been quoted, and names the purchase that got it.
    pub(in crate::domain) fn fulfil_product(
        &mut self,
        order: &ProductOrder,
        charge: Option<ChargeId>,
    ) -> Option<SubscriptionId> {
        match order {
            ProductOrder::Menu(_) => None,
            ProductOrder::Deal(deal) => {
                let at = self.close_deal(deal, self.move_to(&deal.offer).ok()?, charge);
                Some(self.purchase(at).id)
            }
            ProductOrder::TopUp { amount, recharge } => {
                self.top_up_wallet((*amount)?, charge?);
                if let Some(settings) = recharge {
                    self.set_auto_recharge(*settings);
                }
                None
            }
        }
    }
}
