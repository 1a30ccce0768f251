//! The CSV files.

use std::collections::{HashMap, HashSet};

use super::DashboardClient;
use crate::products::{Seller, hybrid, post_paid, pre_paid};
use crate::support::*;

pub async fn rows(dashboard: &DashboardClient, file: &str) -> Vec<HashMap<String, String>> {
    let text = dashboard.page(&format!("/exports/{file}")).await;
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

/// Each row as a line of these columns.
pub async fn columns(dashboard: &DashboardClient, file: &str, names: &[&str]) -> Vec<String> {
    let line =
        |row: &HashMap<String, String>| Vec::from_iter(names.iter().map(|it| &*row[*it])).join(" ");
    rows(dashboard, file).await.iter().map(line).collect()
}

#[tokio::test]
async fn usage_says_when_it_occurred_and_what_was_not_billed() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.plan("25", json!({"overage": "block"})).await).await;
    pat.spend_with("28", json!({"allow_partial": true})).await.ok();
    let seller = Seller::of(&shop).await;
    let sam = seller.buyer_of(post_paid(1_000, json!({"limit": 100}))).await;
    shop.go_to("2027-03-05").await;
    sam.send("usages", json!({"units": 130, "timestamp": at("2027-03-04")})).await.ok();

    let dashboard = DashboardClient::of(&shop).await;
    let text = dashboard.page("/exports/usage.csv").await;
    assert!(
        text.lines().next().unwrap().ends_with(r#""price","occurred_at","unbilled""#),
        "{text}"
    );
    assert_eq!(
        columns(&dashboard, "usage.csv", &["occurred_at", "unbilled"]).await,
        ["2027-03-01T00:00:00.000Z 3.00", "2027-03-04T00:00:00.000Z 30"]
    );
}

#[tokio::test]
async fn units_that_are_priced_at_the_periods_end_have_no_price() {
    let seller = Seller::open().await;
    let on_trial = seller.buyer_of(post_paid(1_000, json!({"trialDays": 7}))).await;
    on_trial.uses(1).await;
    seller.go_to("2027-04-08").await;
    on_trial.uses(2).await;
    on_trial.send("usages", json!({"units": 3, "timestamp": at("2027-04-07")})).await.ok();
    on_trial.send("usages", json!({"units": 4, "outcome": "fail"})).await.ok();
    on_trial.cancel_now().await.ok();
    seller.buyer_of(hybrid(4900, 100, json!({}))).await.uses(5).await;
    let wallet = seller.customer().await;
    wallet.grant(10_000).await;
    wallet.activate(&seller.plan(pre_paid(1_000, json!({}))).await).await;
    wallet.uses(6).await;
    seller.customer().await.uses(7).await;

    let dashboard = DashboardClient::of(&seller).await;
    assert_eq!(
        columns(&dashboard, "usage.csv", &["quantity", "price"]).await,
        ["1 0.00", "2 ", "3 0.00", "4 0.00", "5 ", "6 0.60", "7 0.00"]
    );
}

#[tokio::test]
async fn a_file_is_named_after_its_range_and_has_a_byte_order_mark_if_asked() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let dashboard = DashboardClient::of(&shop).await;
    for (query, range) in [
        ("from=2027-01-01&to=2027-01-31", "2027-01-01-to-2027-01-31"),
        ("from=2027-01-01&to=", "2027-01-01-to-2027-03-01"),
        ("to=2027-01-31", "start-to-2027-01-31"),
        ("", "start-to-2027-03-01"),
    ] {
        let reply = dashboard.get(&format!("/exports/usage.csv?{query}")).await;
        let expected = format!("attachment; filename=\"{range}-usage.csv\"");
        assert_eq!(reply.header("content-disposition"), Some(expected.as_str()));
    }
    for file in ["transactions", "charges", "ledger", "usage"] {
        let plain = dashboard.page(&format!("/exports/{file}.csv")).await;
        assert!(plain.starts_with('"'));
        assert_eq!(
            dashboard.page(&format!("/exports/{file}.csv?bom=1")).await,
            format!("\u{feff}{plain}")
        );
    }
    assert!(dashboard.page("/exports").await.contains(r#"name="bom" value="1""#));
    assert!(dashboard.page(&format!("/customers/{}", pat.id)).await.contains("ledger.csv?bom=1"));
}

#[tokio::test]
async fn text_that_looks_like_a_formula_is_neutralised() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.plan("25", json!({"name": "@SUM(A1)"})).await).await;
    let dashboard = DashboardClient::of(&shop).await;
    let details = [("name", "=1+1,\"x\""), ("reference_id", "+7")];
    dashboard.submit(&format!("/customers/{}/edit", pat.id), &details).await;
    pat.spend_with("1.5", json!({"request_id": "-2+3"})).await.ok();
    let adjustment = json!({"balance": "cycle", "amount": "-1", "reason": "=A1\n=B1"});
    shop.post(&format!("{}/adjustments", pat.path), adjustment).await.ok();

    let charge = &rows(&dashboard, "charges.csv").await[0];
    assert_eq!([&charge["name"], &charge["reference_id"]], ["'=1+1,\"x\"", "'+7"]);
    assert_eq!([&charge["description"], &charge["amount"]], ["'@SUM(A1)", "25.00"]);
    let ledger = rows(&dashboard, "ledger.csv").await;
    assert_eq!([&ledger[1]["request_id"], &ledger[1]["cycle"]], ["'-2+3", "-1.50"]);
    assert_eq!(ledger[2]["reason"], "'=A1\n=B1");
    let usage = &rows(&dashboard, "usage.csv").await[0];
    assert_eq!([&usage["id"], &usage["meter"], &usage["price"]], ["'-2+3", "dollars", "1.50"]);
}

