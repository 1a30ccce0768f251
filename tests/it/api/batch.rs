//! Many requests in one call.

use crate::support::*;

fn send(shop: &Shop, requests: impl Into<Value>) -> Call {
    shop.post("/v1/requests/batch", json!({"requests": requests.into()}))
}

#[tokio::test]
async fn each_item_is_what_the_single_call_would_have_answered_in_order() {
    let shop = Shop::open().await;
    let plan = shop.plan("10", json!({"overage": "block"})).await;
    let (pat, sam) = (shop.subscriber(&plan).await, shop.subscriber(&plan).await);
    let spend = |customer: &Customer, id: &str, cost: &str| {
        customer.request("dollars", json!({"request_id": id, "cost": cost}))
    };
    let requests = vec![
        spend(&pat, "a", "6"),
        spend(&pat, "b", "5"),
        spend(&sam, "c", "5"),
        spend(&pat, "a", "6"),
        spend(&sam, "a", "6"),
        spend(&pat, "d", "lots"),
        json!("not a request"),
        pat.request("unknown", json!({})),
        spend(&pat, "b", "4"),
    ];
    let answers = send(&shop, requests).await.ok();
    let left =
        |credit: &str| json!({"credits": {"total_remaining": format!("{credit}.000000000000")}});
    answers["data"].has(json!([
        left("4"),
        {"error": {"status": 402, "code": "insufficient_credits"}},
        left("5"),
        answers["data"][0],
        {"error": {"status": 409}},
        {"error": {"status": 400, "issues": [{"path": ["cost"]}]}},
        {"error": {"status": 400}},
        {"error": {"status": 404}},
        left("0"),
    ]));
    assert_eq!(shop.get("/v1/requests/c").await.ok(), answers["data"][2]);
    assert_eq!(shop.list("/v1/requests").await.items().len(), 3);
}

#[tokio::test]
async fn an_item_with_a_nul_character_fails_alone() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let noting = |note| pat.request("dollars", json!({"cost": "1", "metadata": {"note": note}}));
    send(&shop, [noting("nul\u{0}"), noting("fine")]).await.ok()["data"].has(json!([
        {"error": {"status": 400, "issues": [{"path": ["metadata", "note"]}]}},
        {"status": "completed"},
    ]));
}

#[tokio::test]
async fn of_two_customers_with_one_request_id_the_earlier_item_wins() {
    let shop = Shop::open().await;
    let plan = shop.monthly("25").await;
    let customers = join_all((0..8).map(|_| shop.subscriber(&plan))).await;
    for (i, first) in customers.iter().enumerate() {
        let fields = json!({"request_id": format!("r{i}"), "cost": "1"});
        let second = &customers[(i + 1) % customers.len()];
        let requests = [first, second].map(|customer| customer.request("dollars", fields.clone()));
        let answers = send(&shop, requests).await.ok();
        answers["data"].has(json!([{"customer_id": first.id}, {"error": {"status": 409}}]));
    }
}

#[tokio::test]
async fn a_batch_has_at_most_a_thousand_requests_and_can_be_sent_again() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let requests: Vec<Value> =
        (0..1001).map(|_| pat.request("dollars", json!({"cost": "0.01"}))).collect();
    send(&shop, &requests[..]).await.invalid("requests");
    shop.post("/v1/requests/batch", json!({})).await.invalid("requests");
    assert_eq!(pat.balances().await, ["25", "0", "0"]);

    let first = send(&shop, &requests[..1000]).await.ok();
    assert!(send(&shop, &requests[..1000]).await.ok() == first, "the answers differ");
    assert_eq!(pat.balances().await, ["15", "0", "0"]);
}

#[tokio::test]
async fn a_batch_opens_one_overage_charge_at_the_request_that_reaches_the_threshold() {
    let shop = Shop::open().await;
    let pat = shop.subscriber_with(&shop.monthly("0").await, card::SLOW).await;
    let requests: Value = (0..7).map(|_| pat.request("dollars", json!({"cost": "4"}))).collect();
    send(&shop, requests).await.ok();
    assert_eq!(pat.statement().await, ["overage 12.00 pending"]);
    assert_eq!(pat.balances().await, ["0", "0", "28"]);
}

/// Gives `u1` to a new customer with 10 of credit, while the server remembers it as a deleted one's.
async fn heir_of_a_reference(shop: &Shop) -> Customer {
    let plan = shop.plan("10", json!({"overage": "block"})).await;
    let (first, heir) = (shop.subscriber(&plan).await, shop.subscriber(&plan).await);
    let path = |customer: &Customer| format!("/v1/customers/{}", customer.id);
    shop.patch(&path(&first), json!({"reference_id": "u1"})).await.ok();
    first.spend_with("0", json!({"customer_id": "u1"})).await.ok();
    first.cancel_now().await.ok();
    shop.delete(&path(&first)).await.ok();
    shop.patch(&path(&heir), json!({"reference_id": "u1"})).await.ok();
    heir
}

#[tokio::test]
async fn an_item_keeps_its_turn_when_its_reference_has_passed_to_another_customer() {
    let shop = Shop::open().await;
    let pat = heir_of_a_reference(&shop).await;
    let requests = [json!({"cost": "8", "customer_id": "u1"}), json!({"cost": "5"})];
    let answers = send(&shop, requests.map(|it| pat.request("dollars", it))).await.ok();
    answers["data"].has(json!([{"customer_id": pat.id}, {"error": {"status": 402}}]));
    assert_eq!(pat.balances().await, ["2", "0", "0"]);
}

#[tokio::test]
async fn a_repeat_is_known_under_a_reference_that_has_passed_to_its_customer() {
    let shop = Shop::open().await;
    let pat = heir_of_a_reference(&shop).await;
    let first = pat.spend_with("8", json!({"request_id": "r1"})).await.ok();
    let again = pat.spend_with("8", json!({"request_id": "r1", "customer_id": "u1"})).await.ok();
    assert_eq!(again, first);
    assert_eq!(pat.balances().await, ["2", "0", "0"]);
}

#[tokio::test]
async fn a_request_id_cannot_be_repeated_under_a_reference_that_has_passed_to_another_customer() {
    let shop = Shop::open().await;
    let plan = shop.monthly("10").await;
    let (pat, sam) = (shop.subscriber(&plan).await, shop.subscriber(&plan).await);
    let path = |customer: &Customer| format!("/v1/customers/{}", customer.id);
    shop.patch(&path(&pat), json!({"reference_id": "u1"})).await.ok();
    pat.spend_with("0", json!({"customer_id": "u1"})).await.ok();
    pat.spend_with("1", json!({"request_id": "r1"})).await.ok();
    pat.cancel_now().await.ok();
    shop.delete(&path(&pat)).await.ok();
    shop.patch(&path(&sam), json!({"reference_id": "u1"})).await.ok();

    sam.spend_with("1", json!({"request_id": "r1", "customer_id": "u1"})).await.error(409);
    assert_eq!(sam.balances().await, ["10", "0", "0"]);
}
