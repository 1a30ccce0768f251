//! An edit changes what it names, and nothing else.

use super::*;

/// Edits a new plan, and gives it as it was and as it is.
async fn edit(plan: Value, edit: Value) -> (Value, Value) {
    let seller = Seller::open().await;
    let before = seller.add_plan(plan).await.is(201);
    let after = seller.edit_plan(&before["reference"].text(), edit).await.ok();
    (before, after)
}

#[tokio::test]
async fn a_new_cap_on_overage_keeps_its_rate() {
    let seller = Seller::open().await;
    let terms = json!({"creditsPerUnit": 0, "overagePolicy": {"overageRate": 1000}});
    let plan = seller.plan(hybrid(4900, 1000, terms)).await;
    seller.edit_plan(&plan, json!({"overagePolicy": {"maxOverage": 800}})).await.ok();
    let pat = seller.buyer(&plan).await;
    pat.uses(1400).await;
    seller.go_to("2027-05-01").await;
    assert_eq!(pat.paid().await, ["49.00", "89.00"]);
}

#[tokio::test]
async fn a_hybrid_plan_charges_the_price_that_it_shows() {
    let seller = Seller::open().await;
    let plan = seller.plan(hybrid(4900, 1000, json!({"price": 0}))).await;
    let edit = |fields| seller.edit_plan(&plan, fields);
    edit(json!({"price": 0, "basePrice": 4900})).await.ok().has(json!({"price": 4900}));
    edit(json!({"price": 5900})).await.ok().has(json!({"price": 5900, "basePrice": 5900}));
    edit(json!({"price": 6900, "basePrice": 7900})).await.names("price");
    edit(json!({"basePrice": null})).await.ok().has(json!({"price": 5900}));
    assert_eq!(seller.buyer(&plan).await.paid().await, ["59.00"]);

    let create = || seller.add_plan(hybrid(4900, 1000, json!({"price": 5900})));
    create().await.is(201).has(json!({"price": 4900, "basePrice": 4900}));
    create().header("Basalt-Strict", "true").await.names("price");
}

#[tokio::test]
async fn an_option_with_only_a_base_price_is_charged_it() {
    let seller = Seller::open().await;
    let priced = |option| json!({"price": 1900, "pricingOptions": [option]});
    let plan = seller.plan(priced(json!({"currency": "EUR", "basePrice": 1800}))).await;
    let pat = seller.customer().await;
    pat.buy_with(&plan, json!({"card": card::PAYS, "currency": "EUR"})).await.ok();
    pat.payments().await.has(json!([{"amount": "18.00", "currency": "EUR"}]));
    let free = priced(json!({"currency": "EUR", "price": 0}));
    seller.add_plan(free).await.names("pricingOptions.0.price");
}

#[tokio::test]
async fn an_entry_of_a_list_keeps_what_is_not_named() {
    let options = json!([
        {"currency": "EUR", "price": 1800, "setupFee": 400},
        {"currency": "GBP", "price": 1600, "setupFee": 300},
    ]);
    let plan = monthly(1900, json!({"setupFee": 500, "pricingOptions": options}));
    let (_, after) =
        edit(plan, json!({"pricingOptions": [{"currency": "GBP", "setupFee": 350}]})).await;
    after["pricingOptions"].has(json!([{"currency": "GBP", "price": 1600, "setupFee": 350}]));

    let tiers = json!([{"name": "Pro", "price": 900, "features": {"sso": true}}]);
    let dearer = json!({"pricingTiers": [{"name": "Pro", "price": 1900}]});
    let (_, after) = edit(monthly(0, json!({"pricingTiers": tiers})), dearer).await;
    after["pricingTiers"].has(json!([{"price": 1900, "features": {"sso": true}}]));
}

