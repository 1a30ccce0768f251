//! The pre-paid wallet: grants, top-ups, debits and auto-recharge.

use super::*;

#[tokio::test]
async fn activating_a_pre_paid_plan_says_whether_the_wallet_needs_filling() {
    let seller = Seller::open().await;
    let plan = seller.plan(pre_paid(100, json!({}))).await;
    let (empty, funded) = (seller.customer().await, seller.customer().await);
    funded.grant(100).await;
    let needy = json!({"status": "topup_required", "creditBalance": 0, "creditsPerUnit": 100});
    empty.activate(&plan).await.has(needy);
    assert_eq!(empty.status().await, "active");
    let answer = funded.activate(&plan).await;
    answer.has(json!({"status": "activated", "purchaseRef": funded.purchase().await["reference"]}));
}

#[tokio::test]
async fn only_the_whole_units_that_the_wallet_covers_are_debited() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(pre_paid(100, json!({"freeUnits": 5}))).await;
    pat.grant(350).await;
    pat.check(json!({})).await.has(json!({
        "withinLimits": true, "remaining": 3, "creditBalance": 350, "creditsPerUnit": 100,
        "balance": {"creditBalance": 350, "creditsPerUnit": 100, "remainingUnits": 3},
    }));
    assert!(!pat.may_use(4).await);
    pat.overuses(5, 2, "insufficient_credits").await;
    assert_eq!(pat.credits().await, 50);
    assert!(!pat.allowed().await);
    seller.go_to("2027-06-01").await;
    assert!(pat.has_no_charge().await);
    assert_eq!(pat.entries().await, ["grant wallet 0.035", "usage wallet -0.03"]);
}

#[tokio::test]
async fn fifty_events_at_once_never_take_the_wallet_below_zero() {
    let database = Database::new().await;
    let (first, second) = (database.serve(&[]).await, database.serve(&[]).await);
    let seller = Seller::open_on(&first).await;
    let pat = seller.buyer_of(pre_paid(100, json!({}))).await;
    let elsewhere = Seller { merchant: seller.via(&second), ..seller.clone() }.known(&pat.id);
    pat.grant(1_000).await;

    let events = [&pat, &elsewhere].into_iter().cycle().take(50).map(|buyer| buyer.uses(1));
    let answers = join_all(events).await;
    let debited = answers.iter().filter(|answer| answer["creditDebit"]["debited"] == true).count();
    let unbilled = answers.iter().filter(|answer| answer["unbilledUnits"] == 1).count();
    let references: std::collections::BTreeSet<String> =
        answers.iter().map(|answer| answer["reference"].text()).collect();
    assert_eq!((references.len(), debited, unbilled), (50, 10, 40));
    assert_eq!(pat.credits().await, 0);
    database.verify().await.ok();
}

#[tokio::test]
async fn a_grant_is_a_whole_number_above_zero_within_the_largest_balance() {
    let seller = Seller::open().await;
    let pat = seller.customer().await;
    let path = format!("/v1/sdk/customers/{}/credits", pat.id);
    for credits in [json!(0), json!(-5), json!(1.5), json!("many"), json!(i64::MAX), Value::Null] {
        seller.post(&path, json!({"credits": credits})).await.names("credits");
    }
    assert_eq!(pat.credits().await, 0);
}

#[tokio::test]
async fn a_top_up_buys_ten_thousand_credits_a_dollar_once_it_is_paid() {
    let seller = Seller::open().await;
    let pat = seller.customer().await;
    let top_up = json!({"purpose": "credit_topup", "productRef": null});
    let session = pat.send("checkout-sessions", top_up.clone()).await.is(201)["sessionId"].text();
    let pay = |card: &str| seller.complete(&session, json!({"amount": "12.50", "card": card}));
    pay(card::DECLINES).await.refused("card_declined");
    assert_eq!(pat.credits().await, 0);
    pay(card::PAYS).await.ok();

    let of = |currency| merged(top_up.clone(), json!({"amount": 2950, "currency": currency}));
    pat.intent(of("EUR")).await.names("currency");
    let intent = pat.intent(of("usd")).await.is(201)["processorPaymentId"].text();
    seller.complete(&intent, json!({"amount": "1"})).await.ok();
    let processed = pat.send(&format!("payment-intents/{intent}/process"), json!({})).await;
    assert_eq!(processed.ok(), json!({"status": "succeeded"}));

    seller.get(&format!("/v1/sdk/customers/{}/balance", pat.id)).await.ok().has(json!({
        "credits": 420_000, "creditsPerMinorUnit": 100, "displayCurrency": "USD",
        "display": {"formatted": "$42.00", "rateSource": "parity"},
    }));
    pat.payments().await.has(json!([
        {"kind": "top_up", "amount": "12.50"},
        {"kind": "top_up", "amount": "29.50"},
    ]));
}