#[tokio::test]
async fn a_long_export_has_every_row_once_and_can_be_narrowed() {
    let shop = Shop::open().await;
    let plan = shop.monthly("25").await;
    let customers = [shop.subscriber(&plan).await, shop.subscriber(&plan).await];
    for day in ["2027-03-02", "2027-03-03T23:59"] {
        shop.go_to(day).await;
        for customer in &customers {
            let requests: Value =
                (0..600).map(|_| customer.request("dollars", json!({"cost": "0.01"}))).collect();
            shop.post("/v1/requests/batch", json!({"requests": requests})).await.ok();
        }
    }
    let dashboard = DashboardClient::of(&shop).await;
    let ledger = rows(&dashboard, "ledger.csv").await;
    let distinct: HashSet<_> = ledger.iter().map(|row| &row["entry_id"]).collect();
    assert_eq!((ledger.len(), distinct.len()), (2_402, 2_402));
    assert_eq!(rows(&dashboard, "usage.csv").await.len(), 2_400);
    assert_eq!(rows(&dashboard, "usage.csv?from=2027-03-03&to=2027-03-03").await.len(), 1_200);
    assert_eq!(rows(&dashboard, "ledger.csv?to=2027-03-01").await.len(), 2);
    let own = rows(&dashboard, &format!("ledger.csv?customer={}", customers[0].id)).await;
    assert!(own.len() == 1_201 && own.iter().all(|row| row["customer_id"] == customers[0].id));

    for day in ["March", "03-04-05"] {
        let reply = dashboard.get(&format!("/exports/usage.csv?from={day}")).await;
        assert!(reply.status == 400 && reply.text.contains("From must be a date"), "{reply:?}");
    }
}

#[tokio::test]
async fn readers_that_stall_hold_no_connection() {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};

    let server = Server::own(&["--pool-size", "2"]).await;
    let shop = Shop::open_on(&server).await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    // Far more than the buffers between the server and a reader hold.
    let padding = "INSERT INTO entries (merchant_id, customer_id, sequence, id, created_at, kind,
            cycle, bundle, owed, wallet, reason)
        SELECT merchant_id, customer_id, n, gen_random_uuid(), now(), 'adjustment', 0, 0, 0, 0, repeat('x', 1500)
        FROM accounts, generate_series(1000, 21000) n";
    server.database.execute(padding).await.unwrap();
    let dashboard = DashboardClient::of(&shop).await;
    let request = format!(
        "GET /dashboard/exports/ledger.csv HTTP/1.1\r\nhost: x\r\ncookie: {}\r\n\r\n",
        dashboard.cookie
    );
    let mut stalled = Vec::new();
    for _ in 0..3 {
        let address = server.url().replace("http://", "");
        let mut reader = tokio::net::TcpStream::connect(address).await.unwrap();
        reader.write_all(request.as_bytes()).await.unwrap();
        let mut start = vec![0; 20_000];
        reader.read_exact(&mut start).await.unwrap();
        stalled.push(reader);
    }
    let busy = "SELECT count(*) FROM pg_stat_activity
        WHERE datname = current_database() AND state <> 'idle' AND query LIKE '%FROM entries%' AND pid <> pg_backend_pid()";
    eventually("the exports wait for their readers", async || {
        server.database.count(busy).await == 0
    })
    .await;
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
}
