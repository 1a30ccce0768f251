//! `GET /payment-intents`.

use utoipa::IntoParams;
use utoipa_axum::routes;

use super::error::Reply;
use super::fields::Slice;
use super::intents::{IntentStatus, IntentView};
use super::views::view;
use crate::api::extract::Query;
use crate::api::filters::{self, Dates, Filters};
use crate::api::input::Key;
use crate::api::{Json, Routes};
use crate::service::Tenant;
use crate::service::products::intents::{self, IntentCriteria, IntentStage};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_payment_intents))
}

crate::input! { camel:
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query, rename_all = "camelCase")]
    struct IntentFilter {
        customer_ref: Option<Key>,
        product_ref: Option<Key>,
        plan_ref: Option<Key>,
        status: Option<IntentStatus>,
    }
}

view! {
    IntentList as SdkPaymentIntentList {
        /// Newest first.
        payment_intents: Vec<IntentView>,
        total: i64,
    }
}

/// List payment intents
#[utoipa::path(get, path = "/payment-intents", tag = "Product checkout",
    params(IntentFilter, Dates, Slice), responses((status = OK, body = IntentList)))]
async fn list_payment_intents(
    tenant: Tenant,
    Filters(filter): Filters<IntentFilter>,
    Filters(dates): Filters<Dates>,
    Query(slice): Query<Slice>,
) -> Reply<IntentList> {
    let products = &tenant.config().await?.catalog.products;
    let criteria = IntentCriteria {
        customer: filters::customer(&tenant, filter.customer_ref.as_ref()).await?,
        product: filters::id(filter.product_ref.as_ref(), |reference| products.id(reference)),
        plan: filters::id(filter.plan_ref.as_ref(), |reference| products.plan_id(reference)),
        stage: filter.status.map(|status| match status {
            IntentStatus::RequiresPaymentMethod => IntentStage::Open,
            IntentStatus::Processing => IntentStage::Paying,
            IntentStatus::Succeeded => IntentStage::Completed,
            IntentStatus::Canceled => IntentStage::Expired,
        }),
        created: dates.range(),
    };
    let (limit, offset) = slice.bounds(50);
    let (page, total) = intents::list_matching(&tenant, criteria, limit, offset).await?;
    Ok(Json(IntentList { payment_intents: page.iter().map(IntentView::from).collect(), total }))
}
