//! Declined renewals and overage charges: retries, being past due, and recovery.

use crate::support::*;

/// A customer whose card declines every charge after the first checkout.
async fn declining(amount: &str, fields: Value) -> (Shop, Customer) {
    let shop = Shop::open().await;
    let pat = shop.subscriber_with(&shop.plan(amount, fields).await, card::DECLINES_LATER).await;
    (shop, pat)
}

/// The same, past due since 03-01 with an overage charge of 12.
async fn owing_twelve() -> (Shop, Customer) {
    let (shop, pat) = declining("0", json!({})).await;
    pat.spend("12").await.ok();
    shop.settle().await;
    (shop, pat)
}

async fn waits(customer: &Customer, attempts: u32, next: &str) {
    let expected = json!({"status": "pending", "attempts": attempts, "next_attempt_at": at(next)});
    customer.last_charge().await.has(expected);
}

#[tokio::test]
async fn a_renewal_is_tried_again_after_one_three_and_seven_days_and_then_ends_it() {
    let (shop, pat) = declining("25", json!({})).await;
    let path = pat.subscription_path().await;
    let tries = ["2027-04-01", "2027-04-02", "2027-04-04", "2027-04-08"];
    for (attempts, pair) in (1..).zip(tries.windows(2)) {
        shop.go_to(pair[0]).await;
        waits(&pat, attempts, pair[1]).await;
        pat.subscription().await.has(json!({"status": "active", "payment_status": "past_due"}));
    }
    shop.go_to("2027-06-01").await;
    assert_eq!(pat.statement().await[1..], ["renewal 25.00 failed"]);
    let failed = json!({"attempts": 4, "next_attempt_at": null, "failure_code": "card_declined"});
    pat.last_charge().await.has(failed);
    shop.get(&path)
        .await
        .ok()
        .has(json!({"status": "cancelled", "cancelled_at": at("2027-04-08")}));
}

#[tokio::test]
async fn voiding_a_declined_overage_charge_writes_off_what_it_covered() {
    let (shop, pat) = owing_twelve().await;
    let void = format!("/v1/charges/{}/void", pat.last_charge().await["charge_id"].text());
    shop.call("POST", &void).await.ok().has(json!({"status": "failed", "next_attempt_at": null}));
    assert_eq!(pat.entries().await.last().unwrap(), "write_off owed -12");
    pat.subscription().await.has(json!({"payment_status": "ok", "owed": "0.000000000000"}));
    pat.save_card(card::PAYS).await.ok();
    shop.go_to("2027-06-01").await;
    assert_eq!(pat.statement().await, ["overage 12.00 failed"]);
}

#[tokio::test]
async fn a_checkout_that_takes_money_collects_declined_charges_first() {
    let (shop, pat) = owing_twelve().await;
    pat.cancel_now().await.ok();
    let plan = shop.monthly("25").await;
    pat.subscribe_with(&plan, card::DECLINES).await.refused("card_declined");
    assert_eq!(pat.subscription().await, Value::Null);
    assert_eq!(pat.statement().await[0], "overage 12.00 pending");

    // This card pays only while its holder is at the checkout.
    pat.subscribe(&plan).await.ok();
    let statement = pat.statement().await;
    assert_eq!(statement[0], "overage 12.00 succeeded");
    assert_eq!(statement.last().unwrap(), "subscription 25.00 succeeded");
    assert_eq!(pat.subscription().await["payment_status"], "ok");
    let entries = pat.entries().await;
    assert_eq!(entries[entries.len() - 2..], ["payment owed -12", "grant cycle 25"]);
}
