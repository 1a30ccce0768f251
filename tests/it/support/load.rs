//! Callers who write without pause, and send each call again until it is acknowledged.
//!
//! None is sent after its acknowledgement, so in the end a lost write is one too few, and a
//! doubled one is one too many.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI64};
use std::time::{Duration, Instant};

use basalt::domain::ids::HoldId;
use chrono::{DateTime, Utc};
use tokio::task::JoinHandle;

use super::*;

const CUSTOMERS: usize = 3;
const BATCH: i64 = 10;

#[derive(Debug, Clone, Copy)]
enum Write {
    Request,
    Batch,
    Usage,
    Adjustment,
    /// A checkout that is paid, and then partly refunded.
    TopUp,
    /// A day passes, and everyone renews.
    Day,
}

const WRITES: [Write; 6] =
    [Write::Request, Write::Batch, Write::Usage, Write::Adjustment, Write::TopUp, Write::Day];

struct Shared {
    shop: Shop,
    product: String,
    acknowledged: [AtomicI64; WRITES.len()],
    unavailable: AtomicI64,
    resent: AtomicI64,
    hanging_up: AtomicBool,
    stopping: AtomicBool,
}

pub struct Load {
    shared: Arc<Shared>,
    customers: Vec<Customer>,
    callers: Vec<JoinHandle<()>>,
}

impl Load {
    pub async fn start(server: &Server) -> Self {
        Self::on(Shop::open_on(server).await).await
    }

    /// On a new shop, which may be reached through a gateway. Other merchants may be busy too.
    pub async fn on(shop: Shop) -> Self {
        let terms = json!({"billing_interval": "day", "rollover_type": "full", "bundle_rollover_type": "full"});
        let plan = shop.plan("10000", terms).await;
        let pre_paid = json!({"type": "usage-based", "creditsPerUnit": 1});
        let (product, plans) = shop.product_with(&[pre_paid]).await;
        let mut customers = Vec::new();
        for card in [card::PAYS, card::PAYS, card::LOSES_ANSWER] {
            let customer = shop.subscriber_with(&plan, card).await;
            let wallet = format!("/v1/sdk/customers/{}/credits", customer.id);
            shop.post(&wallet, json!({"credits": 1_000_000_000})).await.ok();
            let order =
                json!({"customerRef": customer.id, "productRef": product, "planRef": plans[0]});
            shop.post("/v1/sdk/activate", order).await.ok();
            customers.push(customer);
        }
        let (acknowledged, unavailable, resent, hanging_up, stopping) = Default::default();
        let shared =
            Shared { shop, product, acknowledged, unavailable, resent, hanging_up, stopping };
        let shared = Arc::new(shared);
        let mut callers = Vec::new();
        for write in WRITES {
            let count = if matches!(write, Write::Day) { 1 } else { CUSTOMERS };
            for customer in &customers[..count] {
                callers.push(tokio::spawn(shared.clone().keep_writing(write, customer.clone())));
            }
        }
        Self { shared, customers, callers }
    }

    /// Waits until a write of every kind has been acknowledged from now on.
    pub async fn flows(&self) {
        let before = self.shared.counts();
        let has_grown = || self.shared.counts().iter().zip(before).all(|(now, then)| *now > then);
        self.until("every kind of write is acknowledged", has_grown).await;
    }

    pub async fn is_turned_away(&self) {
        let before = self.shared.unavailable.load(Relaxed);
        self.until("a call gets a 503", || self.shared.unavailable.load(Relaxed) > before).await;
    }

    /// Callers hang up at random moments, until they have done so this often.
    pub async fn hangs_up(&self, times: i64) {
        let goal = self.shared.resent.load(Relaxed) + times;
        self.shared.hanging_up.store(true, Relaxed);
        self.until("callers have hung up", || self.shared.resent.load(Relaxed) >= goal).await;
        self.shared.hanging_up.store(false, Relaxed);
    }

