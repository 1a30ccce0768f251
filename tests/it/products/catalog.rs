//! Making, reading, editing and deleting products and plans.

use super::*;

#[tokio::test]
async fn a_bare_plan_gets_a_reference_a_name_and_defaults() {
    let seller = Seller::open().await;
    let plan = seller.add_plan(json!({"type": "recurring", "price": 1900})).await.is(201);
    plan.has(json!({
        "currency": "USD", "billingCycle": "monthly", "status": "active", "isActive": true,
        "hidden": false, "default": false, "cancellationNoticeDays": 1,
        "createdAt": at("2027-04-01"), "updatedAt": at("2027-04-01"),
    }));
    assert!(!plan["name"].text().is_empty());
    let reference = plan["reference"].text();
    let tail = reference.strip_prefix("pln_").expect("the prefix");
    assert!(tail.len() == 8 && tail.bytes().all(|c| c.is_ascii_uppercase() || c.is_ascii_digit()));

    let metered = seller.add_plan(pre_paid(5, json!({}))).await.is(201);
    metered.has(json!({"billingModel": "pre-paid", "measures": "requests"}));
    assert!(metered["meterRef"].text().starts_with("mtr_"));
}

#[tokio::test]
async fn every_field_of_every_type_is_stored_and_returned() {
    let seller = Seller::open().await;
    let common = json!({
        "name": "Pró Å & 東京", "description": "All of it", "currency": "USD", "status": "inactive",
        "default": false, "hidden": true, "maxActiveUsers": 7, "accessExpiryDays": 400,
        "features": {"sso": true, "seats": 5}, "metadata": {"nested": {"list": [1, "two"]}},
        "taxBehavior": "inclusive",
    });
    let recurring = json!({
        "billingCycle": "custom", "billingCycleDays": 10, "setupFee": 500, "trialDays": 3,
        "autoRenew": false, "cancellationNoticeDays": 5, "prorationPolicy": {"method": "none"},
        "pricingTiers": [{"name": "Pro", "price": 2900, "features": {"sso": false}}],
        "limits": {"maxTransactions": 9},
    });
    let metered = json!({
        "measures": "requests", "limit": 900, "freeUnits": 90, "rolloverUnusedUnits": true,
        "limits": {"maxTransactions": 9, "maxUsage": 9000},
        "usageTracking": {"method": "manual", "granularity": "daily"},
    });
    let overage = json!({
        "freeUnits": 10, "billingStrategy": {"type": "usage_first"},
        "overagePolicy": {"allowOverage": true, "overageRate": 8, "maxOverage": 50},
        "usageTiers": [{"name": "All", "minUsage": 0, "creditsPerUnit": 2}],
    });
    let goods = json!({
        "isRecurring": true, "limits": {"maxTransactions": 1},
        "availability": {
            "startDate": at("2027-05-01"), "endDate": at("2027-06-01"), "maxQuantity": 3,
            "currentQuantity": 0,
        },
        "fulfillment": {"type": "physical", "deliveryMethod": "post", "estimatedDelivery": "3 days"},
        "warranty": {"duration": 2, "unit": "years", "terms": "Parts only"},
        "returnPolicy": {"allowed": true, "period": 30, "conditions": "Unopened"},
    });
    for plan in [
        monthly(1900, recurring),
        post_paid(10, metered),
        hybrid(4900, 1000, overage),
        one_time(9900, goods),
    ] {
        let sent = merged(plan, common.clone());
        let plan = seller.plan(sent.clone()).await;
        seller.get(&seller.plan_path(&plan)).await.ok().has(sent);
    }
}

