//! Fills a database with every kind of record, through the API of the release that is frozen.
//!
//! The main merchant trades through March 2027, and its clock stops ten minutes into April, while
//! the slow cards' payments are in flight. Each customer is named after the state that they are in.

use std::path::Path;

use crate::capture::calls::Post;
use crate::capture::database::{PUBLIC_URL, serve_without_worker};
use crate::capture::surface::sign_in;
use crate::receiver::{Answer, Endpoint};
use crate::seller::{Seller, pre_paid};
use crate::support::*;
use crate::{credit, products};

pub struct Scenario {
    /// It has no worker, so nothing changes unless it is called.
    pub server: Server,
    pub shop: Merchant,
    /// One that uses Stripe, and one that is live.
    pub others: [Merchant; 2],
    /// Calls that have been made, and that must not take effect again.
    pub repeatable: Vec<Post>,
    pub links: Vec<String>,
}

impl Scenario {
    pub async fn play(binary: &Path) -> Scenario {
        let flags = "--allow-private-webhooks --webhook-retry-delays 10ms --webhook-timeout 3s";
        let flags = Vec::from_iter(flags.split(' ').chain(["--public-url", PUBLIC_URL]));
        let database = Database::empty().await;
        let mut server = database.serve_from(binary, &stripe::flags(&flags)).await;
        let shop = Shop::open_on(&server).await;
        let endpoints = listen(&shop).await;
        trade(&shop).await;
        let (repeatable, links) =
            (repeatable_calls(&shop).await, give_out_links(&shop, &database).await);
        let others = [sell_through_stripe(&server).await, administer(&server).await];
        sign_in(&shop).await;
        finish_background_work(&database, &endpoints).await;
        server.stop().await;

        let server = serve_without_worker(&database, binary).await;
        let shop = shop.merchant.via(&server);
        // With no worker, its delivery stays pending.
        customer(&shop, "newcomer").await;
        let others = others.map(|merchant| merchant.via(&server));
        Scenario { server, shop, others, repeatable, links }
    }
}

pub async fn customer(merchant: &Merchant, name: &str) -> Customer {
    let details =
        json!({"reference_id": name, "name": name, "email": format!("{name}@example.com")});
    let made = merchant.post("/v1/customers", details).await.ok();
    Customer::of(merchant, &made["customer_id"].text())
}

/// The path of the customer's newest charge.
pub async fn last_charge(customer: &Customer) -> String {
    format!("/v1/charges/{}", customer.last_charge().await["charge_id"].text())
}

async fn trade(shop: &Shop) {
    let subscribers = credit::begin(shop).await;
    let buyers = products::begin(shop).await;
    shop.go_to("2027-03-20").await;
    products::mid_march(&buyers).await;
    shop.go_to("2027-04-01T00:10").await;
    credit::april(shop, &subscribers).await;
    products::april(&buyers).await;
    shop.settle().await;
}

/// Events about balances and usage are only stored while an endpoint wants them.
async fn listen(shop: &Shop) -> [Endpoint; 3] {
    let usage = ["usage.recorded", "customer.credit.debited"];
    let failing = Endpoint::wanting(shop, &["customer.deleted"]).await;
    failing.first(&[Answer::Hang]);
    failing.always(Answer::Fail);
    shop.delete(&Endpoint::wanting(shop, &["charge.disputed"]).await.path).await.ok();
    [
        Endpoint::wanting(shop, &["customer.created", "customer.wallet.balance.updated"]).await,
        Endpoint::of(shop, json!({"format": "solvapay", "events": usage})).await,
        failing,
    ]
}

async fn finish_background_work(database: &Database, endpoints: &[Endpoint]) {
    // Through the API, only thousands of records would earn a stored overview.
    let want =
        "insert into dashboard_overviews (merchant_id, due_at) select id, now() from merchants";
    database.execute(want).await.unwrap();
    let waiting = "select (select count(*) from dashboard_overviews where figures is null)
        + (select count(*) from accounts where unannounced is not null)
        + (select count(*) from event_batches where last_position is null)";
    eventually("the worker is done", async || database.count(waiting).await == 0).await;
    for endpoint in endpoints {
        endpoint.settled().await;
    }
}

