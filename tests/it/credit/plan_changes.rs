//! Upgrades, downgrades, and changing one's mind.

use crate::support::*;

async fn pending(customer: &Customer) -> Value {
    customer.subscription().await["pending_change"].clone()
}

#[tokio::test]
async fn a_declined_upgrade_changes_nothing_not_even_the_saved_card() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("10").await).await;
    pat.spend("6").await.ok();
    shop.go_to("2027-03-20").await;
    let before = (pat.subscription().await, pat.ledger().await);

    let pro = shop.plan("50", json!({"upgrade_cycle": "restart"})).await;
    pat.subscribe_with(&pro, card::DECLINES).await.refused("card_declined");
    assert_eq!((pat.subscription().await, pat.ledger().await), before);
    shop.go_to("2027-04-01").await;
    assert_eq!(pat.statement().await[1..], ["renewal 10.00 succeeded"]);
}

#[tokio::test]
async fn a_downgrade_waits_for_the_boundary_and_costs_nothing_now() {
    let shop = Shop::open().await;
    let (pro, basic) = (shop.monthly("50").await, shop.plan("10", json!({"name": "Basic"})).await);
    let pat = shop.subscriber(&pro).await;
    pat.subscribe(&basic).await.ok();
    pat.subscription().await.has(json!({
        "plan_id": pro.id,
        "pending_change": {
            "type": "downgrade", "effective_at": at("2027-04-01"), "plan_id": basic.id,
            "subscription_config_id": basic.id, "name": "Basic",
            "period_amount": "10.00", "included_credit": "10.00",
        },
    }));
    assert_eq!(pat.balances().await, ["50", "0", "0"]);

    shop.go_to("2027-04-01").await;
    pat.subscription().await.has(json!({"plan_id": basic.id, "pending_change": null}));
    assert_eq!(pat.balances().await, ["10", "0", "0"]);
    assert_eq!(pat.statement().await, ["subscription 50.00 succeeded", "renewal 10.00 succeeded"]);
}

#[tokio::test]
async fn each_pending_change_replaces_the_last_and_resume_drops_either() {
    let shop = Shop::open().await;
    let (five, ten) = (shop.monthly("5").await, shop.monthly("10").await);
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    pat.subscribe(&five).await.ok();
    pat.subscribe(&ten).await.ok();
    assert_eq!(pending(&pat).await["plan_id"], ten.id);
    for _ in 0..2 {
        assert_eq!(pat.cancel().await.ok(), json!({"success": true}));
        let cancellation = json!({"type": "cancellation", "effective_at": at("2027-04-01")});
        assert_eq!(pending(&pat).await, cancellation);
    }
    pat.subscribe(&five).await.ok();
    assert_eq!(pending(&pat).await["plan_id"], five.id);

    let resumed = json!({"pending_change": null, "subscription": {"pending_change": null}});
    pat.resume().await.ok().has(resumed.clone());
    pat.resume().await.ok().has(resumed.clone());
    pat.cancel().await.ok();
    pat.resume().await.ok().has(resumed);
    shop.go_to("2027-04-01").await;
    assert_eq!(pat.statement().await[1..], ["renewal 25.00 succeeded"]);
}

#[tokio::test]
async fn assigning_a_plan_does_the_same_but_only_for_free_plans() {
    let shop = Shop::open().await;
    let (free, paid) = (shop.monthly("0").await, shop.monthly("25").await);
    let pat = shop.customer().await;
    pat.assign(&paid).await.invalid("plan_id");
    let started = pat.assign(&free).await.ok();
    started["subscription"].has(json!({"plan_id": free.id, "status": "active"}));
    pat.assign(&free).await.error(409);

    pat.subscribe_with(&paid, card::PAYS).await.ok();
    pat.assign(&free).await.ok()["subscription"].has(json!({
        "subscription_id": started["subscription"]["subscription_id"],
        "plan_id": paid.id,
        "pending_change": {"type": "downgrade", "plan_id": free.id},
    }));
}
