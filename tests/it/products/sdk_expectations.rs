//! What the vendor's TypeScript SDK and its integration tests rely on. The clock keeps real time,
//! as it does for them.

use chrono::{TimeDelta, Utc};

use super::*;

struct Offer {
    seller: Seller,
    free: String,
    credit: String,
}

/// A free default plan of ten units, and a pre-paid one at 100 credits a unit.
async fn offer() -> Offer {
    let seller = Seller::of(&Merchant::new().await).await;
    let common = json!({"name": "Same name", "currency": "usd", "metadata": {"test": true}});
    let free = json!({"default": true, "freeUnits": 10, "limit": 10});
    let credit = json!({
        "billingModel": "pre-paid", "price": 0, "default": false, "freeUnits": 5, "limit": 5,
    });
    let free = seller.plan(monthly(0, merged(free, common.clone()))).await;
    let credit = seller.plan(pre_paid(100, merged(credit, common))).await;
    let edited = seller.edit_plan(&credit, json!({"freeUnits": 5})).await.ok();
    edited.has(json!({"creditsPerUnit": 100, "limit": 5, "default": false}));
    Offer { seller, free, credit }
}

async fn on_the_credit_plan() -> (Offer, Buyer) {
    let offer = offer().await;
    let pat = offer.seller.customer().await;
    assert_eq!(pat.activate(&offer.credit).await["status"], "topup_required");
    (offer, pat)
}

fn hours_from_now(hours: i64) -> String {
    (Utc::now() + TimeDelta::hours(hours)).to_rfc3339()
}

/// What the paywall does around a call: a check, and then an event. Says whether it passed.
async fn through_the_paywall(buyer: &Buyer) -> bool {
    let check = json!({"meterName": "requests", "includeCheckoutSession": true});
    let passed = buyer.check(check).await["withinLimits"] == true;
    let event = json!({
        "units": 1, "outcome": if passed { "success" } else { "paywall" }, "duration": 3,
        "timestamp": hours_from_now(0), "metadata": {"action": "search", "requestId": unique("r")},
    });
    buyer.send("usages", event).await.ok();
    passed
}

#[tokio::test]
async fn setting_up_and_tearing_down() {
    let Offer { seller, .. } = offer().await;
    assert_eq!(seller.get("/v1/sdk/merchant").await.ok()["defaultCurrency"], "USD");
    let product = json!({"name": "API", "description": "d", "categories": [], "capabilities": {}});
    let made = seller.post("/v1/sdk/products", product).await.is(201);
    assert!(made["reference"].text().starts_with("prd_") && made["name"] == "API");

    let customer = json!({"email": "user_1-1700000000000@auto-created.local", "metadata": {}});
    let reference = seller.post("/v1/sdk/customers", customer).await.is(201)["reference"].text();
    assert!(reference.starts_with("cus_"));
    assert!(seller.known(&reference).allowed().await);
    assert_eq!(seller.delete(&seller.product_path()).await.ok()["success"], true);
}

#[tokio::test]
async fn a_first_check_gives_the_whole_quota_with_or_without_a_plan_reference() {
    let offer = offer().await;
    for fields in [json!({}), json!({"planRef": offer.free})] {
        let answer = offer.seller.customer().await.check(fields).await;
        answer.has(json!({"withinLimits": true, "remaining": 10, "meterName": "requests"}));
    }
}

#[tokio::test]
async fn the_paywall_passes_ten_calls_and_stops_the_rest() {
    let pat = offer().await.seller.customer().await;
    for left in (0..10).rev() {
        assert!(through_the_paywall(&pat).await);
        assert_eq!(pat.remaining().await, left);
    }
    for _ in 0..2 {
        assert!(!through_the_paywall(&pat).await);
        let denial = pat.check(json!({})).await;
        denial.has(json!({"withinLimits": false, "remaining": 0}));
        assert_ne!(denial["activationRequired"], true);
    }
}

#[tokio::test]
async fn events_sent_at_once_are_all_accepted_and_all_counted() {
    let offer = offer().await;
    for (events, remaining) in [(7, 3), (11, 0)] {
        let pat = offer.seller.customer().await;
        assert!(pat.allowed().await);
        join_all((0..events).map(|_| pat.uses(1))).await;
        assert_eq!(pat.remaining().await, remaining);
    }
}

