use super::path_of;
use crate::support::*;

#[tokio::test]
async fn customers_help_themselves_in_a_browser() {
    node_test("pages/portal.test.js", &Merchant::new().await, &[]).await;
}

async fn portal_of(shop: &Shop, customer: &Customer) -> String {
    path_of(
        &shop.post("/v1/portal_sessions", json!({"customer_id": customer.id})).await.ok()["url"],
    )
}

async fn act(shop: &Shop, portal: &str, action: &str, id: &str) -> u16 {
    shop.call("POST", portal).form(&[("do", action), ("id", id)]).await.status
}

#[tokio::test]
async fn an_amount_is_read_as_it_is_typed() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let (portal, id) =
        (portal_of(&shop, &pat).await, pat.subscription().await["subscription_id"].text());
    let set = |typed| {
        shop.call("POST", &portal).form(&[("do", "auto_top_up"), ("id", &id), ("threshold", typed)])
    };
    set("$2,50").await.is(303);
    assert!(set("1.000").await.text.contains("Threshold could mean two amounts"));
    assert!(set("€2").await.text.contains("Threshold is in USD, but €"));
    assert_eq!(pat.subscription().await["auto_top_up_threshold"], "2.50");
}

#[tokio::test]
async fn a_link_opens_nobody_elses_data() {
    let (shop, other_shop) = (Shop::open().await, Shop::open().await);
    let plan = shop.monthly("25").await;
    let pat = shop.subscriber(&plan).await;
    let portal = portal_of(&shop, &pat).await;
    let receipt = |charge: &Value| format!("{portal}/receipts/{}", charge["charge_id"].text());
    assert_eq!(shop.get(&receipt(&pat.last_charge().await)).await.status, 200);

    let neighbour = shop.subscriber(&plan).await;
    let stranger = other_shop.subscriber(&other_shop.monthly("25").await).await;
    for other in [neighbour, stranger] {
        other.spend("7.77").await.ok();
        let (charge, before) = (other.last_charge().await, other.subscription().await);
        let id = before["subscription_id"].text();
        assert_eq!(shop.get(&receipt(&charge)).await.status, 404);
        assert_eq!(shop.get(&format!("{portal}/cancel?id={id}")).await.status, 404);
        for action in ["cancel", "resume", "auto_top_up"] {
            assert_eq!(act(&shop, &portal, action, &id).await, 404, "{action}");
        }
        assert_eq!(other.subscription().await, before);
        for page in [portal.clone(), format!("{portal}/payments")] {
            let text = shop.get(&page).await.text;
            assert!(!text.contains(&charge["charge_id"].text()) && !text.contains("7.77"));
        }
    }
}

#[tokio::test]
async fn a_link_cancels_nobody_elses_purchase() {
    let shop = Shop::open().await;
    let product =
        shop.post("/v1/sdk/products", json!({"name": "Search"})).await.body["reference"].text();
    let plan = json!({"name": "Free", "type": "recurring", "price": 0});
    let plan = shop.post(&format!("/v1/sdk/products/{product}/plans"), plan).await.body;
    let (pat, neighbour) = (shop.customer().await, shop.customer().await);
    let wish =
        json!({"customerRef": neighbour.id, "productRef": product, "planRef": plan["reference"]});
    let purchase = shop.post("/v1/sdk/activate", wish).await.ok()["purchaseRef"].text();
    assert_eq!(act(&shop, &portal_of(&shop, &pat).await, "cancel", &purchase).await, 404);
    assert!(act(&shop, &portal_of(&shop, &neighbour).await, "cancel", &purchase).await < 400);
}

