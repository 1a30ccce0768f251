//! What release 1 stored keeps its meaning, and release 1 cannot drop what this build stores.

use crate::release_1;
use crate::support::*;

#[tokio::test]
async fn release_1_is_refused_an_account_whose_state_it_would_drop() {
    let old = release_1::serve(&["--role", "api"]).await;
    let shop = Shop::open_on(&old).await;
    let plan = shop.monthly("25").await;
    let (pat, sam) = (shop.subscriber(&plan).await, shop.subscriber(&plan).await);
    shop.go_to("2027-03-31T23:59").await;
    let hold = json!({"hold_id": pat.hold("20").await.ok()["hold_id"]});

    let new = old.database.serve(&[]).await;
    shop.via(&new).go_to("2027-04-01T00:01").await;
    let settlement = pat.request("dollars", merged(json!({"cost": "20"}), hold));
    shop.post("/v1/requests", settlement.clone()).await.error(503);
    sam.spend("1").await.ok();

    shop.via(&new).post("/v1/requests", settlement).await.ok();
    assert_eq!(pat.via(&new).balances().await, ["25", "0", "0"]);
    pat.spend("1").await.ok();
    assert_eq!(pat.balances().await, ["24", "0", "0"]);
    old.database.verify().await.ok();
}

#[tokio::test]
async fn a_request_or_an_event_that_either_release_stored_is_a_repeat_to_the_other() {
    let old = release_1::serve(&[]).await;
    let shop = Shop::open_on(&old).await;
    shop.meter("tokens", "fixed", "tokens_1m", &[("0", "1000")]).await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let (product, _) = shop.product_with(&[json!({"type": "recurring", "default": true})]).await;
    let request = pat.request("tokens", json!({"prompt_tokens": 1200, "completion_tokens": 300}));
    let event = |key: &str, outcome: &str| json!({"customerRef": pat.id, "productRef": product, "idempotencyKey": key, "outcome": outcome});
    let billed = shop.post("/v1/requests", request.clone()).await.ok();
    let failed = shop.post("/v1/sdk/usages", event("old", "fail")).await.ok();

    let new = old.database.serve(&[]).await;
    let upgraded = shop.via(&new);
    upgraded.post("/v1/requests", request).await.ok().has(billed);
    let repeat = upgraded.post("/v1/sdk/usages", event("old", "success")).await;
    assert!(repeat.header("basalt-warning").is_some(), "{repeat:?}");
    assert_eq!(repeat.ok()["reference"], failed["reference"]);

    let first = upgraded.post("/v1/sdk/usages", event("new", "success")).await.ok();
    let repeat = shop.post("/v1/sdk/usages", event("new", "success")).await.ok();
    assert_eq!(repeat["reference"], first["reference"]);
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
}

#[tokio::test]
async fn renewals_that_one_customers_metadata_stopped_go_on() {
    let mut old = release_1::serve(&[]).await;
    let shop = Shop::open_on(&old).await;
    let plan = shop.monthly("25").await;
    let (pat, sam) = (shop.subscriber(&plan).await, shop.subscriber(&plan).await);
    let odd = r#"{"metadata": {"form":
        {"a_key_that_is_longer_than_the_next_one": 1, "$serde_json::private::Number": "x"}}}"#;
    assert_eq!(shop.call("PATCH", &pat.path).bytes(odd).await.status, 200);
    shop.get("/v1/customers").await.error(500);
    old.kill();

    let new = old.database.serve(&[]).await;
    let shop = shop.via(&new);
    shop.go_to("2027-04-01").await;
    for customer in [pat, sam] {
        assert_eq!(customer.via(&new).statement().await[1], "renewal 25.00 succeeded");
    }
    for list in ["/v1/customers", "/v1/events"] {
        let reply = shop.get(list).query("limit", "100").await;
        assert_eq!(reply.status, 200, "{reply:?}");
    }
    new.database.verify().await.ok();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_migration_that_waits_for_a_long_read_does_not_stop_release_1() {
    let old = release_1::serve(&[]).await;
    let shop = Shop::open_on(&old).await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let mut reader = old.database.connect().await;
    sqlx::raw_sql("begin; select from accounts").execute(&mut reader).await.unwrap();

    let database = old.database.clone();
    let migrating = tokio::spawn(async move {
        run(basalt().args(["migrate", "--database-url", database.url()])).await
    });
    stalls::until_a_write_is_stalled(&old.database).await;
    pat.spend("1").await.ok();
    assert!(!migrating.is_finished());
    drop(reader);
    migrating.await.unwrap().ok();
    pat.spend("1").await.ok();
}
