//! One Stripe account: what its owner, their customers' browsers and the test can do to it.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::{Arc, LazyLock};

use parking_lot::Mutex;
use serde_json::{Value, json};

use super::localstripe_fixes::{self, Answer, ApiCall, local};
use super::{Fault, Step, Trap};
use crate::support::{Json, unique};

static BY_KEY: LazyLock<Mutex<HashMap<String, Account>>> = LazyLock::new(Mutex::default);

#[derive(Clone)]
pub struct Account {
    pub(super) state: Arc<Mutex<State>>,
}

#[derive(Default)]
pub(super) struct State {
    /// The ids that this account can see. localstripe has one store for all keys.
    pub objects: BTreeSet<String>,
    /// By idempotency key. A call that is still running has no answer.
    pub answers: HashMap<String, (ApiCall, Option<Answer>)>,
    pub overrides: BTreeMap<String, Value>,
    pub minimum: i64,
    /// By id. localstripe has none.
    pub disputes: BTreeMap<String, Value>,
    calls: Vec<ApiCall>,
    faults: Vec<(Step, Fault, Trap)>,
}

impl Account {
    pub fn open() -> Account {
        Account { state: Arc::default() }
    }

    /// A new secret key, such as `sk_test_…` for the prefix `sk_test`.
    pub fn key(&self, prefix: &str) -> String {
        let key = unique(prefix);
        BY_KEY.lock().insert(key.clone(), self.clone());
        key
    }

    pub fn revoke_keys(&self) {
        BY_KEY.lock().retain(|_, account| !Arc::ptr_eq(&account.state, &self.state));
    }

    pub(super) fn opened_by(key: &str) -> Option<Account> {
        BY_KEY.lock().get(key).cloned()
    }

    /// Sets a fault for the next call of this kind that has none yet.
    pub fn fail_next(&self, step: Step, fault: Fault) -> Trap {
        let trap = Trap::default();
        self.state.lock().faults.push((step, fault, trap.clone()));
        trap
    }

    /// Takes back the faults that have not been met.
    pub fn recover(&self) {
        self.state.lock().faults.clear();
    }

    pub(super) fn note(&self, call: &ApiCall) -> Option<(Fault, Trap)> {
        let mut state = self.state.lock();
        state.calls.push(call.clone());
        let at = state.faults.iter().position(|(step, ..)| *step == call.step)?;
        let (_, fault, trap) = state.faults.remove(at);
        Some((fault, trap))
    }

    /// The fields of each such call that basalt has made.
    pub fn calls(&self, step: Step) -> Vec<BTreeMap<String, String>> {
        let state = self.state.lock();
        state.calls.iter().filter(|call| call.step == step).map(|it| it.fields.clone()).collect()
    }

    /// As Stripe does after a day.
    pub fn forget_idempotency_keys(&self) {
        self.state.lock().answers.clear();
    }

    /// Refuses payments of fewer units than this.
    pub fn set_minimum(&self, units: i64) {
        self.state.lock().minimum = units;
    }

    /// Shows an object with these fields over its own, or with `None` as it really is.
    pub fn show_as(&self, id: &str, fields: Option<Value>) {
        let overrides = &mut self.state.lock().overrides;
        match fields {
            Some(fields) => overrides.insert(id.into(), fields),
            None => overrides.remove(id),
        };
    }

    /// Gives a PaymentIntent's one dispute this status, and answers with it.
    pub fn dispute(&self, intent: &str, amount: i64, status: &str) -> Value {
        let id = intent.replace("pi_", "dp_");
        let dispute = json!({"id": id, "object": "dispute", "payment_intent": intent, "amount": amount, "status": status});
        self.state.lock().disputes.insert(id, dispute.clone());
        dispute
    }

    /// An object as it stands; `kind` is as in its path, such as `payment_intents`.
    pub async fn read(&self, kind: &str, id: &str) -> Value {
        let mut object = local("GET", &format!("/v1/{kind}/{id}"), &[]).await.body;
        localstripe_fixes::touch_up(&mut object, &self.state.lock().overrides);
        object
    }

    /// The ids of its objects with this prefix, such as `cus_`.
    pub fn ids(&self, prefix: &str) -> Vec<String> {
        self.state.lock().objects.iter().filter(|id| id.starts_with(prefix)).cloned().collect()
    }

    /// Every PaymentIntent, in the order of the attempts that they are for.
    pub async fn intents(&self) -> Vec<Value> {
        let mut intents = Vec::new();
        for id in self.ids("pi_") {
            intents.push(self.read("payment_intents", &id).await);
        }
        intents.sort_by_key(|intent| intent["metadata"]["basalt_payment"].text());
        intents
    }

    pub async fn last_intent(&self) -> Value {
        self.intents().await.pop().expect("a PaymentIntent")
    }

    pub async fn statuses(&self) -> Vec<String> {
        Value::from(self.intents().await).each("status")
    }

    /// The amounts that have been collected, in Stripe's units.
    pub async fn payments(&self) -> Vec<i64> {
        let paid = self.intents().await.into_iter().filter(|it| it["status"] == "succeeded");
        paid.map(|intent| intent["amount"].as_i64().expect("an amount")).collect()
    }

    /// The amounts of a payment's refunds that have not failed.
    pub async fn refunds_of(&self, intent: &str) -> Vec<i64> {
        let query = [("payment_intent", intent), ("limit", "1000")];
        let mut list = local("GET", "/v1/refunds", &query).await.body;
        localstripe_fixes::touch_up(&mut list, &self.state.lock().overrides);
        let standing = list["data"].items().iter().filter(|refund| refund["status"] != "failed");
        standing.map(|refund| refund["amount"].as_i64().expect("an amount")).collect()
    }

    /// Refunds as the merchant would in Stripe's dashboard, and gives the refund.
    pub async fn refund_by_hand(&self, intent: &str, units: i64) -> Value {
        let form = [("payment_intent", intent), ("amount", &units.to_string())];
        local("POST", "/v1/refunds", &form).await.body
    }

    pub async fn remove_cards(&self) {
        for id in self.ids("pm_") {
            local("POST", &format!("/v1/payment_methods/{id}/detach"), &[]).await;
        }
    }

    /// Does what `confirmCardSetup` does in a browser, and gives the SetupIntent's id.
    pub async fn enter_card(&self, client_secret: &str, number: &str) -> String {
        let (id, _) = client_secret.split_once("_secret_").expect("a client secret");
        let path = format!("/v1/setup_intents/{id}/confirm");
        let card = [
            ("payment_method_data[type]", "card"),
            ("payment_method_data[card][number]", number),
            ("payment_method_data[card][exp_month]", "12"),
            ("payment_method_data[card][exp_year]", "2040"),
            ("payment_method_data[card][cvc]", "123"),
        ];
        let mut intent = local("POST", &path, &card).await.body;
        if intent["status"] == "requires_action" {
            intent = local("POST", &path, &[]).await.body;
        }
        localstripe_fixes::attach_saved_card(&intent).await;
        id.into()
    }

    /// Does what `confirmCardPayment` does in a browser, with the customer passing 3-D Secure or not.
    pub async fn answer_bank(&self, client_secret: &str, passes: bool) {
        let (id, _) = client_secret.split_once("_secret_").expect("a client secret");
        let form = [("client_secret", client_secret), ("success", &json!(passes).to_string())];
        local("POST", &format!("/v1/payment_intents/{id}/_authenticate"), &form).await;
    }
}
