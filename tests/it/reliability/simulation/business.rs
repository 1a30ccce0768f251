//! A random merchant, and what it has been told.

use std::collections::BTreeMap;

use basalt::domain::ids::MerchantId;
use basalt::domain::money::Amount;
use chrono::{DateTime, Duration, Utc};
use parking_lot::Mutex;

use crate::reliability::rng::SeededRng;
use crate::support::*;

pub struct Business {
    /// The same merchant, at each server.
    pub shops: [Shop; 2],
    pub plans: Vec<Plan>,
    pub product: String,
    pub product_plans: Vec<String>,
    pub customers: Vec<String>,
    /// The credit that each acknowledged request or usage event drew, by its key.
    pub spent: Mutex<BTreeMap<String, Amount>>,
    /// The credit that each acknowledged adjustment or grant added, by its key.
    pub given: Mutex<BTreeMap<String, Amount>>,
}

impl Business {
    pub async fn open(servers: &[Server; 2], rng: &mut SeededRng) -> Self {
        let shop = Shop::open_on(&servers[0]).await;
        let (mut plans, mut customers) = (Vec::new(), Vec::new());
        for fee in ["0", "5", "9.99", "25"] {
            plans.push(shop.plan(fee, credit_terms(rng)).await);
        }
        for _ in 0..3 {
            customers.push(shop.customer().await.id);
        }
        let (product, product_plans) = shop.product_with(&product_plans(rng)).await;
        Self {
            shops: [shop.via(&servers[1]), shop],
            plans,
            product,
            product_plans,
            customers,
            spent: Mutex::default(),
            given: Mutex::default(),
        }
    }

    pub fn id(&self) -> MerchantId {
        MerchantId::parse(&self.shops[0].id).unwrap()
    }

    /// Time passes as real time does: with no work done on the way.
    pub async fn skip_to(&self, time: DateTime<Utc>, database: &Database) {
        let (time, id) = (time.to_rfc3339(), self.id().0);
        let sql = format!(
            "update merchants set clock = '{time}', version = version + 1 where id = '{id}'"
        );
        database.execute(&sql).await.unwrap();
    }

    /// Deletes every customer, and waits for the slowest card.
    pub async fn close(&self, now: DateTime<Utc>) {
        for customer in &self.customers {
            self.shops[0].delete(&format!("/v1/customers/{customer}")).await.ok();
        }
        self.shops[1].go_to(&(now + Duration::days(1)).to_rfc3339()).await;
    }
}

fn credit_terms(rng: &mut SeededRng) -> Value {
    json!({
        "billing_interval": rng.pick(&["day", "week", "week", "month", "month", "year"]),
        "included_credit": rng.pick(&["0", "2.5", "5"]),
        "rollover_type": rng.pick(&["full", "none"]),
        "bundle_rollover_type": rng.pick(&["full", "none"]),
        "overage": rng.pick(&["charge", "charge", "block"]),
        "overage_limit": rng.pick(&["20", "10000"]),
        "overage_threshold": rng.pick(&["0.50", "10"]),
        "upgrade_cycle": rng.pick(&["keep", "restart"]),
        "credit_bundles": [bundle("3", "4")],
        "default_auto_top_up_bundle_index": rng.pick(&[None, Some(0)]),
    })
}

fn product_plans(rng: &mut SeededRng) -> Vec<Value> {
    let periodic = [
        json!({"type": "recurring", "price": 0, "freeUnits": 50, "default": rng.one_in(2)}),
        json!({"type": "recurring", "price": 1900, "setupFee": rng.pick(&[0, 500])}),
        json!({"type": "usage-based", "creditsPerUnit": 100}),
        json!({"type": "usage-based", "billingModel": "post-paid", "creditsPerUnit": 170}),
        json!({"type": "hybrid", "basePrice": 4900, "limit": 100, "creditsPerUnit": 330}),
    ];
    let mut plans = Vec::from(periodic.map(|plan| {
        let terms = json!({
            "billingCycle": rng.pick(&["weekly", "monthly", "quarterly"]),
            "currency": rng.pick(&["USD", "USD", "EUR"]),
            "trialDays": rng.pick(&[0, 0, 7]),
            "prorationPolicy": rng.pick(&["full", "proportional", "proportional", "none"]),
            "billingStrategy": rng.pick(&["combined", "recurring_first", "usage_first"]),
            "cancellationNoticeDays": rng.pick(&[0, 1, 20]),
            "maxActiveUsers": rng.pick(&[None, None, Some(1)]),
        });
        merged(plan, terms)
    }));
    plans.push(
        json!({"type": "one-time", "price": 900, "limit": 200, "isRecurring": rng.one_in(2)}),
    );
    plans
}
