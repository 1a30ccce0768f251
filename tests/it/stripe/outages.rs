//! An account that is slow or broken declines nobody, and holds up no other merchant.

use super::{last_charge_becomes, subscribed};
use crate::support::stripe::{Fault, Step, card};
use crate::support::*;

#[tokio::test]
async fn a_revoked_key_makes_nobody_past_due_and_a_new_one_collects() {
    let shop = StripeShop::open().await;
    let (pat, _) = subscribed(&shop, card::PAYS).await;
    let key = shop.account.key("sk_test");
    shop.set_keys(json!({"secret_key": key})).await.ok();
    shop.account.revoke_keys();
    let server = stripe::server().await;
    let mending = async {
        eventually("basalt has tried three times", async || {
            let is_refusal = |line: &&str| line.contains(&shop.id) && line.contains("401");
            server.logs().lines().filter(is_refusal).count() >= 3
        })
        .await;
        let waiting = json!({"status": "pending", "attempts": 1, "failure_code": null});
        pat.last_charge().await.has(waiting);
        assert_eq!(pat.subscription().await["payment_status"], "ok");
        shop.set_keys(json!({})).await.ok();
    };
    tokio::join!(shop.go_to("2027-04-01"), mending);
    pat.last_charge().await.has(json!({"status": "succeeded", "attempts": 1}));
    assert_eq!(shop.account.payments().await, [2500, 2500]);
    assert!(!server.logs().contains(&key));
}

#[tokio::test]
async fn trouble_with_the_merchants_account_is_no_decline() {
    let shop = StripeShop::open().await;
    let (pat, _) = subscribed(&shop, card::PAYS).await;
    let traps = [Step::CreatePayment, Step::Confirm]
        .map(|step| shop.account.fail_next(step, Fault::AccountBlocked));
    shop.go_to("2027-04-01").await;
    assert!(traps.iter().all(|trap| trap.has_sprung()));
    pat.last_charge().await.has(json!({"kind": "renewal", "status": "succeeded", "attempts": 1}));
}

#[tokio::test]
async fn a_confirmation_that_times_out_is_looked_up() {
    let server = Server::own(&stripe::flags(&[])).await;
    let shop = StripeShop::open_on(&server).await;
    let (pat, _) = subscribed(&shop, card::PAYS).await;
    let hasty = server.database.serve(&stripe::flags(&["--stripe-timeout", "1s"])).await;
    drop(server);
    let trap = shop.account.fail_next(Step::Confirm, Fault::HoldAnswer);
    shop.via(&hasty).go_to("2027-04-01").await;
    let charge = pat.via(&hasty).last_charge().await;
    charge.has(json!({"kind": "renewal", "status": "succeeded", "attempts": 1}));
    trap.release().await;
    assert_eq!(shop.account.payments().await, [2500, 2500]);
}

#[tokio::test]
async fn a_hanging_account_delays_no_other_merchant() {
    let flags = ["--stripe-timeout", "10m", "--payment-lease", "10m", "--pool-size", "4"];
    let server = Server::own(&stripe::flags(&flags)).await;
    let (slow, other) = (StripeShop::open_on(&server).await, StripeShop::open_on(&server).await);
    let plan = slow.monthly("25").await;
    join_all((0..8).map(|_| slow.subscriber(&plan))).await;
    let traps = [(); 8].map(|()| slow.account.fail_next(Step::Confirm, Fault::HoldRequest));
    let meanwhile = async {
        // Twice as many calls hang as the server has connections to its database.
        join_all(traps.iter().map(|trap| trap.sprung())).await;
        let (sam, _) = subscribed(&other, card::PAYS).await;
        sam.spend("40").await.ok();
        last_charge_becomes(&sam, json!({"kind": "overage", "status": "succeeded"})).await;
        assert_eq!(slow.account.payments().await.len(), 8);
        join_all(traps.iter().map(|trap| trap.release())).await;
    };
    tokio::join!(slow.go_to("2027-04-01"), meanwhile);
    assert_eq!(slow.account.payments().await, [2500; 16]);
}

#[tokio::test]
async fn servers_that_take_each_others_payments_collect_each_once() {
    let flags = stripe::flags(&["--payment-lease", "1ms"]);
    let server = Server::own(&flags).await;
    let second = server.database.serve(&flags).await;
    let shop = StripeShop::open_on(&server).await;
    let plan = shop.monthly("25").await;
    let customers = join_all((0..12).map(|_| shop.subscriber(&plan))).await;
    join_all(customers[..4].iter().map(|it| shop.save_card(it, card::DECLINES))).await;
    let elsewhere = shop.via(&second);
    tokio::join!(shop.go_to("2027-04-01"), elsewhere.go_to("2027-04-01"));
    assert_eq!(shop.account.payments().await, [2500; 12 + 8]);
    assert_eq!(shop.account.statuses().await.iter().filter(|it| *it == "canceled").count(), 4);
    shop.agrees_with_stripe().await;
    server.database.verify().await.ok();
}

#[tokio::test]
async fn a_payment_that_an_outage_kept_back_is_not_made_after_its_checkout_expired() {
    let shop = StripeShop::open().await;
    let (pat, plan) = subscribed(&shop, card::PAYS).await;
    let session = super::bundle_checkout(&pat, &plan).await;
    let traps = [(); 100].map(|()| shop.account.fail_next(Step::Confirm, Fault::Busy));
    let expiring = async {
        traps[0].sprung().await;
        // Any jump waits for payments in flight, so the clock is moved behind its back.
        let id = basalt::domain::ids::MerchantId::parse(&shop.id).unwrap().0;
        let sql = format!(
            "update merchants set version = version + 1,
                 clock = timezone('UTC', timezone('UTC', clock) + '1 hour') where id = '{id}'"
        );
        stripe::server().await.database.execute(&sql).await.unwrap();
    };
    let (reply, ()) = tokio::join!(shop.pay(&session, &json!({})).into_future(), expiring);
    assert_ne!(reply.status, 200, "{reply:?}");
    last_charge_becomes(&pat, json!({"status": "failed", "failure_code": "abandoned"})).await;
    assert_eq!(shop.account.statuses().await, ["succeeded", "canceled"]);
}
