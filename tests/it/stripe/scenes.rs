//! Every call that basalt makes to Stripe, each in a small story that can be played again after a
//! failure, and has one right ending.

use super::{Challenge, bundle_checkout, refunds_path, subscribed};
use crate::support::stripe::{Step, card};
use crate::support::*;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Story {
    NewKeys,
    Checkout,
    Renewal,
    DeclinedRenewal,
    PassedBank,
    AbandonedBank,
    Refund,
}

pub const CALLS: [(Story, Step); 16] = [
    (Story::NewKeys, Step::CheckKey),
    (Story::NewKeys, Step::ReadCustomer),
    (Story::Checkout, Step::CreateCustomer),
    (Story::Checkout, Step::CreateSetup),
    (Story::Checkout, Step::ReadSetup),
    (Story::Checkout, Step::ReadCard),
    (Story::Checkout, Step::CreatePayment),
    (Story::Checkout, Step::Confirm),
    (Story::Renewal, Step::CreatePayment),
    (Story::Renewal, Step::Confirm),
    (Story::DeclinedRenewal, Step::Confirm),
    (Story::DeclinedRenewal, Step::Cancel),
    (Story::PassedBank, Step::ReadPayment),
    (Story::AbandonedBank, Step::Cancel),
    (Story::Refund, Step::ListRefunds),
    (Story::Refund, Step::Refund),
];

pub struct Scene {
    pub shop: StripeShop,
    story: Story,
    pat: Customer,
    session: String,
    client_secret: String,
}

/// Calls again for as long as the answer is 503, which is all that an outage may cause.
async fn insist(call: impl Fn() -> Call) -> Value {
    let mut answer = Value::Null;
    eventually("the call gets through", async || {
        let reply = call().await;
        let through = reply.status != 503;
        if through {
            answer = reply.ok();
        }
        through
    })
    .await;
    answer
}

impl Scene {
    pub async fn set(server: &Server, story: Story) -> Scene {
        let shop = StripeShop::open_on(server).await;
        let (mut session, mut client_secret) = (String::new(), String::new());
        let pat = match story {
            Story::Checkout => {
                let (pat, plan) = (shop.customer().await, shop.monthly("25").await);
                session = pat.open_checkout("subscription", json!({"plan_id": plan.id})).await;
                pat
            }
            Story::PassedBank | Story::AbandonedBank => {
                let challenge = Challenge::at(&shop).await;
                (session, client_secret) = (challenge.session, challenge.client_secret);
                if story == Story::AbandonedBank {
                    session = bundle_checkout(&challenge.pat, &challenge.plan).await;
                }
                challenge.pat
            }
            Story::NewKeys | Story::Renewal | Story::DeclinedRenewal | Story::Refund => {
                subscribed(&shop, card::PAYS).await.0
            }
        };
        if story == Story::DeclinedRenewal {
            shop.save_card(&pat, card::DECLINES).await;
        }
        Scene { shop, story, pat, session, client_secret }
    }

    pub async fn play(&self) {
        let Scene { shop, pat, session, .. } = self;
        match self.story {
            Story::NewKeys => drop(insist(|| shop.set_keys(json!({}))).await),
            Story::Checkout | Story::AbandonedBank => self.pay_with_a_new_card().await,
            Story::Renewal | Story::DeclinedRenewal => shop.go_to("2027-04-01").await,
            Story::PassedBank => {
                shop.account.answer_bank(&self.client_secret, true).await;
                assert_eq!(insist(|| shop.pay(session, &json!({}))).await["status"], "completed");
            }
            Story::Refund => {
                let refund = shop.post(&refunds_path(pat).await, json!({"amount": "10"}));
                refund.header("Idempotency-Key", "the refund").await.ok();
            }
        }
    }

    async fn pay_with_a_new_card(&self) {
        let Scene { shop, session, .. } = self;
        let setup = loop {
            let reply = shop.start_card_setup(session).await;
            match reply.status {
                503 => {}
                409 if reply.body["error"]["code"] == "checkout_completed" => return,
                _ => break reply.ok(),
            }
        };
        let saved = shop.account.enter_card(&setup["client_secret"].text(), card::PAYS).await;
        let paid = insist(|| shop.pay(session, &json!({"setup_intent": saved}))).await;
        assert_eq!(paid["status"], "completed");
    }

    pub async fn ends_well(&self) {
        let Scene { shop, pat, story, .. } = self;
        shop.agrees_with_stripe().await;
        let (later, statuses, balances): (&[&str], &[&str], _) = match story {
            Story::NewKeys | Story::Checkout | Story::Refund => (&[], &[], ["25", "0", "0"]),
            Story::Renewal => (&["renewal 25.00 succeeded"], &["succeeded"], ["25", "0", "0"]),
            Story::DeclinedRenewal => (&["renewal 25.00 pending"], &["canceled"], ["0", "0", "0"]),
            Story::PassedBank => (&["bundle 10.00 succeeded"], &["succeeded"], ["25", "15", "0"]),
            Story::AbandonedBank => (
                &["bundle 10.00 failed", "bundle 10.00 succeeded"],
                &["canceled", "succeeded"],
                ["25", "15", "0"],
            ),
        };
        let statement = [&["subscription 25.00 succeeded"], later].concat();
        assert_eq!(pat.statement().await, statement, "{story:?}");
        // An intent whose id never reached basalt stays as it was made.
        let mut found = shop.account.statuses().await;
        found.retain(|status| status != "requires_confirmation");
        assert_eq!(found, [&["succeeded"], statuses].concat(), "{story:?}");
        assert_eq!(pat.balances().await, balances, "{story:?}");
        let last = pat.last_charge().await;
        assert_eq!(last["attempts"], 1, "{story:?}");
        match story {
            Story::DeclinedRenewal => assert_eq!(last["failure_code"], "insufficient_funds"),
            Story::Refund => assert_eq!(last["refunded"], "10.00"),
            _ => {}
        }
    }
}
