//! `/v1/charges`, which lists those of both dialects.

use serde::Serialize;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::customer_key;
use crate::api::extract::{Body, Id, Query};
use crate::api::filters::{self, Dates, Filters};
use crate::api::input::{Dollars, Key, Name};
use crate::api::wire::{Money, Paging, Timestamp};
use crate::api::{Json, Reply, Routes};
use crate::domain::charge::{self, ChargeKind, Line, LineKind};
use crate::domain::ids::SubscriptionId;
use crate::domain::payment::PaymentStatus;
use crate::domain::refund::{DisputeStatus, Refund, RefundRequest};
use crate::service::{Tenant, charges};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_charges))
        .routes(routes!(get_charge))
        .routes(routes!(refund_charge))
        .routes(routes!(void_charge))
}

#[derive(Serialize, ToSchema)]
struct ChargeLine {
    kind: LineKind,
    description: String,
    amount: Money,
}

#[derive(Serialize, ToSchema)]
struct ChargeRefund {
    refund_id: String,
    amount: Money,
    /// One that has succeeded can still fail, if the bank sends the money back.
    status: PaymentStatus,
    #[schema(required)]
    reason: Option<String>,
    revoke: bool,
    created_at: Timestamp,
}

impl From<&Refund> for ChargeRefund {
    fn from(refund: &Refund) -> Self {
        Self {
            refund_id: refund.id.to_string(),
            amount: Money(refund.amount),
            status: refund.status,
            reason: refund.reason.clone(),
            revoke: refund.revoke,
            created_at: Timestamp(refund.created_at),
        }
    }
}

#[derive(Serialize, ToSchema)]
pub struct Charge {
    charge_id: String,
    customer_id: String,
    #[schema(required)]
    subscription_id: Option<String>,
    kind: ChargeKind,
    status: PaymentStatus,
    amount: Money,
    #[schema(examples("USD"))]
    currency: &'static str,
    /// The sum of the refunds that have not failed.
    refunded: Money,
    /// Oldest first.
    refunds: Vec<ChargeRefund>,
    attempts: u32,
    #[schema(required)]
    next_attempt_at: Option<Timestamp>,
    /// Why the last attempt was declined.
    #[schema(required)]
    failure_code: Option<String>,
    lines: Vec<ChargeLine>,
    #[schema(required)]
    paid_at: Option<Timestamp>,
    #[schema(required)]
    disputed_at: Option<Timestamp>,
    #[schema(required)]
    dispute_status: Option<DisputeStatus>,
    created_at: Timestamp,
}

impl From<&charge::Charge> for Charge {
    fn from(charge: &charge::Charge) -> Self {
        let line = |it: &Line| ChargeLine {
            kind: it.kind,
            description: it.description.clone(),
            amount: Money(it.amount),
        };
        Self {
            charge_id: charge.id.to_string(),
            customer_id: charge.customer_id.to_string(),
            subscription_id: charge.subscription_id.map(|id| id.to_string()),
            kind: charge.kind,
            status: charge.status,
            amount: Money(charge.amount),
            currency: charge.currency.code(),
            refunded: Money(charge.refunded),
            refunds: charge.refunds.iter().map(ChargeRefund::from).collect(),
            dispute_status: charge.dispute_status(),
            attempts: charge.attempts,
            next_attempt_at: charge.next_attempt_at.map(Timestamp),
            failure_code: charge.failure_code.clone(),
            lines: charge.lines.iter().map(line).collect(),
            paid_at: charge.paid_at.map(Timestamp),
            disputed_at: charge.disputed_at.map(Timestamp),
            created_at: Timestamp(charge.created_at),
        }
    }
}

crate::list_of!(ChargeList, Charge);

crate::input! {
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query)]
    struct Filter {
        customer_id: Option<Key>,
        /// The legacy spelling of `customer_id`.
        connection_id: Option<Key>,
    }
}

crate::input! {
    #[derive(ToSchema)]
    #[schema(examples(json!({"amount": "5.00", "reason": "Bought by mistake"})))]
    struct NewRefund {
        /// In whole units of the charge's currency; all that is left by default.
        amount: Option<Dollars>,
        reason: Option<Name>,
        /// When the refund succeeds, take back that share of the credit which the charge bought, as far
        /// as it is unspent. A full refund then also ends the subscription or purchase that it paid for.
        revoke: Option<bool>,
    }
}

crate::input! {
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query)]
    struct Narrowing {
        /// A subscription, or a purchase's `subscriptionId`.
        subscription_id: Option<Key>,
        status: Option<PaymentStatus>,
        kind: Option<ChargeKind>,
    }
}

/// List charges
#[utoipa::path(get, path = "/v1/charges", tag = "Charges", params(Filter, Narrowing, Dates, Paging),
    responses((status = OK, body = ChargeList)))]
async fn list_charges(
    tenant: Tenant,
    Query(filter): Query<Filter>,
    Filters(narrowing): Filters<Narrowing>,
    Filters(dates): Filters<Dates>,
    Query(paging): Query<Paging>,
) -> Reply<ChargeList> {
    let customer = customer_key(filter.customer_id, filter.connection_id)?;
    let filter = charges::ChargeCriteria {
        subscription: filters::id(narrowing.subscription_id.as_ref(), SubscriptionId::parse),
        status: narrowing.status,
        kind: narrowing.kind,
        created: dates.range(),
    };
    let page =
        charges::list_matching(&tenant, customer.as_deref(), filter, paging.window()?).await?;
    Ok(Json(ChargeList::new(page, |it| it.id.0, |it| it.into())))
}

/// Get a charge
#[utoipa::path(get, path = "/v1/charges/{id}", tag = "Charges", params(("id" = String, Path)),
    responses((status = OK, body = Charge)))]
async fn get_charge(tenant: Tenant, Id(id): Id) -> Reply<Charge> {
    Ok(Json((&charges::get(&tenant, &id).await?).into()))
}

/// Refund part or all of a charge
///
/// Without `revoke`, the customer keeps what they bought.
#[utoipa::path(post, path = "/v1/charges/{id}/refunds", tag = "Charges", params(("id" = String, Path)),
    request_body = NewRefund, responses((status = OK, body = Charge)))]
async fn refund_charge(tenant: Tenant, Id(id): Id, Body(new): Body<NewRefund>) -> Reply<Charge> {
    let reason = new.reason.as_ref().map(|reason| reason.as_str());
    let (amount, revoke) = (new.amount.map(|it| it.0), new.revoke.unwrap_or(false));
    let charge =
        charges::make_refund(&tenant, &id, RefundRequest { amount, reason, revoke }).await?;
    Ok(Json((&charge).into()))
}

/// Give up on a declined overage charge, and write off what it covered
#[utoipa::path(post, path = "/v1/charges/{id}/void", tag = "Charges", params(("id" = String, Path)),
    responses((status = OK, body = Charge)))]
async fn void_charge(tenant: Tenant, Id(id): Id) -> Reply<Charge> {
    Ok(Json((&charges::void(&tenant, &id).await?).into()))
}
