//! `/purchases` and `/activate`.

use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::error::Reply;
use super::fields::{Slice, Text};
use super::views::purchase::PurchaseView;
use super::views::view;
use crate::api::extract::{Body, Id, Query};
use crate::api::filters::{self, Dates, Filters};
use crate::api::input::Key;
use crate::api::{Json, Routes};
use crate::domain::currency::Currency;
use crate::domain::customer::Customer;
use crate::domain::ids::{CustomerId, ProductId};
use crate::domain::paging::Window;
use crate::domain::product::activation::Activation;
use crate::domain::product::credits;
use crate::domain::product::plan::ProductPlan;
use crate::domain::product::purchase::{Purchase, PurchaseDetails, PurchaseStatus};
use crate::domain::refusal::Reason;
use crate::domain::word::Word;
use crate::service::checkouts::Links;
use crate::service::products::catalog;
use crate::service::products::purchases::{self, PurchaseCriteria, PurchaseFilter};
use crate::service::products::sales::{self, Selection};
use crate::service::{Error, Tenant, customers};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_purchases))
        .routes(routes!(list_customer_purchases))
        .routes(routes!(list_product_purchases))
        .routes(routes!(get_purchase))
        .routes(routes!(cancel_purchase))
        .routes(routes!(reactivate_purchase))
        .routes(routes!(activate_plan))
}

crate::words! {
    /// No purchase is ever `pending` or `refunded`.
    #[schema(as = SdkStatusFilter)]
    pub enum StatusFilter {
        Pending = "pending",
        Trialing = "trialing",
        Active = "active",
        PastDue = "past_due",
        Suspended = "suspended",
        Cancelled = "cancelled",
        Expired = "expired",
        Refunded = "refunded",
    }
}

crate::input! { camel:
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query, rename_all = "camelCase")]
    struct Narrowing {
        status: Option<StatusFilter>,
        /// Whether to give purchases of plans that need no payment.
        #[param(default = true)]
        include_free: Option<bool>,
    }
}

crate::input! { camel:
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query, rename_all = "camelCase")]
    struct Owners {
        customer_ref: Option<Key>,
        product_ref: Option<Key>,
    }
}

crate::input! { camel:
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query, rename_all = "camelCase")]
    struct OfPlan {
        plan_ref: Option<Key>,
    }
}

crate::input! { camel:
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query, rename_all = "camelCase")]
    struct OfProduct {
        product_ref: Option<Key>,
    }
}

crate::input! { camel:
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query, rename_all = "camelCase")]
    struct OfCustomer {
        customer_ref: Option<Key>,
    }
}

view! {
    PurchaseList as SdkPurchaseList {
        /// Newest first.
        purchases: Vec<PurchaseView>,
        has_more: bool,
    }
}

async fn find_customer(tenant: &Tenant, key: Option<&Key>) -> Result<Option<CustomerId>, Error> {
    let customer = customers::resolve_filter(tenant, key.map(|key| key.as_str())).await;
    customer.map_err(|error| match error {
        Error::Refused(_) => Customer::not_found().into(),
        error => error,
    })
}

async fn find_product(tenant: &Tenant, key: Option<&Key>) -> Result<Option<ProductId>, Error> {
    let Some(reference) = key else { return Ok(None) };
    Ok(Some(catalog::get_even_deleted(tenant, reference).await?.product.id))
}

async fn list(
    tenant: &Tenant,
    (customer, product): (Option<CustomerId>, Option<ProductId>),
    narrowing: &Narrowing,
    of_plan: &OfPlan,
    dates: &Dates,
    slice: &Slice,
) -> Reply<PurchaseList> {
    let status = narrowing.status.map(|status| PurchaseStatus::from_word(status.as_str()));
    if status == Some(None) {
        return Ok(Json(PurchaseList { purchases: Vec::new(), has_more: false }));
    }
    let paid_only = narrowing.include_free == Some(false);
    let filter = PurchaseFilter { customer, product, status: status.flatten(), paid_only };
    let (limit, offset) = slice.bounds(100);
    let products = &tenant.config().await?.catalog.products;
    let plan = filters::id(of_plan.plan_ref.as_ref(), |reference| products.plan_id(reference));
    let criteria = PurchaseCriteria { filter, plan, started: dates.range() };
    let page =
        purchases::list_matching(tenant, criteria, Window::newest(limit as usize), offset).await?;
    Ok(Json(PurchaseList {
        purchases: page.items.iter().map(PurchaseView::from).collect(),
        has_more: page.has_more,
    }))
}