#[tokio::test]
async fn five_unknown_users_pass_at_once_and_an_anonymous_one_is_not_found() {
    let Offer { seller, .. } = offer().await;
    let arrive = async |user: String| {
        seller.get("/v1/sdk/customers").query("externalRef", &user).await.fails(404);
        let customer = json!({"externalRef": user, "email": format!("{user}@auto-created.local")});
        let made = seller.post("/v1/sdk/customers", customer).await.is(201);
        through_the_paywall(&seller.known(&made["reference"].text())).await
    };
    assert_eq!(join_all((0..5).map(|n| arrive(format!("user_{n}")))).await, [true; 5]);
    seller.known("anonymous").send("limits", json!({})).await.fails(404);
}

#[tokio::test]
async fn every_kind_of_event_is_accepted_without_a_purchase() {
    let seller = Seller::of(&Merchant::new().await).await;
    let pat = seller.customer().await;
    let actions = ["api_call", "transaction", "hour", "email", "storage", "custom"];
    let others = [
        json!({"productRef": null, "actionType": "api_call", "units": 1}),
        json!({"units": 3, "description": "Three", "duration": 1250, "metadata": {"a": 1}}),
        json!({"timestamp": hours_from_now(-48)}),
        json!({"units": 100_000}),
    ];
    let events = (actions.map(|action| json!({"actionType": action})).into_iter())
        .chain(["success", "paywall", "fail"].map(|outcome| json!({"outcome": outcome})))
        .chain(others);
    for event in events {
        let answer = pat.send("usages", event).await.ok();
        assert!(answer["success"] == true && answer["reference"].is_string(), "{answer}");
    }

    let keyed = || pat.send("usages", json!({"productRef": null, "idempotencyKey": "once"}));
    assert_eq!(keyed().await.ok()["reference"], keyed().await.ok()["reference"]);
    let events = [(1, "success"), (2, "success"), (1, "fail")]
        .map(|(units, outcome)| json!({"customerRef": pat.id, "units": units, "outcome": outcome}));
    let answer = seller.post("/v1/sdk/usages/bulk", json!({"events": events})).await.ok();
    answer.has(json!({"success": true, "inserted": 3}));
}

#[tokio::test]
async fn bad_events_fail_validation() {
    let seller = Seller::of(&Merchant::new().await).await;
    let pat = seller.customer().await;
    for (field, value) in [
        ("customerRef", Value::Null),
        ("actionType", json!("dance")),
        ("outcome", json!("maybe")),
        ("units", json!(100_001)),
        ("units", json!(-1)),
        ("timestamp", json!(hours_from_now(25))),
        ("timestamp", json!(hours_from_now(-31 * 24))),
    ] {
        pat.send("usages", json!({field: value})).await.names(field);
    }
    let bulk = |events: Value| seller.post("/v1/sdk/usages/bulk", json!({"events": events}));
    bulk(json!([])).await.names("events");
    bulk(json!([pat.body(json!({})), {"units": 1}])).await.names("events.1.customerRef");
}

#[tokio::test]
async fn an_empty_wallet_asks_for_payment_and_not_for_activation() {
    let (offer, pat) = on_the_credit_plan().await;
    let denial = pat.check(json!({"includeCheckoutSession": true})).await;
    denial.has(json!({
        "withinLimits": false, "remaining": 0, "plan": offer.credit, "creditBalance": 0,
        "creditsPerUnit": 100, "currency": "USD",
    }));
    assert!(!denial["checkoutUrl"].text().is_empty());
    assert!(denial.get("activationRequired").is_none() && denial.get("plans").is_none());
    assert!(!through_the_paywall(&pat).await);
    assert_eq!(pat.purchases().await.each("planRef"), [offer.credit]);

    let balance = offer.seller.get(&format!("/v1/sdk/customers/{}/balance", pat.id)).await;
    balance.ok().has(json!({"customerRef": pat.id, "credits": 0, "displayCurrency": "USD"}));
}

#[tokio::test]
async fn a_repeated_grant_is_replayed_and_a_repeated_debit_is_called_a_duplicate() {
    let (Offer { seller, .. }, pat) = on_the_credit_plan().await;
    let path = format!("/v1/sdk/customers/{}/credits", pat.id);
    let grant = || {
        let body = json!({"credits": 500, "reason": "signup_bonus"});
        seller.post(&path, body).header("Idempotency-Key", "bonus")
    };
    let granted = json!({
        "success": true, "customerRef": pat.id, "credits": 500, "balance": 500,
        "reason": "signup_bonus",
    });
    assert_eq!(grant().await.ok(), granted);
    assert_eq!(grant().await.ok(), granted);

    let event = || pat.send("usages", json!({"units": 1, "idempotencyKey": "call"}));
    let (first, again) = (event().await.ok(), event().await.ok());
    assert_eq!(first["creditDebit"], json!({"debited": true, "amount": 100, "unitsRemaining": 4}));
    assert_eq!(again["creditDebit"], json!({"debited": false, "reason": "duplicate"}));
    assert_eq!(again["reference"], first["reference"]);
    assert_eq!(pat.credits().await, 400);
}