#[tokio::test]
async fn a_link_stops_working_when_it_is_altered_expired_or_its_customer_is_deleted() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let portal = portal_of(&shop, &pat).await;
    let (head, tail) = portal.split_at(portal.len() - 5);
    let altered = format!("{head}{}{}", if tail.starts_with('A') { 'B' } else { 'A' }, &tail[1..]);
    assert_eq!(shop.get(&altered).await.status, 404);
    assert_eq!(shop.get(&portal.replace("/portal/", "/checkout/")).await.status, 404);

    let customer = basalt::domain::ids::CustomerId::parse(&pat.id).unwrap().0;
    let sql = format!(
        "UPDATE portal_sessions SET expires_at = created_at WHERE customer_id = '{customer}'"
    );
    Server::shared().await.database.execute(&sql).await.unwrap();
    let id = pat.subscription().await["subscription_id"].text();
    assert_eq!(
        (shop.get(&portal).await.status, act(&shop, &portal, "cancel", &id).await),
        (410, 410)
    );

    let fresh = portal_of(&shop, &pat).await;
    assert_eq!(shop.get(&fresh).await.status, 200);
    shop.delete(&pat.path).await.ok();
    assert_eq!(shop.get(&fresh).await.status, 404);
}

#[tokio::test]
async fn a_card_can_be_removed_once_nothing_depends_on_it() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let portal = portal_of(&shop, &pat).await;
    let shows = async |words: &str| shop.get(&portal).await.text.contains(words);
    assert!(shows("cannot be removed while a plan would renew").await);
    assert!(!shows("Remove card").await);
    assert_eq!(act(&shop, &portal, "remove_card", "").await, 409);

    pat.cancel().await.ok();
    assert!(shows("Remove card").await && shows("ending in 4242").await);
    assert!(act(&shop, &portal, "remove_card", "").await < 400);
    assert!(!shows("ending in 4242").await);
}

#[tokio::test]
async fn payments_are_paged_to_the_first() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.plan("1", json!({"billing_interval": "day"})).await).await;
    shop.go_to("2027-04-25").await;
    let portal = portal_of(&shop, &pat).await;
    let first = shop.get(&format!("{portal}/payments")).await.text;
    let older = first.split('"').find(|it| it.contains("?before=")).expect("a link to older ones");
    let second = shop.get(older).await.text;
    assert_eq!([&first, &second].map(|page| page.matches("/receipts/").count()), [50, 6]);
    assert!(second.contains("Mar 1, 2027") && !second.contains("?before="));
}

/// Which of `plans` a portal lists. It must sell those, and none of the others.
async fn offered(shop: &Shop, portal: &str, plans: [&Plan; 2]) -> [bool; 2] {
    let page = shop.get(&format!("{portal}/plans")).await.text;
    for plan in plans {
        let expected = if page.contains(&plan.id) { 303 } else { 404 };
        assert_eq!(act(shop, portal, "plan", &plan.id).await, expected);
    }
    plans.map(|plan| page.contains(&plan.id))
}

#[tokio::test]
async fn no_link_offers_a_plan_until_the_merchant_puts_it_in_the_portal() {
    let shop = Shop::open().await;
    let (paid, free, pat) =
        (shop.monthly("25").await, shop.monthly("0").await, shop.customer().await);
    let session = shop.post("/v1/sdk/customers/customer-sessions", json!({"customerRef": pat.id}));
    let portals = [portal_of(&shop, &pat).await, path_of(&session.await.body["customerUrl"])];
    let path = format!("/v1/plans/{}", paid.id);
    for (change, in_portal) in [
        (json!({}), false),
        (json!({"in_portal": true}), true),
        (json!({"name": "Renamed"}), true),
        (json!({"in_portal": false}), false),
    ] {
        assert_eq!(shop.patch(&path, change).await.ok()["in_portal"], in_portal);
        for portal in &portals {
            assert_eq!(offered(&shop, portal, [&paid, &free]).await, [in_portal, false]);
        }
    }
}

#[tokio::test]
async fn a_link_that_names_plans_offers_those_and_no_others() {
    let shop = Shop::open().await;
    let public = shop.plan("25", json!({"in_portal": true})).await;
    let (private, pat) = (shop.monthly("5").await, shop.customer().await);
    let create =
        |ids| shop.post("/v1/portal_sessions", json!({"customer_id": pat.id, "plan_ids": ids}));
    create(json!(["nonsense"])).await.error(404);
    for (ids, expected) in [(json!([private.id]), [false, true]), (json!([]), [false, false])] {
        let portal = path_of(&create(ids).await.ok()["url"]);
        assert_eq!(offered(&shop, &portal, [&public, &private]).await, expected);
    }
}
