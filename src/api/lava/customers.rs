//! `/v1/customers`, which is also `/v1/connections`.

use serde::Serialize;
use serde_json::{Map, Value};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::subscription_view::{CurrentSubscription, SubscriptionSummary};
use crate::api::extract::{Body, Id, Query};
use crate::api::filters::{self, Dates, Filters};
use crate::api::input::{Email, Key, Metadata, Phone};
use crate::api::wire::{Paging, SUCCESS, Success, Timestamp};
use crate::api::{Json, Reply, Routes};
use crate::domain::credit::subscription::SubscriptionDetails;
use crate::domain::customer::{self, CustomerEdit};
use crate::domain::ids::CustomerId;
use crate::domain::refusal::{Issues, Refusal};
use crate::limits::MAX_CUSTOMER_NAME_LENGTH;
use crate::service::{Snapshot, Tenant, customers, erasure};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_customers, create_customer))
        .routes(routes!(get_customer, update_customer, delete_customer))
        .routes(routes!(remove_customer_card))
        .routes(routes!(get_customer_subscription))
}

/// What is not known is an empty string.
#[derive(Clone, Serialize, ToSchema)]
pub struct Contact {
    phone: String,
    email: String,
    first_name: String,
    last_name: String,
}

impl From<&customer::Customer> for Contact {
    fn from(customer: &customer::Customer) -> Self {
        let name = customer.name.as_deref().unwrap_or_default();
        let (first_name, last_name) = name.split_once(char::is_whitespace).unwrap_or((name, ""));
        Self {
            phone: customer.phone.clone().unwrap_or_default(),
            email: customer.email.clone().unwrap_or_default(),
            first_name: first_name.into(),
            last_name: last_name.trim_start().into(),
        }
    }
}

#[derive(Serialize, ToSchema)]
pub struct Customer {
    customer_id: String,
    /// The legacy spelling of `customer_id`.
    connection_id: String,
    /// The customer's id in the product dialect.
    reference: String,
    /// The merchant's own id.
    #[schema(required)]
    reference_id: Option<String>,
    contact: Contact,
    /// The legacy spelling of `contact`.
    customer: Contact,
    #[schema(required, value_type = Option<BTreeMap<String, Value>>)]
    metadata: Option<Map<String, Value>>,
    #[schema(required)]
    subscription: Option<SubscriptionSummary>,
    /// Whether any credit is left.
    has_lava_credit_balance: bool,
    created_at: Timestamp,
}

impl Customer {
    pub fn new(customer: &customer::Customer, details: Option<&SubscriptionDetails>) -> Self {
        Self {
            customer_id: customer.id.to_string(),
            connection_id: customer.id.to_string(),
            reference: customer.reference.clone(),
            reference_id: customer.reference_id.clone(),
            contact: customer.into(),
            customer: customer.into(),
            metadata: customer.metadata.clone(),
            subscription: details.map(SubscriptionSummary::from),
            has_lava_credit_balance: details.is_some_and(|it| it.credits.total().is_positive()),
            created_at: Timestamp(customer.created_at),
        }
    }
}

impl From<&Snapshot> for Customer {
    fn from(snapshot: &Snapshot) -> Self {
        Self::new(&snapshot.account.customer, snapshot.subscription_details().as_ref())
    }
}

crate::list_of!(CustomerList, Customer);

crate::input! {
    /// In an update, an absent field stays and `null` clears it.
    #[derive(ToSchema)]
    #[schema(examples(json!({"reference_id": "account-42", "name": "Example Labs", "email": "billing@example.com"})))]
    struct CustomerFields {
        /// The merchant's own id, which then works wherever a customer is named.
        reference_id: Option<Option<Key>>,
        /// {MAX_CUSTOMER_NAME_LENGTH} characters at most.
        name: Option<Option<String>>,
        email: Option<Option<Email>>,
        phone: Option<Option<Phone>>,
        /// Replaced whole.
        metadata: Option<Option<Metadata>>,
    }
}

impl CustomerFields {
    fn into_edit(self) -> Result<CustomerEdit, Refusal> {
        let trimmed = |name: String| Some(name.trim().to_owned()).filter(|name| !name.is_empty());
        let edit = CustomerEdit {
            reference_id: self.reference_id.map(|id| id.map(|id| id.0)),
            name: self.name.map(|name| name.and_then(trimmed)),
            email: self.email.map(|email| email.map(|email| email.0)),
            phone: self.phone.map(|phone| phone.map(|phone| phone.0)),
            metadata: self.metadata.map(|metadata| metadata.map(|metadata| metadata.0)),
        };
        let mut issues = Issues::default();
        let looks_ours =
            edit.reference_id.iter().flatten().any(|id| id.starts_with(CustomerId::PREFIX));
        issues.require(!looks_ours, "reference_id", "must not start with con_");
        issues.limit_length(
            "name",
            edit.name.clone().flatten().as_deref(),
            MAX_CUSTOMER_NAME_LENGTH,
        );
        issues.finish().map(|()| edit)
    }
}