/// List purchases
#[utoipa::path(get, path = "/purchases", tag = "Purchases",
    params(Owners, Narrowing, OfPlan, Dates, Slice), responses((status = OK, body = PurchaseList)))]
async fn list_purchases(
    tenant: Tenant,
    Query(owners): Query<Owners>,
    Query(narrowing): Query<Narrowing>,
    Filters(of_plan): Filters<OfPlan>,
    Filters(dates): Filters<Dates>,
    Query(slice): Query<Slice>,
) -> Reply<PurchaseList> {
    let customer = find_customer(&tenant, owners.customer_ref.as_ref()).await?;
    let product = find_product(&tenant, owners.product_ref.as_ref()).await?;
    list(&tenant, (customer, product), &narrowing, &of_plan, &dates, &slice).await
}

/// List a customer's purchases
#[utoipa::path(get, path = "/purchases/customer/{customerRef}", tag = "Purchases",
    params(("customerRef" = String, Path), OfProduct, Narrowing, OfPlan, Dates, Slice),
    responses((status = OK, body = PurchaseList)))]
async fn list_customer_purchases(
    tenant: Tenant,
    Id(customer): Id,
    Filters(of): Filters<OfProduct>,
    Query(narrowing): Query<Narrowing>,
    Filters(of_plan): Filters<OfPlan>,
    Filters(dates): Filters<Dates>,
    Query(slice): Query<Slice>,
) -> Reply<PurchaseList> {
    let customer = find_customer(&tenant, Some(&Key(customer))).await?;
    let products = &tenant.config().await?.catalog.products;
    let product = filters::id(of.product_ref.as_ref(), |reference| products.id(reference));
    list(&tenant, (customer, product), &narrowing, &of_plan, &dates, &slice).await
}

/// List a product's purchases
#[utoipa::path(get, path = "/purchases/product/{productRef}", tag = "Purchases",
    params(("productRef" = String, Path), OfCustomer, Narrowing, OfPlan, Dates, Slice),
    responses((status = OK, body = PurchaseList)))]
async fn list_product_purchases(
    tenant: Tenant,
    Id(product): Id,
    Filters(of): Filters<OfCustomer>,
    Query(narrowing): Query<Narrowing>,
    Filters(of_plan): Filters<OfPlan>,
    Filters(dates): Filters<Dates>,
    Query(slice): Query<Slice>,
) -> Reply<PurchaseList> {
    let customer = filters::customer(&tenant, of.customer_ref.as_ref()).await?;
    let product = find_product(&tenant, Some(&Key(product))).await?;
    list(&tenant, (customer, product), &narrowing, &of_plan, &dates, &slice).await
}

/// Get a purchase
#[utoipa::path(get, path = "/purchases/{purchaseRef}", tag = "Purchases",
    params(("purchaseRef" = String, Path)),
    responses((status = OK, body = PurchaseView)))]
async fn get_purchase(tenant: Tenant, Id(purchase): Id) -> Reply<PurchaseView> {
    Ok(Json((&purchases::get(&tenant, &purchase).await?).into()))
}

crate::input! {
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query)]
    struct When {
        /// Ends it now.
        immediate: Option<bool>,
    }
}

crate::input! {
    #[derive(ToSchema)]
    #[schema(as = SdkCancelInput, examples(json!({"reason": "No longer needed"})))]
    struct CancelInput {
        reason: Option<Text>,
    }
}

view! {
    Changed as SdkPurchaseChanged {
        success: bool,
        purchase: PurchaseView,
    }
}

fn changed(details: &PurchaseDetails) -> Reply<Changed> {
    Ok(Json(Changed { success: true, purchase: details.into() }))
}

/// Cancel a purchase
///
/// It ends with its period or after its notice, whichever is later. Its usage gets a last charge.
#[utoipa::path(post, path = "/purchases/{purchaseRef}/cancel", tag = "Purchases",
    params(("purchaseRef" = String, Path), When), request_body = CancelInput,
    responses((status = OK, body = Changed),
        (status = BAD_REQUEST,
            description = "`not_cancellable`: it has ended, or has no period to end.")))]
async fn cancel_purchase(
    tenant: Tenant,
    Id(purchase): Id,
    Query(when): Query<When>,
    Body(input): Body<CancelInput>,
) -> Reply<Changed> {
    let reason = input.reason.as_ref().and_then(Text::said);
    changed(
        &purchases::cancel(&tenant, &purchase, when.immediate == Some(true), reason.as_deref())
            .await?,
    )
}

