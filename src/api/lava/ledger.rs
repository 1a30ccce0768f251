//! A customer's ledger, and the merchant's adjustments to it.

use serde::Serialize;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use crate::api::extract::{Body, Id, Query};
use crate::api::filters::{self, Dates, Filters};
use crate::api::input::{Key, Name, SignedDollars};
use crate::api::wire::{ExactMoney, Paging, Timestamp};
use crate::api::{Json, Reply, Routes};
use crate::domain::credit::adjustment::AdjustedBalance;
use crate::domain::ids::{ChargeId, SubscriptionId};
use crate::domain::ledger::{Cause, Entry, EntryKind};
use crate::service::{Tenant, customers};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_ledger_entries)).routes(routes!(create_adjustment))
}

/// Signed changes in dollars, and their cause: a request, a charge, or a reason in words.
#[derive(Serialize, ToSchema)]
pub struct LedgerEntry {
    entry_id: String,
    customer_id: String,
    #[schema(required)]
    subscription_id: Option<String>,
    kind: EntryKind,
    cycle: ExactMoney,
    bundle: ExactMoney,
    owed: ExactMoney,
    wallet: ExactMoney,
    #[schema(required)]
    request_id: Option<String>,
    #[schema(required)]
    charge_id: Option<String>,
    #[schema(required)]
    reason: Option<String>,
    created_at: Timestamp,
}

impl From<&Entry> for LedgerEntry {
    fn from(entry: &Entry) -> Self {
        let (request_id, charge_id, reason) = match &entry.cause {
            Cause::Request(request) => (Some(request.request_id.clone()), None, None),
            Cause::Usage(id) => (Some(id.to_string()), None, None),
            Cause::Charge(id) => (None, Some(id.to_string()), None),
            Cause::Reason(words) => (None, None, Some(words.clone())),
        };
        Self {
            entry_id: entry.id.to_string(),
            customer_id: entry.customer_id.to_string(),
            subscription_id: entry.subscription_id.map(|id| id.to_string()),
            kind: entry.kind,
            cycle: ExactMoney(entry.change.cycle),
            bundle: ExactMoney(entry.change.bundle),
            owed: ExactMoney(entry.change.owed),
            wallet: ExactMoney(entry.change.wallet),
            request_id,
            charge_id,
            reason,
            created_at: Timestamp(entry.created_at),
        }
    }
}

crate::list_of!(LedgerEntryList, LedgerEntry);

crate::input! {
    #[derive(ToSchema)]
    #[schema(examples(json!({"balance": "bundle", "amount": "5.00", "reason": "Goodwill after an outage"})))]
    struct NewAdjustment {
        balance: AdjustedBalance,
        amount: SignedDollars,
        reason: Name,
    }
}

crate::input! {
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query)]
    struct Filter {
        subscription_id: Option<Key>,
        charge_id: Option<Key>,
        /// A request's id, or a usage event's.
        request_id: Option<String>,
        kind: Option<EntryKind>,
    }
}

/// List a customer's ledger entries
#[utoipa::path(get, path = "/v1/customers/{id}/ledger", tag = "Ledger", params(("id" = String, Path), Filter, Dates, Paging),
    responses((status = OK, body = LedgerEntryList)))]
async fn list_ledger_entries(
    tenant: Tenant,
    Id(id): Id,
    Filters(filter): Filters<Filter>,
    Filters(dates): Filters<Dates>,
    Query(paging): Query<Paging>,
) -> Reply<LedgerEntryList> {
    let criteria = customers::EntryCriteria {
        subscription: filters::id(filter.subscription_id.as_ref(), SubscriptionId::parse),
        charge: filters::id(filter.charge_id.as_ref(), ChargeId::parse),
        request_id: filter.request_id.as_deref(),
        kind: filter.kind,
        created: dates.range(),
    };
    let page = customers::ledger_matching(&tenant, &id, criteria, paging.window()?).await?;
    Ok(Json(LedgerEntryList::new(page, |it| it.sequence, |it| it.into())))
}

/// Adjust a balance of a customer's running subscription
#[utoipa::path(post, path = "/v1/customers/{id}/adjustments", tag = "Ledger", params(("id" = String, Path)),
    request_body = NewAdjustment, responses((status = OK, body = LedgerEntry)))]
async fn create_adjustment(
    tenant: Tenant,
    Id(id): Id,
    Body(new): Body<NewAdjustment>,
) -> Reply<LedgerEntry> {
    Ok(Json(
        (&customers::adjust(&tenant, &id, new.balance, *new.amount, &new.reason).await?).into(),
    ))
}