/// Create a customer
///
/// If one already has this `reference_id`, the answer is that customer, unchanged.
#[utoipa::path(post, path = "/", tag = "Customers", request_body = CustomerFields,
    responses((status = OK, body = Customer)))]
async fn create_customer(tenant: Tenant, Body(fields): Body<CustomerFields>) -> Reply<Customer> {
    Ok(Json((&customers::ensure(&tenant, &fields.into_edit()?).await?).into()))
}

crate::input! {
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query)]
    struct Filter {
        /// Any of the customer's three ids.
        customer_id: Option<Key>,
        /// The legacy spelling of `customer_id`.
        connection_id: Option<Key>,
        /// The merchant's own id.
        reference_id: Option<String>,
        /// The whole address, in any letter case.
        email: Option<String>,
    }
}

/// List customers
#[utoipa::path(get, path = "/", tag = "Customers", params(Filter, Dates, Paging),
    responses((status = OK, body = CustomerList)))]
async fn list_customers(
    tenant: Tenant,
    Filters(filter): Filters<Filter>,
    Filters(dates): Filters<Dates>,
    Query(paging): Query<Paging>,
) -> Reply<CustomerList> {
    let criteria = customers::CustomerCriteria {
        id: filters::customer(&tenant, filter.customer_id.or(filter.connection_id).as_ref())
            .await?,
        reference_id: filter.reference_id.as_deref(),
        email: filter.email.as_deref().map(str::trim),
        created: dates.range(),
    };
    let page = customers::list_matching(&tenant, criteria, paging.window()?).await?;
    Ok(Json(CustomerList::new(page, |it| it.account.id().0, |it| it.into())))
}

/// Get a customer, by any of their three ids
#[utoipa::path(get, path = "/{id}", tag = "Customers", params(("id" = String, Path)),
    responses((status = OK, body = Customer)))]
async fn get_customer(tenant: Tenant, Id(id): Id) -> Reply<Customer> {
    Ok(Json((&customers::get(&tenant, &id).await?).into()))
}

/// Update a customer
#[utoipa::path(patch, path = "/{id}", tag = "Customers", params(("id" = String, Path)),
    request_body = CustomerFields, responses((status = OK, body = Customer)))]
async fn update_customer(
    tenant: Tenant,
    Id(id): Id,
    Body(fields): Body<CustomerFields>,
) -> Reply<Customer> {
    Ok(Json((&customers::update(&tenant, &id, &fields.into_edit()?).await?).into()))
}

crate::input! {
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query)]
    struct Deletion {
        /// Also erase their name, e-mail, phone, metadata and card, everywhere and for good. It
        /// works on a customer who has been deleted, too.
        anonymize: Option<bool>,
    }
}

/// Delete a customer
///
/// What they have running ends at once. Their requests and charges stay listed.
#[utoipa::path(delete, path = "/{id}", tag = "Customers", params(("id" = String, Path), Deletion),
    responses((status = OK, body = Success)))]
async fn delete_customer(
    tenant: Tenant,
    Id(id): Id,
    Query(deletion): Query<Deletion>,
) -> Reply<Success> {
    match deletion.anonymize {
        Some(true) => erasure::anonymize(&tenant, &id).await?,
        _ => customers::delete(&tenant, &id).await?,
    }
    Ok(Json(SUCCESS))
}

/// Remove a customer's saved card
///
/// It is refused with `card_in_use` while anything is owed or would renew.
#[utoipa::path(delete, path = "/{id}/card", tag = "Customers", params(("id" = String, Path)),
    responses((status = OK, body = Success)))]
async fn remove_customer_card(tenant: Tenant, Id(id): Id) -> Reply<Success> {
    erasure::remove_card(&tenant, &id).await?;
    Ok(Json(SUCCESS))
}

/// Get a customer's running subscription, with its balances
#[utoipa::path(get, path = "/{id}/subscription", tag = "Customers", params(("id" = String, Path)),
    responses((status = OK, body = CurrentSubscription)))]
async fn get_customer_subscription(tenant: Tenant, Id(id): Id) -> Reply<CurrentSubscription> {
    Ok(Json(customers::subscription_details(&tenant, id).await?.as_ref().into()))
}
