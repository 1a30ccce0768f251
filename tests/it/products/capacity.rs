//! Capacity: `maxActiveUsers` and `availability`.

use super::*;

/// Fifty customers open checkouts, and then all pay at once. Five must get a place.
async fn fifty_buyers_of_five_places(sellers: [&Seller; 2], plan: &str) {
    let seller = sellers[0];
    let buyers = join_all((0..50).map(|_| seller.customer())).await;
    let sessions = join_all(buyers.iter().map(|buyer| buyer.session(plan))).await;
    let pay = sessions.iter().zip(sellers.iter().cycle()).map(|(session, seller)| {
        seller.complete(session, json!({"card": card::PAYS})).into_future()
    });
    let mut statuses: Vec<u16> = join_all(pay).await.iter().map(|reply| reply.status).collect();
    statuses.sort_unstable();
    assert_eq!(statuses, [vec![200; 5], vec![409; 45]].concat());

    seller.settle().await;
    let purchases = seller.get("/v1/sdk/purchases").await.ok();
    assert_eq!(purchases["purchases"].each("status"), ["active"; 5]);
    assert_eq!(seller.list("/v1/charges").await.each("status"), ["succeeded"; 5]);
}

#[tokio::test]
async fn max_active_users_holds_under_concurrent_checkouts_on_two_servers() {
    let database = Database::new().await;
    let (first, second) = (database.serve(&[]).await, database.serve(&[]).await);
    let seller = Seller::open_on(&first).await;
    let elsewhere = Seller { merchant: seller.via(&second), ..seller.clone() };
    let plan = seller.plan(monthly(1900, json!({"maxActiveUsers": 5}))).await;
    fifty_buyers_of_five_places([&seller, &elsewhere], &plan).await;
    database.verify().await.ok();
}

#[tokio::test]
async fn max_quantity_holds_under_concurrent_checkouts() {
    let seller = Seller::open().await;
    let plan = seller.plan(one_time(9900, json!({"availability": {"maxQuantity": 5}}))).await;
    fifty_buyers_of_five_places([&seller, &seller], &plan).await;
    assert_eq!(seller.plans().await[0]["availability"]["currentQuantity"], 5);
}

#[tokio::test]
async fn enrolment_in_a_free_plan_respects_its_places() {
    let seller = Seller::open().await;
    seller.plan(monthly(0, json!({"default": true, "maxActiveUsers": 3}))).await;
    let buyers = join_all((0..20).map(|_| seller.customer())).await;
    let verdicts = join_all(buyers.iter().map(Buyer::allowed)).await;
    assert_eq!(verdicts.iter().filter(|allowed| **allowed).count(), 3);
}

/// A seller whose free default plan has one place, and two customers who have yet to ask for it.
async fn one_free_place() -> (Seller, Buyer, Buyer) {
    let seller = Seller::open().await;
    seller.plan(monthly(0, json!({"default": true, "maxActiveUsers": 1}))).await;
    let (pat, sam) = (seller.customer().await, seller.customer().await);
    (seller, pat, sam)
}

#[tokio::test]
async fn a_bulk_that_is_refused_takes_no_place() {
    let (seller, pat, sam) = one_free_place().await;
    let events = [pat.body(json!({})), sam.body(json!({"customerRef": "nobody"}))];
    seller.post("/v1/sdk/usages/bulk", json!({"events": events})).await.fails(404);
    assert!(sam.allowed().await);
    assert!(!pat.allowed().await);
}

#[tokio::test]
async fn a_bulk_gives_the_last_place_to_the_first_who_needs_it() {
    let (seller, pat, sam) = one_free_place().await;
    let events = [&pat, &sam, &pat, &sam].map(|buyer| buyer.body(json!({})));
    let answer = seller.post("/v1/sdk/usages/bulk", json!({"events": events})).await.ok();
    assert_eq!(answer["inserted"], 4);
    assert!(!sam.allowed().await);
    assert!(pat.allowed().await);
}

#[tokio::test]
async fn a_duplicate_of_an_event_that_awaits_a_place_takes_none_and_is_not_refused() {
    let seller = Seller::open().await;
    seller.plan(monthly(0, json!({"default": true, "maxActiveUsers": 5}))).await;
    let events = vec![seller.customer().await.body(json!({"idempotencyKey": "once"})); 3];
    let answer = seller.post("/v1/sdk/usages/bulk", json!({"events": events})).await.ok();
    assert_eq!(answer["inserted"], 1);
    assert_eq!(seller.get("/v1/sdk/purchases").await.ok()["purchases"].each("status"), ["active"]);
}

