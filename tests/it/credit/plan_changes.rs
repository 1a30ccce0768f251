//! Upgrades, downgrades, and changing one's mind.

use super::boundaries::cycle;
use crate::support::*;

async fn pending(customer: &Customer) -> Value {
    customer.subscription().await["pending_change"].clone()
}

fn every(interval: &str) -> Value {
    json!({"billing_interval": interval})
}

#[tokio::test]
async fn an_upgrade_charges_in_full_adds_its_credit_and_keeps_the_cycle() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("10").await).await;
    let id = pat.subscription().await["subscription_id"].clone();
    pat.spend("6").await.ok();
    pat.top_up("3").await.ok();
    shop.go_to("2027-03-20").await;

    let pro = shop.plan("50", json!({"included_credit": "40"})).await;
    pat.subscribe(&pro).await.ok();
    pat.subscription().await.has(json!({"subscription_id": id, "plan_id": pro.id}));
    assert_eq!(pat.balances().await, ["44", "3", "0"]);
    assert_eq!(cycle(&pat).await, [at("2027-03-01"), at("2027-04-01")]);
    shop.go_to("2027-04-01").await;
    assert_eq!(pat.statement().await[2..], ["upgrade 50.00 succeeded", "renewal 50.00 succeeded"]);
}

#[tokio::test]
async fn an_upgrade_keeps_the_counts_unless_it_restarts_the_cycle() {
    for (change, start, end, price) in [
        (json!({}), "2027-03-01", "2027-04-01", "1"),
        (json!({"upgrade_cycle": "restart"}), "2027-03-20", "2027-04-20", "2"),
        (every("year"), "2027-03-20", "2028-03-20", "2"),
    ] {
        let shop = Shop::open().await;
        let meter = shop.meter("m", "fixed", "requests", &[("0", "2"), ("1", "1")]).await;
        let terms = json!({"meter_ids": [meter], "overage_limit": "3"});
        let pat = shop.subscriber(&shop.plan("10", terms.clone()).await).await;
        pat.report("m", json!({})).await.ok();
        pat.spend("3").await.ok();
        shop.go_to("2027-03-20").await;

        pat.subscribe(&shop.plan("50", merged(terms, change)).await).await.ok();
        assert_eq!(cycle(&pat).await, [at(start), at(end)]);
        assert_eq!(pat.balances().await, ["58", "0", "3"]);
        assert_eq!(pat.report("m", json!({})).await.ok()["charge"]["amount"].amount(), price);
        pat.spend("1").await.is(if start == "2027-03-01" { 402 } else { 200 });
    }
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
async fn an_upgrade_drops_a_pending_cancellation_or_downgrade() {
    let shop = Shop::open().await;
    let (plan, pro) = (shop.monthly("25").await, shop.monthly("50").await);
    let (pat, sam) = (shop.subscriber(&plan).await, shop.subscriber(&plan).await);
    shop.go_to("2027-03-10").await;
    pat.cancel().await.ok();
    sam.subscribe(&shop.monthly("5").await).await.ok();
    shop.go_to("2027-03-12").await;
    for customer in [&pat, &sam] {
        customer.subscribe(&pro).await.ok();
        assert_eq!(pending(customer).await, Value::Null);
    }
    shop.go_to("2027-04-01").await;
    for customer in [pat, sam] {
        assert_eq!(customer.statement().await[2..], ["renewal 50.00 succeeded"]);
    }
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
async fn the_ending_plans_rollover_decides_at_a_downgrade() {
    let shop = Shop::open().await;
    let full = json!({"rollover_type": "full"});
    let pat = shop.subscriber(&shop.plan("50", full.clone()).await).await;
    pat.subscribe(&shop.monthly("10").await).await.ok();
    let sam = shop.subscriber(&shop.monthly("50").await).await;
    sam.subscribe(&shop.plan("10", full).await).await.ok();
    shop.go_to("2027-04-01").await;
    assert_eq!(pat.balances().await, ["60", "0", "0"]);
    assert_eq!(sam.balances().await, ["10", "0", "0"]);
}

#[tokio::test]
async fn a_downgrade_moves_the_anchor_only_if_the_interval_changes() {
    let shop = Shop::open().await;
    shop.go_to("2028-01-31").await;
    let pro = shop.monthly("50").await;
    let (pat, sam) = (shop.subscriber(&pro).await, shop.subscriber(&pro).await);
    pat.subscribe(&shop.monthly("10").await).await.ok();
    sam.subscribe(&shop.plan("10", every("week")).await).await.ok();
    shop.go_to("2028-03-08").await;
    assert_eq!(cycle(&pat).await, [at("2028-02-29"), at("2028-03-31")]);
    assert_eq!(cycle(&sam).await, [at("2028-03-07"), at("2028-03-14")]);
}

#[tokio::test]
async fn an_equal_price_or_a_dearer_shorter_interval_is_a_downgrade() {
    let shop = Shop::open().await;
    let plan = shop.monthly("25").await;
    for (amount, interval) in [("25", "month"), ("25", "year"), ("30", "week"), ("10", "year")] {
        let pat = shop.subscriber(&plan).await;
        pat.subscribe(&shop.plan(amount, every(interval)).await).await.ok();
        assert_eq!(pending(&pat).await["type"], "downgrade", "{amount} a {interval}");
        assert_eq!(pat.statement().await.len(), 1);
    }
}

#[tokio::test]
async fn leaving_a_free_plan_for_a_shorter_paid_one_is_an_upgrade() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.plan("0", every("year")).await).await;
    pat.subscribe(&shop.plan("5", every("week")).await).await.ok();
    assert_eq!(pat.statement().await, ["upgrade 5.00 succeeded"]);
    assert_eq!(cycle(&pat).await, [at("2027-03-01"), at("2027-03-08")]);
}

#[tokio::test]
async fn the_same_plan_drops_a_pending_change_and_is_otherwise_409() {
    let shop = Shop::open().await;
    let plan = shop.monthly("25").await;
    let pat = shop.subscriber(&plan).await;
    pat.cancel().await.ok();
    let again = pat.open_checkout("subscription", json!({"plan_id": plan.id})).await;
    pat.subscribe(&plan).await.ok();
    assert_eq!(pending(&pat).await, Value::Null);
    shop.complete(&again, json!({})).await.error(409);
    assert_eq!(pat.statement().await.len(), 1);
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
async fn the_kind_of_change_is_decided_when_the_checkout_completes() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("10").await).await;
    let middle = shop.monthly("25").await;
    let session = pat.open_checkout("subscription", json!({"plan_id": middle.id})).await;
    pat.subscribe(&shop.monthly("50").await).await.ok();
    shop.complete(&session, json!({})).await.ok();
    pending(&pat).await.has(json!({"type": "downgrade", "plan_id": middle.id}));
    assert_eq!(pat.charges().await.each("amount"), ["10.00", "50.00"]);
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