#[tokio::test]
async fn lenient_spellings_are_read() {
    let seller = Seller::open().await;
    let sent = json!({
        "currency": "eUr", "basePrice": 4900.0, "prorationPolicy": "proportional",
        "billingStrategy": "recurring_first", "description": null, "colour": "red",
    });
    seller.add_plan(hybrid(0, 10, sent)).await.is(201).has(json!({
        "currency": "EUR", "basePrice": 4900, "prorationPolicy": {"method": "proportional"},
        "billingStrategy": {"type": "recurring_first"},
    }));
    for (interval, cycle) in [("week", "weekly"), ("year", "yearly"), ("quarterly", "quarterly")] {
        let plan = json!({"type": "recurring", "price": 500, "interval": interval});
        assert_eq!(seller.add_plan(plan).await.is(201)["billingCycle"], cycle);
    }
}

#[tokio::test]
async fn requires_payment_is_derived_whatever_is_sent() {
    let seller = Seller::open().await;
    let free_hybrid = |fields| merged(json!({"type": "hybrid", "limit": 5}), fields);
    let tier = json!({"name": "All", "minUsage": 0, "creditsPerUnit": 1});
    for (plan, expected) in [
        (monthly(0, json!({"freeUnits": 5})), false),
        (one_time(0, json!({})), false),
        (json!({"type": "usage-based", "limit": 5}), false),
        (monthly(50, json!({})), true),
        (monthly(0, json!({"setupFee": 50})), true),
        (monthly(0, json!({"pricingTiers": [{"name": "Pro", "price": 50}]})), true),
        (pre_paid(1, json!({})), true),
        (free_hybrid(json!({"overagePolicy": {"overageRate": 1}})), true),
        (free_hybrid(json!({"usageTiers": [tier]})), true),
    ] {
        let sent = merged(plan, json!({"requiresPayment": !expected}));
        let plan = seller.add_plan(sent.clone()).await.is(201);
        assert_eq!(plan["requiresPayment"], expected, "{sent}");
    }
    let plan = seller.monthly(0).await;
    assert_eq!(seller.edit_plan(&plan, json!({"price": 900})).await.ok()["requiresPayment"], true);
}

#[tokio::test]
async fn a_put_changes_only_what_it_names() {
    let seller = Seller::open().await;
    let before = seller.add_plan(examples::hybrid_example()).await.is(201);
    let plan = before["reference"].text();
    seller.go_to("2027-04-02").await;

    let after = seller.edit_plan(&plan, json!({"type": "hybrid", "freeUnits": 7})).await.ok();
    assert_eq!(after, merged(before, json!({"freeUnits": 7, "updatedAt": at("2027-04-02")})));
    seller.edit_plan(&plan, json!({"type": "recurring"})).await.names("type");
    seller.edit_plan(&plan, json!({"name": "Half", "basePrice": 49})).await.names("basePrice");
    assert_eq!(seller.get(&seller.plan_path(&plan)).await.ok(), after);
}

#[tokio::test]
async fn a_plan_is_reached_only_through_its_product() {
    let seller = Seller::open().await;
    let (plan, other) = (seller.monthly(900).await, Seller::of(&seller).await);
    other.get(&other.plan_path(&plan)).await.fails(404);
    other.edit_plan(&plan, json!({"price": 100})).await.fails(404);
    other.delete(&other.plan_path(&plan)).await.fails(404);
    assert_eq!(other.plans().await, json!([]));

    let pat = other.customer().await;
    pat.buy_with(&plan, json!({"card": card::PAYS})).await.fails(404);
    assert_eq!(pat.activate(&plan).await["status"], "invalid");
    seller.plans().await.has(json!([{"reference": plan, "price": 900}]));
}

async fn defaults(seller: &Seller) -> Vec<String> {
    let plans = seller.plans().await;
    let marked = plans.items().iter().filter(|plan| plan["default"] == true);
    marked.map(|plan| plan["reference"].text()).collect()
}