    /// Sends a call of the test's own as the callers do theirs, and gives the answer's body.
    pub async fn insist(&self, call: impl Fn() -> Call) -> Value {
        self.shared.insist(call).await
    }

    /// Opens a hold for one of the busy customers, and settles it with a request that
    /// [`Self::check`] counts. Gives the hold's id as it is stored, which is that request's id too.
    pub async fn settle_a_hold(&self) -> String {
        let (customer, key) = (&self.customers[rand::random_range(0..CUSTOMERS)], unique("key"));
        let hold = self.insist(|| customer.hold("1").header("Idempotency-Key", &key)).await;
        let id = HoldId::parse(&hold["hold_id"].text()).expect("a hold's id").0.to_string();
        let fields = json!({"request_id": id, "cost": "0.001", "hold_id": hold["hold_id"]});
        let request = customer.request("dollars", fields);
        self.insist(|| self.shared.shop.post("/v1/requests", request.clone())).await;
        self.shared.acknowledged[Write::Request as usize].fetch_add(1, Relaxed);
        id
    }

    async fn until(&self, what: &str, holds: impl Fn() -> bool) {
        eventually(what, async || {
            assert!(!self.callers.iter().any(JoinHandle::is_finished), "a caller failed");
            holds()
        })
        .await;
    }

    /// Stops the callers, and checks that what they were told is what the database holds.
    pub async fn check(self, database: &Database) {
        self.shared.stopping.store(true, Relaxed);
        join_all(self.callers).await.into_iter().for_each(Result::unwrap);
        self.shared.shop.settle().await;
        let [requests, batches, usage, adjustments, top_ups, days] = self.shared.counts();
        let (requests, customers) = (requests + batches * BATCH, CUSTOMERS as i64);
        let renewals = days * customers;
        let expected = [
            ("count(*) from entries where {own} and request_id is not null", requests),
            ("count(*) from usage_events where {own}", usage),
            ("count(*) from entries where {own} and kind = 'adjustment'", adjustments),
            ("count(*) from charges where {own} and kind = 'top_up' and refunded = 1", top_ups),
            (
                "count(*) from charges where {own} and kind = 'renewal' and status = 'succeeded'",
                renewals,
            ),
            ("count(*) from sandbox_payments where {own}", customers + renewals + 2 * top_ups),
            (
                "(sum(cycle) * 1000)::bigint from accounts where {own}",
                (customers + renewals) * 10_000_000 - requests,
            ),
            ("sum(bundle)::bigint from accounts where {own}", adjustments + 5 * top_ups),
            (
                "(sum(wallet) * 10000)::bigint from accounts where {own}",
                customers * 1_000_000_000 - usage,
            ),
        ];
        let own = self.shared.shop.rows();
        for (figure, expected) in expected {
            let query = format!("select {}", figure.replace("{own}", &own));
            assert_eq!(database.count(&query).await, expected, "{query}");
        }
        database.verify().await.ok();
        let writes = requests + usage + adjustments + 2 * top_ups + renewals;
        println!("{writes} writes acknowledged, {} calls resent", self.shared.resent.load(Relaxed));
    }
}

impl Shared {
    fn counts(&self) -> [i64; WRITES.len()] {
        self.acknowledged.each_ref().map(|count| count.load(Relaxed))
    }

    async fn keep_writing(self: Arc<Self>, write: Write, customer: Customer) {
        while !self.stopping.load(Relaxed) {
            self.write(write, &customer).await;
            self.acknowledged[write as usize].fetch_add(1, Relaxed);
            if matches!(write, Write::Day) {
                self.let_a_top_up_through().await;
            }
        }
    }

