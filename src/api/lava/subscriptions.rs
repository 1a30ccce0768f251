//! `/v1/subscriptions`.

use serde::Serialize;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::customers::Contact;
use super::subscription_view::{CurrentSubscription, Subscription};
use super::{customer_key, plan_key, required};
use crate::api::extract::{Body, Id, Query};
use crate::api::filters::{self, Dates, Filters};
use crate::api::input::{Dollars, Key};
use crate::api::wire::{Paging, SUCCESS, Success};
use crate::api::{Json, Reply, Routes};
use crate::domain::ids::PlanId;
use crate::service::subscriptions::Listed;
use crate::service::{Tenant, subscriptions};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_subscriptions, create_subscription))
        .routes(routes!(get_subscription, update_subscription, cancel_subscription))
        .routes(routes!(resume_subscription))
}

#[derive(Serialize, ToSchema)]
pub struct SubscriptionWithCustomer {
    #[serde(flatten)]
    subscription: Subscription,
    customer: Contact,
}

impl From<&Listed> for SubscriptionWithCustomer {
    fn from(listed: &Listed) -> Self {
        Self { subscription: (&listed.standing).into(), customer: listed.customer.as_ref().into() }
    }
}

crate::list_of!(SubscriptionList, SubscriptionWithCustomer);

/// The subscription's fields, and the same again as the other routes wrap them.
#[derive(Serialize, ToSchema)]
struct ResumedSubscription {
    #[serde(flatten)]
    fields: Subscription,
    subscription: Subscription,
}

crate::words! {
    pub enum StatusFilter {
        Active = "active",
        Cancelled = "cancelled",
        All = "all",
    }
}

crate::input! {
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query)]
    struct Filter {
        /// `active` by default.
        status: Option<StatusFilter>,
        customer_id: Option<Key>,
        /// The legacy spelling of `customer_id`.
        connection_id: Option<Key>,
    }
}

crate::input! {
    #[derive(ToSchema)]
    #[schema(examples(json!({"customer_id": "account-42", "plan_id": "sc_01JXAMP1E00000000000000000"})))]
    struct NewSubscription {
        /// Required, in this spelling or the legacy one.
        customer_id: Option<Key>,
        /// The legacy spelling of `customer_id`.
        connection_id: Option<Key>,
        plan_id: Option<Key>,
        /// The legacy spelling of `plan_id`.
        subscription_config_id: Option<Key>,
    }
}

crate::input! {
    #[derive(ToSchema)]
    #[schema(examples(json!({"auto_top_up_threshold": "2.00"})))]
    struct SubscriptionChanges {
        /// A bundle of the subscription's plan, or `null` to turn auto top-up off.
        auto_top_up_bundle_id: Option<Option<Key>>,
        /// The credit at or below which that bundle is bought.
        auto_top_up_threshold: Option<Dollars>,
    }
}

crate::input! {
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query)]
    struct When {
        /// Ends it now, where otherwise it ends with its cycle.
        immediate: Option<bool>,
    }
}

crate::input! {
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query)]
    struct OfPlan {
        plan_id: Option<Key>,
        /// The legacy spelling of `plan_id`.
        subscription_config_id: Option<Key>,
    }
}

/// List subscriptions
#[utoipa::path(get, path = "/v1/subscriptions", tag = "Subscriptions", params(Filter, OfPlan, Dates, Paging),
    responses((status = OK, body = SubscriptionList)))]
async fn list_subscriptions(
    tenant: Tenant,
    Query(filter): Query<Filter>,
    Filters(of): Filters<OfPlan>,
    Filters(dates): Filters<Dates>,
    Query(paging): Query<Paging>,
) -> Reply<SubscriptionList> {
    let running = match filter.status.unwrap_or(StatusFilter::Active) {
        StatusFilter::Active => Some(true),
        StatusFilter::Cancelled => Some(false),
        StatusFilter::All => None,
    };
    let customer = customer_key(filter.customer_id, filter.connection_id)?;
    let plan = filters::id(of.plan_id.or(of.subscription_config_id).as_ref(), PlanId::parse);
    let criteria = subscriptions::SubscriptionCriteria { running, plan, started: dates.range() };
    let page =
        subscriptions::list_matching(&tenant, customer.as_deref(), criteria, paging.window()?)
            .await?;
    Ok(Json(SubscriptionList::new(page, |it| it.standing.subscription.id.0, |it| it.into())))
}

/// Put a customer on a free plan
///
/// If they have a subscription, this is a downgrade. A paid plan needs a checkout session.
#[utoipa::path(post, path = "/v1/subscriptions", tag = "Subscriptions", request_body = NewSubscription,
    responses((status = OK, body = CurrentSubscription)))]
async fn create_subscription(
    tenant: Tenant,
    Body(new): Body<NewSubscription>,
) -> Reply<CurrentSubscription> {
    let customer = required(customer_key(new.customer_id, new.connection_id)?, "customer_id")?;
    let plan = required(plan_key(new.plan_id, new.subscription_config_id)?, "plan_id")?;
    Ok(Json(subscriptions::subscribe_free(&tenant, &customer, &plan).await?.as_ref().into()))
}

/// Get a subscription, running or ended
#[utoipa::path(get, path = "/v1/subscriptions/{id}", tag = "Subscriptions", params(("id" = String, Path)),
    responses((status = OK, body = SubscriptionWithCustomer)))]
async fn get_subscription(tenant: Tenant, Id(id): Id) -> Reply<SubscriptionWithCustomer> {
    Ok(Json((&subscriptions::get(&tenant, &id).await?).into()))
}

/// Set a subscription's auto top-up
#[utoipa::path(patch, path = "/v1/subscriptions/{id}", tag = "Subscriptions", params(("id" = String, Path)),
    request_body = SubscriptionChanges, responses((status = OK, body = Success)))]
async fn update_subscription(
    tenant: Tenant,
    Id(id): Id,
    Body(changes): Body<SubscriptionChanges>,
) -> Reply<Success> {
    let bundle = changes.auto_top_up_bundle_id.as_ref().map(|id| id.as_ref().map(|id| id.as_str()));
    subscriptions::set_auto_top_up(
        &tenant,
        &id,
        bundle,
        changes.auto_top_up_threshold.map(|it| it.0),
    )
    .await?;
    Ok(Json(SUCCESS))
}

/// Cancel a subscription
#[utoipa::path(delete, path = "/v1/subscriptions/{id}", tag = "Subscriptions", params(("id" = String, Path), When),
    responses((status = OK, body = Success)))]
async fn cancel_subscription(
    tenant: Tenant,
    Id(id): Id,
    Query(when): Query<When>,
) -> Reply<Success> {
    subscriptions::cancel(&tenant, &id, when.immediate.unwrap_or(false)).await?;
    Ok(Json(SUCCESS))
}

/// Drop a pending cancellation or downgrade
#[utoipa::path(post, path = "/v1/subscriptions/{id}/resume", tag = "Subscriptions", params(("id" = String, Path)),
    responses((status = OK, body = ResumedSubscription)))]
async fn resume_subscription(tenant: Tenant, Id(id): Id) -> Reply<ResumedSubscription> {
    let details = &subscriptions::resume(&tenant, &id).await?.standing;
    Ok(Json(ResumedSubscription { fields: details.into(), subscription: details.into() }))
}
