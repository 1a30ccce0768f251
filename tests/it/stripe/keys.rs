//! Setting a merchant's Stripe keys.

use super::{refunds_path, subscribed};
use crate::support::stripe::{Account, card};
use crate::support::*;

#[tokio::test]
async fn keys_are_never_returned_logged_or_stored_in_the_clear() {
    let (server, shop) = (stripe::server().await, StripeShop::open().await);
    let (secret, webhook) = (shop.account.key("rk_test"), unique("whsec"));
    let answer = shop.set_keys(json!({"secret_key": secret, "webhook_secret": webhook})).await.ok();
    assert_eq!(answer["webhook_url"], format!("{}/stripe/webhooks/{}", server.url(), shop.id));
    subscribed(&shop, card::PAYS).await;
    let listed = server.admin().list("/admin/merchants").await;
    let stored = server.database.texts("select to_json(m)::text from merchants m").await.concat();
    for text in [answer.to_string(), listed.to_string(), stored, server.logs()] {
        assert!(!text.contains(&secret[8..]) && !text.contains(&webhook[6..]));
    }
}

#[tokio::test]
async fn keys_must_fit_the_merchant_and_work() {
    let shop = StripeShop::open().await;
    let unknown = unique("sk_test");
    for key in [&shop.account.key("sk_live"), "pk_test_1", "sk_test_", "sk_test_a\nb", &unknown] {
        let reply = shop.set_keys(json!({"secret_key": key})).await;
        assert!(!reply.text.contains(&unknown));
        reply.invalid("secret_key");
    }
    for key in [json!("pk_live_1"), json!(shop.account.key("sk_test")), Value::Null] {
        shop.set_keys(json!({"publishable_key": key})).await.invalid("publishable_key");
    }
    shop.set_keys(json!({"webhook_secret": "we_1"})).await.invalid("webhook_secret");
    let path = format!("/admin/merchants/{}/stripe", shop.id);
    shop.put(&path, json!({})).await.error(401);
    // The keys that it had still work.
    subscribed(&shop, card::PAYS).await;
}

#[tokio::test]
async fn a_live_merchant_takes_live_keys_and_real_cards_only() {
    let server = stripe::server().await;
    let (live, account) = (server.live_merchant().await, Account::open());
    let plan = json!({"name": "Pro", "period_amount": "25", "billing_interval": "month"});
    let plan = live.post("/v1/plans", plan).await.ok();
    let pat = live.post("/v1/customers", json!({})).await.ok()["customer_id"].text();
    let pat = Customer::of(&live, &pat);
    let session = pat.open_checkout("subscription", json!({"plan_id": plan["plan_id"]})).await;
    let post =
        |step: &str, body| live.post(&format!("/v1/checkout_sessions/{session}/{step}"), body);
    assert_eq!(post("card_setup", json!({})).await.error(409)["code"], "stripe_not_configured");

    let set_keys = |mode: &str| {
        let keys = json!({
            "secret_key": account.key(&format!("sk_{mode}")), "publishable_key": format!("pk_{mode}_1"),
        });
        server.admin().put(&format!("/admin/merchants/{}/stripe", live.id), keys)
    };
    set_keys("test").await.invalid("secret_key");
    set_keys("live").await.ok();
    live.complete(&session, json!({"card": card::PAYS})).await.error(403);
    post("pay", json!({"setup_intent": card::PAYS})).await.invalid("setup_intent");

    let setup = post("card_setup", json!({})).await.ok();
    assert_eq!(setup["publishable_key"], "pk_live_1");
    let saved = account.enter_card(&setup["client_secret"].text(), card::PAYS).await;
    assert_eq!(post("pay", json!({"setup_intent": saved})).await.ok()["status"], "completed");
    assert_eq!(account.payments().await, [2500]);
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
}

#[tokio::test]
async fn another_accounts_key_is_taken_only_on_purpose() {
    let old = StripeShop::open().await;
    let (pat, _) = subscribed(&old, card::PAYS).await;
    let mut new = old.clone();
    new.account = Account::open();
    assert_eq!(new.set_keys(json!({})).await.error(409)["code"], "another_stripe_account");
    new.set_keys(json!({"switch_account": true})).await.ok();

    assert_eq!(
        new.post(&refunds_path(&pat).await, json!({})).await.error(409)["code"],
        "refund_refused"
    );

    new.go_to("2027-04-01").await;
    pat.last_charge().await.has(json!({"status": "pending", "failure_code": "card_removed"}));
    new.save_card(&pat, card::PAYS).await;
    new.settle().await;
    assert_eq!([old.account.payments().await, new.account.payments().await], [[2500], [2500]]);
    // It is the account in use now, and the webhook secret stays as it was.
    new.set_keys(json!({})).await.ok();
    new.notify("customer.created", &json!({})).await.ok();
}

#[tokio::test]
async fn a_test_card_stays_with_the_sandbox_when_keys_are_set() {
    let server = stripe::server().await;
    let (shop, account) = (Shop::open_on(server).await, Account::open());
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let keys = json!({"secret_key": account.key("sk_test"), "publishable_key": "pk_test_1"});
    server.admin().put(&format!("/admin/merchants/{}/stripe", shop.id), keys).await.ok();
    shop.go_to("2027-04-01").await;
    pat.last_charge().await.has(json!({"kind": "renewal", "status": "succeeded"}));
    assert!(account.intents().await.is_empty());
    pat.save_card(card::PAYS).await.invalid("card");
}