fn recharge(seller: &Seller, buyer: &Buyer, fields: Value) -> Call {
    let settings = json!({
        "customerRef": buyer.id, "enabled": true, "triggerType": "balance", "currency": "USD",
        "thresholdAmountMajor": 1, "topupAmountMajor": 5,
    });
    seller.put("/v1/sdk/auto-recharge", merged(settings, fields))
}

async fn recharge_config(seller: &Seller, buyer: &Buyer) -> Value {
    seller.get("/v1/sdk/auto-recharge").query("customerRef", &buyer.id).await.ok()["config"].clone()
}

/// Units cost a dollar, the wallet holds three, and five more are bought when one is left.
async fn recharging(seller: &Seller, card: &str, fields: Value) -> Buyer {
    let pat = seller.buyer_with(&seller.plan(pre_paid(10_000, json!({}))).await, card).await;
    pat.grant(30_000).await;
    recharge(seller, &pat, fields).await.ok();
    pat
}

#[tokio::test]
async fn auto_recharge_buys_credit_at_the_threshold_until_it_is_turned_off() {
    let seller = Seller::open().await;
    let pat = recharging(&seller, card::PAYS, json!({})).await;
    pat.uses(1).await;
    assert!(pat.has_no_charge().await);
    assert_eq!(pat.uses(1).await["creditDebit"]["autoRecharge"]["triggered"], true);
    pat.payments().await.has(json!([{"kind": "auto_top_up", "amount": "5.00"}]));
    assert_eq!(pat.credits().await, 60_000);
    recharge_config(&seller, &pat).await.has(json!({
        "enabled": true, "status": "active", "monthlySpendMinor": 500, "failureCount": 0,
        "trigger": {"type": "balance", "thresholdAmountMinor": 100},
        "topup": {"mode": "fixed", "amountMinor": 500, "currency": "USD"},
    }));

    seller.delete("/v1/sdk/auto-recharge").query("customerRef", &pat.id).await.ok();
    pat.uses(6).await;
    assert_eq!(pat.paid().await, ["5.00"]);
}

#[tokio::test]
async fn one_recharge_is_in_flight_at_a_time() {
    let seller = Seller::open().await;
    let pat = recharging(&seller, card::SLOW, json!({})).await;
    join_all((0..20).map(|_| pat.uses(1))).await;
    join_all((0..20).map(|_| pat.allowed())).await;
    seller.settle().await;
    assert_eq!(pat.credits().await, 0);
    seller.go_to("2027-04-01T01:00").await;
    assert_eq!(pat.statement().await, ["auto_top_up 5.00 succeeded"]);
    assert_eq!(pat.credits().await, 50_000);
}

#[tokio::test]
async fn recharges_stop_at_the_monthly_cap_and_at_twenty_a_day() {
    for (fields, most, later) in
        [(json!({"maxMonthlySpendMajor": 12}), 2, "2027-05-01"), (json!({}), 20, "2027-04-02")]
    {
        let seller = Seller::open().await;
        let pat = recharging(&seller, card::PAYS, fields).await;
        for _ in 0..most + 2 {
            pat.uses(5).await;
            seller.settle().await;
        }
        assert_eq!(pat.paid().await.len(), most);
        seller.go_to(later).await;
        assert!(!pat.allowed().await);
        assert_eq!(pat.paid().await.len(), most + 1);
    }
}

#[tokio::test]
async fn a_declined_recharge_rests_until_a_new_card_and_makes_nobody_past_due() {
    let seller = Seller::open().await;
    let pat = recharging(&seller, card::DECLINES_LATER, json!({})).await;
    pat.uses(3).await;
    seller.go_to("2027-04-10").await;
    assert!(!pat.allowed().await);
    seller.settle().await;
    assert_eq!(pat.statement().await, ["auto_top_up 5.00 failed"]);
    assert_eq!(pat.status().await, "active");
    recharge_config(&seller, &pat).await.has(json!({"status": "failed", "failureCount": 1}));

    pat.save_card(card::PAYS).await.ok();
    pat.allowed().await;
    assert_eq!(pat.paid().await, ["5.00"]);
}

#[tokio::test]
async fn auto_recharge_waits_for_a_card_and_takes_only_sums_that_a_card_can_pay() {
    let seller = Seller::open().await;
    let pat = seller.customer().await;
    for (field, value) in [
        ("currency", json!("EUR")),
        ("topupAmountMajor", json!(0.49)),
        ("topupAmountMajor", json!(5.001)),
        ("topupAmountMajor", json!(10_001)),
        ("thresholdAmountMajor", json!(-1)),
    ] {
        recharge(&seller, &pat, json!({field: value})).await.names(field);
    }
    assert_eq!(recharge_config(&seller, &pat).await, Value::Null);

    assert_eq!(recharge(&seller, &pat, json!({})).await.ok()["config"]["status"], "pending_setup");
    pat.activate(&seller.plan(pre_paid(100, json!({}))).await).await;
    assert!(!pat.allowed().await && pat.has_no_charge().await);
    pat.save_card(card::PAYS).await.ok();
    assert_eq!(recharge_config(&seller, &pat).await["status"], "active");
}
