//! Buying credit at a checkout.

use crate::support::*;

async fn selling_a_bundle() -> (Shop, Plan, Customer) {
    let shop = Shop::open().await;
    let plan = shop.plan("25", json!({"credit_bundles": [bundle("10", "15")]})).await;
    let pat = shop.subscriber(&plan).await;
    (shop, plan, pat)
}

fn its_bundle(plan: &Plan) -> Value {
    json!({"credit_bundle_id": plan.bundles[0]})
}

/// The body of a plan update that changes its bundle.
pub fn edit_bundle(plan: &Plan, fields: Value) -> Value {
    json!({"credit_bundles": [merged(merged(bundle("10", "15"), its_bundle(plan)), fields)]})
}

#[tokio::test]
async fn a_bundle_needs_a_running_subscription_to_its_own_plan() {
    let (shop, plan, _) = selling_a_bundle().await;
    let elsewhere = shop.subscriber(&shop.monthly("50").await).await;
    elsewhere.subscribe(&plan).await.ok(); // only pending
    for customer in [shop.customer().await, elsewhere] {
        customer.checkout("credit_bundle", its_bundle(&plan)).await.error(409);
    }
}

#[tokio::test]
async fn cost_and_credit_are_fixed_when_the_checkout_is_created() {
    let (shop, plan, pat) = selling_a_bundle().await;
    let session = pat.open_checkout("credit_bundle", its_bundle(&plan)).await;
    shop.patch(&plan.path, edit_bundle(&plan, bundle("20", "21"))).await.ok();
    shop.complete(&session, json!({})).await.ok();
    assert_eq!(pat.balances().await, ["25", "15", "0"]);
    pat.buy(&plan.bundles[0]).await.ok();
    assert_eq!(pat.balances().await, ["25", "36", "0"]);
    assert_eq!(pat.charges().await.each("amount")[1..], ["10.00", "20.00"]);
}

#[tokio::test]
async fn credit_arrives_only_once_it_is_paid() {
    let (shop, plan, pat) = selling_a_bundle().await;
    let session = pat.open_checkout("credit_bundle", its_bundle(&plan)).await;
    shop.complete(&session, json!({"card": card::DECLINES})).await.refused("card_declined");
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
    assert_eq!(pat.subscription().await["payment_status"], "ok");
    shop.complete(&session, json!({})).await.ok();
    assert_eq!(pat.balances().await, ["25", "15", "0"]);
}

#[tokio::test]
async fn a_topup_checkout_buys_the_amount_that_the_customer_picks_one_for_one() {
    let (shop, _, pat) = selling_a_bundle().await;
    for amount in ["0.49", "1.001", "10000.01", "-5"] {
        pat.top_up(amount).await.invalid("amount");
    }
    shop.complete(&pat.open_checkout("topup", json!({})).await, json!({})).await.invalid("amount");
    pat.top_up("12.34").await.ok();
    assert_eq!(pat.balances().await, ["25", "12.34", "0"]);
    assert_eq!(pat.statement().await[1..], ["top_up 12.34 succeeded"]);
    shop.customer().await.checkout("topup", json!({})).await.error(409);
}
