//! `--prune-after`, and denied checks that share one checkout.

use crate::products::Seller;
use crate::support::*;

const PRUNED: [&str; 5] = ["holds", "portal_sessions", "checkouts", "customers", "charges"];

async fn counts(database: &Database) -> Vec<i64> {
    let count = async |table| database.count(&format!("select count(*) from {table}")).await;
    join_all(PRUNED.map(count)).await
}

/// A settled hold and an open one, a portal session, and checkouts that nobody completes: a
/// customer's, a product's, and a stranger's whose card is declined. Gives the settlement.
async fn leave_things_behind(shop: &StripeShop, pat: &Customer, plan: &Plan) -> Value {
    let hold = json!({"cost": "1", "hold_id": pat.hold("1").await.ok()["hold_id"]});
    let settlement = pat.request("dollars", hold);
    shop.post("/v1/requests", settlement.clone()).await.ok();
    pat.hold("1").await.ok();
    shop.post("/v1/portal_sessions", json!({"customer_id": pat.id})).await.ok();
    pat.open_checkout("onboarding", json!({})).await;
    let seller = Seller::of(shop).await;
    seller.known(&pat.id).session(&seller.monthly(900).await).await;
    let open = pat.checkout("subscription", json!({"plan_id": plan.id, "customer_id": null}));
    let session = open.await.ok()["checkout_session_id"].text();
    let answers = shop.enter_card(&session, stripe::card::DECLINES).await;
    shop.pay(&session, &answers).await.refused("card_declined");
    settlement
}

#[tokio::test]
async fn only_what_expired_that_long_ago_is_pruned_and_only_with_the_flag() {
    let server = Server::own(&stripe::flags(&[])).await;
    let (shop, database) = (StripeShop::open_on(&server).await, &server.database);
    let plan = shop.monthly("25").await;
    let pat = shop.subscriber(&plan).await;
    let settlement = leave_things_behind(&shop, &pat, &plan).await;
    let long_ago = "update portal_sessions set expires_at = now() - interval '8 days'";
    database.execute(long_ago).await.unwrap();
    shop.go_to("2027-03-05").await;
    leave_things_behind(&shop, &pat, &plan).await;
    shop.go_to("2027-03-09").await;
    assert_eq!(counts(database).await, [4, 2, 7, 3, 3]);
    let (ledger, statement) = (pat.ledger().await, pat.statement().await);

    let _pruner = database.serve(&stripe::flags(&["--prune-after", "7"])).await;
    let left = [2, 1, 4, 2, 2];
    eventually("the older half is pruned", async || counts(database).await == left).await;
    shop.post("/v1/requests", settlement).await.ok();
    assert_eq!((pat.ledger().await, pat.statement().await), (ledger, statement));
    shop.list("/v1/events").await;
    database.verify().await.ok();
    assert_eq!(counts(database).await, left);
}

#[tokio::test]
async fn denied_checks_share_one_checkout_even_when_they_come_together() {
    let seller = Seller::open().await;
    seller.monthly(900).await;
    let pat = seller.customer().await;
    let check = |_| pat.check(json!({"includeCheckoutSession": true}));
    let mut urls = Value::from(join_all((0..20).map(check)).await).each("checkoutUrl");
    urls.dedup();
    assert_eq!(urls.len(), 1);
    let stored = format!("select count(*) from checkouts where {}", seller.rows());
    assert_eq!(Server::shared().await.database.count(&stored).await, 1);
}
