//! The one statement that moves balances: it updates accounts and appends their entries and
//! usage events. Its SQL is the function `move_balances`, in the migrations.

use std::collections::BTreeMap;

use chrono::{Duration, DurationRound};
use rust_decimal::Decimal;
use sqlx::types::Json;
use uuid::Uuid;

use crate::domain::account::Counters;
use crate::domain::calendar::Time;
use crate::domain::credit::request::{Bill, Request};
use crate::domain::decision::Change;
use crate::domain::ledger::{Balances, Cause, Entry};
use crate::domain::merchant::Merchant;
use crate::domain::money::Amount;
use crate::domain::word::Word;
use crate::store::usage_report::BUCKET_MINUTES;
use crate::store::{Connection, Result, rows, sole_merchant};

/// What keeps the decisions from being out of date.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Guard {
    /// The accounts were locked, and the merchant read, in this transaction. Their versions are
    /// still checked, since a lock is left behind when Citus moves the shard.
    Locked,
    /// They came from a cache. Unless every account and merchant still has the version that was
    /// decided on, the statement fails whole, with an error that [`is_stale`] knows.
    Versions,
}

pub fn is_stale(error: &sqlx::Error) -> bool {
    error.as_database_error().is_some_and(|it| {
        // From a Citus worker only the message comes through.
        it.kind() == sqlx::error::ErrorKind::NotNullViolation && it.message().contains("account")
    })
}

/// On Citus, the changes must all be one merchant's.
pub async fn write(
    connection: &mut Connection,
    changes: &[(&Merchant, &Change)],
    guard: Guard,
) -> Result<()> {
    let mut changes = changes.to_vec();
    changes.sort_unstable_by_key(|(merchant, change)| (merchant.id, change.after.id()));
    let route = sole_merchant(changes.iter().map(|(merchant, _)| merchant.id));
    let (mut a, mut e, mut totals) = (Accounts::default(), Entries::default(), Totals::default());
    let mut used = Vec::new();
    for (merchant, change) in changes {
        used.extend(rows(merchant.id, &change.effects.usage).0);
        a.push(merchant, change, guard);
        for entry in &change.effects.entries {
            e.push(merchant, entry);
            entry.request().inspect(|request| totals.add(merchant, request));
        }
    }
    let t = totals.columns();
    sqlx::query!(
        "SELECT move_balances($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16,
             $17, $18, $19, $20, $21, $22, $23, $24, $25, $26, $27, $28, $29, $30, $31, $32, $33, $34,
             $35, $36, $37, $38, $39, $40)",
        route,
        &a.merchant, &a.merchant_version as _, &a.customer, &a.old_version, &a.version, &a.sequence,
        &a.due_at as _, &a.unannounced as _,
        &a.amounts.cycle, &a.amounts.bundle, &a.amounts.owed, &a.amounts.wallet, &a.counters,
        &e.merchant, &e.customer, &e.sequence, &e.id, &e.created_at, &e.subscription as _, &e.charge as _,
        &e.meter as _, &e.usage as _, &e.kind as _,
        &e.amounts.cycle, &e.amounts.bundle, &e.amounts.owed, &e.amounts.wallet,
        &e.reason as _, &e.request_id as _, &e.metadata as _, &e.bill as _,
        &t.merchant, &t.bucket, &t.meter, &t.requests, &t.tokens, &t.cost, &t.price,
        (!used.is_empty()).then_some(Json(used)) as _,
    )
    .execute(connection)
    .await
    .map(drop)
}

#[derive(Default)]
struct Amounts {
    cycle: Vec<Decimal>,
    bundle: Vec<Decimal>,
    owed: Vec<Decimal>,
    wallet: Vec<Decimal>,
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
struct Accounts {
    merchant: Vec<Uuid>,
    merchant_version: Vec<Option<i64>>,
    customer: Vec<Uuid>,
    old_version: Vec<i64>,
    version: Vec<i64>,
    sequence: Vec<i64>,
    due_at: Vec<Option<Time>>,
    unannounced: Vec<Option<i64>>,
    amounts: Amounts,
    counters: Vec<String>,
}

impl Accounts {
    fn push(&mut self, merchant: &Merchant, change: &Change, guard: Guard) {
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
    }
}

#[derive(Default)]
struct Entries<'a> {
    merchant: Vec<Uuid>,
    customer: Vec<Uuid>,
    sequence: Vec<i64>,
    id: Vec<Uuid>,
    created_at: Vec<Time>,
    subscription: Vec<Option<Uuid>>,
    charge: Vec<Option<Uuid>>,
    meter: Vec<Option<Uuid>>,
    usage: Vec<Option<Uuid>>,
    kind: Vec<&'static str>,
    amounts: Amounts,
    reason: Vec<Option<&'a str>>,
    request_id: Vec<Option<&'a str>>,
    metadata: Vec<Option<Json<&'a BTreeMap<String, String>>>>,
    bill: Vec<Option<String>>,
}

impl<'a> Entries<'a> {
    fn push(&mut self, merchant: &Merchant, entry: &'a Entry) {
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

fn json<T: serde::Serialize>(value: &T) -> String {
    let mut bytes = Vec::with_capacity(512);
    serde_json::to_writer(&mut bytes, value).expect("these records have only text for keys");
    String::from_utf8(bytes).expect("JSON is UTF-8")
}

/// By merchant, quarter of an hour and meter.
#[derive(Default)]
struct Totals(BTreeMap<(Uuid, Time, Uuid), Sums>);

/// Requests, tokens, cost and price.
type Sums = (i64, i128, Amount, Amount);

#[derive(Default)]
struct TotalColumns {
    merchant: Vec<Uuid>,
    bucket: Vec<Time>,
    meter: Vec<Uuid>,
    requests: Vec<i64>,
    tokens: Vec<Decimal>,
    cost: Vec<Decimal>,
    price: Vec<Decimal>,
}

impl Totals {
    fn add(&mut self, merchant: &Merchant, request: &Request) {
        let at = request.created_at;
        let bucket = at.duration_trunc(Duration::minutes(BUCKET_MINUTES)).unwrap_or(at);
        let (requests, tokens, cost, price) =
            self.0.entry((merchant.id.0, bucket, request.meter_id.0)).or_default();
        *requests += 1;
        *tokens += i128::from(request.bill.measures.tokens().to_whole().unwrap_or_default());
        *cost += request.bill.cost.unwrap_or_default();
        *price += request.bill.price;
    }

    fn columns(self) -> TotalColumns {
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
