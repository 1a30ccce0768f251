//! Erasing a customer's details, and removing their card.

use crate::products::{Seller, monthly, post_paid};
use crate::support::*;
use crate::webhooks::receiver::Endpoint;

/// The last is a card's digits, as they are stored.
const DETAILS: [&str; 5] = ["Quillfeather", "quill@example.com", "5550199", "heliotrope", "last4"];

fn person() -> Value {
    json!({
        "reference_id": "account-42", "name": "Quillfeather", "email": "quill@example.com",
        "phone": "+1 202 5550199", "metadata": {"colour": "heliotrope"},
    })
}

/// Each detail that some row of some table has, with that table.
async fn traces(database: &Database) -> Vec<String> {
    let tables = "select tablename::text from pg_tables where schemaname = 'public' order by 1";
    let mut found = Vec::new();
    for table in database.texts(tables).await {
        let rows = database.texts(&format!("select to_jsonb(t)::text from {table} t")).await;
        let rows = rows.concat().replace(r#""last4": """#, "").replace(r#""last4": null"#, "");
        let details = DETAILS.iter().filter(|detail| rows.contains(*detail));
        found.extend(details.map(|detail| format!("{detail} in {table}")));
    }
    found
}

/// A customer with details, who has bought a plan of each kind and had a renewal of each.
async fn known_customer(shop: &Shop, card: &str) -> Customer {
    let made = shop.post("/v1/customers", person()).header("Idempotency-Key", "sign-up").await;
    let seller = Seller::of(shop).await;
    let pat = seller.known(&made.ok()["customer_id"].text());
    pat.subscribe_with(&shop.monthly("25").await, card::DECLINES).await.refused("card_declined");
    pat.subscribe_with(&shop.monthly("25").await, card).await.ok();
    pat.buy(&seller.monthly(900).await).await.ok();
    pat.uses(3).await;
    pat.grant(100).await;
    shop.patch(&pat.path, json!({"name": "Quillfeather II"})).await.ok();
    shop.go_to("2027-04-01").await;
    Customer::clone(&pat)
}

#[tokio::test]
async fn no_table_keeps_a_detail_whatever_state_the_customer_was_in() {
    for (card, is_deleted) in [
        (card::PAYS, false),
        (card::PAYS, true),
        (card::DECLINES_LATER, false),
        (card::SLOW, false),
    ] {
        let server = Server::own(&["--allow-private-webhooks"]).await;
        let (shop, database) = (Shop::open_on(&server).await, &server.database);
        let endpoint = Endpoint::of(&shop, json!({})).await;
        let pat = known_customer(&shop, card).await;
        endpoint.settled().await;
        assert!(traces(database).await.contains(&"heliotrope in events".into()));
        if is_deleted {
            shop.delete(&pat.path).await.ok();
            shop.post("/v1/customers", person()).await.ok();
        }
        let entries = "select to_jsonb(e)::text from entries e order by sequence";
        let books = database.texts(entries).await;

        for _ in 0..2 {
            shop.delete("/v1/customers/account-42").query("anonymize", "true").await.ok();
            assert_eq!(traces(database).await, [""; 0], "{card}");
        }
        shop.go_to("2027-06-01").await;
        assert_eq!(traces(database).await, [""; 0], "later, with {card}");
        shop.get(&pat.path).await.error(404);
        shop.post("/v1/customers", person()).header("Idempotency-Key", "sign-up").await.error(404);
        assert!(!shop.list("/v1/events").await.to_string().contains("Quillfeather"));
        assert!(database.texts(entries).await.starts_with(&books));
        assert!(!shop.list("/v1/charges").await.each("status").contains(&"pending".into()));
        database.verify().await.ok();
    }
}

#[tokio::test]
async fn what_was_owed_is_charged_a_payment_can_be_refunded_and_others_are_untouched() {
    let shop = Shop::open().await;
    let plan = shop.monthly("25").await;
    let (pat, sam) = (shop.subscriber(&plan).await, shop.subscriber(&plan).await);
    let before = shop.patch(&sam.path, person()).await.ok();
    pat.spend("28").await.ok();
    shop.delete(&pat.path).query("anonymize", "true").await.ok();
    shop.settle().await;

    let last = shop.list("/v1/charges").await[0].clone();
    last.has(json!({"customer_id": pat.id, "amount": "3.00", "status": "succeeded"}));
    let refunds = format!("/v1/charges/{}/refunds", last["charge_id"].text());
    assert_eq!(shop.post(&refunds, json!({})).await.ok()["refunded"], "3.00");
    assert_eq!(shop.get(&sam.path).await.ok(), before);
    assert!(shop.list("/v1/events").await.to_string().contains("Quillfeather"));
    shop.delete("/v1/customers/nobody").query("anonymize", "true").await.error(404);
    shop.delete(&sam.path).query("anonymize", "perhaps").await.invalid("anonymize");
}

async fn remove_card(merchant: &Merchant, customer: &Customer) -> Reply {
    merchant.delete(&format!("{}/card", customer.path)).await
}

async fn is_kept(merchant: &Merchant, customer: &Customer, why: &str) {
    let reply = remove_card(merchant, customer).await;
    assert!(reply.text.contains(why), "{reply:?}");
    assert_eq!(reply.error(409)["code"], "card_in_use");
}

#[tokio::test]
async fn a_card_stays_while_a_credit_plan_would_renew_or_anything_is_owed() {
    let shop = Shop::open().await;
    let plan = shop.monthly("25").await;
    let pat = shop.subscriber(&plan).await;
    is_kept(&shop, &pat, "would renew").await;
    pat.cancel().await.ok();
    let hold = pat.hold("26").await.ok()["hold_id"].clone();
    is_kept(&shop, &pat, "yet to be charged").await;
    pat.spend_with("26", json!({"hold_id": hold})).await.ok();
    is_kept(&shop, &pat, "yet to be charged").await;
    pat.adjust("owed", "-1").await.ok();

    for _ in 0..2 {
        remove_card(&shop, &pat).await.ok();
    }
    pat.spend("1").await.refused("insufficient_credits");
    pat.resume().await.refused("card_required");
    pat.subscribe(&plan).await.refused("card_required");
    shop.go_to("2027-05-01").await;
    assert_eq!(pat.statement().await.len(), 1);
}

#[tokio::test]
async fn a_card_stays_while_a_payment_is_in_flight_or_declined() {
    for card in [card::SLOW, card::DECLINES_LATER] {
        let shop = Shop::open().await;
        let pat = shop.subscriber_with(&shop.monthly("0").await, card).await;
        pat.spend("10").await.ok();
        shop.settle().await;
        is_kept(&shop, &pat, "payment is open").await;
    }
}

#[tokio::test]
async fn a_card_stays_while_a_purchase_would_renew_or_bills_afterwards() {
    let seller = Seller::open().await;
    for (trial, reactivation) in [(0, 402), (14, 200)] {
        let pat = seller.buyer_of(monthly(900, json!({"trialDays": trial}))).await;
        is_kept(&seller, &pat, "would renew").await;
        pat.cancel().await.ok();
        remove_card(&seller, &pat).await.ok();
        assert_eq!(pat.reactivate().await.status, reactivation);
    }
    let sam = seller.buyer_of(post_paid(100, json!({}))).await;
    sam.cancel().await.ok();
    is_kept(&seller, &sam, "afterwards").await;
    seller.go_to("2027-05-03T23:59").await;
    is_kept(&seller, &sam, "last usage").await;
    seller.go_to("2027-05-04").await;
    remove_card(&seller, &sam).await.ok();
}

#[tokio::test]
async fn at_stripe_an_erased_customers_last_charge_is_made_and_can_be_refunded() {
    let shop = StripeShop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    pat.spend("28").await.ok();
    shop.delete(&pat.path).query("anonymize", "true").await.ok();
    shop.settle().await;
    assert_eq!(shop.account.payments().await, [2500, 300]);
    let first = shop.list("/v1/charges").await[1]["charge_id"].text();
    let refunded = shop.post(&format!("/v1/charges/{first}/refunds"), json!({})).await.ok();
    assert_eq!(refunded["refunded"], "25.00");
    shop.agrees_with_stripe().await;
}
