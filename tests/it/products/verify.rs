//! `basalt verify` covers wallets and purchases.

use super::*;

/// Buyers of every type of plan, some of whom change, leave or fail to pay, over three months.
async fn trade(server: &Server) {
    let seller = Seller::open_on(server).await;
    let proportional = json!({"prorationPolicy": "proportional"});
    let mut plans = Vec::new();
    for terms in [
        monthly(1900, json!({"trialDays": 14, "setupFee": 500})),
        monthly(3000, proportional.clone()),
        pre_paid(7, json!({})),
        post_paid(33, json!({"freeUnits": 10})),
        hybrid(4900, 100, proportional),
        hybrid(5000, 100, json!({"currency": "JPY", "billingStrategy": "usage_first"})),
        one_time(9900, json!({"availability": {"maxQuantity": 9}})),
    ] {
        plans.push(seller.plan(terms).await);
    }
    let (mut paying, mut failing) = (Vec::new(), Vec::new());
    for plan in &plans {
        paying.push(seller.buyer(plan).await);
        failing.push(seller.buyer_with(plan, card::DECLINES_LATER).await);
    }
    let everyone = || paying.iter().chain(&failing);
    join_all(everyone().map(|buyer| buyer.grant(5_000))).await;
    join_all(everyone().map(|buyer| buyer.uses(777))).await;
    seller.go_to("2027-04-11").await;
    paying[1].buy(&plans[3]).await.ok();
    paying[3].buy(&plans[4]).await.ok();
    paying[4].cancel().await.ok();
    for then in ["2027-05-02", "2027-07-02"] {
        seller.go_to(then).await;
        join_all(everyone().map(|buyer| buyer.uses(333))).await;
    }
}

#[tokio::test]
async fn the_books_balance_after_trade_and_a_changed_figure_is_found() {
    let mut server = Server::own(&[]).await;
    trade(&server).await;
    server.kill();
    let database = &server.database;
    database.verify().await.ok();

    for (table, column, finding) in [
        ("accounts", "wallet", "wallet is"),
        ("usage_events", "credits", "usage_"),
        ("usage_events", "units", "pur_"),
        ("product_takings", "dollars", "prd_"),
    ] {
        let shift = async |by: &str| {
            let sql = format!("update {table} set {column} = {column} {by}");
            assert!(database.execute(&sql).await.expect("an update") > 0);
        };
        shift("+ 1").await;
        let found = database.verify().await;
        assert!(found.code == Some(1) && found.output().contains(finding), "{column}: {found:?}");
        shift("- 1").await;
    }
    database.verify().await.ok();
}
