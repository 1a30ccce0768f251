//! Declined renewals and overage charges: retries, being past due, and recovery.

use super::boundaries::cycle;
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
async fn a_declined_renewals_grant_is_withheld_and_returns_when_it_is_paid() {
    let (shop, pat) = declining("25", json!({"rollover_type": "full"})).await;
    pat.spend("15").await.ok();
    shop.go_to("2027-04-03").await;
    assert_eq!(pat.balances().await, ["10", "0", "0"]);

    pat.save_card(card::PAYS).await.ok();
    shop.settle().await;
    assert_eq!(pat.statement().await[1..], ["renewal 25.00 succeeded"]);
    assert_eq!(
        pat.entries().await[2..],
        ["grant cycle 25", "withheld cycle -25", "released cycle 25"]
    );
    assert_eq!(pat.subscription().await["payment_status"], "ok");
    assert_eq!(cycle(&pat).await, [at("2027-04-01"), at("2027-05-01")]);
}

#[tokio::test]
async fn a_past_due_customer_spends_credit_but_takes_no_overage() {
    let (shop, pat) = declining("25", json!({"bundle_rollover_type": "full"})).await;
    pat.top_up("5").await.ok();
    shop.go_to("2027-04-01").await;
    pat.spend("5.01").await.refused("payment_past_due");
    pat.spend("5").await.ok();
}

#[tokio::test]
async fn a_new_card_that_also_declines_leaves_the_schedule_as_it_was() {
    let (shop, pat) = declining("25", json!({})).await;
    shop.go_to("2027-04-02T12:00").await;
    for attempts in 3..6 {
        pat.save_card(card::DECLINES_LATER).await.ok();
        shop.settle().await;
        waits(&pat, attempts, "2027-04-04").await;
    }
    assert_eq!(pat.subscription().await["status"], "active");
}

#[tokio::test]
async fn boundaries_under_an_unpaid_renewal_grant_charge_and_downgrade_nothing() {
    let daily = || json!({"billing_interval": "day"});
    let (shop, pat) = declining("5", daily()).await;
    let cheaper = shop.plan("1", daily()).await;
    shop.go_to("2027-03-02").await;
    pat.subscribe(&cheaper).await.ok();
    shop.go_to("2027-03-04T12:00").await;
    assert_eq!(pat.statement().await[1..], ["renewal 5.00 pending"]);
    assert_eq!(pat.balances().await, ["0", "0", "0"]);
    assert_eq!(cycle(&pat).await, [at("2027-03-04"), at("2027-03-05")]);
    assert_eq!(pat.subscription().await["pending_change"]["effective_at"], at("2027-03-05"));

    pat.save_card(card::PAYS).await.ok();
    shop.settle().await;
    assert_eq!(pat.balances().await, ["5", "0", "0"]);
    shop.go_to("2027-03-05").await;
    assert_eq!(pat.statement().await[1..], ["renewal 5.00 succeeded", "renewal 1.00 succeeded"]);
}

#[tokio::test]
async fn a_boundary_comes_before_a_retry_of_the_same_instant() {
    let (shop, pat) = declining("5", json!({"billing_interval": "week"})).await;
    let path = pat.subscription_path().await;
    shop.go_to("2027-03-10").await;
    pat.adjust("bundle", "1").await.ok();
    shop.go_to("2027-03-20").await;
    // The last retry and the next boundary both fall on 03-15. The boundary expires the credit and
    // finds the renewal unpaid, so it charges nothing; then the retry ends the subscription.
    let expiry = json!({"kind": "expiry", "reason": "The cycle ended"});
    pat.ledger().await.items().last().unwrap().has(expiry);
    assert_eq!(shop.get(&path).await.ok()["cancelled_at"], at("2027-03-15"));
    assert_eq!(pat.statement().await[1..], ["renewal 5.00 failed"]);
}

#[tokio::test]
async fn an_overage_charge_never_ends_a_subscription_and_is_then_tried_every_thirty_days() {
    let (shop, pat) = owing_twelve().await;
    shop.go_to("2027-03-08").await;
    waits(&pat, 4, "2027-04-07").await;
    shop.go_to("2027-05-07").await;
    waits(&pat, 6, "2027-06-06").await;
    assert_eq!(pat.statement().await, ["overage 12.00 pending"]);
    assert_eq!(pat.balances().await, ["0", "0", "12"]);

    pat.save_card(card::PAYS).await.ok();
    shop.settle().await;
    assert_eq!(pat.balances().await, ["0", "0", "0"]);
    pat.spend("1").await.ok();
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
async fn a_debt_from_an_earlier_subscription_keeps_the_customer_past_due() {
    let (shop, pat) = owing_twelve().await;
    pat.cancel_now().await.ok();
    pat.assign(&shop.monthly("0").await).await.ok();
    pat.subscription().await.has(json!({"payment_status": "past_due", "owed": "0.000000000000"}));
    pat.spend("1").await.refused("payment_past_due");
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

#[tokio::test]
async fn an_upgrade_pays_the_unpaid_renewal_first() {
    let (shop, pat) = declining("25", json!({})).await;
    shop.go_to("2027-04-03").await;
    pat.subscribe(&shop.monthly("50").await).await.ok();
    assert_eq!(pat.statement().await[1..], ["renewal 25.00 succeeded", "upgrade 50.00 succeeded"]);
    assert_eq!(pat.balances().await, ["75", "0", "0"]);
}

#[tokio::test]
async fn a_deleted_customers_charges_are_tried_once_more_and_then_written_off() {
    let (shop, pat) = owing_twelve().await;
    let subscription = pat.subscription_path().await;
    shop.delete(&pat.path).await.ok();
    shop.go_to("2027-09-01").await;
    pat.charges().await.has(json!([{"status": "failed", "attempts": 2, "next_attempt_at": null}]));
    assert_eq!(shop.get(&subscription).await.ok()["owed"].amount(), "0");
}
