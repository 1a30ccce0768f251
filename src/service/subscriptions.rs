//! Subscriptions to credit plans.

use std::sync::Arc;

use uuid::Uuid;

use super::isolation::full_page;
use super::{Result, Snapshot, Tenant, clock, customers};
use crate::domain::credit::subscription::{Subscription, SubscriptionDetails};
use crate::domain::customer::Customer;
use crate::domain::decision::Decision;
use crate::domain::ids::SubscriptionId;
use crate::domain::money::Amount;
use crate::domain::paging::{Page, Window};
use crate::domain::refusal::Refusal;
use crate::store::subscriptions;
pub(crate) use crate::store::subscriptions::SubscriptionCriteria;

type Decided = std::result::Result<(), Refusal>;

/// A subscription and its customer.
pub struct Listed {
    pub standing: SubscriptionDetails,
    pub customer: Arc<Customer>,
}

/// `stored` may be a moment older than `snapshot`, which knows best about the running one.
fn listed(stored: Subscription, snapshot: &Snapshot) -> Listed {
    let account = &snapshot.account;
    let ended = Subscription {
        ended_at: stored.ended_at.or(Some(snapshot.now)),
        pending_change: None,
        ..stored
    };
    let subscription = account.subscription.filter(|it| it.id == stored.id).unwrap_or(ended);
    Listed {
        standing: account.details_of(subscription, &snapshot.setup.catalog, snapshot.now),
        customer: account.customer.clone(),
    }
}

async fn find(tenant: &Tenant, id: &str) -> Result<Subscription> {
    let not_found = || Refusal::not_found("Subscription");
    let id = SubscriptionId::parse(id).ok_or_else(not_found)?;
    Ok(subscriptions::find(&mut *tenant.connection().await?, tenant.id, id)
        .await?
        .ok_or_else(not_found)?)
}

pub async fn get(tenant: &Tenant, id: &str) -> Result<Listed> {
    // The snapshot applies what is due, which may end the subscription, so it is read after.
    let snapshot = customers::snapshot(tenant, find(tenant, id).await?.customer_id).await?;
    Ok(listed(find(tenant, id).await?, &snapshot))
}

/// `running` picks the running ones or the ended ones.
pub async fn list(
    tenant: &Tenant,
    customer: Option<&str>,
    running: Option<bool>,
    window: Window<Uuid>,
) -> Result<Page<Listed>> {
    list_matching(tenant, customer, SubscriptionCriteria { running, ..Default::default() }, window)
        .await
}

pub(crate) async fn list_matching(
    tenant: &Tenant,
    customer: Option<&str>,
    criteria: SubscriptionCriteria,
    window: Window<Uuid>,
) -> Result<Page<Listed>> {
    let customer = customers::resolve_filter(tenant, customer).await?;
    clock::touch(tenant, customer).await?;
    full_page(window, |window| async move {
        let page = subscriptions::list_matching(
            &mut *tenant.connection().await?,
            tenant.id,
            customer,
            criteria,
            window,
        )
        .await?;
        let ids: Vec<_> = page.items.iter().map(|it| it.customer_id).collect();
        let snapshots = customers::snapshots(tenant, &ids).await?;
        let items =
            page.items.iter().filter_map(|it| Some(listed(*it, snapshots.get(&it.customer_id)?)));
        Ok(Page { items: items.collect(), has_more: page.has_more })
    })
    .await
}

/// Puts a customer on a free plan, or changes their plan to it.
pub async fn subscribe_free(
    tenant: &Tenant,
    customer: &str,
    plan: &str,
) -> Result<Option<SubscriptionDetails>> {
    let command = |decision: &mut Decision<'_>| {
        decision.subscribe_free(decision.catalog().find_plan(plan).map_err(|it| it.at("plan_id"))?)
    };
    Ok(customers::decide(tenant, customer, command).await?.1.subscription_details())
}

/// Runs a command on a subscription that is still running.
async fn decide(
    tenant: &Tenant,
    id: &str,
    command: impl Fn(&mut Decision<'_>) -> Decided + Sync,
) -> Result<Listed> {
    let stored = find(tenant, id).await?;
    let checked = |decision: &mut Decision<'_>| match decision.account().subscription {
        Some(running) if running.id == stored.id => command(decision),
        _ => Err(Refusal::conflict(ENDED, "This subscription has ended")),
    };
    Ok(listed(stored, &tenant.decide(stored.customer_id, checked).await?.1))
}

const ENDED: &str = "subscription_ended";

pub async fn cancel(tenant: &Tenant, id: &str, immediately: bool) -> Result<Listed> {
    match decide(tenant, id, |decision| decision.cancel_subscription(immediately)).await {
        // What was asked for holds, so a caller whose first answer was lost can ask again.
        Err(super::Error::Refused(refusal)) if refusal.code == ENDED => get(tenant, id).await,
        result => result,
    }
}

pub async fn resume(tenant: &Tenant, id: &str) -> Result<Listed> {
    decide(tenant, id, |decision| decision.resume_subscription()).await
}

/// `bundle` is a bundle's id, or `Some(None)` to turn auto top-up off.
pub async fn set_auto_top_up(
    tenant: &Tenant,
    id: &str,
    bundle: Option<Option<&str>>,
    threshold: Option<Amount>,
) -> Result<Listed> {
    decide(tenant, id, |decision| decision.set_auto_top_up(bundle, threshold)).await
}
