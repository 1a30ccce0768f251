//! Changes laid out as one array for each column, which PostgreSQL reads far faster than JSON.

use std::collections::BTreeMap;

use chrono::{Duration, DurationRound};
use rust_decimal::Decimal;
use sqlx::types::Json;
use uuid::Uuid;

use super::Guard;
use crate::domain::account::Counters;
use crate::domain::calendar::Time;
use crate::domain::credit::request::{Bill, Request};
use crate::domain::decision::Change;
use crate::domain::ledger::{Balances, Cause, Entry};
use crate::domain::merchant::Merchant;
use crate::domain::money::Amount;
use crate::domain::product::usage::{UsageEvent, UsageNotes};
use crate::domain::word::Word;
use crate::store::usage_report::BUCKET_MINUTES;

#[derive(Default)]
pub struct Amounts {
    pub cycle: Vec<Decimal>,
    pub bundle: Vec<Decimal>,
    pub owed: Vec<Decimal>,
    pub wallet: Vec<Decimal>,
}

impl Amounts {
    fn push(&mut self, balances: &Balances) {
        self.cycle.push(balances.cycle.to_decimal());
        self.bundle.push(balances.bundle.to_decimal());
        self.owed.push(balances.owed.to_decimal());
        self.wallet.push(balances.wallet.to_decimal());
    }
}

#[derive(Default)]
pub struct Accounts {
    pub merchant: Vec<Uuid>,
    pub merchant_version: Vec<Option<i64>>,
    pub customer: Vec<Uuid>,
    pub old_version: Vec<i64>,
    pub version: Vec<i64>,
    pub sequence: Vec<i64>,
    pub due_at: Vec<Option<Time>>,
    pub unannounced: Vec<Option<i64>>,
    pub amounts: Amounts,
    pub counters: Vec<String>,
    pub format: Vec<i16>,
}

impl Accounts {
    pub fn push(&mut self, merchant: &Merchant, change: &Change, guard: Guard) {
        let account = &change.after;
        let first_entry = change.effects.entries.first().map(|entry| entry.sequence);
        let first_usage = change.effects.usage.first().map(|event| event.sequence);
        let first = first_entry.into_iter().chain(first_usage).min();
        self.merchant.push(merchant.id.0);
        self.merchant_version.push((guard == Guard::Versions).then_some(merchant.version));
        self.customer.push(account.id().0);
        self.old_version.push(change.old_version);
        self.version.push(account.version);
        self.sequence.push(account.sequence);
        self.due_at.push(account.due_at());
        self.unannounced.push(first.filter(|_| merchant.watches_balances));
        self.amounts.push(&account.balances);
        self.counters.push(json::<Counters>(&account.counters));
        self.format.push(account.format());
    }
}

#[derive(Default)]
pub struct Entries<'a> {
    pub merchant: Vec<Uuid>,
    pub customer: Vec<Uuid>,
    pub sequence: Vec<i64>,
    pub id: Vec<Uuid>,
    pub created_at: Vec<Time>,
    pub subscription: Vec<Option<Uuid>>,
    pub charge: Vec<Option<Uuid>>,
    pub meter: Vec<Option<Uuid>>,
    pub usage: Vec<Option<Uuid>>,
    pub kind: Vec<&'static str>,
    pub amounts: Amounts,
    pub reason: Vec<Option<&'a str>>,
    pub request_id: Vec<Option<&'a str>>,
    pub metadata: Vec<Option<Json<&'a BTreeMap<String, String>>>>,
    pub bill: Vec<Option<String>>,
}

impl<'a> Entries<'a> {
    pub fn push(&mut self, merchant: &Merchant, entry: &'a Entry) {
        let (charge, reason) = match &entry.cause {
            Cause::Charge(id) => (Some(id.0), None),
            Cause::Reason(words) => (None, Some(words.as_str())),
            Cause::Request(_) | Cause::Usage(_) => (None, None),
        };
        self.usage.push(if let Cause::Usage(id) = entry.cause { Some(id.0) } else { None });
        let request = entry.request();
        self.merchant.push(merchant.id.0);
        self.customer.push(entry.customer_id.0);
        self.sequence.push(entry.sequence);
        self.id.push(entry.id.0);
        self.created_at.push(entry.created_at);
        self.subscription.push(entry.subscription_id.map(|id| id.0));
        self.charge.push(charge);
        self.meter.push(request.map(|it| it.meter_id.0));
        self.kind.push(entry.kind.as_str());
        self.amounts.push(&entry.change);
        self.reason.push(reason);
        self.request_id.push(request.map(|it| it.request_id.as_str()));
        self.metadata.push(request.map(|it| &it.metadata).filter(|it| !it.is_empty()).map(Json));
        self.bill.push(request.map(|it| json::<Bill>(&it.bill)));
    }
}