#[tokio::test]
async fn another_currency_brings_its_own_fee_unless_one_is_named() {
    let options = json!([{"currency": "USD", "price": 1900}, {"currency": "EUR", "price": 1800}]);
    let plan = || hybrid(1900, 10, json!({"pricingOptions": options}));
    for (sent, euros) in [(json!({}), 1800), (json!({"price": 1900}), 1900)] {
        edit(plan(), merged(sent, json!({"currency": "EUR"}))).await.1.has(json!({
            "price": euros, "basePrice": euros,
            "pricingOptions": [{"price": 1900, "default": false}, {"price": euros, "default": true}],
        }));
    }
    let first = json!({"pricingOptions": [{"currency": "USD", "basePrice": 2900}]});
    edit(hybrid(1900, 10, json!({})), first).await.1.has(json!({"price": 2900}));
    let (_, after) = edit(plan(), json!({"basePrice": null})).await;
    assert_eq!((&after["price"], after.get("basePrice")), (&json!(1900), None));
}

#[tokio::test]
async fn a_rate_that_is_named_alone_is_the_one_charged() {
    let plan = |rate| hybrid(4900, 10, json!({"overagePolicy": {"overageRate": rate}}));
    let policy = |rate| json!({"overageRate": rate});
    for (rate, sent, expected) in [
        (300, json!({"creditsPerUnit": 200}), (200, 200)),
        (100, json!({"overagePolicy": policy(200)}), (200, 200)),
        (300, json!({"overagePolicy": policy(200)}), (100, 200)),
        (300, json!({"creditsPerUnit": 200, "overagePolicy": policy(300)}), (200, 300)),
    ] {
        let shown = json!({"creditsPerUnit": expected.0, "overagePolicy": policy(expected.1)});
        edit(plan(rate), sent).await.1.has(shown);
    }
}

#[tokio::test]
async fn an_interval_and_a_cycle_that_both_change_must_agree() {
    let seller = Seller::open().await;
    let plan = seller.monthly(900).await;
    let edit = |fields| seller.edit_plan(&plan, fields);
    edit(json!({"interval": "year", "billingCycle": "weekly"})).await.names("interval");
    edit(json!({"interval": "day", "billingCycleDays": 3})).await.names("interval");
    let daily = edit(json!({"interval": "day", "billingCycle": "monthly"})).await.ok();
    daily.has(json!({"billingCycle": "custom", "billingCycleDays": 1}));
}

#[tokio::test]
async fn a_product_that_is_sent_back_takes_the_type_that_changed() {
    let seller = Seller::open().await;
    let put = |fields| seller.put(&seller.product_path(), fields);
    let before = put(json!({"productType": "API", "description": "Maps"})).await.ok();
    let after = put(merged(before.clone(), json!({"type": "App"}))).await.ok();
    assert_eq!(after, merged(before, json!({"type": "App", "productType": "App"})));

    let both = json!({"productType": "A", "type": "B"});
    put(both.clone()).header("Basalt-Strict", "true").await.names("type");
    assert_eq!(put(both).await.ok()["type"], "A");
}

#[tokio::test]
async fn an_mcp_edit_keeps_what_it_does_not_name() {
    let merchant = Seller::open().await.merchant;
    let mut body = mcp::bootstrap_body();
    body["plans"][1] = json!({"key": "pro", "price": 1900, "currency": "EUR", "interval": "year"});
    let before = merchant.post("/v1/sdk/products/mcp/bootstrap", body).await.is(201);
    let path = format!("/v1/sdk/products/{}/mcp/plans", before["product"]["reference"].text());
    let edit = json!({
        "plans": [{"key": "free"}, {"key": "pro", "name": "Pro"}],
        "toolMapping": [{"name": "export", "description": "All of it"}],
    });
    let mut expected = before["product"].clone();
    expected["plans"][1]["name"] = "Pro".into();
    expected["mcp"]["tools"][2]["description"] = "All of it".into();
    assert_eq!(merchant.put(&path, edit).await.ok()["product"], expected);

    let no_default = json!({"plans": [{"key": "free", "default": false}]});
    for edit in [no_default, json!({"plans": [{"key": "free"}]})] {
        assert_eq!(merchant.put(&path, edit).await.ok()["product"]["plans"][0]["default"], false);
    }
}
