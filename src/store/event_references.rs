//! The `reference_id` that each event names its customer by.

use std::collections::HashMap;

use super::{Connection, Result};
use crate::domain::event::Event;
use crate::domain::ids::{CustomerId, MerchantId};

/// By customer and sequence, for the events whose subject does not hold the customer.
pub(crate) struct References(HashMap<(CustomerId, i64), String>);

impl References {
    /// For one of the events that they were found for.
    pub fn of<'a>(&'a self, event: &'a Event) -> Option<&'a str> {
        match event.subject.customer() {
            Some(customer) => customer.reference_id.as_deref(),
            None => self.0.get(&(event.customer_id, event.sequence)).map(String::as_str),
        }
    }
}

pub(crate) async fn find(
    connection: &mut Connection,
    merchant: MerchantId,
    events: &[&Event],
) -> Result<References> {
    let (customers, sequences): (Vec<_>, Vec<_>) = (events.iter())
        .filter(|it| it.customer().is_some() && it.subject.customer().is_none())
        .map(|it| (it.customer_id.0, it.sequence))
        .unzip();
    if customers.is_empty() {
        return Ok(References(HashMap::new()));
    }
    // Merged events share the sequence of the one before them, and store no reference.
    let rows = sqlx::query!(
        r#"SELECT w.customer_id AS "customer_id!", w.sequence AS "sequence!", nullif(coalesce(
               (SELECT reference_id FROM events
                WHERE merchant_id = $1 AND customer_id = w.customer_id AND sequence = w.sequence
                    AND reference_id IS NOT NULL LIMIT 1),
               (SELECT reference_id FROM customers WHERE merchant_id = $1 AND id = w.customer_id)
           ), '') AS reference_id
           FROM unnest($2::uuid[], $3::bigint[]) AS w (customer_id, sequence)"#,
        merchant.0,
        &customers,
        &sequences,
    )
    .fetch_all(connection)
    .await?;
    let named = (rows.into_iter())
        .filter_map(|it| Some(((CustomerId(it.customer_id), it.sequence), it.reference_id?)));
    Ok(References(named.collect()))
}
