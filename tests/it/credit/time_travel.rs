//! One jump of the clock gives what many steps give.

use chrono::{DateTime, TimeDelta, Utc};

use crate::support::*;

/// Customers in every state that has work ahead of it.
async fn busy_shop() -> (Shop, Vec<Customer>) {
    let shop = Shop::open().await;
    let plan = |amount, interval| {
        shop.plan(amount, json!({"billing_interval": interval, "rollover_type": "full"}))
    };
    let (weekly, monthly) = (plan("7", "week").await, plan("25", "month").await);
    let (daily, free) = (plan("1", "day").await, plan("0", "month").await);
    let mut customers = Vec::new();
    for (plan, card, spent) in [
        (&monthly, card::PAYS, "28.555"),
        (&monthly, card::PAYS, "1"),
        (&monthly, card::DECLINES_LATER, "29"),
        (&weekly, card::SLOW, "30"),
        (&weekly, card::DECLINES_LATER, "0"),
        (&monthly, card::LOSES_ANSWER, "40"),
        (&daily, card::DECLINES_LATER, "3"),
        (&free, card::DECLINES_LATER, "12"),
    ] {
        let customer = shop.subscriber_with(plan, card).await;
        customer.spend(spent).await.ok();
        customers.push(customer);
    }
    customers[0].cancel().await.ok();
    customers[1].subscribe(&weekly).await.ok();
    (shop, customers)
}

/// Everything but ids.
fn without_ids(value: Value) -> Value {
    match value {
        Value::Array(items) => items.into_iter().map(without_ids).collect(),
        Value::Object(fields) => {
            let kept = fields.into_iter().filter(|(name, _)| !name.ends_with("_id"));
            kept.map(|(name, field)| (name, without_ids(field))).collect()
        }
        other => other,
    }
}

async fn history(customer: &Customer) -> Value {
    without_ids(json!([
        customer.subscription().await,
        customer.charges().await,
        customer.ledger().await,
    ]))
}

#[tokio::test]
async fn one_jump_of_a_year_equals_365_steps() {
    let ((jumping, jumped), (stepping, stepped)) = tokio::join!(busy_shop(), busy_shop());
    let start: DateTime<Utc> = at("2027-03-01T05:00").parse().unwrap();
    let day = |n| (start + TimeDelta::days(n)).to_rfc3339();
    jumping.go_to(&day(365)).await;
    for n in 1..=365 {
        stepping.go_to(&day(n)).await;
    }
    for (i, (a, b)) in jumped.iter().zip(&stepped).enumerate() {
        let (a, b) = (history(a).await, history(b).await);
        a.has(b.clone());
        assert_eq!(a, b, "customer {i}");
    }
    // The first payment, the overage, and a renewal for each of 52 weeks.
    assert_eq!(jumped[3].charges().await.each("status"), ["succeeded"; 54]);
}
