//! Money that moved, and when: the one rule behind the overview and `transactions.csv`.

use std::ops::Range;

use serde::Deserialize;
use sqlx::Connection as _;
use sqlx::types::Json;
use uuid::Uuid;

use super::exports::CHUNK;
use crate::domain::calendar::Time;
use crate::domain::currency::Currency;
use crate::domain::ids::{ChargeId, CustomerId, MerchantId, PaymentId};
use crate::domain::money::Amount;
use crate::store::indexes::Index;
use crate::store::{Connection, Result, records, run};

/// Payments are found by `charges_by_outcome`. Until these are built, the rest is found by scanning.
pub const INDEXES: [Index; 4] = [
    Index {
        name: "payments_refunds",
        on: "payments (merchant_id, charge_id) WHERE kind = 'refund'",
    },
    Index {
        name: "payments_refunds_by_time",
        on: "payments (merchant_id, coalesce(settled_at, created_at)) WHERE kind = 'refund'",
    },
    Index {
        name: "payments_reversed",
        on: "payments (merchant_id, reversed_at) WHERE reversed_at IS NOT NULL",
    },
    Index { name: "charges_disputed", on: "charges (merchant_id, id) WHERE dispute IS NOT NULL" },
];

crate::words! {
    pub(crate) enum TransactionKind {
        Payment = "payment",
        Refund = "refund",
        /// One that was lost.
        Dispute = "dispute",
        /// A refund or a lost dispute whose money came back.
        Reversal = "reversal",
    }
}

/// One movement of money. Nothing in it changes afterwards.
#[derive(Debug, Deserialize)]
pub struct Transaction {
    pub moved_at: Time,
    /// Orders the movements of one instant, so that a refund follows its payment.
    step: i32,
    /// The refund's, or else the charge's.
    id: Uuid,
    pub kind: TransactionKind,
    /// Negative if the merchant paid it.
    pub amount: Amount,
    pub currency: Currency,
    pub charge_id: ChargeId,
    pub customer_id: CustomerId,
    reference: Option<String>,
}

/// A place in the order of transactions.
pub type Key = (Time, i32, Uuid);

impl Transaction {
    pub fn key(&self) -> Key {
        (self.moved_at, self.step, self.id)
    }

    /// The sandbox knows a refund by our own id for it.
    pub fn provider_id(&self) -> Option<String> {
        let is_refund = self.id != self.charge_id.0;
        self.reference.clone().or_else(|| is_refund.then(|| PaymentId(self.id).to_string()))
    }
}

/// Which transactions a query reads.
#[derive(Clone, Copy)]
pub struct Selection {
    pub merchant: MerchantId,
    pub after: Key,
    pub until: Time,
    pub customer: Option<CustomerId>,
    /// The first so many are sure to be among them. There may be more.
    pub limit: Option<i64>,
}

impl Selection {
    pub fn during(merchant: MerchantId, range: Range<Time>) -> Self {
        // No clock is earlier, and PostgreSQL cannot hold the earliest `Time`.
        let after = (range.start.max(Time::UNIX_EPOCH), 0, Uuid::nil());
        Self { merchant, after, until: range.end, customer: None, limit: None }
    }
}

/// `query_scalar!` for a statement that reads a [`Selection`] as the table `transactions`. In it `$1` is
/// the merchant, `$2` the earliest time and `$7` the limit; its own parameters begin at `$8`.
///
/// Each branch has its own order and limit, so that a chunk of an export reads only its own rows.
macro_rules! query_transactions {
    ($selection:expr, $statement:tt $(, $argument:expr)* $(,)?) => {
        sqlx::query_scalar!(
            "WITH refunds AS NOT MATERIALIZED (
                 SELECT id, amount, currency, charge_id, customer_id, status, reversed_at,
                     coalesce(settled_at, created_at) AS settled_at,
                     coalesce(reference, CASE WHEN card ->> 'provider' <> 'sandbox' THEN refunds END)
                         AS reference
                 FROM payments
                 WHERE merchant_id = $1 AND kind = 'refund' AND ($6::uuid IS NULL OR customer_id = $6)
             ), disputes AS NOT MATERIALIZED (
                 SELECT id, (dispute ->> 'amount')::numeric AS amount, currency, customer_id,
                     (dispute ->> 'lost_at')::timestamptz AS lost_at,
                     (dispute ->> 'reversed_at')::timestamptz AS reversed_at,
                     dispute ->> 'reference' AS reference
                 FROM charges
                 WHERE merchant_id = $1 AND dispute IS NOT NULL AND ($6 IS NULL OR customer_id = $6)
             ), transactions AS (
                 (SELECT coalesce(paid_at, first_declined_at) AS moved_at, 1 AS step, id,
                      'payment' AS kind, amount, currency, id AS charge_id, customer_id,
                      paid ->> 'reference' AS reference
                  FROM charges
                  WHERE merchant_id = $1 AND ($6 IS NULL OR customer_id = $6)
                      AND coalesce(paid_at, first_declined_at) >= $2
                      AND coalesce(paid_at, first_declined_at) < $5
                      AND (paid_at, 1, id) > ($2, $3, $4)
                  ORDER BY 1, 3 LIMIT $7)
                 UNION ALL
                 (SELECT settled_at, 2, id, 'refund', -amount, currency, charge_id, customer_id, reference
                  FROM refunds
                  WHERE (status = 'succeeded' OR reversed_at IS NOT NULL)
                      AND settled_at >= $2 AND settled_at < $5 AND (settled_at, 2, id) > ($2, $3, $4)
                  ORDER BY 1, 3 LIMIT $7)
                 UNION ALL
                 (SELECT reversed_at, 3, id, 'reversal', amount, currency, charge_id, customer_id, reference
                  FROM refunds
                  WHERE reversed_at >= $2 AND reversed_at < $5 AND (reversed_at, 3, id) > ($2, $3, $4)
                  ORDER BY 1, 3 LIMIT $7)
                 UNION ALL
                 (SELECT lost_at, 4, id, 'dispute', -amount, currency, id, customer_id, reference
                  FROM disputes WHERE lost_at < $5 AND (lost_at, 4, id) > ($2, $3, $4)
                  ORDER BY 1, 3 LIMIT $7)
                 UNION ALL
                 (SELECT reversed_at, 5, id, 'reversal', amount, currency, id, customer_id, reference
                  FROM disputes WHERE reversed_at < $5 AND (reversed_at, 5, id) > ($2, $3, $4)
                  ORDER BY 1, 3 LIMIT $7)
             ) " + $statement,
            $selection.merchant.0,
            $selection.after.0,
            $selection.after.1,
            $selection.after.2,
            $selection.until,
            $selection.customer.map(|id| id.0),
            $selection.limit,
            $($argument,)*
        )
    };
}
pub(super) use query_transactions;

/// The first [`CHUNK`] of a selection, oldest first.
pub async fn chunk(connection: &mut Connection, selection: Selection) -> Result<Vec<Transaction>> {
    let selection = Selection { limit: Some(CHUNK as i64), ..selection };
    // A plan that does not know the limit sorts all that is left of the range, for every chunk.
    let mut reading = connection.begin().await?;
    run(&mut reading, "SET LOCAL plan_cache_mode = force_custom_plan".into()).await?;
    let rows = query_transactions!(
        selection,
        r#"SELECT to_json(t) AS "record!: Json<Transaction>" FROM transactions t
           ORDER BY moved_at, step, id LIMIT $7"#,
    )
    .fetch_all(&mut *reading)
    .await?;
    reading.commit().await.map(|()| records(rows))
}
