//! Money is dated by when it moved, in the overview and in the exports.

use super::exports::{columns, rows};
use super::{DashboardClient, figure};
use crate::support::*;

/// A customer who paid 120 on March 1, and that charge's id.
async fn paid_120() -> (Shop, DashboardClient, Customer, String) {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.plan("120", json!({"billing_interval": "year"})).await).await;
    let charge = pat.last_charge().await["charge_id"].text();
    let dashboard = DashboardClient::of(&shop).await;
    (shop, dashboard, pat, charge)
}

/// Runs a statement that ends in a `WHERE`, on this merchant's rows.
async fn update(shop: &Shop, statement: &str) {
    let statement = format!("{statement} AND {}", shop.rows());
    assert!(Server::shared().await.database.execute(&statement).await.unwrap() > 0, "{statement}");
}

async fn refund(shop: &Shop, charge: &str, amount: &str) {
    shop.post(&format!("/v1/charges/{charge}/refunds"), json!({"amount": amount})).await.ok();
}

async fn moved(dashboard: &DashboardClient, query: &str) -> Vec<String> {
    columns(dashboard, &format!("transactions.csv{query}"), &["date", "type", "amount"]).await
}

async fn refunded(dashboard: &DashboardClient, days: u32) -> String {
    figure(&dashboard.page(&format!("?days={days}")).await, "refunded")
}

#[tokio::test]
async fn a_refund_counts_on_its_own_day_and_leaves_the_payments_month_as_it_was() {
    let (shop, dashboard, pat, charge) = paid_120().await;
    let march = "/exports/transactions.csv?from=2027-03-01&to=2027-03-31";
    let before = dashboard.page(march).await;
    shop.go_to("2027-06-10").await;
    refund(&shop, &charge, "120").await;

    let page = dashboard.page("?days=7").await;
    assert_eq!(["refunded", "collected", "paid"].map(|it| figure(&page, it)), ["120", "0", "0"]);
    let all =
        ["2027-03-01T00:00:00.000Z payment 120.00", "2027-06-10T00:00:00.000Z refund -120.00"];
    assert_eq!(moved(&dashboard, "").await, all);
    assert_eq!(moved(&dashboard, "?from=2027-06-10&to=2027-06-10").await, all[1..]);
    assert!(moved(&dashboard, "?from=2027-03-02&to=2027-06-09").await.is_empty());
    for row in rows(&dashboard, "transactions.csv").await {
        assert_eq!(
            [&row["currency"], &row["charge_id"], &row["customer_id"]],
            ["USD", &charge, &pat.id]
        );
    }
    let other = shop.customer().await;
    assert!(moved(&dashboard, &format!("?customer={}", other.id)).await.is_empty());
    assert_eq!(moved(&dashboard, &format!("?customer={}", pat.id)).await, all);

    shop.patch(&pat.path, json!({"reference_id": "renamed"})).await.ok();
    shop.delete(&pat.path).query("anonymize", "true").await.ok();
    assert_eq!(dashboard.page(march).await, before);
}

#[tokio::test]
async fn a_refund_moves_when_it_settles_and_back_when_it_is_reversed() {
    let (shop, dashboard, _, charge) = paid_120().await;
    for amount in ["1", "2", "4"] {
        refund(&shop, &charge, amount).await;
    }
    shop.go_to("2027-05-03").await;
    for (amount, state) in [
        (1, "status = 'pending', settled_at = NULL, due_at = '2030-01-01Z'"),
        (2, "status = 'failed', settled_at = NULL"),
        (4, "status = 'failed', settled_at = '2027-04-02Z', reversed_at = '2027-05-02Z'"),
    ] {
        update(&shop, &format!("UPDATE payments SET {state} WHERE amount = {amount}")).await;
    }
    assert_eq!(
        moved(&dashboard, "").await[1..],
        ["2027-04-02T00:00:00.000Z refund -4.00", "2027-05-02T00:00:00.000Z reversal 4.00"]
    );
    assert_eq!([refunded(&dashboard, 7).await, refunded(&dashboard, 90).await], ["-4", "0"]);
}

