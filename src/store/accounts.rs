//! Creating, locking and loading accounts. [`super::changes`] saves them.

use std::collections::HashSet;

use uuid::Uuid;

use super::{Connection, Result, customers, sole_merchant};
use crate::domain::account::Account;
use crate::domain::calendar::Time;
use crate::domain::customer::Customer;
use crate::domain::ids::{CustomerId, MerchantId};

/// An account as far as a cache needs to know it.
#[derive(Debug, Clone, Copy)]
pub struct Version {
    pub customer_id: CustomerId,
    pub version: i64,
}

pub(super) fn uuids(ids: &[CustomerId]) -> Vec<Uuid> {
    ids.iter().map(|id| id.0).collect()
}

/// Stores a new customer with the account that [`Account::new`] gives them.
pub async fn create(
    connection: &mut Connection,
    merchant: MerchantId,
    customer: &Customer,
) -> Result<()> {
    customers::save(connection, merchant, &[customer]).await?;
    sqlx::query!(
        "INSERT INTO accounts (merchant_id, customer_id) VALUES ($1, $2)",
        merchant.0,
        customer.id.0,
    )
    .execute(connection)
    .await
    .map(drop)
}

/// Locks in the order of the ids, as every writer does, so that none deadlocks with another.
pub async fn lock(
    connection: &mut Connection,
    merchant: MerchantId,
    ids: &[CustomerId],
) -> Result<Vec<Version>> {
    sqlx::query_as!(
        Version,
        "SELECT customer_id, version FROM accounts WHERE merchant_id = $1 AND customer_id = ANY($2)
         ORDER BY customer_id FOR NO KEY UPDATE",
        merchant.0,
        &uuids(ids),
    )
    .fetch_all(connection)
    .await
}

/// Locks accounts that have work due, passing over those that someone else is at.
pub async fn lock_due(
    connection: &mut Connection,
    merchant: MerchantId,
    now: Time,
    max: i64,
) -> Result<Vec<Version>> {
    lock_due_except(connection, merchant, now, max, &[]).await
}

pub(crate) async fn lock_due_except(
    connection: &mut Connection,
    merchant: MerchantId,
    now: Time,
    max: i64,
    except: &[CustomerId],
) -> Result<Vec<Version>> {
    sqlx::query_as!(
        Version,
        "SELECT customer_id, version FROM accounts WHERE merchant_id = $1 AND due_at <= $2
             AND customer_id <> ALL($4)
         ORDER BY due_at LIMIT $3 FOR NO KEY UPDATE SKIP LOCKED",
        merchant.0,
        now,
        max,
        &uuids(except),
    )
    .fetch_all(connection)
    .await
}

/// Corrects the `due_at` of a locked account that turned out to have nothing due.
pub(crate) async fn reschedule(
    connection: &mut Connection,
    merchant: MerchantId,
    account: &Account,
) -> Result<()> {
    sqlx::query!(
        "UPDATE accounts SET due_at = $3 WHERE merchant_id = $1 AND customer_id = $2 AND format <= $4",
        merchant.0,
        account.id().0,
        account.due_at(),
        Account::FORMAT,
    )
    .execute(connection)
    .await
    .map(drop)
}

/// Whole accounts, each as of one moment.
pub async fn load(
    connection: &mut Connection,
    merchant: MerchantId,
    ids: &[CustomerId],
) -> Result<Vec<Account>> {
    let named = |(id, account): Loaded| {
        account.map_err(|error| sqlx::Error::Decode(format!("{id} does not load: {error}").into()))
    };
    load_each(connection, merchant, ids).await?.into_iter().map(named).collect()
}

pub(crate) type Loaded = (CustomerId, serde_json::Result<Account>);

