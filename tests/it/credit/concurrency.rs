//! Calls that arrive at once have the results of calls that arrive in turn.

use crate::support::*;

async fn at_once(calls: impl IntoIterator<Item = Call>) -> Vec<Reply> {
    join_all(calls.into_iter().map(Call::into_future)).await
}

/// Asserts how many answers had each status, and that there were no others.
#[track_caller]
fn tally(replies: &[Reply], expected: &[(u16, usize)]) {
    let strange = replies.iter().find(|reply| expected.iter().all(|(s, _)| *s != reply.status));
    assert!(strange.is_none(), "{strange:?}");
    for &(status, count) in expected {
        assert_eq!(replies.iter().filter(|r| r.status == status).count(), count, "of {status}");
    }
}

async fn blocked_at(shop: &Shop, credit: &str) -> Customer {
    shop.subscriber(&shop.plan(credit, json!({"overage": "block"})).await).await
}

#[tokio::test]
async fn a_block_plan_admits_exactly_what_its_credit_covers() {
    let shop = Shop::open().await;
    for (requests, credit) in [(50, 10), (200, 50)] {
        let pat = blocked_at(&shop, &credit.to_string()).await;
        let replies = at_once((0..requests).map(|_| pat.spend("1.00"))).await;
        tally(&replies, &[(200, credit), (402, requests - credit)]);
        assert_eq!(pat.balances().await, ["0", "0", "0"]);
        assert_eq!(pat.entries().await.len(), 1 + credit);
    }
}

#[tokio::test]
async fn copies_of_one_request_debit_once() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let replies = at_once((0..50).map(|_| pat.spend_with("2", json!({"request_id": "r1"})))).await;
    tally(&replies, &[(200, 50)]);
    assert!(replies.iter().all(|reply| reply.body == replies[0].body));
    assert_eq!(pat.balances().await, ["23", "0", "0"]);
}

#[tokio::test]
async fn one_request_id_sent_for_many_customers_debits_one_of_them() {
    let shop = Shop::open().await;
    let plan = shop.monthly("25").await;
    let customers = join_all((0..12).map(|_| shop.subscriber(&plan))).await;
    let replies =
        at_once(customers.iter().map(|c| c.spend_with("2", json!({"request_id": "r"})))).await;
    tally(&replies, &[(200, 1), (409, 11)]);
    for (customer, reply) in customers.iter().zip(replies) {
        assert_eq!(customer.balances().await[0], if reply.status == 200 { "23" } else { "25" });
    }
}

#[tokio::test]
async fn holds_and_requests_together_never_take_more_than_there_is() {
    let shop = Shop::open().await;
    let pat = blocked_at(&shop, "20").await;
    let replies = at_once((0..30).flat_map(|_| [pat.hold("1"), pat.spend("1")])).await;
    tally(&replies, &[(200, 20), (402, 40)]);
    let credits = &pat.subscription().await["credits"];
    assert_eq!(credits["held"].amount(), credits["total_remaining"].amount());
}

#[tokio::test]
async fn holds_on_two_servers_reserve_exactly_what_there_is() {
    let first = Server::own(&[]).await;
    let second = first.database.serve(&[]).await;
    let pat = blocked_at(&Shop::open_on(&first).await, "20").await;
    let both = [pat.clone(), pat.via(&second)];
    tally(&at_once((0..60).map(|i| both[i % 2].hold("1"))).await, &[(200, 20), (402, 40)]);
    assert_eq!(pat.subscription().await["credits"]["held"].amount(), "20");
}

#[tokio::test]
async fn a_request_that_the_database_refuses_fails_alone() {
    let server = Server::own(&[]).await;
    let shop = Shop::open_on(&server).await;
    let pat = shop.subscriber(&shop.monthly("50").await).await;
    let refuse = "alter table entries add constraint faulty check (request_id <> 'faulty')";
    server.database.execute(refuse).await.unwrap();

    // A batch's requests for one customer are sure to be in one group.
    let request = |id| pat.request("dollars", json!({"request_id": id, "cost": "1"}));
    let requests = ["before", "faulty", "after"].map(request);
    let answer = shop.post("/v1/requests/batch", json!({"requests": requests})).await.ok();
    let completed = json!({"status": "completed"});
    answer["data"].has(json!([completed, {"error": {"status": 500}}, completed]));
    assert_eq!(pat.balances().await, ["48", "0", "0"]);
}

#[tokio::test]
async fn a_bad_request_among_good_ones_fails_alone() {
    let shop = Shop::open().await;
    shop.meter("dear", "fixed", "tokens_1m", &[("0", "999999999999")]).await;
    let pat = shop.subscriber(&shop.monthly("50").await).await;
    pat.spend_with("0", json!({"request_id": "taken"})).await.ok();
    let mixture = |_| {
        [
            pat.spend("1"),
            pat.report("dear", json!({"input_tokens": 1_000_000_000_000_000_u64})),
            pat.report("unknown", json!({})),
            pat.spend_with("1", json!({"request_id": "taken"})),
        ]
    };
    let replies = at_once((0..20).flat_map(mixture)).await;
    tally(&replies, &[(200, 20), (400, 20), (404, 20), (409, 20)]);
    assert_eq!(pat.balances().await, ["30", "0", "0"]);
}