#[tokio::test]
async fn a_dispute_moves_money_only_when_it_is_lost_and_when_that_is_reversed() {
    let (shop, dashboard, ..) = paid_120().await;
    let dispute = async |fields: Value| {
        let dispute = merged(json!({"amount": "100.00", "reference": "dp_1"}), fields);
        update(&shop, &format!("UPDATE charges SET dispute = '{dispute}' WHERE true")).await;
    };
    shop.go_to("2027-04-10").await;
    for status in ["open", "won"] {
        dispute(json!({"status": status, "lost_at": null})).await;
        assert_eq!(moved(&dashboard, "").await.len(), 1);
        assert_eq!(refunded(&dashboard, 90).await, "0");
    }
    dispute(json!({"status": "lost", "lost_at": at("2027-04-09")})).await;
    assert_eq!(refunded(&dashboard, 7).await, "100");

    shop.go_to("2027-05-20").await;
    dispute(json!({"status": "won", "lost_at": at("2027-04-09"), "reversed_at": at("2027-05-20")}))
        .await;
    let wanted = ["date", "type", "amount", "provider_id"];
    assert_eq!(
        columns(&dashboard, "transactions.csv?from=2027-04-01", &wanted).await,
        [
            "2027-04-09T00:00:00.000Z dispute -100.00 dp_1",
            "2027-05-20T00:00:00.000Z reversal 100.00 dp_1"
        ]
    );
    assert_eq!(refunded(&dashboard, 90).await, "0");
}

#[tokio::test]
async fn a_charge_that_is_paid_late_is_in_the_month_of_its_payment() {
    let shop = Shop::open().await;
    shop.go_to("2027-03-30").await;
    let pat = shop.subscriber_with(&shop.monthly("25").await, card::DECLINES_LATER).await;
    let dashboard = DashboardClient::of(&shop).await;
    let (april, may) = ("?from=2027-04-01&to=2027-04-30", "?from=2027-05-01");
    let charges =
        async |range| columns(&dashboard, &format!("charges.csv{range}"), &["status"]).await;
    shop.go_to("2027-05-02").await;
    assert_eq!(charges(april).await, ["pending"]);
    pat.save_card(card::PAYS).await.ok();
    shop.settle().await;
    assert!(charges(april).await.is_empty() && moved(&dashboard, april).await.is_empty());
    assert_eq!(charges(may).await, ["succeeded"]);
    assert_eq!(moved(&dashboard, may).await, ["2027-05-02T00:00:00.000Z payment 25.00"]);
}

#[tokio::test]
async fn thousands_of_transactions_at_one_instant_come_once_each_and_payments_first() {
    let (shop, dashboard, _, charge) = paid_120().await;
    refund(&shop, &charge, "1").await;
    let copy = |table: &str, rows: &str| {
        format!(
            "INSERT INTO {table} SELECT copy.* FROM {table} it, generate_series(1, 1199) n,
                 jsonb_populate_record(it, jsonb_build_object('checkout_id', NULL,
                     'id', md5(it.id::text || n))) copy WHERE {rows} AND it.{}",
            shop.rows()
        )
    };
    let database = &Server::shared().await.database;
    database.execute(&copy("charges", "true")).await.unwrap();
    database.execute(&copy("payments", "it.kind = 'refund'")).await.unwrap();

    let mut all =
        columns(&dashboard, "transactions.csv", &["type", "charge_id", "provider_id"]).await;
    assert!(all[..1_200].iter().all(|row| row.starts_with("payment")));
    assert_eq!(all.len(), 2_400);
    all.sort();
    all.dedup();
    assert_eq!(all.len(), 2_400);
    assert_eq!(refunded(&dashboard, 7).await, "1200");
}

#[tokio::test]
async fn a_worker_builds_the_indexes_for_refunds_and_disputes() {
    let built = "SELECT count(*) FROM pg_index WHERE indisvalid AND indexrelid::regclass::text
        IN ('payments_refunds_by_time', 'payments_reversed', 'charges_disputed')";
    let server = Server::own(&[]).await;
    eventually("they are built", async || server.database.count(built).await == 3).await;
}
