//! Payment intents: checkouts with nothing left to pick, whose amount is fixed when they are made.

use super::sales::{self, Selection};
use super::{Ruled, purchases};
use crate::domain::charge::Charge;
use crate::domain::checkout::{CheckoutStatus, Order};
use crate::domain::currency::Currency;
use crate::domain::decision::Decision;
use crate::domain::ids::{self, CheckoutId};
use crate::domain::money::Amount;
use crate::domain::paging::Window;
use crate::domain::product::order::ProductOrder;
use crate::domain::product::priced_offer::PricedOffer;
use crate::domain::product::purchase::PurchaseDetails;
use crate::domain::product::recharge::RechargeSettings;
use crate::domain::product::terms::Document;
use crate::domain::refusal::Refusal;
use crate::service::checkouts::{self, Links, Session};
use crate::service::{Result, Tenant, retrying};
use crate::store::products::intents;
pub(crate) use crate::store::products::intents::{IntentCriteria, IntentStage};

pub const PREFIX: &str = "pi_";

#[derive(Debug, Clone)]
pub enum Wanted {
    /// The selection names one plan.
    Plan(Selection),
    Credits {
        amount: Amount,
        recharge: Option<RechargeSettings>,
    },
}

#[derive(Debug, Clone)]
pub struct Intent {
    pub session: Session,
    pub description: Option<String>,
    /// The latest one made for it.
    pub charge: Option<Charge>,
}

impl Intent {
    pub fn id(&self) -> String {
        format!("{PREFIX}{}", ids::encode(self.session.checkout.id.0))
    }

    pub fn priced_offer(&self) -> Option<&PricedOffer> {
        match &self.session.checkout.order {
            Order::Product(ProductOrder::Deal(priced)) => Some(priced),
            _ => None,
        }
    }

    pub fn price(&self) -> (Amount, Currency) {
        match &self.session.checkout.order {
            Order::Product(ProductOrder::Deal(priced)) => {
                (priced.total.unwrap_or_default(), priced.offer.currency)
            }
            Order::Product(ProductOrder::TopUp { amount, .. }) => {
                (amount.unwrap_or_default(), Currency::USD)
            }
            _ => (Amount::ZERO, Currency::USD),
        }
    }
}

fn order(decision: &Decision<'_>, wanted: &Wanted) -> Ruled<Order> {
    let order = match wanted {
        Wanted::Credits { amount, recharge } => {
            ProductOrder::TopUp { amount: Some(*amount), recharge: *recharge }
        }
        Wanted::Plan(selection) => {
            let menu = selection.menu(decision)?;
            let plan =
                menu.plans.first().ok_or_else(|| Refusal::invalid("plan_ref", "is required"))?;
            let priced =
                decision.price_offer(plan.pick(menu.pricing_tier.as_deref(), menu.currency)?);
            let quote =
                decision.quote(&Order::Product(ProductOrder::Deal(Box::new(priced.clone()))))?;
            ProductOrder::Deal(Box::new(PricedOffer { total: Some(quote.total()), ..priced }))
        }
    };
    Ok(Order::Product(order))
}

pub async fn create(
    tenant: &Tenant,
    customer: &str,
    wanted: &Wanted,
    description: Option<&str>,
) -> Result<Intent> {
    let make = |decision: &mut Decision<'_>| {
        Ok(sales::draft(decision, order(decision, wanted)?, &Links::default()))
    };
    retrying(|| async {
        let (mut work, session) = sales::begin(tenant, customer, &make).await?;
        intents::insert(work.connection(), tenant.id, session.checkout.id, description).await?;
        work.commit().await?;
        Ok(Intent { session, description: description.map(String::from), charge: None })
    })
    .await
}

async fn find_all(tenant: &Tenant, ids: &[CheckoutId]) -> Result<Vec<Intent>> {
    let stored = intents::find_all(&mut *tenant.connection().await?, tenant.id, ids).await?;
    let config = tenant.config().await?;
    let intent = |stored: intents::StoredIntent| Intent {
        session: checkouts::session(&tenant.app, stored.checkout, config.clone()),
        description: stored.description,
        charge: stored.charge,
    };
    Ok(stored.into_iter().map(intent).collect())
}

/// The intent that a checkout is, if it is one.
pub async fn of_checkout(tenant: &Tenant, id: CheckoutId) -> Result<Option<Intent>> {
    Ok(find_all(tenant, &[id]).await?.pop())
}

pub fn not_found() -> Refusal {
    Refusal::not_found("Payment intent")
}

pub async fn get(tenant: &Tenant, id: &str) -> Result<Intent> {
    let id = id.strip_prefix(PREFIX).and_then(ids::decode).ok_or_else(not_found)?;
    Ok(of_checkout(tenant, id.into()).await?.ok_or_else(not_found)?)
}

/// One page, newest first, and how many there are in all.
pub async fn list(tenant: &Tenant, limit: i64, offset: i64) -> Result<(Vec<Intent>, i64)> {
    let ids = intents::ids(&mut *tenant.connection().await?, tenant.id, limit, offset).await?;
    let total = intents::count(&mut *tenant.connection().await?, tenant.id).await?;
    Ok((find_all(tenant, &ids).await?, total))
}

pub(crate) async fn list_matching(
    tenant: &Tenant,
    criteria: IntentCriteria,
    limit: i64,
    offset: i64,
) -> Result<(Vec<Intent>, i64)> {
    // Counting them all needs no join.
    if criteria == IntentCriteria::default() {
        return list(tenant, limit, offset).await;
    }
    let now = tenant.config().await?.now();
    let (ids, total) = intents::ids_matching(
        &mut *tenant.connection().await?,
        tenant.id,
        criteria,
        now,
        limit,
        offset,
    )
    .await?;
    Ok((find_all(tenant, &ids).await?, total))
}

/// The purchase that a completed intent made, or scheduled a change on.
pub async fn purchase(tenant: &Tenant, intent: &Intent) -> Result<Option<PurchaseDetails>> {
    let Some(priced) =
        intent.priced_offer().filter(|_| intent.session.status == CheckoutStatus::Completed)
    else {
        return Ok(None);
    };
    if let Some(id) = intent.charge.as_ref().and_then(|charge| charge.subscription_id) {
        return purchases::get(tenant, &id.purchase_reference()).await.map(Some);
    }
    let (customer, product) =
        (intent.session.checkout.customer_id, Some(priced.offer.item.product_id));
    let filter = purchases::PurchaseFilter { customer, product, ..Default::default() };
    let latest = purchases::list(tenant, filter, Window::newest(100), 0).await?.items;
    Ok(latest.into_iter().find(|details| {
        let purchase = &details.purchase;
        purchase
            .pending_change
            .iter()
            .chain([&purchase.offer])
            .any(|it| it.item == priced.offer.item)
    }))
}

/// Keeps who is buying. It changes no price, since no tax is collected.
pub async fn set_business(tenant: &Tenant, intent: &Intent, business: &Document) -> Result<()> {
    let mut transaction = tenant.begin().await?;
    intents::set_business(&mut transaction, tenant.id, intent.session.checkout.id, business)
        .await?;
    tenant.commit(transaction).await
}
