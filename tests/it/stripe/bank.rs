//! Payments that wait for 3-D Secure.

use super::{Challenge, books_are_sound, bundle_checkout, last_charge_becomes, subscribed};
use crate::support::stripe::{Fault, Step, card};
use crate::support::*;

#[tokio::test]
async fn asking_again_gives_the_same_payment_until_the_customer_passes() {
    let shop = StripeShop::open().await;
    let Challenge { pat, session, client_secret, .. } = Challenge::at(&shop).await;
    assert_eq!(shop.pay(&session, &json!({})).await.ok()["client_secret"], client_secret);
    shop.complete(&session, json!({})).await.refused("authentication_required");
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
    shop.account.answer_bank(&client_secret, true).await;
    assert_eq!(shop.pay(&session, &json!({})).await.ok()["status"], "completed");
    assert_eq!(pat.balances().await, ["25", "15", "0"]);
    assert_eq!(shop.account.statuses().await, ["succeeded", "succeeded"]);
}

#[tokio::test]
async fn a_customer_who_fails_hears_it_once_even_if_basalt_heard_first() {
    let shop = StripeShop::open().await;
    let Challenge { pat, session, client_secret, .. } = Challenge::at(&shop).await;
    shop.account.answer_bank(&client_secret, false).await;
    shop.notify("payment_intent.payment_failed", &shop.account.last_intent().await).await.ok();
    last_charge_becomes(&pat, json!({"status": "failed"})).await;
    shop.pay(&session, &json!({})).await.refused("card_declined");
    assert_eq!(shop.pay(&session, &json!({})).await.ok()["status"], "requires_action");
    assert_eq!(shop.account.statuses().await, ["succeeded", "canceled", "requires_action"]);
}

#[tokio::test]
async fn a_card_that_passes_and_is_then_declined_is_not_saved() {
    let shop = StripeShop::open().await;
    let (pat, plan) = subscribed(&shop, card::PAYS).await;
    let session = bundle_checkout(&pat, &plan).await;
    let card = shop.enter_card(&session, card::ASKS_BANK_THEN_DECLINES).await;
    let secret = shop.pay(&session, &card).await.ok()["client_secret"].text();
    shop.account.answer_bank(&secret, true).await;
    shop.pay(&session, &card).await.refused("card_declined");
    shop.go_to("2027-04-01").await;
    assert_eq!(shop.account.statuses().await, ["succeeded", "canceled", "succeeded"]);
}

#[tokio::test]
async fn another_card_cancels_the_payment_that_was_waiting() {
    let shop = StripeShop::open().await;
    let Challenge { pat, session, client_secret, .. } = Challenge::at(&shop).await;
    shop.pay_with(&session, card::PAYS).await;
    shop.account.answer_bank(&client_secret, true).await;
    assert_eq!(shop.account.statuses().await, ["succeeded", "canceled", "succeeded"]);
    assert_eq!(pat.charges().await[1]["failure_code"], "abandoned");
    assert_eq!(pat.balances().await, ["25", "15", "0"]);
}

#[tokio::test]
async fn a_payment_that_passes_while_it_is_being_cancelled_counts() {
    let shop = StripeShop::open().await;
    let Challenge { pat, session, client_secret, .. } = Challenge::at(&shop).await;
    let trap = shop.account.fail_next(Step::Cancel, Fault::HoldRequest);
    // Should the worker cancel it too, that call does not arrive first.
    let spares = [(); 20].map(|()| shop.account.fail_next(Step::Cancel, Fault::DropRequest));
    let passing = async {
        trap.sprung().await;
        shop.account.answer_bank(&client_secret, true).await;
        trap.release().await;
    };
    tokio::join!(shop.pay_with(&session, card::PAYS), passing);
    assert!(!spares[19].has_sprung());
    assert_eq!(shop.account.statuses().await, ["succeeded", "succeeded"]);
    pat.last_charge().await.has(json!({"status": "succeeded", "failure_code": null}));
    assert_eq!(pat.balances().await, ["25", "15", "0"]);
}

#[tokio::test]
async fn a_payment_is_cancelled_when_its_checkout_expires() {
    let shop = StripeShop::open().await;
    let Challenge { pat, session, .. } = Challenge::at(&shop).await;
    shop.go_to("2027-03-01T01:00").await;
    last_charge_becomes(&pat, json!({"status": "failed", "failure_code": "abandoned"})).await;
    assert_eq!(shop.account.statuses().await, ["succeeded", "canceled"]);
    assert_eq!(shop.pay(&session, &json!({})).await.error(409)["code"], "checkout_expired");
}

#[tokio::test]
async fn an_expired_checkout_leaves_a_newer_ones_payment_alone() {
    let shop = StripeShop::open().await;
    let (pat, plan) = subscribed(&shop, card::ASKS_BANK).await;
    let stale = bundle_checkout(&pat, &plan).await;
    shop.go_to("2027-03-02").await;
    shop.pay(&bundle_checkout(&pat, &plan).await, &json!({})).await.ok();
    shop.pay(&stale, &json!({})).await.error(409);
    assert_eq!(shop.account.statuses().await, ["succeeded", "requires_action"]);
}

#[tokio::test]
async fn a_paid_checkout_is_fulfilled_with_no_browser_and_no_webhook() {
    let shop = StripeShop::open().await;
    let Challenge { pat, session, client_secret, .. } = Challenge::at(&shop).await;
    shop.account.answer_bank(&client_secret, true).await;
    shop.go_to("2027-03-01T01:00").await;
    last_charge_becomes(&pat, json!({"status": "succeeded"})).await;
    assert_eq!(pat.balances().await, ["25", "15", "0"]);
    let session = shop.get(&format!("/v1/checkout_sessions/{session}")).await.ok();
    assert_eq!(session["status"], "completed");
}

#[tokio::test]
async fn a_payment_for_what_is_no_longer_there_is_refunded() {
    let shop = StripeShop::open().await;
    let Challenge { pat, session, client_secret, .. } = Challenge::at(&shop).await;
    pat.cancel_now().await.ok();
    shop.account.answer_bank(&client_secret, true).await;
    assert!(shop.pay(&session, &json!({})).await.error(409)["message"].text().contains("refunded"));
    pat.last_charge().await.has(json!({"status": "succeeded", "refunded": "10.00"}));
    shop.agrees_with_stripe().await;
    books_are_sound().await;
}

#[tokio::test]
async fn a_renewal_that_needs_the_customer_is_collected_at_their_next_checkout() {
    let shop = StripeShop::open().await;
    let (pat, plan) = subscribed(&shop, card::ASKS_BANK).await;
    shop.go_to("2027-04-01").await;
    let declined = json!({"status": "pending", "failure_code": "authentication_required"});
    pat.last_charge().await.has(declined);

    let session = bundle_checkout(&pat, &plan).await;
    for _renewal_then_bundle in 0..2 {
        let secret = shop.pay(&session, &json!({})).await.ok()["client_secret"].text();
        shop.account.answer_bank(&secret, true).await;
    }
    assert_eq!(shop.pay(&session, &json!({})).await.ok()["status"], "completed");
    assert_eq!(shop.account.payments().await, [2500, 2500, 1000]);
    assert_eq!(pat.balances().await, ["25", "15", "0"]);
}
