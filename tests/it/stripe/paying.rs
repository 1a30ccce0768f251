//! Saving cards and charging them.

use super::{bundle_checkout, subscribed};
use crate::support::stripe::{Step, card};
use crate::support::*;

#[tokio::test]
async fn a_saved_card_is_charged_with_the_customer_present_and_absent() {
    let shop = StripeShop::open().await;
    let (pat, plan) = subscribed(&shop, card::PAYS).await;
    pat.buy(&plan.bundles[0]).await.ok();
    pat.spend("41.18").await.ok();
    shop.go_to("2027-04-01").await;
    assert_eq!(shop.account.payments().await, [2500, 1000, 2618]);
    let away = |call: &_| std::collections::BTreeMap::contains_key(call, "off_session");
    let confirmations = shop.account.calls(Step::Confirm);
    assert!(!away(&confirmations[0]) && away(&confirmations[confirmations.len() - 1]));
    shop.account.last_intent().await.has(json!({"currency": "usd"}));
    shop.agrees_with_stripe().await;
}

#[tokio::test]
async fn a_newcomer_is_declined_and_tries_another_card() {
    let shop = StripeShop::open().await;
    let order = json!({
        "checkout_mode": "subscription", "origin_url": "https://shop.example",
        "plan_id": shop.monthly("25").await.id,
    });
    let session =
        shop.post("/v1/checkout_sessions", order).await.ok()["checkout_session_id"].text();
    let unsaved = shop.enter_card(&session, card::CANNOT_BE_SAVED).await;
    shop.pay(&session, &unsaved).await.refused("card_declined");
    let declined = shop.pay(&session, &shop.enter_card(&session, card::DECLINES).await).await;
    assert!(declined.text.contains("insufficient funds"), "{declined:?}");
    declined.refused("card_declined");
    assert_eq!(shop.list("/v1/customers").await, json!([]));

    let answers =
        merged(shop.enter_card(&session, card::PAYS).await, json!({"email": "pat@example.com"}));
    shop.pay(&session, &answers).await.ok().has(json!({"status": "completed"}));
    shop.list("/v1/customers").await.has(json!([{"contact": {"email": "pat@example.com"}}]));
    assert_eq!(shop.account.statuses().await, ["canceled", "succeeded"]);
    assert_eq!(shop.account.ids("cus_").len(), 1);
}

#[tokio::test]
async fn only_a_card_that_was_saved_for_this_customer_is_taken() {
    let shop = StripeShop::open().await;
    let neighbour = StripeShop::open_with(stripe::server().await, shop.account.clone()).await;
    let onboarding =
        async |shop: &Shop| shop.customer().await.open_checkout("onboarding", json!({})).await;
    let (own, other) = (onboarding(&shop).await, onboarding(&shop).await);
    for card in [
        shop.enter_card(&other, card::PAYS).await,
        neighbour.enter_card(&onboarding(&neighbour).await, card::PAYS).await,
        json!({"setup_intent": "seti_unknown"}),
        json!({"setup_intent": "seti_1/../../customers"}),
    ] {
        shop.pay(&own, &card).await.invalid("setup_intent");
    }
    let secret = shop.start_card_setup(&own).await.ok()["client_secret"].text();
    let unconfirmed = json!({"setup_intent": secret.split_once("_secret_").unwrap().0});
    shop.pay(&own, &unconfirmed).await.refused("card_required");

    neighbour.start_card_setup(&own).await.error(404);
    neighbour.pay(&own, &json!({})).await.error(404);
    shop.go_to("2027-03-01T01:00").await;
    assert_eq!(shop.start_card_setup(&own).await.error(409)["code"], "checkout_expired");
}

#[tokio::test]
async fn each_declined_intent_is_cancelled_before_the_next_is_made() {
    let shop = StripeShop::open().await;
    let (pat, _) = subscribed(&shop, card::PAYS).await;
    shop.save_card(&pat, card::DECLINES).await;
    shop.go_to("2027-04-02").await;
    pat.last_charge().await.has(json!({"attempts": 2, "failure_code": "insufficient_funds"}));
    assert_eq!(pat.subscription().await["payment_status"], "past_due");
    assert_eq!(shop.account.statuses().await, ["succeeded", "canceled", "canceled"]);

    shop.save_card(&pat, card::PAYS).await;
    shop.settle().await;
    assert_eq!(pat.subscription().await["payment_status"], "ok");
    assert_eq!(shop.account.payments().await, [2500, 2500]);
}

#[tokio::test]
async fn a_card_that_was_removed_at_stripe_is_declined() {
    let shop = StripeShop::open().await;
    let (pat, _) = subscribed(&shop, card::PAYS).await;
    shop.account.remove_cards().await;
    shop.go_to("2027-04-01").await;
    pat.last_charge().await.has(json!({"status": "pending", "failure_code": "card_removed"}));
    assert_eq!(pat.subscription().await["payment_status"], "past_due");
}

#[tokio::test]
async fn an_amount_below_the_accounts_minimum_is_declined() {
    let shop = StripeShop::open().await;
    let (pat, plan) = subscribed(&shop, card::PAYS).await;
    shop.account.set_minimum(1001);
    pat.buy(&plan.bundles[0]).await.refused("card_declined");
    pat.last_charge().await.has(json!({"status": "failed", "failure_code": "amount_too_small"}));
}

#[tokio::test]
async fn a_checkout_that_is_sent_ten_times_at_once_is_paid_once() {
    let shop = StripeShop::open().await;
    let (pat, plan) = subscribed(&shop, card::PAYS).await;
    let session = bundle_checkout(&pat, &plan).await;
    let cards = [json!({}), shop.enter_card(&session, card::PAYS).await];
    let calls = cards.iter().cycle().take(10).map(|card| shop.pay(&session, card).into_future());
    for reply in join_all(calls).await {
        assert_eq!(reply.ok()["status"], "completed");
    }
    assert_eq!(shop.account.payments().await, [2500, 1000]);
    assert_eq!(pat.balances().await, ["25", "15", "0"]);
}
