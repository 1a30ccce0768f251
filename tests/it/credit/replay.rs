//! A `request_id` counts once, for ever.

use crate::support::*;

#[tokio::test]
async fn a_repeated_request_gets_the_first_answer_and_changes_nothing() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let request = pat.request("dollars", json!({"cost": "2", "metadata": {"try": "first"}}));
    let first = shop.post("/v1/requests", request.clone()).await.ok();
    pat.spend("1").await.ok();

    let respelt = merged(request.clone(), json!({"cost": 2.0, "metadata": {"try": "second"}}));
    assert_eq!(shop.post("/v1/requests", respelt).await.ok(), first);
    assert_eq!(pat.balances().await, ["22", "0", "0"]);
    shop.go_to("2028-06-01").await;
    assert_eq!(shop.post("/v1/requests", request).await.ok(), first);
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
}

#[tokio::test]
async fn it_gets_the_first_answer_even_when_its_customer_and_meter_are_gone() {
    let shop = Shop::open().await;
    shop.post("/v1/customers", json!({"reference_id": "u1"})).await.ok();
    let pat = Customer::of(&shop, "u1");
    pat.subscribe_with(&shop.monthly("25").await, card::PAYS).await.ok();
    let request = pat.request("dollars", json!({"cost": "2"}));
    let first = shop.post("/v1/requests", request.clone()).await.ok();
    let by_id = merged(request.clone(), json!({"customer_id": first["customer_id"]}));
    let repeat = async || {
        for body in [&request, &by_id] {
            assert_eq!(shop.post("/v1/requests", body.clone()).await.ok(), first);
        }
    };

    repeat().await;
    pat.cancel_now().await.ok();
    repeat().await;
    shop.delete(&format!("/v1/meters/{}", shop.meter_id)).await.ok();
    repeat().await;
    shop.delete(&pat.path).await.ok();
    repeat().await;
}

#[tokio::test]
async fn the_same_id_with_another_customer_meter_quantity_or_cost_is_409() {
    let shop = Shop::open().await;
    shop.meter("other", "percentage", "requests", &[("0", "100")]).await;
    let plan = shop.monthly("25").await;
    let (pat, sam) = (shop.subscriber(&plan).await, shop.subscriber(&plan).await);
    let request = pat.request("dollars", json!({"cost": "2", "input_tokens": 7}));
    shop.post("/v1/requests", request.clone()).await.ok();
    for change in [
        json!({"customer_id": sam.id}),
        json!({"meter_slug": "other"}),
        json!({"input_tokens": 8}),
        json!({"cost": "3"}),
    ] {
        shop.post("/v1/requests", merged(request.clone(), change)).await.error(409);
    }
    assert_eq!(pat.balances().await, ["23", "0", "0"]);
    assert_eq!(sam.balances().await, ["25", "0", "0"]);
}

#[tokio::test]
async fn a_refusal_is_not_remembered() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.plan("5", json!({"overage": "block"})).await).await;
    let send = || pat.spend_with("6", json!({"request_id": "r1"}));
    send().await.refused("insufficient_credits");
    shop.get("/v1/requests/r1").await.error(404);
    pat.top_up("1").await.ok();
    send().await.ok();
    assert_eq!(pat.balances().await, ["0", "0", "0"]);
}
