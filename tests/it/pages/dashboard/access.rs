//! Who gets in, and what another merchant or another site can do.

use super::{DashboardClient, between, once, purchase};
use crate::support::*;

async fn is_signed_in(dashboard: &DashboardClient) -> bool {
    let reply = dashboard.get("/customers").await;
    if reply.status == 303 {
        assert_eq!(
            reply.header("location"),
            Some("/dashboard/sign-in?next=%2Fdashboard%2Fcustomers")
        );
    }
    reply.status == 200
}

#[tokio::test]
async fn a_key_is_exchanged_for_a_cookie_that_scripts_cannot_read() {
    let merchant = Merchant::new().await;
    let sign_in = |key, next| {
        merchant.call("POST", "/dashboard/sign-in").form(&[("key", key), ("next", next)])
    };
    let reply = sign_in(&merchant.key, "/dashboard/keys").await;
    let cookie = reply.header("set-cookie").unwrap();
    assert!(cookie.contains("; HttpOnly") && cookie.contains("; SameSite=Lax"), "{cookie}");
    assert!(!cookie.contains(&merchant.key[35..]), "the cookie holds the key");
    assert_eq!(reply.header("location"), Some("/dashboard/keys"));
    let elsewhere = sign_in(&merchant.key, "//shop.example/dashboard").await;
    assert_eq!(elsewhere.header("location"), Some("/dashboard"));

    let refused = sign_in(&merchant.key[..merchant.key.len() - 1], "").await;
    assert_eq!((refused.status, refused.header("set-cookie")), (401, None));
    assert!(refused.text.contains("That secret key is not valid"));
    // The API's bearer token opens no page.
    merchant.get("/dashboard/exports/ledger.csv").await.is(303);
}

#[tokio::test]
async fn a_revoked_key_ends_its_own_cookie_and_no_other() {
    let merchant = Merchant::new().await;
    let first = DashboardClient::of(&merchant).await;
    let page = first.submit("/keys", &[("name", "Laptop")]).await;
    let second = DashboardClient::sign_in(&merchant, between(&page, "data-copy=\"", "\"")).await;
    assert!(!first.page("/keys").await.contains("data-copy"), "the key is shown again");

    let newest = between(&page, "action=\"/dashboard/keys/", "/revoke");
    first.submit(&format!("/keys/{newest}/revoke"), &[]).await;
    assert!(!is_signed_in(&second).await);
    let late = second.post("/customers/new", &[("name", "Too late")]).await;
    assert_eq!(late.header("location"), Some("/dashboard/sign-in"));
    assert!(is_signed_in(&first).await);
    assert_eq!(merchant.list("/v1/customers").await, json!([]));
}

#[tokio::test]
async fn suspension_signing_out_and_age_each_end_a_cookie() {
    let server = Server::own(&[]).await;
    let merchant = server.merchant().await;
    let (leaving, staying) =
        (DashboardClient::of(&merchant).await, DashboardClient::of(&merchant).await);
    leaving.post("/sign-out", &[]).await.is(303);
    assert!(!is_signed_in(&leaving).await && is_signed_in(&staying).await);

    let suspend = |it: bool| {
        server.admin().patch(&format!("/admin/merchants/{}", merchant.id), json!({"suspended": it}))
    };
    suspend(true).await.ok();
    assert!(!is_signed_in(&staying).await);
    suspend(false).await.ok();

    let old = DashboardClient::of(&merchant).await;
    server.database.execute("UPDATE dashboard_sessions SET expires_at = now()").await.unwrap();
    assert!(!is_signed_in(&old).await);
}

#[tokio::test]
async fn forms_from_another_site_are_refused() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let (dashboard, other) = (DashboardClient::of(&shop).await, DashboardClient::of(&shop).await);
    let path = format!("/customers/{}/adjust", pat.id);
    let fields = [("balance", "bundle"), ("amount", "5"), ("reason", "Goodwill")];
    let key = once();

    dashboard.post_bare(&path, &[&fields[..], &[("once", &key)]].concat()).await.is(403);
    let borrowed = [("once", key.as_str()), ("token", &other.token)];
    dashboard.post_bare(&path, &[&fields[..], &borrowed].concat()).await.is(403);
    let signs = [
        ("origin", "https://shop.example"),
        ("origin", "null"),
        ("sec-fetch-site", "cross-site"),
        ("sec-fetch-site", "same-site"),
    ];
    for (name, value) in signs {
        dashboard.post(&path, &fields).header(name, value).await.is(403);
        let sign_in = shop.call("POST", "/dashboard/sign-in").form(&[("key", &shop.key)]);
        sign_in.header(name, value).await.is(403);
    }
    assert_eq!(pat.balances().await, ["25", "0", "0"]);

    dashboard.post(&path, &fields).header("origin", &shop.url()).await.is(303);
    assert_eq!(pat.balances().await, ["25", "5", "0"]);
}