#[tokio::test]
async fn a_bulk_debits_each_event() {
    let (Offer { seller, .. }, pat) = on_the_credit_plan().await;
    pat.grant(300).await;
    let events = [pat.body(json!({"units": 1})), pat.body(json!({"units": 1}))];
    let answer = seller.post("/v1/sdk/usages/bulk", json!({"events": events})).await.ok();
    let debit = json!({"creditDebit": {"debited": true, "amount": 100}});
    answer.has(json!({"success": true, "inserted": 2, "results": [debit, debit]}));
    assert_ne!(answer["results"][0]["reference"].text(), answer["results"][1]["reference"].text());
    assert_eq!(pat.credits().await, 100);
}

#[tokio::test]
async fn a_top_up_intent_has_what_a_browser_needs() {
    let (_, pat) = on_the_credit_plan().await;
    let top_up =
        json!({"purpose": "credit_topup", "amount": 1000, "currency": "USD", "productRef": null});
    let intent = pat.intent(top_up).await.is(201);
    for field in ["processorPaymentId", "clientSecret", "publishableKey"] {
        assert!(!intent[field].text().is_empty(), "{field}");
    }
    assert_eq!(pat.credits().await, 0);
}

#[tokio::test]
async fn an_external_reference_is_linked_after_a_conflict_and_survives_edits() {
    let merchant = Merchant::new().await;
    let (customers, email) = ("/v1/sdk/customers", "pat@example.com");
    let made = merchant.post(customers, json!({"email": email})).await.is(201);
    assert!(made["externalRef"].is_null());
    let again = json!({"email": email, "externalRef": "u1", "name": "Pat"});
    assert!(merchant.post(customers, again).await.fails(409)["message"].text().contains("email"));
    merchant.get(customers).query("externalRef", "u1").await.fails(404);

    let found = merchant.get(customers).query("email", email).await.ok();
    let path = format!("{customers}/{}", found["reference"].text());
    let linked = json!({"reference": made["reference"], "externalRef": "u1", "email": email});
    merchant.patch(&path, json!({"externalRef": "u1"})).await.ok().has(linked.clone());
    merchant.patch(&path, json!({"name": "Pat Lee", "metadata": {"tier": 1}})).await.ok();
    assert_eq!(merchant.get(&path).await.ok()["name"], "Pat Lee");
    for _ in 0..3 {
        merchant.get(customers).query("externalRef", "u1").await.ok().has(linked.clone());
    }
    assert_eq!(merchant.list("/v1/customers").await.items().len(), 1);
}

#[tokio::test]
async fn a_plan_in_two_currencies_is_listed_edited_and_offered_in_each() {
    let seller = Seller::of(&Merchant::new().await).await;
    let options = json!([
        {"currency": "USD", "price": 2500, "default": true},
        {"currency": "EUR", "price": 2200},
    ]);
    let fields = json!({"currency": "USD", "freeUnits": 0, "limit": 0, "pricingOptions": options});
    let plan = seller.plan(monthly(2500, fields)).await;
    let priced = json!({"price": 2500, "currency": "USD", "pricingOptions": options});
    seller.plans().await.has(json!([priced]));
    let edit = json!({"name": "Renamed", "pricingOptions": options});
    seller.edit_plan(&plan, edit.clone()).await.ok().has(edit.clone());
    seller.plans().await.has(json!([merged(priced, edit)]));

    let pat = seller.customer().await;
    for (asked, currency, amount) in [(None, "USD", 2500), (Some("EUR"), "EUR", 2200)] {
        let intent = pat.intent(json!({"planRef": plan, "currency": asked})).await.is(201);
        intent.has(json!({"currency": currency, "amount": amount, "originalAmount": amount}));
        assert!(intent["clientSecret"].is_string() && intent["processorPaymentId"].is_string());
    }
    pat.intent(json!({"planRef": plan, "currency": "GBP"})).await.names("currency");
}
