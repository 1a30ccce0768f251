//! `/limits`.

use std::sync::Arc;

use serde_json::Value;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::error::Reply;
use super::fields::Units;
use super::views::plan::{METER, OfferedPlanView};
use super::views::view;
use crate::api::extract::Body;
use crate::api::input::Key;
use crate::api::{Json, Routes};
use crate::domain::currency::Currency;
use crate::domain::product::limits::Denial;
use crate::service::Tenant;
use crate::service::checkouts::Session;
use crate::service::products::limits::{self, Checked, Question};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(check_limits))
}

crate::input! { camel:
    #[derive(ToSchema)]
    #[schema(as = SdkLimitsQuestion, rename_all = "camelCase",
        examples(json!({"customerRef": "cus_5R1JX8EK", "productRef": "prd_4H8TW1ZC"})))]
    struct LimitsInput {
        customer_ref: Key,
        product_ref: Key,
        /// 1 by default.
        units: Option<Units>,
        /// One of the product's MCP tools.
        tool_name: Option<Key>,
        /// A denial then comes with a checkout that would lift it. For half an hour, the same denial
        /// gets the same checkout.
        include_checkout_session: Option<bool>,
    } unused ["meterName", "usageType", "planRef"]
}

view! {
    Balance as SdkLimitsBalance {
        credit_balance: i64,
        credits_per_unit: i64,
        currency: String,
        remaining_units: i64,
    }
}

view! {
    Named as SdkProductName {
        reference: String,
        name: String,
    }
}

view! {
    Answer as SdkLimits {
        within_limits: bool,
        /// The units left under the tightest cap, the wallet included; -1 where there is none.
        remaining: i64,
        meter_name: String,
    } optional {
        /// Why not.
        reason: Denial,
        /// The reference of the customer's plan.
        plan: String,
        purchase_ref: String,
        features: Value,
        /// On a pre-paid plan, as are `creditsPerUnit`, `currency` and `balance`.
        credit_balance: i64,
        credits_per_unit: i64,
        currency: String,
        balance: Balance,
        checkout_url: String,
        checkout_session_id: String,
        /// The customer has no purchase, and the default plan has a price.
        activation_required: bool,
        /// Where they can take that plan.
        confirmation_url: String,
        /// For a customer with no purchase, as are the `plans` on offer.
        product: Named,
        plans: Vec<OfferedPlanView>,
    }
}

fn answer(Checked { verdict, listing, now }: &Checked, session: Option<Session>) -> Answer {
    let purchase = verdict.purchase.as_ref().filter(|_| verdict.denial != Some(Denial::Suspended));
    let rate = purchase.and_then(|purchase| purchase.wallet_rate());
    let has_none = verdict.denial.is_some() && purchase.is_none();
    let default_costs = || listing.default_plan().is_some_and(|plan| plan.terms.requires_payment());
    let must_activate = verdict.denial == Some(Denial::NoPurchase) && default_costs();
    let product = &listing.product;
    Answer {
        within_limits: verdict.denial.is_none(),
        remaining: verdict.remaining.unwrap_or(-1),
        meter_name: METER.into(),
        reason: verdict.denial,
        plan: purchase.map(|purchase| purchase.offer.item.plan_id.reference()),
        purchase_ref: purchase.map(|purchase| purchase.reference.clone()),
        features: purchase.and_then(|purchase| purchase.offer.features()),
        credit_balance: rate.map(|_| verdict.credits),
        credits_per_unit: rate,
        currency: rate.map(|_| Currency::USD.to_string()),
        balance: rate.map(|rate| Balance {
            credit_balance: verdict.credits,
            credits_per_unit: rate,
            currency: Currency::USD.to_string(),
            remaining_units: verdict.credits / rate,
        }),
        checkout_session_id: session.as_ref().map(super::sessions::id_of),
        confirmation_url: session.as_ref().filter(|_| must_activate).map(|it| it.url.clone()),
        checkout_url: session.map(|session| session.url),
        activation_required: must_activate.then_some(true),
        product: has_none
            .then(|| Named { reference: product.reference.clone(), name: product.name.clone() }),
        plans: has_none.then(|| listing.on_offer(*now).map(OfferedPlanView::from).collect()),
    }
}

/// Ask whether a customer may go on
///
/// A denial is a 200 too. It spends nothing, and puts a customer with no purchase on the default
/// plan if that needs no payment.
#[utoipa::path(post, path = "/limits", tag = "Product usage", request_body = LimitsInput,
    responses((status = OK, body = Answer)))]
async fn check_limits(tenant: Tenant, Body(input): Body<LimitsInput>) -> Reply<Answer> {
    let question = Arc::new(Question {
        customer: input.customer_ref.0,
        product_ref: input.product_ref.0,
        units: input.units.map_or(1, |units| units.0),
        tool: input.tool_name.map(|name| name.0),
    });
    let checked = limits::check(&tenant, &question).await?;
    let session = match input.include_checkout_session {
        // Boxed, so that the calls that are allowed do not carry its state.
        Some(true) if checked.verdict.denial.is_some() => {
            Box::pin(limits::checkout_for_denial(&tenant, &question.customer, &checked)).await?
        }
        _ => None,
    };
    Ok(Json(answer(&checked, session)))
}
