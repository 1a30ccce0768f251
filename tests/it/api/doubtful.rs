//! Doubtful calls: warned of and counted, or refused if the caller asks for that.

use crate::pages::dashboard::{DashboardClient, between};
use crate::products::{ProductReply, Seller, monthly};
use crate::support::*;

fn strict(call: Call) -> Call {
    call.header("Basalt-Strict", "true")
}

#[track_caller]
fn ignores(reply: &Reply, fields: &str) {
    assert!(reply.status < 300, "{reply:?}");
    assert_eq!(reply.header("basalt-ignored-fields"), Some(fields), "{reply:?}");
}

#[tokio::test]
async fn unknown_fields_are_named_by_their_paths_and_a_strict_call_records_nothing() {
    let shop = Shop::open().await;
    let bundles = [bundle("5", "5"), merged(bundle("9", "9"), json!({"colour": "red"}))];
    let plan = json!({
        "name": "Pro", "period_amount": "9", "billing_interval": "month", "rollover": "full",
        "credit_bundles": bundles,
    });
    strict(shop.post("/v1/plans", plan.clone())).await.invalid("credit_bundles.1.colour");
    strict(shop.post("/v1/plans", plan.clone()))
        .header("Idempotency-Key", "k")
        .await
        .invalid("rollover");
    assert_eq!(shop.list("/v1/plans").await, json!([]));

    let reply = shop.post("/v1/plans", plan).header("Basalt-Strict", "false").await;
    ignores(&reply, "rollover,credit_bundles.1.colour");
    let warning = "rollover is not a known field; credit_bundles.1.colour is not a known field";
    assert_eq!(reply.header("basalt-warning"), Some(warning));
}

#[tokio::test]
async fn every_route_warns_of_an_unknown_query_field_and_refuses_it_if_strict() {
    let shop = Shop::open().await;
    let document = shop.get("/openapi.json").await.ok();
    let paths = document["paths"].as_object().unwrap();
    let mut tried = 0;
    for (path, item) in paths.iter().filter(|(path, _)| path.starts_with("/v1/")) {
        let steps = path.split('/').map(|step| if step.starts_with('{') { "x" } else { step });
        let path = steps.collect::<Vec<_>>().join("/");
        for method in item.as_object().unwrap().keys().map(|method| method.to_uppercase()) {
            for path in [path.clone(), path.replace("/v1/sdk/", "/sdk/")] {
                let call = || shop.call(&method, &path).query("bogus", "1");
                let refused = strict(call()).await;
                assert!(refused.status == 400 && refused.text.contains("bogus"), "{refused:?}");
                assert_eq!(call().await.header("basalt-ignored-fields"), Some("bogus"), "{path}");
                tried += 1;
            }
        }
    }
    assert!(tried > 200, "only {tried} calls were made");
}

#[tokio::test]
async fn the_fields_that_a_route_declares_are_not_doubtful() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let list = shop.get("/v1/requests").query("customer_id", &pat.id).query("limit", "5");
    let reply = strict(list).await;
    assert_eq!((reply.status, reply.header("basalt-warning")), (200, None));

    // The vendor's SDKs add these by themselves.
    let seller = Seller::open().await;
    let plan = monthly(0, json!({"productRef": seller.product, "default": true}));
    strict(seller.add_plan(plan)).await.is(201);
    let sam = seller.customer().await;
    for route in ["limits", "usages"] {
        strict(sam.send(route, json!({"meterName": "requests"}))).await.ok();
    }
    let plans = json!([{"key": "pro", "name": "Pro", "price": 1900}]);
    let mcp = json!({"name": "Docs", "originUrl": "https://mcp.example", "plans": plans});
    strict(seller.post("/v1/sdk/products/mcp/bootstrap", mcp)).await.is(201);
}

#[tokio::test]
async fn a_body_on_a_route_that_takes_none_is_doubtful() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let path = pat.subscription_path().await;
    let cancel = || shop.delete(&path).json(&json!({"immediate": true}));
    strict(cancel()).await.invalid("immediate");
    assert_eq!(pat.subscription().await["pending_change"], Value::Null);
    ignores(&cancel().await, "immediate");

    let resume = || shop.call("POST", &format!("{path}/resume"));
    strict(resume().json(&json!({}))).await.ok();
    let reply = resume().bytes("now=1").await;
    assert_eq!(reply.header("basalt-warning"), Some("The body is not read on this route"));
}

