//! Databases that were made on earlier schemas, which this release must open whole.
//!
//! Each folder of `tests/fixtures` has a backup, and what the API answered when it was taken.
//! `scripts/fixture.sh` writes the folder of the newest schema.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use basalt::domain::charge::ChargeKind;
use basalt::domain::ledger::EntryKind;
use basalt::domain::word::Word;

use crate::pages::dashboard::Desk;
use crate::products::{Seller, hybrid, monthly, one_time, post_paid, pre_paid};
use crate::support::*;
use crate::webhooks::receiver::Endpoint;

const PUBLIC_URL: [&str; 2] = ["--public-url", "https://billing.example"];
const OTHER_LISTS: [&str; 5] = [
    "/v1/webhooks",
    "/v1/events",
    "/v1/sdk/products",
    "/v1/sdk/purchases",
    "/v1/sdk/payment-intents",
];
/// Each table that has a row, and each kind of entry and of charge.
const KINDS: &str = "
    select table_name::text from information_schema.tables
    where table_schema = 'public' and table_type = 'BASE TABLE' and xpath_exists('//row',
        query_to_xml(format('select 1 from %I limit 1', table_name), false, false, ''))
    union select 'entry ' || kind from entries union select 'charge ' || kind from charges";

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures")
}

/// Runs `basalt backup` or `basalt restore`.
async fn copy(command: &str, folder: &Path, database: &Database) {
    let mut basalt = basalt();
    basalt.arg(command).arg(folder.join("backup.gz")).args(["--database-url", database.url()]);
    run(basalt.arg("--data-dir").arg(scratch_dir()).env("BASALT_SECRET", SECRET)).await.ok();
}

/// With no worker, which would clear away whatever has grown old by the real clock.
async fn serve_unchanged(database: &Database) -> Server {
    database.serve(&stripe::flags(&["--role", "api", PUBLIC_URL[0], PUBLIC_URL[1]])).await
}

fn keyed_call(client: &Client) -> Call {
    client.post("/v1/customers", json!({"name": "Zoë"})).header("Idempotency-Key", "kept")
}

#[tokio::test]
async fn every_kind_of_record_from_an_earlier_schema_opens_verifies_and_reads_back() {
    let entries = EntryKind::ALL.iter().map(|kind| format!("entry {kind}"));
    let charges = ChargeKind::ALL.iter().map(|kind| format!("charge {kind}"));
    let (mut wanted, mut found) = (BTreeSet::from_iter(entries.chain(charges)), BTreeSet::new());
    for folder in fs::read_dir(fixtures()).unwrap().map(|entry| entry.unwrap().path()) {
        let database = Database::empty().await;
        copy("restore", &folder, &database).await;
        database.distribute_if_on_citus().await;
        database.verify().await.ok();
        let tables = "select tablename::text from pg_tables where schemaname = 'public'";
        wanted.extend(database.texts(tables).await);
        found.extend(database.texts(KINDS).await);

        let server = serve_unchanged(&database).await;
        let kept: Value =
            serde_json::from_slice(&fs::read(folder.join("answers.json")).unwrap()).unwrap();
        for merchant in kept.items() {
            let client = server.anonymous().with_key(&merchant["key"].text());
            for (path, answer) in merchant["answers"].as_object().unwrap() {
                client.get(path).await.ok().has(answer.clone());
            }
            let repeated = keyed_call(&client).await;
            assert_eq!(repeated.header("idempotent-replayed"), Some("true"), "{repeated:?}");
        }
        // Its customers go on being billed. The other merchant's cards were at a Stripe that is gone.
        let sandbox = server.anonymous().with_key(&kept[0]["key"].text());
        let renewals = "select count(*) from charges where kind = 'renewal'";
        let before = database.count(renewals).await;
        sandbox.post("/v1/test_clock", json!({"now": at("2027-06-15")})).await.ok();
        assert!(database.count(renewals).await > before);
        database.verify().await.ok();
    }
    let missing: Vec<_> = wanted.difference(&found).collect();
    assert!(missing.is_empty(), "no fixture has {missing:?}: see scripts/fixture.sh");
}

