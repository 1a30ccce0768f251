//! What the portal's forms do. A record is looked for among the customer's own, never by id alone.

use std::sync::Arc;

use super::{Portal, overview};
use crate::domain::checkout::Order;
use crate::domain::credit::order::CreditOrder;
use crate::domain::credit::plan::THRESHOLD;
use crate::domain::money::Amount;
use crate::domain::product::purchase::Purchase;
use crate::domain::product::recharge::RechargeSettings;
use crate::domain::refusal::Refusal;
use crate::pages::kit::{Form, PageResult, refusal_of, see_other};
use crate::service::checkouts::{self, Links, Session};
use crate::service::products::sales::{self, Selection};
use crate::service::products::{purchases, wallet};
use crate::service::{Result, erasure, portal, subscriptions};

pub async fn take(portal: Portal, form: Form) -> PageResult {
    match carry_out(&portal, &form).await {
        Ok(path) => Ok(see_other(&path)),
        Err(error) => overview::with_refusal(&portal, &refusal_of(error)?).await,
    }
}

/// What the overview says after an action. Only these words can be put there by a link.
pub fn confirmation(done: &str) -> Option<&'static str> {
    match done {
        "cancel" => Some("Your plan has been cancelled."),
        "resume" => Some("Your plan will go on as before."),
        "remove_card" => Some("Your card has been removed."),
        "auto_top_up" | "auto_recharge" => Some("Your auto top-up settings have been saved."),
        _ => None,
    }
}

/// Returns where to go next.
async fn carry_out(portal: &Portal, form: &Form) -> Result<String> {
    let (action, id) = (form.typed("do"), form.typed("id"));
    match action {
        "cancel" => cancel(portal, id).await?,
        "resume" => resume(portal, id).await?,
        "remove_card" => erasure::remove_card(&portal.tenant, &portal.customer_key()).await?,
        "auto_top_up" => set_auto_top_up(portal, id, form).await?,
        "auto_recharge" => set_auto_recharge(portal, form).await?,
        _ => return Ok(format!("/checkout/{}", open_checkout(portal, action, id).await?.secret)),
    }
    Ok(format!("{}?done={action}", portal.home))
}

async fn open_checkout(portal: &Portal, action: &str, id: &str) -> Result<Session> {
    let (tenant, customer) = (&portal.tenant, portal.customer_key());
    let catalog = &portal.snapshot.setup.catalog;
    let back = Some(portal::url(tenant, &portal.session));
    let links = Links { origin_url: None, success_url: back.clone(), cancel_url: back };
    let order = match action {
        "card" => Order::Card,
        "overdue" => Order::Overdue,
        "bundle" => Order::Credit(CreditOrder::Bundle(catalog.find_bundle(id)?.clone())),
        "plan" => {
            let plan = portal.plans_on_offer().find(|plan| plan.id.to_string() == id);
            Order::Credit(CreditOrder::Plan(plan.ok_or_else(|| Refusal::not_found("Plan"))?.id))
        }
        "product" => {
            let selection = Selection { product_ref: id.into(), ..Selection::default() };
            return sales::sell_plans(tenant, &customer, &selection, links).await;
        }
        "credits" => return sales::sell_credits(tenant, &customer, None, links).await,
        _ => return Err(Refusal::invalid("action", "is not known").into()),
    };
    checkouts::create(tenant, Some(&customer), order, links).await
}

/// One of the things that the customer has running.
pub enum Running<'a> {
    Subscription,
    Purchase(&'a Arc<Purchase>),
}

impl Portal {
    pub(super) fn running(&self, id: &str) -> std::result::Result<Running<'_>, Refusal> {
        let account = &self.snapshot.account;
        if account.subscription.is_some_and(|subscription| subscription.id.to_string() == id) {
            return Ok(Running::Subscription);
        }
        let purchase = account.running_purchases().find(|purchase| purchase.reference == id);
        purchase.map(Running::Purchase).ok_or_else(|| Refusal::not_found("Plan"))
    }
}

async fn cancel(portal: &Portal, id: &str) -> Result<()> {
    match portal.running(id)? {
        Running::Subscription => subscriptions::cancel(&portal.tenant, id, false).await.map(drop),
        Running::Purchase(_) => purchases::cancel(&portal.tenant, id, false, None).await.map(drop),
    }
}

async fn resume(portal: &Portal, id: &str) -> Result<()> {
    match portal.running(id)? {
        Running::Subscription => subscriptions::resume(&portal.tenant, id).await.map(drop),
        Running::Purchase(_) => purchases::keep_plan(&portal.tenant, id).await.map(drop),
    }
}

fn threshold(form: &Form) -> std::result::Result<Amount, Refusal> {
    let threshold = form.amount("threshold")?.unwrap_or_default();
    threshold
        .is_threshold()
        .then_some(threshold)
        .ok_or_else(|| Refusal::invalid("threshold", THRESHOLD))
}

async fn set_auto_top_up(portal: &Portal, id: &str, form: &Form) -> Result<()> {
    portal.running(id)?;
    let (bundle, threshold) = (form.text("bundle"), threshold(form)?);
    subscriptions::set_auto_top_up(&portal.tenant, id, Some(bundle), Some(threshold))
        .await
        .map(drop)
}

async fn set_auto_recharge(portal: &Portal, form: &Form) -> Result<()> {
    let settings = RechargeSettings {
        enabled: form.is_checked("enabled"),
        threshold: threshold(form)?,
        amount: form.amount("amount")?.unwrap_or_default(),
        monthly_limit: form.amount("monthly_limit")?,
    };
    wallet::set_auto_recharge(&portal.tenant, &portal.customer_key(), Some(settings))
        .await
        .map(drop)
}