#[derive(Default)]
pub struct UsageEvents<'a> {
    pub merchant: Vec<Uuid>,
    pub customer: Vec<Uuid>,
    pub sequence: Vec<i64>,
    pub id: Vec<Uuid>,
    pub created_at: Vec<Time>,
    pub occurred_at: Vec<Time>,
    pub units: Vec<i64>,
    pub unbilled: Vec<i64>,
    pub credits: Vec<i64>,
    pub product: Vec<Option<Uuid>>,
    pub purchase: Vec<Option<Uuid>>,
    pub action: Vec<&'static str>,
    pub outcome: Vec<&'static str>,
    pub key: Vec<Option<&'a str>>,
    pub notes: Vec<Option<Json<&'a UsageNotes>>>,
    pub late: Vec<bool>,
}

impl<'a> UsageEvents<'a> {
    pub fn push(&mut self, merchant: &Merchant, event: &'a UsageEvent) {
        self.merchant.push(merchant.id.0);
        self.customer.push(event.customer_id.0);
        self.sequence.push(event.sequence);
        self.id.push(event.id.0);
        self.created_at.push(event.created_at);
        self.occurred_at.push(event.occurred_at);
        self.units.push(event.units);
        self.unbilled.push(event.unbilled_units);
        self.credits.push(event.credits);
        self.product.push(event.product_id.map(|id| id.0));
        self.purchase.push(event.purchase_id.map(|id| id.0));
        self.action.push(event.action_type.as_str());
        self.outcome.push(event.outcome.as_str());
        self.key.push(event.idempotency_key.as_deref());
        self.notes.push(event.notes.as_ref().map(Json));
        self.late.push(event.is_late);
    }
}

/// `serde_json::to_string` starts with 128 bytes, and would grow them twice for a bill.
fn json<T: serde::Serialize>(value: &T) -> String {
    let mut bytes = Vec::with_capacity(512);
    serde_json::to_writer(&mut bytes, value).expect("these records have only text for keys");
    String::from_utf8(bytes).expect("JSON is UTF-8")
}

/// By merchant, quarter of an hour and meter.
#[derive(Default)]
pub struct Totals(BTreeMap<(Uuid, Time, Uuid), Sums>);

/// Requests, tokens, cost and price.
type Sums = (i64, i128, Amount, Amount);

#[derive(Default)]
pub struct TotalColumns {
    pub merchant: Vec<Uuid>,
    pub bucket: Vec<Time>,
    pub meter: Vec<Uuid>,
    pub requests: Vec<i64>,
    pub tokens: Vec<Decimal>,
    pub cost: Vec<Decimal>,
    pub price: Vec<Decimal>,
}

impl Totals {
    pub fn add(&mut self, merchant: &Merchant, request: &Request) {
        let at = request.created_at;
        let bucket = at.duration_trunc(Duration::minutes(BUCKET_MINUTES)).unwrap_or(at);
        let (requests, tokens, cost, price) =
            self.0.entry((merchant.id.0, bucket, request.meter_id.0)).or_default();
        *requests += 1;
        *tokens += i128::from(request.bill.measures.tokens().to_whole().unwrap_or_default());
        *cost += request.bill.cost.unwrap_or_default();
        *price += request.bill.price;
    }

    pub fn columns(self) -> TotalColumns {
        let mut columns = TotalColumns::default();
        for ((merchant, bucket, meter), (requests, tokens, cost, price)) in self.0 {
            columns.merchant.push(merchant);
            columns.bucket.push(bucket);
            columns.meter.push(meter);
            columns.requests.push(requests);
            columns.tokens.push(Decimal::from_i128_with_scale(tokens, 0));
            columns.cost.push(cost.to_decimal());
            columns.price.push(price.to_decimal());
        }
        columns
    }
}