#[tokio::test]
async fn a_bad_key_is_refused_first_and_a_bad_header_is_named() {
    let shop = Shop::open().await;
    strict(shop.with_key("aks_test_no").get("/v1/plans?bogus=1")).await.error(401);
    shop.get("/v1/plans").header("Basalt-Strict", "maybe").await.invalid("Basalt-Strict");
    let admin = Server::shared().await.admin();
    strict(admin.post("/admin/merchants", json!({"name": "A", "mode": "live", "mood": "good"})))
        .await
        .invalid("mood");
}

#[tokio::test]
async fn the_headers_stay_short_and_plain_whatever_the_fields_are_called() {
    let shop = Shop::open().await;
    let odd = json!({"a,b": 1, "línea\r\nSet-Cookie: x": 2});
    ignores(&shop.post("/v1/customers", odd).await, "a%2Cb,l%C3%ADnea%0D%0ASet-Cookie:%20x");
    let many: Value = (0..5_000).map(|n| (format!("{n:0>300}"), json!(n))).take(3_000).collect();
    let reply = shop.post("/v1/customers", many).await;
    let size: usize = reply.headers.values().map(|value| value.len()).sum();
    assert!(reply.status == 200 && (1_000..2_500).contains(&size), "{size}: {reply:?}");
    shop.get("/v1/plans?%00=1").await.ok();
    assert!(DashboardClient::of(&shop).await.page("").await.contains("3 doubtful calls"));
}

#[tokio::test]
async fn in_a_batch_each_item_has_its_own_warning_or_refusal() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let batch = || {
        let fields = [json!({"cost": "1"}), json!({"cost": "2", "model": "small"})];
        shop.post(
            "/v1/requests/batch",
            json!({"requests": fields.map(|it| pat.request("dollars", it))}),
        )
    };
    let reply = batch().await;
    ignores(&reply, "requests.1.model");
    let items = &reply.ok()["data"];
    assert_eq!(items[0].get("warning"), None);
    assert_eq!(items[1]["warning"], "model is not a known field");

    let refusal = json!({"error": {"status": 400, "issues": [{"path": ["model"]}]}});
    strict(batch()).await.ok()["data"].has(json!([{"status": "completed"}, refusal]));
    assert_eq!(pat.balances().await, ["21", "0", "0"]);
}

#[tokio::test]
async fn the_dashboard_counts_the_doubtful_calls_that_were_carried_out_on_any_server() {
    let database = Database::new().await;
    let (one, other) = (database.serve(&[]).await, database.serve(&[]).await);
    let (shop, neighbour) = (Shop::open_on(&one).await, Shop::open_on(&one).await);
    let dashboard = DashboardClient::of(&shop).await;
    assert!(!dashboard.page("").await.contains("doubtful"));

    let customer = json!({"<b>nmae</b>": "Pat"});
    shop.post("/v1/customers", customer.clone()).await.ok();
    shop.via(&other).post("/v1/customers", customer.clone()).await.ok();
    strict(shop.post("/v1/customers", customer)).await.error(400);
    eventually("both are counted", async || dashboard.page("").await.contains("2 doubtful calls"))
        .await;
    let page = dashboard.page("").await;
    let cause = "<code>POST /v1/customers</code>: &lt;b&gt;nmae&lt;/b&gt; is not a known field";
    assert_eq!(between(&page, "<li>2 calls to ", "</li>"), cause);
    assert!(!DashboardClient::of(&neighbour).await.page("").await.contains("doubtful"));
}

#[tokio::test]
async fn a_plan_whose_only_price_is_in_options_is_refused_on_every_route() {
    let seller = Seller::open().await;
    let options = json!({"name": "Pro", "options": [{"kind": "charge", "amountMinor": 1900}]});
    seller.add_plan(options.clone()).await.names("options");
    seller.add_plan(merged(options.clone(), json!({"price": 0}))).await.names("options");
    let free = seller.monthly(0).await;
    seller.edit_plan(&free, options.clone()).await.names("options");
    let keyed = merged(options.clone(), json!({"key": "pro"}));
    let mcp = json!({"originUrl": "https://mcp.example", "plans": [keyed]});
    seller.post("/v1/sdk/products/mcp/bootstrap", mcp).await.names("plans.0.options");
    assert_eq!(seller.plans().await.items().len(), 1);

    ignores(&seller.add_plan(merged(options, json!({"price": 1900}))).await, "options");
}
