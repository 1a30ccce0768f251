//! Stripe's webhooks.

use super::{Challenge, books_are_sound, events, last_charge_becomes, subscribed};
use crate::support::stripe::{Account, Fault, Step, card};
use crate::support::*;

#[tokio::test]
async fn settled_twice() {
    let shop = StripeShop::open().await;
    let Challenge { pat, session, client_secret, .. } = Challenge::at(&shop).await;
    shop.account.answer_bank(&client_secret, true).await;
    let intent = shop.account.last_intent().await;
    let notice = || shop.notify("payment_intent.succeeded", &intent).into_future();
    let browser = shop.pay(&session, &json!({})).into_future();
    for reply in join_all((0..10).map(|_| notice()).chain([browser])).await {
        reply.ok();
    }
    shop.go_to("2027-03-02").await;
    shop.account.forget_idempotency_keys();
    notice().await.ok();
    shop.settle().await;
    assert_eq!(pat.statement().await, ["subscription 25.00 succeeded", "bundle 10.00 succeeded"]);
    assert_eq!(pat.entries().await, ["grant cycle 25", "bundle bundle 15"]);
    assert_eq!(shop.account.payments().await, [2500, 1000]);
}

#[tokio::test]
async fn shared_stripe_account() {
    let (server, account) = (stripe::server().await, Account::open());
    let mut sides = Vec::new();
    for _ in 0..2 {
        let shop = StripeShop::open_with(server, account.clone()).await;
        let u1 = shop.post("/v1/customers", json!({"reference_id": "u1"})).await.ok();
        let u1 = Customer::of(&shop, &u1["customer_id"].text());
        let plan = json!({"plan_id": shop.monthly("25").await.id});
        let session = u1.open_checkout("subscription", plan).await;
        let card = shop.enter_card(&session, card::ASKS_BANK).await;
        let secret = shop.pay(&session, &card).await.ok()["client_secret"].text();
        sides.push((shop, u1, secret));
    }
    let [(_, bystander, _), (_, payer, secret)] = &sides[..] else { unreachable!() };
    account.answer_bank(secret, true).await;
    let intent = account.last_intent().await;
    let dispute = json!({"payment_intent": intent["id"]});
    for (shop, ..) in &sides {
        shop.notify("payment_intent.succeeded", &intent).await.ok();
        shop.notify("charge.dispute.created", &dispute).await.ok();
    }
    assert_eq!(payer.balances().await, ["25", "0", "0"]);
    assert_eq!(bystander.subscription().await, Value::Null);
    assert_eq!(bystander.statement().await, ["subscription 25.00 pending"]);
    assert_eq!(events(&sides[0].0, "charge.disputed").await, 0);
    assert_eq!(account.ids("cus_").len(), 2);
}

#[tokio::test]
async fn a_payment_that_finishes_late_is_booked_when_stripe_says_so() {
    let shop = StripeShop::open().await;
    let Challenge { pat, plan, session, client_secret } = Challenge::at(&shop).await;
    let id = shop.account.last_intent().await["id"].text();
    shop.account.show_as(&id, Some(json!({"status": "processing"})));
    shop.account.answer_bank(&client_secret, true).await;
    for session in [session, super::bundle_checkout(&pat, &plan).await] {
        assert_eq!(shop.pay(&session, &json!({})).await.ok()["status"], "processing");
    }
    // Its checkout expires, and so many looks have gone by that the next is minutes away.
    let sql = format!("update payments set tries = 20 where reference = '{id}'");
    let database = &stripe::server().await.database;
    database.execute(&sql).await.unwrap();
    shop.go_to("2027-03-02").await;
    let resting = format!(
        "select count(*) from payments where reference = '{id}' and leased_until > now() + '10 minutes'"
    );
    let intent = json!({"id": id, "status": "succeeded"});
    shop.notify("payment_intent.processing", &intent).await.ok();
    eventually("the payment rests", async || database.count(&resting).await == 1).await;
    assert_eq!(
        pat.last_charge().await["status"],
        "pending",
        "a notice's own word counts for nothing"
    );

    // The news comes while an answer from before it is still on its way.
    let stale = shop.account.fail_next(Step::ReadPayment, Fault::HoldAnswer);
    shop.notify("payment_intent.processing", &intent).await.ok();
    stale.sprung().await;
    shop.account.show_as(&id, None);
    shop.notify("payment_intent.succeeded", &intent).await.ok();
    stale.release().await;
    last_charge_becomes(&pat, json!({"status": "succeeded"})).await;
    assert_eq!(pat.balances().await, ["25", "15", "0"]);
    assert!(shop.account.calls(Step::Cancel).is_empty());
}

#[tokio::test]
async fn a_dispute_is_announced_once_and_touches_no_credit() {
    let shop = StripeShop::open().await;
    let (pat, _) = subscribed(&shop, card::PAYS).await;
    let dispute = json!({"payment_intent": shop.account.last_intent().await["id"], "amount": 2400});
    for kind in ["charge.dispute.closed", "charge.dispute.created", "charge.dispute.created"] {
        shop.notify(kind, &dispute).await.ok();
    }
    assert_eq!(events(&shop, "charge.disputed").await, 1);
    pat.last_charge().await.has(json!({"status": "succeeded", "disputed_at": at("2027-03-01")}));
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
    books_are_sound().await;
}

#[tokio::test]
async fn a_notice_needs_its_own_merchants_signature() {
    let (server, shop) = (stripe::server().await, StripeShop::open().await);
    subscribed(&shop, card::PAYS).await;
    let dispute = json!({"payment_intent": shop.account.last_intent().await["id"]});
    let mut stranger = shop.clone();
    stranger.webhook_secret = StripeShop::open().await.webhook_secret;
    stranger.notify("charge.dispute.created", &dispute).await.invalid("Stripe-Signature");
    shop.notify("charge.dispute.created", &dispute).bytes("{}").await.invalid("Stripe-Signature");
    let unsigned = |id: &str| server.anonymous().post(&format!("/stripe/webhooks/{id}"), json!({}));
    unsigned(&shop.id).await.invalid("Stripe-Signature");
    unsigned(&server.merchant().await.id).await.invalid("Stripe-Signature");
    unsigned("mer_00000000000000000000000000").await.error(404);
    assert_eq!(events(&shop, "charge.disputed").await, 0);
}

#[tokio::test]
async fn notices_about_other_things_are_acknowledged() {
    let shop = StripeShop::open().await;
    for (kind, object) in [
        ("invoice.paid", json!({"id": "in_1"})),
        ("payment_intent.succeeded", json!({"id": "pi_of_other_software"})),
        ("payment_intent.succeeded", json!({"id": "pi_\0"})),
        ("charge.refunded", json!({"payment_intent": null})),
        ("refund.updated", json!(7)),
    ] {
        shop.notify(kind, &object).await.ok();
    }
    assert!(shop.account.calls(Step::ListRefunds).is_empty());
}
