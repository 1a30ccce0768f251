//! Credit reserved for work whose price is not yet known.

use crate::support::*;

/// A customer with 10 of credit and no overage.
async fn blocked_at_ten() -> (Shop, Customer) {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.plan("10", json!({"overage": "block"})).await).await;
    (shop, pat)
}

/// Opens a hold, and gives the field with which a request names it.
async fn hold(customer: &Customer, amount: &str) -> Value {
    json!({"hold_id": customer.hold(amount).await.ok()["hold_id"]})
}

async fn release(shop: &Shop, hold: &Value) {
    shop.delete(&format!("/v1/holds/{}", hold["hold_id"].text())).await.ok();
}

async fn held(customer: &Customer) -> String {
    customer.subscription().await["credits"]["held"].amount()
}

#[tokio::test]
async fn an_open_hold_counts_as_spent_but_moves_no_balance() {
    let (_, pat) = blocked_at_ten().await;
    let made = pat.hold("6").await.ok();
    assert_eq!(made["amount"].amount(), "6");
    assert_eq!(made["expires_at"], at("2027-03-01T00:05"));
    assert_eq!(held(&pat).await, "6");
    assert_eq!(pat.entries().await, ["grant cycle 10"]);

    pat.hold("4.01").await.refused("insufficient_credits");
    pat.spend("4.01").await.refused("insufficient_credits");
    pat.spend("4").await.ok();
    assert_eq!(pat.balances().await, ["6", "0", "0"]);
}

#[tokio::test]
async fn a_hold_that_expired_or_was_released_or_used_frees_its_amount_and_gives_nothing() {
    let (shop, pat) = blocked_at_ten().await;
    let (released, used) = (hold(&pat, "3").await, hold(&pat, "3").await);
    let expired = hold(&pat, "3").await;
    release(&shop, &released).await;
    pat.spend_with("1", used.clone()).await.ok();
    shop.go_to("2027-03-01T00:04:59.999Z").await;
    assert_eq!(held(&pat).await, "3");
    shop.go_to("2027-03-01T00:05").await;
    assert_eq!(held(&pat).await, "0");

    pat.spend("8").await.ok();
    for closed in [released, used, expired] {
        pat.spend_with("2", closed.clone()).await.refused("insufficient_credits");
        pat.spend_with("0.25", closed.clone()).await.ok();
        release(&shop, &closed).await;
    }
}

#[tokio::test]
async fn a_hold_lasts_its_ttl_a_day_at_most_across_a_boundary_too() {
    let (shop, pat) = blocked_at_ten().await;
    let open = |amount: &str, ttl: Value| {
        shop.post("/v1/holds", json!({"customer_id": pat.id, "amount": amount, "ttl_seconds": ttl}))
    };
    for ttl in [json!(0), json!(-1), json!(86_401), json!("soon")] {
        open("1", ttl).await.invalid("ttl_seconds");
    }
    open("-1", Value::Null).await.invalid("amount");
    shop.go_to("2027-03-31T12:00").await;
    assert_eq!(open("4", json!(86_400)).await.ok()["expires_at"], at("2027-04-01T12:00"));
    shop.go_to("2027-04-01T06:00").await;
    assert_eq!(held(&pat).await, "4");
    shop.delete("/v1/holds/hold_unknown").await.error(404);
}

#[tokio::test]
async fn an_expired_hold_frees_its_amount_with_no_worker_running() {
    let server = Server::own(&["--role", "api"]).await;
    let mut shop = Shop { merchant: server.merchant().await, meter_id: String::new() };
    shop.meter_id = shop.meter("dollars", "percentage", "requests", &[("0", "100")]).await;
    let pat = shop.subscriber(&shop.plan("10", json!({"overage": "block"})).await).await;
    let short = json!({"customer_id": pat.id, "amount": "10", "ttl_seconds": 1});
    shop.post("/v1/holds", short).await.ok();
    eventually("the credit is free", async || pat.spend("10").await.status == 200).await;
}