#[tokio::test]
#[ignore = "not a check: scripts/fixture.sh runs it to write tests/fixtures"]
async fn remake() {
    let flags = ["--allow-private-webhooks", PUBLIC_URL[0], PUBLIC_URL[1]];
    let mut server = Server::own(&stripe::flags(&flags)).await;
    let (shop, at_stripe) = (Shop::open_on(&server).await, StripeShop::open_on(&server).await);
    at_stripe.subscriber(&at_stripe.monthly("25").await).await;
    let endpoint = Endpoint::wanting(&shop, &["customer.created"]).await;
    sell_products(&shop).await;
    sell_credit(&shop).await;
    Desk::of(&shop).await;
    let merchants: [&Merchant; 2] = [&shop, &at_stripe];
    for merchant in merchants {
        keyed_call(merchant).await.ok();
    }
    endpoint.settled().await;
    // Only a merchant with thousands of records would be given an overview.
    let database = server.database.clone();
    let want =
        "insert into dashboard_overviews (merchant_id, due_at) select id, now() from merchants";
    database.execute(want).await.unwrap();
    let uncounted = "select count(*) from dashboard_overviews where figures is null";
    eventually("the overviews are counted", async || database.count(uncounted).await == 0).await;
    server.stop().await;

    let server = serve_unchanged(&database).await;
    let mut kept = Vec::new();
    for merchant in merchants {
        kept.push(json!({"key": merchant.key, "answers": answers(&merchant.via(&server)).await}));
    }
    let version = database.count("select max(version) from _sqlx_migrations").await;
    let folder = fixtures().join(format!("schema-{version}"));
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join("answers.json"), format!("{}\n", json!(kept))).unwrap();
    copy("backup", &folder, &database).await;
}

async fn answers(merchant: &Merchant) -> Value {
    let mut paths = Vec::from(CREDIT_LISTS.map(String::from));
    paths.extend(OTHER_LISTS.map(String::from));
    paths.push("/v1/usage?start=2027-03-01&end=2027-03-02".into());
    for id in merchant.list("/v1/customers").await.each("customer_id") {
        paths.extend([format!("/v1/customers/{id}/ledger"), format!("/v1/sdk/customers/{id}")]);
    }
    for id in merchant.list("/v1/webhooks").await.each("webhook_id") {
        paths.push(format!("/v1/webhooks/{id}/deliveries"));
    }
    let mut answers = serde_json::Map::new();
    for path in paths {
        let path = format!("{path}{}limit=100", if path.contains('?') { '&' } else { '?' });
        answers.insert(path.clone(), merchant.get(&path).await.ok());
    }
    answers.into()
}

async fn sell_products(shop: &Shop) {
    let (seller, none) = (Seller::of(shop).await, || json!({}));
    for plan in [hybrid(900, 10, none()), post_paid(100, none()), one_time(500, none())] {
        seller.buyer_of(plan).await.uses(200).await;
    }
    seller.buyer_of(monthly(900, json!({"trialDays": 14}))).await;
    let pat = seller.buyer_of(pre_paid(100, json!({"price": 500}))).await;
    pat.uses(3).await;
    let recharge = json!({"enabled": true, "thresholdAmountMajor": 1, "topupAmountMajor": 2});
    shop.put("/v1/sdk/auto-recharge", pat.body(recharge)).await.ok();
    let plan = seller.monthly(1900).await;
    seller.customer().await.intent(json!({"planRef": plan})).await.is(201);
}

async fn sell_credit(shop: &Shop) {
    let plan = shop.plan("25", json!({"credit_bundles": [bundle("10", "15")]})).await;
    let pat = shop.subscriber(&plan).await;
    pat.buy(&plan.bundles[0]).await.ok();
    pat.top_up("5").await.ok();
    let refunds = format!("/v1/charges/{}/refunds", pat.last_charge().await["charge_id"].text());
    shop.post(&refunds, json!({"amount": "1"})).await.ok();
    pat.adjust("cycle", "1").await.ok();
    pat.spend_with("0.000000000001", json!({"metadata": {"feature": "chat"}})).await.ok();
    pat.subscribe(&shop.monthly("50").await).await.ok();
    shop.post("/v1/portal_sessions", json!({"customer_id": pat.id})).await.ok();

    let topping_up = shop.subscriber(&plan).await;
    topping_up.edit_subscription(json!({"auto_top_up_bundle_id": plan.bundles[0]})).await.ok();
    topping_up.spend("25").await.ok();
    let (leaving, owing) =
        (shop.subscriber(&plan).await, shop.subscriber_with(&plan, card::DECLINES_LATER).await);
    for customer in [&leaving, &owing] {
        customer.spend("28").await.ok();
        customer.cancel_now().await.ok();
    }
    shop.settle().await;
    let void = format!("/v1/charges/{}/void", owing.last_charge().await["charge_id"].text());
    shop.post(&void, json!({})).await.ok();
    shop.delete(&leaving.path).await.ok();

    let recovering = shop.subscriber_with(&plan, card::DECLINES_LATER).await;
    shop.subscriber_with(&plan, card::DECLINES_LATER).await;
    shop.subscriber_with(&plan, card::SLOW).await;
    shop.go_to("2027-04-01").await;
    recovering.save_card(card::PAYS).await.ok();
    shop.settle().await;
    pat.hold("1").await.ok();
}