/// As [`load`], but one that cannot be read fails alone.
pub(crate) async fn load_each(
    connection: &mut Connection,
    merchant: MerchantId,
    ids: &[CustomerId],
) -> Result<Vec<Loaded>> {
    let rows = sqlx::query!(
        r#"SELECT a.customer_id, json_build_object(
            'version', a.version,
            'sequence', a.sequence,
            'counters', a.counters,
            'balances', json_build_object(
                'cycle', a.cycle, 'bundle', a.bundle, 'owed', a.owed, 'wallet', a.wallet),
            'customer', (SELECT to_json(c) FROM customers c
                WHERE c.merchant_id = $1 AND c.id = a.customer_id),
            'subscription', (SELECT to_json(s) FROM subscriptions s
                WHERE s.merchant_id = $1 AND s.customer_id = a.customer_id AND s.ended_at IS NULL),
            'holds', (SELECT coalesce(json_agg(h ORDER BY h.id), '[]') FROM holds h
                WHERE h.merchant_id = $1 AND h.customer_id = a.customer_id AND h.closed_at IS NULL),
            'charges', (SELECT coalesce(json_agg(c ORDER BY c.id), '[]') FROM (
                SELECT *, '[]'::json AS refunds FROM charges
                WHERE merchant_id = $1 AND customer_id = a.customer_id AND status = 'pending'
                UNION ALL
                SELECT c.*, (SELECT coalesce(json_agg(r ORDER BY r.id), '[]') FROM payments r
                    WHERE r.merchant_id = $1 AND r.charge_id = c.id AND r.kind = 'refund') AS refunds
                FROM purchases p
                JOIN charges c ON c.merchant_id = $1 AND c.id = ANY(p.funded_by)
                WHERE p.merchant_id = $1 AND p.customer_id = a.customer_id AND p.ended_at IS NULL
                    AND c.status <> 'pending') c),
            'purchases', (SELECT coalesce(json_agg(p ORDER BY p.id), '[]') FROM purchases p
                WHERE p.merchant_id = $1 AND p.customer_id = a.customer_id AND p.ended_at IS NULL),
            'buyer', coalesce((SELECT to_json(b) FROM buyers b
                WHERE b.merchant_id = $1 AND b.customer_id = a.customer_id), '{}')
        )::text AS "account!"
        FROM accounts a WHERE a.merchant_id = $1 AND a.customer_id = ANY($2)"#,
        merchant.0,
        &uuids(ids),
    )
    .fetch_all(connection)
    .await?;
    Ok(rows
        .iter()
        .map(|row| (row.customer_id.into(), serde_json::from_str(&row.account)))
        .collect())
}

/// What a decision that changed nothing was based on.
pub struct Basis {
    pub merchant: MerchantId,
    pub merchant_version: i64,
    pub account: Version,
}

/// Those of `bases` whose versions are no longer the stored ones, as a rule none. On Citus, they
/// must all be one merchant's.
pub async fn outdated(connection: &mut Connection, bases: &[Basis]) -> Result<Outdated> {
    let mut merchants: Vec<_> =
        bases.iter().map(|it| (it.merchant.0, it.merchant_version)).collect();
    merchants.dedup();
    let (merchant_ids, merchant_versions): (Vec<_>, Vec<_>) = merchants.into_iter().unzip();
    sqlx::query_scalar!(
        r#"SELECT b.customer_id AS "id!"
           FROM (SELECT unnest($2::uuid[]), unnest($3::uuid[]), unnest($4::bigint[]))
               AS b (merchant_id, customer_id, version)
           WHERE b.version IS DISTINCT FROM (SELECT version FROM accounts
               WHERE merchant_id = b.merchant_id AND customer_id = b.customer_id
                   AND ($1::uuid IS NULL OR merchant_id = $1))
           UNION ALL
           SELECT b.id FROM (SELECT unnest($5::uuid[]), unnest($6::bigint[])) AS b (id, version)
           WHERE b.version IS DISTINCT FROM (SELECT version FROM merchants
               WHERE id = b.id AND ($1::uuid IS NULL OR id = $1))"#,
        sole_merchant(bases.iter().map(|it| it.merchant)),
        &bases.iter().map(|it| it.merchant.0).collect::<Vec<_>>(),
        &bases.iter().map(|it| it.account.customer_id.0).collect::<Vec<_>>(),
        &bases.iter().map(|it| it.account.version).collect::<Vec<_>>(),
        &merchant_ids,
        &merchant_versions,
    )
    .fetch_all(connection)
    .await
    .map(|ids| Outdated(ids.into_iter().collect()))
}

/// The ids of customers and of merchants.
pub struct Outdated(HashSet<Uuid>);

impl Outdated {
    pub fn includes(&self, basis: &Basis) -> bool {
        self.0.contains(&basis.merchant.0) || self.0.contains(&basis.account.customer_id.0)
    }
}