/// One call for each way in which a repeat is recognised.
async fn repeatable_calls(shop: &Shop) -> Vec<Post> {
    let pat = customer(shop, "repeating").await;
    pat.subscribe_with(&shop.monthly("40").await, card::PAYS).await.ok();
    let seller = Seller::of(shop).await;
    let (buyer, plan) = (seller.known(&pat.id), seller.plan(pre_paid(7, json!({}))).await);
    buyer.grant(5000).await;
    buyer.activate(&plan).await;
    let tokens = |id| {
        pat.request("tokens", json!({"request_id": id, "input_tokens": 500, "output_tokens": 70}))
    };
    let event = |key: &str| buyer.body(json!({"units": 2, "idempotencyKey": key}));
    let hold = pat.hold("2").await.ok()["hold_id"].clone();
    let settling = json!({"request_id": "held", "cost": "1.25", "hold_id": hold});
    let adjustment = json!({"balance": "bundle", "amount": "3", "reason": "Goodwill"});
    let calls = vec![
        Post::new("/v1/requests", tokens("single")),
        Post::new("/v1/requests", tokens("keyed")).keyed("request"),
        Post::new("/v1/requests", pat.request("dollars", settling)),
        Post::new("/v1/requests/batch", json!({"requests": [tokens("first"), tokens("second")]})),
        Post::new("/v1/sdk/usages", event("single")),
        Post::new("/v1/sdk/usages", buyer.body(json!({"units": 3}))).keyed("event"),
        Post::new("/v1/sdk/usages/bulk", json!({"events": [event("first"), event("second")]})),
        Post::new("/v1/customers", json!({"name": "Zoë"})).keyed("customer"),
        Post::new("/v1/holds", json!({"customer_id": pat.id, "amount": "4"})).keyed("hold"),
        Post::new(&format!("{}/adjustments", pat.path), adjustment).keyed("adjustment"),
        Post::new(&format!("{}/refunds", last_charge(&pat).await), json!({"amount": "1"}))
            .keyed("refund"),
        Post::new(&format!("/v1/sdk/customers/{}/credits", pat.id), json!({"credits": 10}))
            .keyed("grant"),
    ];
    crate::answers::repeat(shop, &calls).await;
    calls
}

async fn give_out_links(shop: &Shop, database: &Database) -> Vec<String> {
    let (pat, plan) = (Customer::of(shop, "upgraded"), shop.monthly("75").await);
    let portal = json!({"customer_id": pat.id, "plan_ids": [plan.id]});
    let sessions = [
        shop.post("/v1/portal_sessions", portal).await.ok(),
        pat.checkout("subscription", json!({"plan_id": plan.id})).await.ok(),
    ];
    // A portal's link expires by the real clock, and this one must open in years to come.
    database.execute("update portal_sessions set expires_at = '2200-01-01Z'").await.unwrap();
    sessions.iter().map(|session| session["url"].text().replace(PUBLIC_URL, "")).collect()
}

/// What only Stripe brings about: a dispute, a failed refund, and a checkout that waits for a bank.
async fn sell_through_stripe(server: &Server) -> Merchant {
    let shop = StripeShop::open_on(server).await;
    let plan = shop.plan("25", json!({"credit_bundles": [bundle("10", "15")]})).await;
    let pat = shop.subscriber(&plan).await;
    let payment = json!({"payment_intent": shop.account.last_intent().await["id"]});
    shop.post(&format!("{}/refunds", last_charge(&pat).await), json!({})).await.ok();
    let failure = json!({"status": "failed", "failure_reason": "expired_or_canceled_card"});
    shop.account.show_as(&shop.account.ids("re_")[0], Some(failure));
    for kind in ["refund.failed", "charge.dispute.created"] {
        shop.notify(kind, &payment).await.ok();
    }

    let challenged = shop.subscriber_with(&plan, stripe::card::ASKS_BANK).await;
    let order = json!({"credit_bundle_id": plan.bundles[0]});
    let session = challenged.open_checkout("credit_bundle", order).await;
    assert_eq!(shop.pay(&session, &json!({})).await.ok()["status"], "requires_action");

    // A stranger who has begun to enter a card is a provisional customer.
    let order = json!({"checkout_mode": "onboarding", "origin_url": "https://shop.example"});
    let session = shop.post("/v1/checkout_sessions", order).await.ok();
    shop.start_card_setup(&session["checkout_session_id"].text()).await.ok();
    shop.shop.merchant
}

/// Gives the live merchant. It has nothing that depends on its clock, which is the real one.
async fn administer(server: &Server) -> Merchant {
    let (live, suspended) = (server.live_merchant().await, server.merchant().await);
    let limits = json!({"suspended": true, "rate_limit": 50});
    server.admin().patch(&format!("/admin/merchants/{}", suspended.id), limits).await.ok();
    let key = live.post("/v1/secret_keys", json!({"name": "Revoked"})).await.ok();
    live.delete(&format!("/v1/secret_keys/{}", key["secret_key_id"].text())).await.ok();
    customer(&live, "live").await;
    live
}
