//! The ledger, adjustments to it, and the proof that balances agree with it.

use crate::support::*;

#[tokio::test]
async fn each_entry_names_its_subscription_and_its_cause() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    pat.top_up("5").await.ok();
    pat.spend_with("0", json!({"request_id": "free"})).await.ok();
    pat.spend_with("42", json!({"request_id": "dear"})).await.ok();
    shop.settle().await;
    let adjustment = pat.adjust("bundle", "1.5").await.ok();

    let charges = pat.charges().await.each("charge_id");
    let ledger = pat.ledger().await;
    ledger.has(json!([
        {"kind": "grant", "cycle": "25.000000000000", "charge_id": charges[0]},
        {"kind": "bundle", "bundle": "5.000000000000", "charge_id": charges[1]},
        {"kind": "usage", "cycle": "0.000000000000", "request_id": "free"},
        {
            "kind": "usage", "request_id": "dear", "created_at": at("2027-03-01"),
            "cycle": "-25.000000000000", "bundle": "-5.000000000000",
            "owed": "12.000000000000", "wallet": "0.000000000000",
        },
        {"kind": "payment", "owed": "-12.000000000000", "charge_id": charges[2]},
        {"kind": "adjustment", "bundle": "1.500000000000", "reason": "goodwill"},
    ]));
    assert_eq!(ledger[5], adjustment);
    let subscription = pat.subscription().await["subscription_id"].text();
    assert_eq!(ledger.each("subscription_id"), [subscription.as_str(); 6]);
    let ids: std::collections::BTreeSet<_> = ledger.each("entry_id").into_iter().collect();
    assert_eq!(ids.len(), 6);
}

#[tokio::test]
async fn an_adjustment_adds_a_signed_amount_but_never_goes_below_zero() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    for (balance, amount) in [("cycle", "-5.5"), ("bundle", "3"), ("owed", "2"), ("owed", "-0.5")] {
        pat.adjust(balance, amount).await.ok();
    }
    for (balance, amount) in [("cycle", "-19.51"), ("bundle", "-4"), ("owed", "-1.500000000001")] {
        pat.adjust(balance, amount).await.error(409);
    }
    assert_eq!(pat.balances().await, ["19.5", "3", "1.5"]);

    pat.adjust("savings", "1").await.invalid("balance");
    let unexplained = json!({"balance": "cycle", "amount": "1"});
    shop.post(&format!("{}/adjustments", pat.path), unexplained).await.invalid("reason");
    shop.customer().await.adjust("cycle", "1").await.error(409);
}

#[tokio::test]
async fn owed_cannot_be_adjusted_below_what_open_charges_cover() {
    let shop = Shop::open().await;
    let pat = shop.subscriber_with(&shop.monthly("0").await, card::SLOW).await;
    pat.spend("10").await.ok();
    pat.spend("3").await.ok();
    pat.adjust("owed", "-3.01").await.error(409);
    pat.adjust("owed", "-3").await.ok();
    shop.go_to("2027-03-02").await;
    assert_eq!(pat.balances().await, ["0", "0", "0"]);
}

/// A database in which most things have happened, and its first customer.
async fn after_real_work() -> (Server, Customer) {
    let server = Server::own(&[]).await;
    let shop = Shop::open_on(&server).await;
    let plan = shop.plan("25", json!({"credit_bundles": [bundle("10", "15")]})).await;
    let mut customers = Vec::new();
    for card in [card::PAYS, card::DECLINES_LATER, card::LOSES_ANSWER, card::SLOW, card::PAYS] {
        let customer = shop.subscriber_with(&plan, card).await;
        customer.buy(&plan.bundles[0]).await.ok();
        customer.spend("52.345").await.ok();
        customer.adjust("bundle", "2").await.ok();
        customers.push(customer);
    }
    customers[0].subscribe(&shop.monthly("50").await).await.ok();
    let charge = customers[2].charges().await[0]["charge_id"].text();
    shop.post(&format!("/v1/charges/{charge}/refunds"), json!({"amount": "5"})).await.ok();
    shop.delete(&customers[4].path).await.ok();
    for time in ["2027-03-01", "2027-04-01T00:10", "2027-05-20"] {
        shop.go_to(time).await;
        let report = server.database.verify().await;
        assert_eq!(report.code, Some(0), "at {time}: {}", report.output());
    }
    (server, customers.swap_remove(0))
}

#[tokio::test]
async fn verify_passes_after_real_work_and_names_each_planted_difference() {
    let (server, pat) = after_real_work().await;
    let database = &server.database;
    let charges = pat.charges().await;
    let paid = charges.items().iter().find(|charge| charge["kind"] == "overage").unwrap();

    database.execute("update accounts set cycle = cycle + 0.000000000001").await.unwrap();
    let report = database.verify().await;
    assert_eq!(report.code, Some(1), "{}", report.output());
    assert!(report.output().contains(&pat.id), "{}", report.output());

    database.execute("update charges set covers = covers - 1 where covers > 1").await.unwrap();
    let report = database.verify().await.output();
    assert!(report.contains(&pat.id) && report.contains(&paid["charge_id"].text()), "{report}");
}

#[tokio::test]
async fn the_ledger_refuses_to_be_rewritten_even_by_a_superuser() {
    let server = Server::own(&[]).await;
    let shop = Shop::open_on(&server).await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    for statement in
        ["update entries set cycle = cycle + 1", "delete from entries", "truncate entries"]
    {
        let error = server.database.execute(statement).await.expect_err(statement);
        assert!(error.to_string().contains("append-only"), "{statement}: {error}");
    }
    assert_eq!(pat.entries().await, ["grant cycle 25"]);
}

/// As happens when Citus moves a shard between a transaction's lock and its write.
#[tokio::test]
async fn a_write_that_finds_its_locked_account_changed_is_decided_again() {
    let database = Database::empty().await;
    let server = database.serve(&["--role", "api"]).await;
    let shop = Shop::open_on(&server).await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    for statement in [
        "create sequence writes",
        "create function stale() returns trigger language plpgsql
             as 'begin new.version = null; return new; end'",
        "create trigger every_other_write before update of version on accounts
             for each row when (nextval('writes') % 2 = 1) execute function stale()",
    ] {
        database.execute(statement).await.expect(statement);
    }

    pat.adjust("cycle", "-5").await.ok();
    assert_eq!(pat.balances().await, ["20", "0", "0"]);
    let now: chrono::DateTime<chrono::Utc> = shop.now().await.parse().unwrap();
    shop.go_to(&(now + chrono::Duration::days(32)).to_rfc3339()).await;
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
    assert_eq!(database.count("select count(*) from charges where kind = 'renewal'").await, 1);
    database.verify().await.ok();
}
