use super::path_of;
use crate::support::stripe::StripeShop;
use crate::support::*;

#[tokio::test]
async fn a_customer_goes_the_whole_way_in_the_sandbox() {
    let shop = Shop::open().await;
    node_test("pages/checkout-journey.test.js", &shop, &[]).await;
}

#[tokio::test]
async fn a_customer_goes_the_whole_way_through_stripe() {
    let shop = StripeShop::open().await;
    node_test("pages/checkout-journey.test.js", &shop, &[("BASALT_PROVIDER", "stripe")]).await;
    let mut paid = shop.account.payments().await;
    paid.sort_unstable();
    // Two journeys, two product plans, three subscriptions that passed 3-D Secure, and a daily plan
    // with two renewals that did.
    let expected = [
        300, 300, 300, 750, 750, 900, 1000, 1000, 2500, 2500, 2500, 2500, 2500, 5900, 10000, 10000,
    ];
    assert_eq!(paid, expected);
}

#[tokio::test]
async fn every_state_shows_in_a_browser() {
    node_test("pages/checkout-states.test.js", &Merchant::new().await, &[]).await;
}

#[tokio::test]
async fn product_plans_are_sold_in_a_browser() {
    node_test("pages/checkout-products.test.js", &Merchant::new().await, &[]).await;
}

/// The path of a page that sells a plan at 25 to `customer`.
async fn page_for(shop: &Shop, customer: &Customer) -> String {
    let plan = shop.monthly("25").await;
    path_of(&customer.checkout("subscription", json!({"plan_id": plan.id})).await.ok()["url"])
}

async fn seal_of(shop: &Shop, path: &str) -> String {
    let page = shop.get(path).await.text;
    let seal = page.split(r#"name="seal" value=""#).nth(1).and_then(|rest| rest.split('"').next());
    seal.expect("a form").to_owned()
}

/// Sends the page's form with a new card and these fields.
async fn send(shop: &Shop, path: &str, fields: &[(&str, &str)]) -> Reply {
    let seal = seal_of(shop, path).await;
    shop.call("POST", path)
        .form(&[&[("method", "new"), ("seal", seal.as_str())], fields].concat())
        .await
}

#[tokio::test]
async fn capitals_in_an_address_make_no_second_customer() {
    let shop = Shop::open().await;
    let made = shop.post("/v1/customers", json!({"email": "Pat@Example.com"})).await.ok();
    let pat = Customer::of(&shop, &made["customer_id"].text());
    let path = page_for(&shop, &pat).await;
    assert!(shop.get(&path).await.text.contains("Pat@Example.com"));
    let reply = send(&shop, &path, &[("email", "pat@example.com"), ("card", card::PAYS)]).await;
    assert_eq!(reply.status, 303);
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
    assert_eq!(shop.list("/v1/customers").await.each("customer_id"), [pat.id]);
}

#[tokio::test]
async fn a_form_sent_many_times_at_once_pays_once() {
    let shop = Shop::open().await;
    let pat = shop.customer().await;
    let path = page_for(&shop, &pat).await;
    let seal = seal_of(&shop, &path).await;
    let form = [("method", "new"), ("seal", seal.as_str()), ("card", card::PAYS)];
    let replies =
        join_all((0..8).map(|_| async { shop.call("POST", &path).form(&form).await })).await;
    assert!(replies.iter().all(|reply| reply.status < 400), "every tab is told that it is paid");
    assert_eq!(pat.charges().await.each("amount"), ["25.00"]);
}

#[tokio::test]
async fn a_card_number_is_never_sent_back_or_logged() {
    let shop = Shop::open().await;
    let path = page_for(&shop, &shop.customer().await).await;
    let reply = send(&shop, &path, &[("card", "5105105105105100")]).await;
    assert_eq!(reply.status, 400);
    assert!(reply.text.contains("Card must be a test card") && !reply.text.contains("5105105"));
    let logs = Server::shared().await.logs();
    assert!(!logs.contains("5105105") && !logs.contains(&path), "a secret was logged");
}

#[tokio::test]
async fn a_page_is_confined_and_its_assets_are_kept() {
    let shop = Shop::open().await;
    let fields = json!({"checkout_mode": "onboarding", "origin_url": "https://shop.example/"});
    let path = path_of(&shop.post("/v1/checkout_sessions", fields).await.ok()["url"]);
    for path in [format!("/embed{path}"), path] {
        let page = shop.get(&path).await;
        let policy = page.header("content-security-policy").unwrap();
        assert!(policy.contains("frame-ancestors https://shop.example;"), "{policy}");
        assert!(policy.contains("script-src 'self';") && !policy.contains("unsafe"), "{policy}");
        assert_eq!(page.header("cache-control"), Some("no-store"));
        let style = page.text.split('"').find(|it| it.starts_with("/assets/kit.css")).unwrap();
        assert!(shop.get(style).await.header("cache-control").unwrap().contains("immutable"));
    }
}

#[tokio::test]
async fn a_live_merchant_takes_no_test_card() {
    let merchant = Server::shared().await.live_merchant().await;
    let fields = json!({"checkout_mode": "onboarding", "origin_url": "https://shop.example"});
    let path = path_of(&merchant.post("/v1/checkout_sessions", fields).await.ok()["url"]);
    let form = [("method", "new"), ("email", "pat@example.com"), ("card", card::PAYS)];
    for reply in [merchant.get(&path).await, merchant.call("POST", &path).form(&form).await] {
        assert_eq!(reply.status, 409);
        assert!(reply.text.contains("Payments are not set up yet") && !reply.text.contains("Test"));
    }
}
