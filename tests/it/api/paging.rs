//! Lists neither skip nor repeat.

use crate::support::*;

#[tokio::test]
async fn pages_of_any_size_give_each_of_250_simultaneous_requests_once() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let requests: Value =
        (0..250).map(|_| pat.request("dollars", json!({"cost": "0.01"}))).collect();
    shop.post("/v1/requests/batch", json!({"requests": requests})).await.ok();
    let mut newest_first = requests.each("request_id");
    newest_first.reverse();

    for limit in [1, 7, 100] {
        assert_eq!(shop.list_by("/v1/requests", limit).await.each("request_id"), newest_first);
    }
    let hers = shop.list_by(&format!("/v1/requests?customer_id={}", pat.id), 7).await;
    assert_eq!(hers.each("request_id"), newest_first);
    let ledger = shop.list_by(&format!("{}/ledger", pat.path), 7).await;
    assert_eq!(Value::from(&ledger.items()[..250]).each("request_id"), newest_first);
}

#[tokio::test]
async fn every_list_is_newest_first_in_pages() {
    let shop = Shop::open().await;
    let mut made = Vec::new();
    for i in 0..5 {
        let plan = shop.plan("5", json!({"credit_bundles": [bundle("1", "1")]})).await;
        let pat = shop.subscriber(&plan).await;
        let key = shop.post("/v1/secret_keys", json!({"name": "spare"})).await.ok();
        made.push(json!({
            "meter_id": shop.meter(&format!("m{i}"), "fixed", "requests", &[("0", "1")]).await,
            "plan_id": plan.id,
            "credit_bundle_id": plan.bundles[0],
            "customer_id": pat.id,
            "subscription_id": pat.subscription().await["subscription_id"],
            "charge_id": pat.last_charge().await["charge_id"],
            "request_id": pat.spend("1").await.ok()["request_id"],
            "secret_key_id": key["secret_key_id"],
        }));
    }
    let newest_first: Value = made.into_iter().rev().collect();
    for field in newest_first[0].as_object().unwrap().keys() {
        let list = shop.list_by(&format!("/v1/{}", field.replace("_id", "s")), 2).await;
        assert_eq!(list.each(field)[..5], newest_first.each(field), "{field}");
    }
}

#[tokio::test]
async fn a_page_has_ten_items_unless_asked_and_the_last_has_no_cursor() {
    let shop = Shop::open().await;
    join_all((0..20).map(|_| shop.customer())).await;
    let first = shop.get("/v1/customers").await.ok();
    assert_eq!((first["data"].items().len(), &first["has_more"]), (10, &json!(true)));
    let last = shop.get("/v1/customers").query("cursor", &first["next_cursor"].text()).await.ok();
    assert_eq!((last["data"].items().len(), &last["has_more"]), (10, &json!(false)));
    assert_eq!(last.get("next_cursor"), None);
}

#[tokio::test]
async fn writes_between_pages_disturb_nothing() {
    let shop = Shop::open().await;
    join_all((0..9).map(|_| shop.customer())).await;
    let all = shop.list("/v1/customers").await.each("customer_id");
    let first = shop.get("/v1/customers?limit=4").await.ok();

    shop.customer().await;
    shop.delete(&format!("/v1/customers/{}", all[3])).await.ok(); // the one that the cursor follows
    shop.patch(&format!("/v1/customers/{}", all[6]), json!({"name": "Pat"})).await.ok();
    let rest = shop.get("/v1/customers").query("cursor", &first["next_cursor"].text()).await.ok();
    assert_eq!(rest["data"].each("customer_id"), all[4..]);
}

#[tokio::test]
async fn a_bad_limit_or_cursor_is_named() {
    let shop = Shop::open().await;
    let ledger = format!("{}/ledger", shop.customer().await.path);
    for list in ["/v1/plans", "/v1/customers", "/v1/requests", "/v1/charges", &ledger] {
        for limit in ["0", "101", "-1", "1.5", "ten", "99999999999999999999"] {
            shop.get(list).query("limit", limit).await.invalid("limit");
        }
        shop.get(list).query("cursor", "not a cursor").await.invalid("cursor");
    }
}
