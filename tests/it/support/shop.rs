//! A merchant that sells credit plans.

use std::ops::Deref;

use serde_json::{Value, json};

use super::{Customer, Json, Merchant, Server, merged};

/// The sandbox's test cards.
pub mod card {
    pub const PAYS: &str = "4242424242424242";
    pub const DECLINES: &str = "4000000000000002";
    /// Pays at a checkout, and declines every other charge.
    pub const DECLINES_LATER: &str = "4000000000000341";
    /// A charge outside a checkout stays pending for 30 minutes.
    pub const SLOW: &str = "4000000000000077";
    /// Pays, but the first answer to each charge is lost.
    pub const LOSES_ANSWER: &str = "4000000000000093";
}

/// A sandbox merchant whose clock stands at 2027-03-01, with one meter, `dollars`, that charges
/// all of a request's `cost`. Its plans link that meter unless they name others.
#[derive(Clone)]
pub struct Shop {
    pub merchant: Merchant,
    pub meter_id: String,
}

impl Deref for Shop {
    type Target = Merchant;

    fn deref(&self) -> &Merchant {
        &self.merchant
    }
}

pub struct Plan {
    pub id: String,
    /// `/v1/plans/{id}`.
    pub path: String,
    /// The ids of its bundles, in the order in which they were given.
    pub bundles: Vec<String>,
}

/// An item of a plan's `credit_bundles`.
pub fn bundle(cost: &str, credit: &str) -> Value {
    json!({"name": format!("{credit} for {cost}"), "cost": cost, "credit_amount": credit})
}

impl Shop {
    pub async fn open() -> Shop {
        Shop::open_on(Server::shared().await).await
    }

    pub async fn open_on(server: &Server) -> Shop {
        let mut shop = Shop { merchant: server.merchant().await, meter_id: String::new() };
        shop.go_to("2027-03-01").await;
        shop.meter_id = shop.meter("dollars", "percentage", "requests", &[("0", "100")]).await;
        shop
    }

    /// The same shop, calling another server of the same database.
    pub fn via(&self, server: &Server) -> Shop {
        Shop { merchant: self.merchant.via(server), ..self.clone() }
    }

    /// Makes a meter from `(start, rate)` tiers, and gives its id.
    pub async fn meter(
        &self,
        slug: &str,
        rate: &str,
        unit: &str,
        tiers: &[(&str, &str)],
    ) -> String {
        let tiers: Value =
            tiers.iter().map(|(start, rate)| json!({"start": start, "rate": rate})).collect();
        let meter = json!({
            "name": slug, "meter_slug": slug, "rate_type": rate, "tier_type": unit, "tiers": tiers,
        });
        self.post("/v1/meters", meter).await.ok()["meter_id"].text()
    }

    pub async fn monthly(&self, amount: &str) -> Plan {
        self.plan(amount, json!({})).await
    }

    /// A monthly plan, with `fields` put over the defaults.
    pub async fn plan(&self, amount: &str, fields: Value) -> Plan {
        let defaults = json!({
            "name": format!("Plan at {amount}"),
            "period_amount": amount,
            "billing_interval": "month",
            "meter_ids": [self.meter_id],
        });
        let plan = self.post("/v1/plans", merged(defaults, fields)).await.ok();
        let id = plan["plan_id"].text();
        let bundles = plan["credit_bundles"].each("credit_bundle_id");
        Plan { path: format!("/v1/plans/{id}"), id, bundles }
    }

    /// A customer with no card and no subscription.
    pub async fn customer(&self) -> Customer {
        let customer = self.post("/v1/customers", json!({})).await.ok();
        Customer::of(self, &customer["customer_id"].text())
    }

    /// A customer who has checked out with a card that always pays.
    pub async fn subscriber(&self, plan: &Plan) -> Customer {
        self.subscriber_with(plan, card::PAYS).await
    }

    pub async fn subscriber_with(&self, plan: &Plan, card: &str) -> Customer {
        let customer = self.customer().await;
        customer.subscribe_with(plan, card).await.ok();
        customer
    }

    /// A customer who was put on a free plan, and has no card.
    pub async fn cardless_subscriber(&self, plan: &Plan) -> Customer {
        let customer = self.customer().await;
        customer.assign(plan).await.ok();
        customer
    }
}