#[tokio::test]
async fn enrolments_leave_half_of_the_connections_to_others() {
    let server = Server::own(&["--pool-size", "6"]).await;
    let (loud, quiet) = (Seller::open_on(&server).await, Seller::open_on(&server).await);
    loud.plan(monthly(0, json!({"default": true, "maxActiveUsers": 5}))).await;
    let buyers = join_all((0..10).map(|_| loud.customer())).await;

    let stall = stalls::stall_writes(&server.database, "purchases").await;
    let check = |buyer: &Buyer| tokio::spawn(buyer.send("limits", json!({})).into_future());
    let flood: Vec<_> = buyers.iter().map(check).collect();
    let turned_away = || flood.iter().filter(|call| call.is_finished()).count();
    eventually("all but three give up", async || turned_away() == 7).await;
    quiet.monthly(1900).await;
    drop(stall);

    let mut statuses: Vec<_> =
        join_all(flood).await.into_iter().map(|it| it.unwrap().status).collect();
    statuses.sort_unstable();
    assert_eq!(statuses, [vec![200; 3], vec![429; 7]].concat());
}

#[tokio::test]
async fn a_place_is_free_again_once_its_purchase_has_ended() {
    let seller = Seller::open().await;
    let plan = seller.plan(monthly(1900, json!({"maxActiveUsers": 1}))).await;
    let (pat, sam) = (seller.buyer(&plan).await, seller.customer().await);
    pat.cancel().await.ok();
    sam.buy_with(&plan, json!({"card": card::PAYS})).await.is(409);
    seller.go_to("2027-05-01").await;
    sam.buy_with(&plan, json!({"card": card::PAYS})).await.ok();
}

#[tokio::test]
async fn a_declined_buyer_holds_no_place() {
    let seller = Seller::open().await;
    let plan = seller.plan(one_time(900, json!({"availability": {"maxQuantity": 1}}))).await;
    let pat = seller.customer().await;
    pat.buy_with(&plan, json!({"card": card::DECLINES})).await.refused("card_declined");
    seller.buyer(&plan).await;
}

#[tokio::test]
async fn a_change_that_waits_keeps_its_place_until_it_is_dropped() {
    let seller = Seller::open().await;
    let scarce = seller.plan(monthly(1000, json!({"maxActiveUsers": 1}))).await;
    let dearer = seller.monthly(3000).await;
    let (pat, sam) = (seller.buyer(&dearer).await, seller.buyer(&dearer).await);
    pat.buy(&scarce).await.ok();
    sam.buy(&scarce).await.is(409);
    pat.buy(&dearer).await.ok();
    sam.buy(&scarce).await.ok();
    seller.go_to("2027-05-01").await;
    assert_eq!(sam.plan().await, scarce);
    pat.buy(&scarce).await.is(409);
}

#[tokio::test]
async fn a_limit_set_later_counts_the_purchases_already_made() {
    let seller = Seller::open().await;
    let plan = seller.monthly(1000).await;
    let pat = seller.buyer(&plan).await;
    seller.buyer(&plan).await;
    seller.edit_plan(&plan, json!({"maxActiveUsers": 1})).await.ok();
    seller.customer().await.buy_with(&plan, json!({"card": card::PAYS})).await.is(409);
    seller.go_to("2027-05-01").await;
    assert_eq!(pat.paid().await, ["10.00", "10.00"]);
}

#[tokio::test]
async fn the_server_keeps_the_number_sold() {
    let seller = Seller::open().await;
    let stock = |most: i64| json!({"availability": {"maxQuantity": most, "currentQuantity": 40}});
    let plan = seller.plan(one_time(900, merged(stock(1), json!({"accessExpiryDays": 1})))).await;
    seller.buyer(&plan).await;
    seller.go_to("2027-04-03").await;
    seller.customer().await.buy_with(&plan, json!({"card": card::PAYS})).await.is(409);
    let restocked = seller.edit_plan(&plan, stock(2)).await.ok();
    restocked["availability"].has(json!({"maxQuantity": 2, "currentQuantity": 1}));
    seller.buyer(&plan).await;
}

#[tokio::test]
async fn a_customer_who_comes_back_to_a_recurring_plan_is_one_sale() {
    let seller = Seller::open().await;
    let plan = seller.plan(monthly(1900, json!({"availability": {"maxQuantity": 2}}))).await;
    let pat = seller.buyer(&plan).await;
    pat.cancel_now().await.ok();
    pat.buy(&plan).await.ok();
    assert_eq!(seller.plans().await[0]["availability"]["currentQuantity"], 1);
    seller.buyer(&plan).await;
    pat.cancel_now().await.ok();
    pat.buy(&plan).await.ok();
    let late = seller.customer().await.buy_with(&plan, json!({"card": card::PAYS})).await;
    assert_eq!(late.status, 409);
}
