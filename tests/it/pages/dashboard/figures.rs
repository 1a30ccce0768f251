//! What recurring revenue, credit outstanding, "Failed" and "Owed" count, and what they leave out.

use super::{DashboardClient, between, figure};
use crate::products::{Seller, hybrid, monthly, post_paid};
use crate::support::*;

async fn figures<const N: usize>(merchant: &Merchant, names: [&str; N]) -> [String; N] {
    let page = DashboardClient::of(merchant).await.page("?days=90").await;
    names.map(|name| figure(&page, name))
}

async fn page_of(merchant: &Merchant, customer: &Customer) -> String {
    let id = merchant.get(&customer.path).await.ok()["customer_id"].text();
    DashboardClient::of(merchant).await.page(&format!("/customers/{id}")).await
}

#[tokio::test]
async fn recurring_revenue_leaves_out_what_never_renews() {
    let seller = Seller::open().await;
    let day_pass = json!({"billingCycle": "custom", "billingCycleDays": 1, "autoRenew": false});
    seller.buyer_of(monthly(1200, day_pass)).await;
    assert_eq!(
        figures(&seller, ["recurring", "subscriptions", "collected"]).await,
        ["0", "0", "12"]
    );

    // April has 30 days, so only the last of these reaches a renewal.
    for (price, days) in [(3000, 10), (4000, 30), (5000, 31)] {
        seller.buyer_of(monthly(price, json!({"accessExpiryDays": days}))).await;
    }
    seller.buyer_of(monthly(700, json!({"accessExpiryDays": 0}))).await;
    assert_eq!(figures(&seller, ["recurring", "subscriptions"]).await, ["57", "2"]);
}

#[tokio::test]
async fn recurring_revenue_counts_a_purchase_from_its_first_payment() {
    let seller = Seller::open().await;
    let plan = seller.plan(monthly(9900, json!({"trialDays": 7}))).await;
    let pat = seller.buyer_with(&plan, card::DECLINES_LATER).await;
    seller.go_to("2027-04-09").await;
    assert_eq!(pat.status().await, "past_due");
    assert_eq!(figures(&seller, ["recurring"]).await, ["0"]);
    pat.save_card(card::PAYS).await.ok();
    seller.settle().await;
    assert_eq!(figures(&seller, ["recurring"]).await, ["99"]);
}

#[tokio::test]
async fn credit_outstanding_leaves_out_deleted_customers() {
    let seller = Seller::open().await;
    let (pat, sam) = (seller.customer().await, seller.customer().await);
    pat.grant(50_000).await;
    sam.grant(20_000).await;
    assert_eq!(figures(&seller, ["credit"]).await, ["7"]);
    seller.delete(&pat.path).await.ok();
    assert_eq!(figures(&seller, ["credit", "wallet"]).await, ["2", "2"]);
}

#[tokio::test]
async fn failed_counts_usage_and_spent_credit_once_when_a_dropped_fee_passes_them_on() {
    let shop = Shop::open().await;
    let plan = shop.plan("25", json!({"overage": "charge", "overage_threshold": "100"})).await;
    let pat = shop.subscriber_with(&plan, card::DECLINES_LATER).await;
    pat.spend("35").await.ok();
    shop.go_to("2027-04-02").await;
    assert_eq!(figures(&shop, ["failed"]).await, ["35"]);
    shop.go_to("2027-04-09").await;
    assert_eq!(pat.statement().await[1..], ["renewal 35.00 failed", "overage 10.00 pending"]);
    assert_eq!(figures(&shop, ["failed"]).await, ["35"]);
    pat.save_card(card::PAYS).await.ok();
    shop.settle().await;
    assert_eq!(figures(&shop, ["failed", "declined"]).await, ["25", "1"]);

    // As if 4 of the renewal's credit had been spent, and charged with the usage.
    let spent = format!(
        "UPDATE charges SET purpose = jsonb_set(purpose, '{{renewal,withheld}}', '\"21\"')
         WHERE kind = 'renewal' AND {}",
        shop.rows()
    );
    Server::shared().await.database.execute(&spent).await.unwrap();
    assert_eq!(figures(&shop, ["failed"]).await, ["21"]);
}

#[tokio::test]
async fn failed_counts_a_purchases_usage_once() {
    let seller = Seller::open().await;
    let plan = seller.plan(hybrid(4900, 100, json!({}))).await;
    let pat = seller.buyer_with(&plan, card::DECLINES_LATER).await;
    pat.uses(1_100).await;
    seller.go_to("2027-05-09").await;
    assert_eq!(pat.statement().await[1..], ["renewal 59.00 failed", "overage 10.00 pending"]);
    assert_eq!(figures(&seller, ["failed"]).await, ["59"]);
}

#[tokio::test]
async fn failed_counts_only_the_last_try_at_one_thing() {
    let shop = Shop::open().await;
    let fields = json!({
        "overage": "block", "credit_bundles": [bundle("10", "15")], "default_auto_top_up_bundle_index": 0,
    });
    let pat = shop.subscriber_with(&shop.plan("25", fields).await, card::DECLINES_LATER).await;
    pat.spend("25").await.ok();
    let try_with = async |card| {
        shop.settle().await;
        pat.save_card(card).await.ok();
        let _ = pat.spend("0.01").await;
        shop.settle().await;
    };
    try_with(card::DECLINES_LATER).await;
    assert_eq!(pat.statement().await[1..], ["auto_top_up 10.00 failed"; 2]);
    assert_eq!(figures(&shop, ["failed", "declined"]).await, ["10", "1"]);
    try_with(card::PAYS).await;
    assert_eq!(figures(&shop, ["failed", "collected"]).await, ["0", "35"]);
}

#[tokio::test]
async fn owed_includes_usage_that_is_billed_at_the_periods_end() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(post_paid(1_000, json!({}))).await;
    pat.uses(500).await;
    seller.buyer_of(hybrid(4900, 100, json!({}))).await.uses(400).await;
    seller.buyer_of(post_paid(1_000, json!({"trialDays": 60}))).await.uses(70).await;
    assert_eq!(figures(&seller, ["owed"]).await, ["53"]);
    let owed = async || {
        between(between(&page_of(&seller, &pat).await, ">Owed<", "</data>"), "value=\"", "\"")
            .to_owned()
    };
    assert_eq!(owed().await, "50.00");

    pat.save_card(card::DECLINES_LATER).await.ok();
    seller.go_to("2027-05-01").await;
    assert_eq!(figures(&seller, ["owed"]).await, ["50"]);
    assert_eq!(owed().await, "50.00");
}

#[tokio::test]
async fn a_customers_page_shows_what_is_past_due_in_each_currency() {
    let shop = Shop::open().await;
    let pat = shop.subscriber_with(&shop.monthly("25").await, card::DECLINES_LATER).await;
    let seller = Seller::of(&shop).await;
    seller
        .known(&pat.id)
        .buy(&seller.plan(monthly(1800, json!({"currency": "EUR"}))).await)
        .await
        .ok();
    assert!(!page_of(&shop, &pat).await.contains("is past due"));
    shop.go_to("2027-04-01").await;
    let page = page_of(&shop, &pat).await;
    assert!(page.contains("$25.00 and €18.00 is past due"), "{page}");
    assert!(page.contains("The next attempt is on Apr 2, 2027, 00:00 UTC"), "{page}");
    pat.save_card(card::PAYS).await.ok();
    shop.settle().await;
    assert!(!page_of(&shop, &pat).await.contains("is past due"));
}