#[tokio::test]
async fn a_new_default_plan_replaces_the_old_one_in_its_product_alone() {
    let seller = Seller::open().await;
    let other = Seller::of(&seller).await;
    let default = || monthly(0, json!({"default": true}));
    let (first, theirs) = (seller.plan(default()).await, other.plan(default()).await);
    let second = seller.plan(default()).await;
    assert_eq!(defaults(&seller).await, [second]);
    seller.edit_plan(&first, json!({"default": true})).await.ok();
    assert_eq!(defaults(&seller).await, [first]);
    assert_eq!(defaults(&other).await, [theirs]);
}

#[tokio::test]
async fn defaults_set_at_once_leave_one() {
    let seller = Seller::open().await;
    let plans = join_all((0..10).map(|_| seller.plan(monthly(0, json!({"default": true}))))).await;
    assert_eq!(defaults(&seller).await.len(), 1);
    let promote = async |plan| seller.edit_plan(plan, json!({"default": true})).await.ok();
    join_all(plans.iter().map(String::as_str).map(promote)).await;
    assert_eq!(defaults(&seller).await.len(), 1);
}

#[tokio::test]
async fn editing_a_plan_changes_nothing_for_its_purchases() {
    let seller = Seller::open().await;
    let plan = seller.plan(hybrid(1000, 100, json!({"features": {"sso": true}}))).await;
    let pat = seller.buyer(&plan).await;
    let snapshot = pat.purchase().await["planSnapshot"].clone();
    snapshot.has(json!({
        "reference": plan, "price": 1000, "currency": "USD", "planType": "hybrid",
        "billingCycle": "monthly", "limit": 100, "freeUnits": 0, "creditsPerUnit": 100,
    }));

    let edits = json!({
        "basePrice": 9000, "limit": 1, "creditsPerUnit": 9000, "billingCycle": "weekly",
        "features": {"sso": false}, "overagePolicy": {"allowOverage": false}, "accessExpiryDays": 7,
    });
    seller.edit_plan(&plan, edits).await.ok();
    pat.uses(150).await;
    pat.check(json!({})).await.has(json!({"withinLimits": true, "features": {"sso": true}}));
    assert_eq!(seller.buyer(&plan).await.paid().await, ["90.00"]);

    seller.go_to("2027-06-01").await;
    assert_eq!(pat.paid().await, ["10.00", "10.50", "10.00"]);
    assert_eq!(pat.purchase().await["planSnapshot"], snapshot);
}

#[tokio::test]
async fn a_withdrawn_plan_cannot_be_bought_and_serves_its_purchases() {
    for withdrawal in ["inactive", "archived", "plan deleted", "product deleted"] {
        let seller = Seller::open().await;
        let plan = seller.plan(monthly(1000, json!({"limit": 10}))).await;
        let (pat, sam) = (seller.buyer(&plan).await, seller.customer().await);
        let before = pat.profile().await["purchases"].clone();
        let opened_before = sam.session(&plan).await;
        let withdraw = match withdrawal {
            "plan deleted" => seller.delete(&seller.plan_path(&plan)),
            "product deleted" => seller.delete(&seller.product_path()),
            status => seller.edit_plan(&plan, json!({"status": status})),
        };
        withdraw.await.ok();

        let refused = sam.buy_with(&plan, json!({"card": card::PAYS})).await;
        assert!(matches!(refused.status, 404 | 409), "{withdrawal}: {refused:?}");
        seller.complete(&opened_before, json!({"card": card::PAYS})).await.error(409);
        assert_eq!(sam.activate(&plan).await["status"], "invalid", "{withdrawal}");
        assert!(sam.has_no_charge().await, "{withdrawal}");

        assert_eq!(pat.profile().await["purchases"], before, "{withdrawal}");
        pat.uses(4).await;
        assert_eq!(pat.remaining().await, 6, "{withdrawal}");
        seller.go_to("2027-05-01").await;
        assert_eq!(pat.paid().await, ["10.00", "10.00"], "{withdrawal}");
    }
}