#[tokio::test]
async fn completions_of_one_checkout_charge_once() {
    let shop = Shop::open().await;
    let plan = shop.monthly("25").await;
    let session = json!({
        "checkout_mode": "subscription", "origin_url": "https://shop.example", "plan_id": plan.id,
    });
    let id = shop.post("/v1/checkout_sessions", session).await.ok()["checkout_session_id"].text();
    let replies = at_once((0..8).map(|_| shop.complete(&id, json!({"card": card::PAYS})))).await;
    tally(&replies, &[(200, 8)]);
    assert!(replies.iter().all(|reply| reply.body == replies[0].body));
    assert_eq!(shop.list("/v1/charges").await.each("status"), ["succeeded"]);
    assert_eq!(shop.list("/v1/customers").await.items().len(), 1);
}

#[tokio::test]
async fn two_tabs_make_one_subscription() {
    let shop = Shop::open().await;
    let plan = shop.monthly("25").await;
    for _ in 0..5 {
        let pat = shop.customer().await;
        let tab = || pat.open_checkout("subscription", json!({"plan_id": plan.id}));
        let tabs = [tab().await, tab().await];
        let replies = at_once(tabs.map(|id| shop.complete(&id, json!({"card": card::PAYS})))).await;
        tally(&replies, &[(200, 1), (409, 1)]);
        assert_eq!(pat.statement().await, ["subscription 25.00 succeeded"]);
        assert_eq!(pat.balances().await, ["25", "0", "0"]);
    }
}

#[tokio::test]
async fn refunds_at_once_never_exceed_the_payment() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let path = format!("/v1/charges/{}/refunds", pat.last_charge().await["charge_id"].text());
    let replies = at_once((0..6).map(|_| shop.post(&path, json!({"amount": "10"})))).await;
    tally(&replies, &[(200, 2), (409, 4)]);
    shop.settle().await;
    assert_eq!(pat.last_charge().await["refunded"], "20.00");
}

#[tokio::test]
async fn one_reference_makes_one_customer() {
    let shop = Merchant::new().await;
    let create = |_| shop.post("/v1/customers", json!({"reference_id": "u1"}));
    tally(&at_once((0..10).map(create)).await, &[(200, 10)]);
    assert_eq!(shop.list("/v1/customers").await.items().len(), 1);
}

#[tokio::test]
async fn two_servers_share_one_balance_one_set_of_ids_and_one_configuration() {
    let first = Server::own(&[]).await;
    let second = first.database.serve(&[]).await;
    let shop = Shop::open_on(&first).await;
    let plan = shop.plan("50", json!({"overage": "block"})).await;
    let pat = shop.subscriber(&plan).await;
    let both = [pat.clone(), pat.via(&second)];

    let copy = |i: usize| both[i % 2].spend_with("10", json!({"request_id": "r1"}));
    tally(&at_once((0..50).map(copy)).await, &[(200, 50)]);
    tally(&at_once((0..200).map(|i| both[i % 2].spend("1"))).await, &[(200, 40), (402, 160)]);

    // What one server has just refused, it admits as soon as the other has changed the facts.
    pat.top_up("1").await.ok();
    both[1].spend("1").await.ok();
    both[1].spend("1").await.refused("insufficient_credits");
    shop.patch(&plan.path, json!({"overage": "charge"})).await.ok();
    both[1].spend("1").await.ok();
    shop.go_to("2027-04-01").await;
    assert_eq!(both[1].spend("1").await.ok()["created_at"], at("2027-04-01"));
    assert_eq!(pat.balances().await, ["49", "0", "0"]);
    first.database.verify().await.ok();
}

#[tokio::test]
async fn two_workers_renew_each_subscription_once() {
    let first = Server::own(&[]).await;
    let second = first.database.serve(&[]).await;
    let shop = Shop::open_on(&first).await;
    let plan = shop.plan("25", json!({"rollover_type": "full"})).await;
    for _ in 0..10 {
        join_all((0..10).map(|_| shop.subscriber(&plan))).await;
    }
    let also = shop.via(&second);
    tokio::join!(shop.go_to("2027-04-01"), also.go_to("2027-04-01"));

    let charges = shop.list("/v1/charges").await;
    assert_eq!(charges.each("status"), ["succeeded"; 200]);
    assert_eq!(charges.each("kind").iter().filter(|kind| *kind == "renewal").count(), 100);
    let subscriptions = shop.list("/v1/subscriptions").await;
    let credit = |subscription: &Value| subscription["credits"]["cycle_remaining"].amount();
    assert_eq!(subscriptions.items().iter().map(credit).collect::<Vec<_>>(), ["50"; 100]);
    first.database.verify().await.ok();
}
