//! How a subscription is shown and listed.

use crate::support::*;

#[tokio::test]
async fn a_customers_subscription_has_the_flat_fields_and_the_nested_plan() {
    let shop = Shop::open().await;
    let fields = json!({"name": "Studio", "included_credit": "20", "rollover_type": "full"});
    let plan = shop.plan("25", fields).await;
    let pat = shop.customer().await;
    let path = format!("{}/subscription", pat.path);
    assert_eq!(shop.get(&path).await.ok(), json!({"subscription": null}));
    pat.subscribe_with(&plan, card::PAYS).await.ok();
    pat.top_up("5").await.ok();
    pat.spend("0.25").await.ok();

    let terms = json!({
        "name": "Studio", "billing_interval": "month", "period_amount": "25.00", "included_credit": "20.00",
    });
    let subscription = pat.subscription().await;
    subscription.has(terms.clone());
    subscription.has(json!({
        "plan_id": plan.id,
        "subscription_config_id": plan.id,
        "status": "active",
        "payment_status": "ok",
        "started_at": at("2027-03-01"),
        "cancelled_at": null,
        "cycle_start_at": at("2027-03-01"),
        "cycle_end_at": at("2027-04-01"),
        "auto_top_up_bundle_id": null,
        "plan": merged(terms, json!({"rollover_type": "full", "bundle_rollover_type": "none"})),
        "credits": {
            "total_remaining": "24.750000000000",
            "cycle_remaining": "19.750000000000",
            "bundle_remaining": "5.000000000000",
            "held": "0.000000000000",
            "cycle_rollover": "full",
            "bundle_rollover": "none",
        },
        "owed": "0.000000000000",
        "pending_change": null,
    }));
    shop.get(&pat.subscription_path().await).await.ok().has(subscription.clone());
    let legacy = shop.get(&path.replace("customers", "connections")).await.ok();
    assert_eq!(legacy["subscription"], subscription);
    shop.get("/v1/customers/nobody/subscription").await.error(404);
}

#[tokio::test]
async fn the_list_has_running_subscriptions_unless_asked_and_names_their_customers() {
    let shop = Shop::open().await;
    let plan = shop.monthly("25").await;
    let (pat, sam) = (shop.subscriber(&plan).await, shop.subscriber(&plan).await);
    shop.patch(&pat.path, json!({"name": "Pat Lee", "email": "pat@example.com"})).await.ok();
    sam.cancel_now().await.ok();

    shop.list("/v1/subscriptions").await.has(json!([{
        "customer_id": pat.id,
        "connection_id": pat.id,
        "customer": {"first_name": "Pat", "last_name": "Lee", "email": "pat@example.com", "phone": ""},
        "credits": {"total_remaining": "25.000000000000"},
    }]));
    for (query, expected) in [
        ("status=active".to_owned(), vec![pat.id.as_str()]),
        ("status=cancelled".to_owned(), vec![&sam.id]),
        ("status=all".to_owned(), vec![&sam.id, &pat.id]),
        (format!("status=all&connection_id={}", sam.id), vec![&sam.id]),
        (format!("customer_id={}", sam.id), vec![]),
    ] {
        let listed = shop.list(&format!("/v1/subscriptions?{query}")).await;
        assert_eq!(listed.each("customer_id"), expected, "{query}");
    }
    shop.get("/v1/subscriptions?status=paused").await.invalid("status");
    let path = pat.subscription_path().await;
    shop.delete(&path).query("immediate", "perhaps").await.invalid("immediate");
}
