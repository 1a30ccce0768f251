//! Refunds, whether basalt makes them or the merchant does in Stripe's dashboard.

use super::{Challenge, books_are_sound, events, last_charge_becomes, refunds_path, subscribed};
use crate::support::stripe::{Fault, Step, card};
use crate::support::*;

/// A shop, its customer who has paid 25, and the id of that PaymentIntent.
pub async fn paid() -> (StripeShop, Customer, String) {
    let shop = StripeShop::open().await;
    let (pat, _) = subscribed(&shop, card::PAYS).await;
    let intent = shop.account.last_intent().await["id"].text();
    (shop, pat, intent)
}

#[tokio::test]
async fn a_charge_is_refunded_in_parts_up_to_what_was_paid() {
    let (shop, pat, intent) = paid().await;
    let path = refunds_path(&pat).await;
    shop.post(&path, json!({"amount": "10"})).await.ok();
    shop.post(&path, json!({"amount": "10"})).await.ok();
    shop.post(&path, json!({"amount": "5.01"})).await.error(409);
    assert_eq!(shop.post(&path, json!({})).await.ok()["refunded"], "25.00");
    shop.notify("charge.refunded", &json!({"payment_intent": intent})).await.ok();
    shop.settle().await;
    assert_eq!(shop.account.refunds_of(&intent).await.len(), 3);
    assert_eq!(events(&shop, "charge.refunded").await, 3);
    shop.agrees_with_stripe().await;
}

#[tokio::test]
async fn a_refund_made_in_the_dashboard_is_booked_once() {
    let (shop, pat, intent) = paid().await;
    let refund = shop.account.refund_by_hand(&intent, 750).await;
    let kinds = ["charge.refunded", "refund.created", "refund.updated", "charge.refunded"];
    for reply in join_all(kinds.map(|kind| shop.notify(kind, &refund).into_future())).await {
        reply.ok();
    }
    shop.settle().await;
    assert_eq!(pat.last_charge().await["refunded"], "7.50");
    assert_eq!(events(&shop, "charge.refunded").await, 1);
    assert!(shop.account.calls(Step::Refund).is_empty());
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
    books_are_sound().await;
}

#[tokio::test]
async fn a_refund_can_be_heard_of_before_its_payment() {
    let shop = StripeShop::open().await;
    let Challenge { pat, client_secret, .. } = Challenge::at(&shop).await;
    shop.account.answer_bank(&client_secret, true).await;
    let intent = shop.account.last_intent().await["id"].text();
    shop.notify("charge.refunded", &shop.account.refund_by_hand(&intent, 1000).await).await.ok();
    pat.last_charge().await.has(json!({"status": "succeeded", "refunded": "10.00"}));
}

#[tokio::test]
async fn a_notice_that_cannot_be_checked_is_left_for_stripe_to_send_again() {
    let (shop, pat, intent) = paid().await;
    let refund = shop.account.refund_by_hand(&intent, 750).await;
    shop.account.fail_next(Step::ListRefunds, Fault::DropAnswer);
    shop.notify("charge.refunded", &refund).await.error(503);
    shop.notify("charge.refunded", &refund).await.ok();
    assert_eq!(pat.last_charge().await["refunded"], "7.50");
}

#[tokio::test]
async fn a_refund_that_fails_later_can_be_made_again() {
    let (shop, pat, intent) = paid().await;
    let path = refunds_path(&pat).await;
    shop.post(&path, json!({})).await.ok();
    let failure = json!({"status": "failed", "failure_reason": "expired_or_canceled_card"});
    shop.account.show_as(&shop.account.ids("re_")[0], Some(failure));
    for kind in ["refund.failed", "refund.updated"] {
        shop.notify(kind, &json!({"payment_intent": intent})).await.ok();
    }
    assert_eq!(pat.last_charge().await["refunded"], "0.00");
    assert_eq!(events(&shop, "charge.refund_failed").await, 1);
    books_are_sound().await;
    shop.post(&path, json!({})).await.ok();
    assert_eq!(shop.account.refunds_of(&intent).await, [2500]);
}

#[tokio::test]
async fn a_pending_refund_is_announced_when_it_has_gone_through() {
    let (shop, pat, intent) = paid().await;
    let refund = shop.account.refund_by_hand(&intent, 2500).await;
    shop.account.show_as(&refund["id"].text(), Some(json!({"status": "pending"})));
    shop.notify("refund.created", &refund).await.ok();
    shop.settle().await;
    shop.post(&refunds_path(&pat).await, json!({})).await.error(409);
    assert_eq!(events(&shop, "charge.refunded").await, 0);
    shop.account.show_as(&refund["id"].text(), None);
    shop.notify("refund.updated", &refund).await.ok();
    eventually("it is announced", async || events(&shop, "charge.refunded").await == 1).await;
}

#[tokio::test]
async fn refunding_here_and_in_the_dashboard_at_once_refunds_once() {
    let (shop, pat, intent) = paid().await;
    let trap = shop.account.fail_next(Step::Refund, Fault::HoldRequest);
    let by_hand = async {
        trap.sprung().await;
        let refund = shop.account.refund_by_hand(&intent, 2500).await;
        shop.notify("charge.refunded", &refund).await.error(503);
        trap.release().await;
        refund
    };
    let here = shop.post(&refunds_path(&pat).await, json!({})).into_future();
    let (here, refund) = tokio::join!(here, by_hand);
    assert_eq!(here.error(409)["code"], "refund_refused");
    shop.notify("charge.refunded", &refund).await.ok();
    last_charge_becomes(&pat, json!({"refunded": "25.00"})).await;
    assert_eq!(shop.account.refunds_of(&intent).await, [2500]);
    books_are_sound().await;
}

#[tokio::test]
async fn a_refund_that_met_a_500_keeps_its_key() {
    let (shop, pat, intent) = paid().await;
    shop.account.fail_next(Step::Refund, Fault::Breaks);
    let refund = shop.post(&refunds_path(&pat).await, json!({"amount": "10"}));
    refund.header("Idempotency-Key", "a").await.ok();
    eventually("it is tried again", async || shop.account.calls(Step::Refund).len() >= 3).await;
    // Stripe might still finish the first, and under another key there would be two.
    assert!(shop.account.refunds_of(&intent).await.is_empty());
    shop.account.forget_idempotency_keys();
    shop.agrees_with_stripe().await;
}
