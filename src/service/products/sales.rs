//! Opening checkouts for plans and credits. [`crate::service::checkouts`] completes them.

use super::{Ruled, capacity};
use crate::domain::calendar::Time;
use crate::domain::checkout::{Checkout, Order};
use crate::domain::currency::Currency;
use crate::domain::decision::Decision;
use crate::domain::event::EventKind;
use crate::domain::ids::CustomerId;
use crate::domain::money::Amount;
use crate::domain::product::offer::FrozenPlan;
use crate::domain::product::order::{Menu, ProductOrder};
use crate::service::checkouts::{self, Links, Session};
use crate::service::{Result, Tenant, UnitOfWork, customers, new_id, retrying};
use crate::store::checkouts::{find_open, insert};

/// The plans that a checkout is to offer.
#[derive(Debug, Clone, Default)]
pub struct Selection {
    pub product_ref: String,
    /// Without it, every plan on offer.
    pub plan_ref: Option<String>,
    pub pricing_tier: Option<String>,
    pub currency: Option<Currency>,
}

impl Selection {
    pub(super) fn menu(&self, decision: &Decision<'_>) -> Ruled<Menu> {
        let listing = decision.catalog().products.find(&self.product_ref);
        let listing = listing.map_err(|refusal| refusal.at("product_ref"))?;
        let named = self.plan_ref.as_deref().map(|reference| listing.find_plan(reference));
        let named = named.transpose().map_err(|refusal| refusal.at("plan_ref"))?;
        if let Some(plan) = named {
            // Their own plan can be picked again, on sale or not, to drop what is pending.
            if decision.account().running_purchases().all(|it| it.offer.item.plan_id != plan.id) {
                listing.check_on_sale(plan, decision.now())?;
            }
            let first_tier = plan.terms.pricing_tiers.first().map(|tier| tier.name.as_str());
            let tier = self.pricing_tier.as_deref().or(first_tier);
            plan.freeze().pick(tier, self.currency)?;
        }
        let menu = Menu::of(listing, named, decision.now());
        Ok(Menu { pricing_tier: self.pricing_tier.clone(), currency: self.currency, ..menu })
    }
}

/// A checkout for a plan, at the prices of this moment.
pub async fn sell_plans(
    tenant: &Tenant,
    customer: &str,
    selection: &Selection,
    links: Links,
) -> Result<Session> {
    let order =
        |decision: &Decision<'_>| Ok(Order::Product(ProductOrder::Menu(selection.menu(decision)?)));
    open(tenant, customer, links, order).await
}

/// A checkout for the wallet. Without `amount`, the customer picks one.
pub async fn sell_credits(
    tenant: &Tenant,
    customer: &str,
    amount: Option<Amount>,
    links: Links,
) -> Result<Session> {
    let order = Order::Product(ProductOrder::TopUp { amount, recharge: None });
    open(tenant, customer, links, |_| Ok(order.clone())).await
}

async fn open(
    tenant: &Tenant,
    customer: &str,
    links: Links,
    order: impl Fn(&Decision<'_>) -> Ruled<Order> + Sync,
) -> Result<Session> {
    retrying(|| async {
        let make = |decision: &mut Decision<'_>| Ok(announced(decision, order(decision)?, &links));
        let (work, session) = begin(tenant, customer, make).await?;
        work.commit().await.map(|()| session)
    })
    .await
}

/// The customer's checkout for `order` that is open at least `until`, or else a new one. They are
/// locked before one is made, so calls that come together share it.
pub(super) async fn reuse_or_open(
    tenant: &Tenant,
    customer: &str,
    order: &Order,
    until: Time,
) -> Result<Session> {
    let id = customers::resolve(tenant, customer).await?;
    if let Some(session) = checkouts::still_open(tenant, id, order, until).await? {
        return Ok(session);
    }
    retrying(|| async {
        let mut work = tenant.lock(&[id]).await?;
        if let Some(open) = find_open(work.connection(), tenant.id, id, order, until).await? {
            return Ok(checkouts::session(&tenant.app, open, work.setup.clone()));
        }
        let make =
            |decision: &mut Decision<'_>| Ok(announced(decision, order.clone(), &Links::default()));
        let session = store(tenant, &mut work, (id, customer), make).await?;
        work.commit().await.map(|()| session)
    })
    .await
}

fn announced(decision: &mut Decision<'_>, order: Order, links: &Links) -> Checkout {
    let checkout = draft(decision, order, links);
    let Checkout { id, order, expires_at, .. } = &checkout;
    decision.emit_checkout(EventKind::CheckoutCreated, *id, order, Some(*expires_at));
    checkout
}

pub(super) fn draft(decision: &Decision<'_>, order: Order, links: &Links) -> Checkout {
    let Links { origin_url, success_url, cancel_url } = links.clone();
    let plain = Checkout::new(new_id(), order, Some(decision.account().id()), decision.now());
    Checkout { origin_url, success_url, cancel_url, ..plain }
}

/// Stores the checkout that `make` decides on, in work that has yet to be committed.
pub(super) async fn begin(
    tenant: &Tenant,
    customer: &str,
    make: impl FnOnce(&mut Decision<'_>) -> Ruled<Checkout>,
) -> Result<(UnitOfWork, Session)> {
    let id = customers::resolve(tenant, customer).await?;
    let mut work = tenant.lock(&[id]).await?;
    let session = store(tenant, &mut work, (id, customer), make).await?;
    Ok((work, session))
}

async fn store(
    tenant: &Tenant,
    work: &mut UnitOfWork,
    (id, key): (CustomerId, &str),
    make: impl FnOnce(&mut Decision<'_>) -> Ruled<Checkout>,
) -> Result<Session> {
    let (checkout, snapshot) =
        work.decide(id, |decision| decision.require_named(key).and_then(|()| make(decision)))?;
    insert(work.connection(), tenant.id, &checkout).await?;
    Ok(checkouts::session(&tenant.app, checkout, snapshot.setup))
}

/// The plans of a checkout that are still on sale, each with whether it has capacity for the
/// customer. Empty unless the checkout leaves the plan, its tier or its currency to be picked.
pub async fn plans_on_offer(tenant: &Tenant, session: &Session) -> Result<Vec<(FrozenPlan, bool)>> {
    let Order::Product(ProductOrder::Menu(menu)) = &session.checkout.order else {
        return Ok(Vec::new());
    };
    let listing = session.setup.catalog.products.get(menu.product_id);
    let (buyer, mut offered) = (checkouts::buyer(tenant, session).await?, Vec::new());
    for snapshot in &menu.plans {
        let plan = listing.plan(snapshot.item.plan_id);
        if let Some(plan) =
            plan.filter(|plan| listing.check_on_sale(plan, session.setup.now()).is_ok())
        {
            let claim = buyer.dry_run().capacity_claim(plan);
            offered.push((snapshot.clone(), capacity::has_room(tenant, &claim).await?));
        }
    }
    Ok(offered)
}