    /// If days followed each other at once, every checkout would expire.
    async fn let_a_top_up_through(&self) {
        let top_ups = || self.counts()[Write::TopUp as usize];
        let before = top_ups();
        while top_ups() == before && !self.stopping.load(Relaxed) {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    }

    async fn write(&self, write: Write, customer: &Customer) {
        let request = || customer.request("dollars", json!({"cost": "0.001"}));
        let (path, body, key) = match write {
            Write::Request => ("/v1/requests".into(), request(), None),
            Write::Batch => {
                let requests: Value = (0..BATCH).map(|_| request()).collect();
                ("/v1/requests/batch".into(), json!({"requests": requests}), None)
            }
            Write::Usage => {
                let event = json!({"customerRef": customer.id, "productRef": self.product});
                ("/v1/sdk/usages".into(), event, Some(unique("key")))
            }
            Write::Adjustment => {
                let adjustment = json!({"balance": "bundle", "amount": "1", "reason": "goodwill"});
                (format!("{}/adjustments", customer.path), adjustment, Some(unique("key")))
            }
            Write::TopUp => {
                let path = format!("/v1/charges/{}/refunds", self.top_up(customer).await);
                (path, json!({"amount": "1"}), Some(unique("key")))
            }
            Write::Day => {
                let start: DateTime<Utc> = at("2027-03-02").parse().unwrap();
                let day = start + chrono::Duration::days(self.counts()[write as usize]);
                ("/v1/test_clock".into(), json!({"now": day}), None)
            }
        };
        self.insist(|| match &key {
            Some(key) => self.shop.post(&path, body.clone()).header("Idempotency-Key", key),
            None => self.shop.post(&path, body.clone()),
        })
        .await;
    }

    /// Gives the charge's id. A checkout that expires as a day passes is begun again.
    async fn top_up(&self, customer: &Customer) -> String {
        loop {
            let session = self.insist(|| customer.checkout("topup", json!({}))).await;
            let id = session["checkout_session_id"].text();
            let completed = self.insist(|| self.shop.complete(&id, json!({"amount": "5"}))).await;
            if completed["status"] == "completed" {
                break;
            }
            let session = self.insist(|| self.shop.get(&format!("/v1/checkout_sessions/{id}")));
            assert_eq!(session.await["status"], "expired", "{completed}");
        }
        let mut cursor = String::new();
        loop {
            let path = format!("/v1/charges?customer_id={}{cursor}", customer.id);
            let page = self.insist(|| self.shop.get(&path)).await;
            let is_paid = |it: &&Value| it["kind"] == "top_up" && it["status"] == "succeeded";
            match page["data"].items().iter().find(is_paid) {
                Some(charge) => return charge["charge_id"].text(),
                None => cursor = format!("&cursor={}", page["next_cursor"].text()),
            }
        }
    }

    async fn insist(&self, call: impl Fn() -> Call) -> Value {
        let deadline = Instant::now() + PATIENCE * 2;
        loop {
            let wait = match self.hanging_up.load(Relaxed) {
                true => Duration::from_micros(rand::random_range(0..40_000)),
                false => PATIENCE,
            };
            if let Ok(Ok(reply)) = tokio::time::timeout(wait, call().attempt()).await {
                let items = reply.body["data"].as_array().map_or(&[][..], Vec::as_slice);
                let failed = items.iter().find_map(|item| item["error"]["status"].as_u64());
                match failed.unwrap_or(reply.status.into()) {
                    200 => return reply.body,
                    402 | 409 if is_about_a_checkout(&reply) => return reply.body,
                    503 => self.unavailable.fetch_add(1, Relaxed),
                    502 | 504 if is_a_gateways(&reply) => self.unavailable.fetch_add(1, Relaxed),
                    _ => panic!("{reply:?}"),
                };
                assert!(failed.is_some() || reply.header("retry-after").is_some(), "{reply:?}");
            }
            assert!(Instant::now() < deadline, "a call was never acknowledged");
            self.resent.fetch_add(1, Relaxed);
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    }
}

/// basalt names each of its own answers.
fn is_a_gateways(reply: &Reply) -> bool {
    reply.header("x-request-id").is_none()
}

/// A checkout that expires while it is being paid has its payment called off.
fn is_about_a_checkout(reply: &Reply) -> bool {
    reply.body["error"]["code"] == "checkout_expired"
}
