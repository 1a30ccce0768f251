//! More calls than a server can take.

use crate::support::stalls::*;
use crate::support::*;

#[tokio::test]
async fn requests_beyond_the_queue_get_429_and_only_the_accepted_are_debited() {
    let server = Server::own(&["--max-waiting", "8"]).await;
    let shop = Shop::open_on(&server).await;
    let pat = shop.subscriber(&shop.monthly("100").await).await;

    let stall = stall_writes(&server.database, "entries").await;
    let calls: Vec<_> = (0..60).map(|_| tokio::spawn(pat.spend("1").into_future())).collect();
    eventually("one is turned away", async || calls.iter().any(|call| call.is_finished())).await;
    drop(stall);
    let replies = join_all(calls).await.into_iter().map(Result::unwrap);
    let (accepted, refused): (Vec<_>, Vec<_>) = replies.partition(|reply| reply.status == 200);

    assert!(!accepted.is_empty() && !refused.is_empty());
    for reply in refused {
        assert!(reply.header("retry-after").is_some(), "{reply:?}");
        reply.error(429);
    }
    assert_eq!(pat.balances().await[0], (100 - accepted.len()).to_string());
}

#[tokio::test]
async fn one_merchants_flood_leaves_room_for_another() {
    let server = Server::own(&["--max-waiting", "8"]).await;
    let (loud, quiet) = (Shop::open_on(&server).await, Shop::open_on(&server).await);
    let flooder = loud.subscriber(&loud.monthly("100").await).await;
    let pat = quiet.subscriber(&quiet.monthly("25").await).await;

    let stall = stall_writes(&server.database, "entries").await;
    let flood: Vec<_> = (0..60).map(|_| tokio::spawn(flooder.spend("1").into_future())).collect();
    let turned_away = || flood.iter().filter(|call| call.is_finished()).count();
    eventually("the flood holds its half of the places", async || turned_away() == 56).await;
    // A read needs a slot too, and is answered while the flood still holds all that it may.
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
    let debit = tokio::spawn(pat.spend("1").into_future());
    flooder.spend("1").await.error(429);
    drop(stall);

    debit.await.unwrap().ok();
    join_all(flood).await;
    assert_eq!(pat.balances().await, ["24", "0", "0"]);
    assert_eq!(flooder.balances().await, ["96", "0", "0"]);
}

async fn keyed_flood_leaves_half_of_the_connections(stalled_table: &str) {
    let server = Server::own(&["--pool-size", "6"]).await;
    let (loud, quiet) = (Shop::open_on(&server).await, Shop::open_on(&server).await);
    let plan = loud.monthly("100").await;
    let mut flooders = Vec::new();
    for _ in 0..10 {
        flooders.push(loud.subscriber(&plan).await);
    }

    let stall = stall_writes(&server.database, stalled_table).await;
    let keyed = |it: &Customer| it.spend("1").header("Idempotency-Key", &it.id).into_future();
    let flood: Vec<_> = flooders.iter().map(keyed).map(tokio::spawn).collect();
    let turned_away = || flood.iter().filter(|call| call.is_finished()).count();
    eventually("all but three give up", async || turned_away() >= 7).await;
    quiet.monthly("25").await;
    drop(stall);

    let mut outcomes = Vec::new();
    for (reply, flooder) in join_all(flood).await.into_iter().zip(&flooders) {
        outcomes.push(format!("{} {}", reply.unwrap().status, flooder.balances().await[0]));
    }
    outcomes.sort();
    assert_eq!(outcomes, [vec!["200 99"; 3], vec!["429 100"; 7]].concat());
}

#[tokio::test]
async fn a_flood_with_idempotency_keys_leaves_half_of_the_connections_to_others() {
    keyed_flood_leaves_half_of_the_connections("entries").await;
}

#[tokio::test]
async fn a_flood_that_waits_to_store_its_answers_leaves_half_of_the_connections_too() {
    keyed_flood_leaves_half_of_the_connections("idempotency_keys").await;
}

#[tokio::test]
async fn a_merchant_that_hangs_up_and_calls_again_gets_no_more_connections() {
    let server = Server::own(&["--pool-size", "2"]).await;
    let (loud, quiet) = (Shop::open_on(&server).await, Shop::open_on(&server).await);
    let pat = loud.subscriber(&loud.monthly("100").await).await;
    let keyed = || pat.spend_with("1", json!({"request_id": "r1"})).header("Idempotency-Key", "k");

    let stall = stall_writes(&server.database, "entries").await;
    let first = tokio::spawn(keyed().into_future());
    until_a_write_is_stalled(&server.database).await;
    first.abort();
    first.await.unwrap_err();
    let again = tokio::spawn(keyed().into_future());
    eventually("it is turned away", async || again.is_finished()).await;
    again.await.unwrap().error(429);
    quiet.monthly("25").await;
    drop(stall);

    keyed().await.ok();
    assert_eq!(pat.balances().await, ["99", "0", "0"]);
}