#[tokio::test]
async fn a_hidden_plan_is_sold_only_where_the_merchant_names_it() {
    let seller = Seller::open().await;
    let public = seller.monthly(2000).await;
    let hidden = seller.plan(monthly(500, json!({"hidden": true}))).await;
    seller.plan(monthly(700, json!({"status": "archived"}))).await;
    let pat = seller.customer().await;
    assert_eq!(pat.check(json!({})).await["plans"].each("reference"), [public]);

    let open = pat.send("checkout-sessions", json!({})).await.is(201)["sessionId"].text();
    let picked = seller.complete(&open, json!({"plan_ref": hidden, "card": card::PAYS})).await;
    assert!(matches!(picked.status, 404 | 409), "{picked:?}");
    pat.buy_with(&hidden, json!({"card": card::PAYS})).await.ok();
    assert_eq!(pat.paid().await, ["5.00"]);
}

#[tokio::test]
async fn deleted_records_answer_404() {
    let seller = Seller::open().await;
    let (plan, kept) = (seller.monthly(900).await, seller.monthly(1900).await);
    assert_eq!(seller.delete(&seller.plan_path(&plan)).await.ok()["success"], true);
    seller.get(&seller.plan_path(&plan)).await.fails(404);
    seller.delete(&seller.plan_path(&plan)).await.fails(404);
    assert_eq!(seller.plans().await.each("reference"), [kept.as_str()]);

    let deleted = seller.delete(&seller.product_path()).await.ok();
    deleted.has(json!({"success": true, "action": "deleted"}));
    seller.get(&seller.product_path()).await.fails(404);
    seller.get(&seller.plan_path(&kept)).await.fails(404);
    seller.add_plan(monthly(900, json!({}))).await.fails(404);
    seller.get("/v1/sdk/products").await.ok().has(json!({"products": [], "total": 0}));
}

#[tokio::test]
async fn a_clone_has_the_same_plans_under_new_references_and_no_sales() {
    let seller = Seller::open().await;
    let terms = one_time(900, json!({"default": true, "availability": {"maxQuantity": 1}}));
    let plan = seller.plan(terms.clone()).await;
    seller.buyer(&plan).await;

    let path = format!("{}/clone", seller.product_path());
    let clone = seller.post(&path, json!({"name": "Atlas"})).await.is(201);
    clone.has(json!({"name": "Atlas", "plans": [terms]}));
    assert_ne!(clone["reference"], seller.product);
    assert_ne!(clone["plans"][0]["reference"], plan);
    let clone = Seller { product: clone["reference"].text(), ..seller };
    clone.buyer(&clone.plans().await[0]["reference"].text()).await;
}

#[tokio::test]
async fn products_and_plans_are_listed_by_page_and_by_search() {
    let seller = Seller::open().await;
    for (name, description) in [("Weather", "100% forecasts"), ("Tides", "Sea weather")] {
        let product = json!({"name": name, "description": description});
        seller.post("/v1/sdk/products", product).await.is(201);
    }
    let names = async |query: &str| {
        let page = seller.get(&format!("/v1/sdk/products?{query}")).await.ok();
        (page["products"].each("name").join(" "), page["total"].as_u64().expect("a total"))
    };
    assert_eq!(names("limit=2").await, ("Tides Weather".into(), 3));
    assert_eq!(names("limit=2&offset=2").await, ("Maps".into(), 3));
    assert_eq!(names("limit=0").await, ("Tides".into(), 3));
    assert_eq!(names("search=WEATHER").await, ("Tides Weather".into(), 2));
    assert_eq!(names("search=%25").await, ("Weather".into(), 1));
    assert_eq!(names("isMcpPay=true").await, (String::new(), 0));
    assert_eq!(names("status=inactive").await, (String::new(), 0));

    join_all([100, 200, 300].map(|price| seller.monthly(price))).await;
    let all = seller.plans().await;
    let page = seller.get(&format!("{}/plans?limit=1&offset=1", seller.product_path())).await;
    page.ok().has(json!({"plans": [all[1]], "total": 3, "limit": 1, "offset": 1}));
}