/// Take back a purchase's cancellation
#[utoipa::path(post, path = "/purchases/{purchaseRef}/reactivate", tag = "Purchases",
    params(("purchaseRef" = String, Path)),
    responses((status = OK, body = Changed),
        (status = BAD_REQUEST,
            description = "`not_reactivatable`: it has ended, or was not cancelled.")))]
async fn reactivate_purchase(tenant: Tenant, Id(purchase): Id) -> Reply<Changed> {
    changed(&purchases::reactivate(&tenant, &purchase).await?)
}

crate::input! { camel:
    #[derive(ToSchema)]
    #[schema(as = SdkActivateInput, rename_all = "camelCase", examples(json!({
        "customerRef": "cus_5R1JX8EK", "productRef": "prd_4H8TW1ZC", "planRef": "pln_7K2M9QXD"
    })))]
    struct ActivateInput {
        customer_ref: Key,
        product_ref: Key,
        plan_ref: Key,
    }
}

crate::words! {
    /// With `topup_required` the purchase is made, and the wallet buys no unit yet.
    pub enum ActivationStatus {
        Activated = "activated",
        AlreadyActive = "already_active",
        TopUpRequired = "topup_required",
        PaymentRequired = "payment_required",
        Invalid = "invalid",
    }
}

view! {
    Activated as SdkActivation {
        status: ActivationStatus,
    } optional {
        message: String,
        purchase_ref: String,
        /// The plan takes over from `purchaseRef` at its period's end.
        pending_plan_ref: String,
        credit_balance: i64,
        credits_per_unit: i64,
        currency: String,
        checkout_url: String,
        checkout_session_id: String,
    }
}

impl Activated {
    fn new(status: ActivationStatus, purchase: Option<&Purchase>, credits: i64) -> Self {
        let rate = purchase.and_then(Purchase::wallet_rate);
        let pending = purchase.and_then(|purchase| purchase.pending_change.as_ref());
        Self {
            status,
            message: pending.map(|_| "The plan takes over at the end of the present period".into()),
            purchase_ref: purchase.map(|purchase| purchase.reference.clone()),
            pending_plan_ref: pending.map(|offer| offer.item.plan_id.reference()),
            credit_balance: rate.map(|_| credits),
            credits_per_unit: rate,
            currency: rate.map(|_| Currency::USD.to_string()),
            checkout_url: None,
            checkout_session_id: None,
        }
    }
}

/// Put a customer on a plan
///
/// A plan that has a fee, a trial or a card to ask for answers `payment_required` with a checkout.
#[utoipa::path(post, path = "/activate", tag = "Purchases", request_body = ActivateInput,
    responses((status = OK, body = Activated),
        (status = CONFLICT,
            description = "`plan_full`, `payment_past_due` or `already_purchased`.")))]
async fn activate_plan(tenant: Tenant, Body(input): Body<ActivateInput>) -> Reply<Activated> {
    let ActivateInput { customer_ref, product_ref, plan_ref } = input;
    let (activation, snapshot) =
        match purchases::activate(&tenant, &customer_ref, &product_ref, &plan_ref).await {
            Err(Error::Refused(refusal))
                if refusal.code == ProductPlan::UNAVAILABLE
                    || (refusal.reason == Reason::NotFound && refusal != Customer::not_found()) =>
            {
                let invalid = Activated::new(ActivationStatus::Invalid, None, 0);
                return Ok(Json(Activated { message: Some(refusal.message), ..invalid }));
            }
            decided => decided?,
        };
    let credits = credits::from_dollars(snapshot.account.balances.wallet);
    let (status, purchase) = match activation {
        Activation::Started(it) if it.wallet_rate().is_some_and(|rate| credits < rate) => {
            (ActivationStatus::TopUpRequired, it)
        }
        Activation::Started(it) | Activation::Scheduled(it) => (ActivationStatus::Activated, it),
        Activation::AlreadyActive(it) => (ActivationStatus::AlreadyActive, it),
        Activation::NeedsCheckout => {
            let selection = Selection {
                product_ref: product_ref.0,
                plan_ref: Some(plan_ref.0),
                ..Selection::default()
            };
            let session =
                sales::sell_plans(&tenant, &customer_ref, &selection, Links::default()).await?;
            return Ok(Json(Activated {
                checkout_session_id: Some(super::sessions::id_of(&session)),
                checkout_url: Some(session.url),
                ..Activated::new(ActivationStatus::PaymentRequired, None, credits)
            }));
        }
    };
    Ok(Json(Activated::new(status, Some(&purchase), credits)))
}