fn assert_every_route_with_an_id_is_among(paths: &[String]) {
    let fits = |route: &str, path: &String| {
        let path = format!("/dashboard{path}");
        let mut steps = route.split('/').zip(path.split('/'));
        route.matches('/').count() == path.matches('/').count()
            && steps.all(|(wanted, step)| wanted == step || wanted.starts_with('{'))
    };
    for route in crate::reliability::walls::page_routes() {
        // A page's secret names its merchant. The portal's tests try other people's receipts.
        let ids = route.replace("{secret}/receipts/{charge}", "").replace("{secret}", "");
        if ids.contains('{') && !ids.contains("{*") {
            assert!(paths.iter().any(|path| fits(&route, path)), "{route} is not tried");
        }
    }
}

#[tokio::test]
async fn another_merchant_gets_404_wherever_there_is_an_id() {
    let shop = Shop::open().await;
    let owner = DashboardClient::of(&shop).await;
    let plan = shop.plan("25", json!({"credit_bundles": [bundle("10", "10")]})).await;
    let customer = shop.subscriber(&plan).await;
    let (pat, charge) = (&customer.id, customer.last_charge().await["charge_id"].text());
    let subscription = customer.subscription().await["subscription_id"].text();
    let item = owner.product("9", "USD").await;
    let bought = purchase(&shop, &customer, &item).await;
    let (product, product_plan) = &item;
    let page = owner.submit("/keys", &[("name", "Second")]).await;
    let key = between(&page, "action=\"/dashboard/keys/", "/revoke");
    let hook = json!({"name": "Mine", "url": format!("{}/nowhere", shop.url())});
    let hook = shop.post("/v1/webhooks", hook).await.ok()["webhook_id"].text();
    shop.customer().await;
    let listed = async || owner.page(&format!("/webhooks/{hook}")).await;
    eventually("a delivery is listed", async || listed().await.contains("/deliveries/")).await;
    let event = between(&listed().await, "/deliveries/", "\"").to_owned();

    let pages = [
        format!("/webhooks/{hook}"),
        format!("/customers/{pat}"),
        format!("/charges?customer={pat}"),
        format!("/exports/transactions.csv?customer={pat}"),
        format!("/exports/charges.csv?customer={pat}"),
        format!("/exports/ledger.csv?customer={pat}"),
        format!("/exports/usage.csv?customer={pat}"),
    ];
    let editors = [
        format!("/webhooks/{hook}/edit"),
        format!("/webhooks/{hook}/deliveries/{event}"),
        format!("/customers/{pat}/edit"),
        format!("/customers/{pat}/adjust"),
        format!("/charges/{charge}"),
        format!("/meters/{}", shop.meter_id),
        format!("/plans/{}", plan.id),
        format!("/products/{product}"),
        format!("/products/{product}/plans/new"),
        format!("/products/{product}/plans/{product_plan}"),
    ];
    let buttons = [
        format!("/webhooks/{hook}/replay"),
        format!("/webhooks/{hook}/secret"),
        format!("/webhooks/{hook}/delete"),
        format!("/customers/{pat}/portal"),
        format!("/charges/{charge}/void"),
        format!("/subscriptions/{subscription}"),
        format!("/purchases/{bought}"),
        format!("/keys/{key}/revoke"),
        format!("/meters/{}/delete", shop.meter_id),
        format!("/plans/{}/delete", plan.id),
        format!("/products/{product}/plans/{product_plan}/delete"),
        format!("/products/{product}/delete"),
    ];
    let fields = [("step", "cancel_now"), ("name", "Mine"), ("amount", "1")];

    assert_every_route_with_an_id_is_among(&[&pages[..], &editors, &buttons].concat());

    let stranger = DashboardClient::of(&Merchant::new().await).await;
    for path in pages.iter().chain(&editors) {
        stranger.get(path).await.is(404);
        owner.get(path).await.is(200);
    }
    for path in editors.iter().chain(&buttons) {
        stranger.post(path, &fields).await.is(404);
    }
    for item in [&plan.id, &plan.bundles[0], product] {
        stranger.post("/links", &[("item", item)]).await.is(404);
    }
    stranger.post("/links", &[("item", "card"), ("customer", pat)]).await.is(404);
    for text in [pat, &charge] {
        assert!(
            stranger.page(&format!("/customers?q={text}")).await.contains("No customer matches")
        );
    }
    for file in ["transactions", "charges", "ledger", "usage"] {
        assert_eq!(stranger.page(&format!("/exports/{file}.csv")).await.lines().count(), 1);
    }
    // Each 404 was for the stranger, and not for a path that does not exist.
    assert_eq!(customer.balances().await, ["25", "0", "0"]);
    for path in editors.iter().chain(&buttons) {
        let reply = owner.post(path, &fields).await;
        assert!([303, 400].contains(&reply.status), "{reply:?}");
    }
}

#[tokio::test]
async fn a_live_merchant_has_no_test_clock() {
    let dashboard = DashboardClient::of(&Server::shared().await.live_merchant().await).await;
    assert!(!dashboard.page("").await.contains("Test clock"));
    dashboard.get("/clock").await.is(403);
    dashboard.post("/clock", &[("now", "2030-01-01T00:00")]).await.is(403);
}
