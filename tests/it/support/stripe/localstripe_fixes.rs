//! Where localstripe differs from Stripe's documentation, this makes up the difference.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{Account, Step, localstripe};
use crate::support::{Json, merged};

#[derive(Debug, Clone, PartialEq)]
pub struct ApiCall {
    pub step: Step,
    pub path: String,
    /// Every POST has an idempotency key.
    pub key: Option<String>,
    pub fields: BTreeMap<String, String>,
}

#[derive(Debug, Clone)]
pub struct Answer {
    pub status: u16,
    pub body: Value,
    pub replayed: bool,
}

impl Answer {
    pub fn error(status: u16, error: Value) -> Answer {
        let error = merged(json!({"type": "invalid_request_error"}), error);
        Answer { status, body: json!({"error": error}), replayed: false }
    }
}

/// Calls localstripe itself.
pub async fn local(method: &str, path: &str, fields: &[(&str, &str)]) -> Answer {
    let url = format!("{}{path}", localstripe::url());
    let request = match method {
        "POST" => localstripe::http().post(url).form(fields),
        _ => localstripe::http().get(url).query(fields),
    };
    let response = request.bearer_auth("sk_test_local").send().await.expect("localstripe answers");
    let status = response.status().as_u16();
    Answer { status, body: response.json().await.unwrap_or_default(), replayed: false }
}

/// A SetupIntent that succeeds gives its card to its customer.
pub async fn attach_saved_card(intent: &Value) {
    if intent["object"] == "setup_intent" && intent["status"] == "succeeded" {
        let path = format!("/v1/payment_methods/{}/attach", intent["payment_method"].text());
        local("POST", &path, &[("customer", &intent["customer"].text())]).await;
    }
}

pub async fn answer(account: &Account, call: &ApiCall) -> Answer {
    if let Some(refusal) = refuse(account, call).await {
        return refusal;
    }
    if call.step == Step::ListDisputes {
        let state = account.state.lock();
        let own = state
            .disputes
            .values()
            .filter(|it| it["payment_intent"] == call.fields["payment_intent"]);
        let body = json!({"object": "list", "data": own.collect::<Vec<_>>(), "has_more": false});
        return Answer { status: 200, body, replayed: false };
    }
    let fields = call.fields.iter().map(|(name, value)| (name.as_str(), value.as_str()));
    let fields: Vec<_> = fields.filter(|(name, _)| *name != "off_session").collect();
    let method = if call.key.is_some() { "POST" } else { "GET" };
    let mut answer = local(method, &call.path, &fields).await;
    if call.fields.contains_key("off_session") && answer.body["status"] == "requires_action" {
        let secret = answer.body["client_secret"].text();
        let path = call.path.replace("confirm", "_authenticate");
        local("POST", &path, &[("client_secret", &secret), ("success", "false")]).await;
        let code = "authentication_required";
        return Answer::error(
            402,
            json!({"type": "card_error", "code": code, "decline_code": code}),
        );
    }
    let mut state = account.state.lock();
    if let Some(id) = answer.body["id"].as_str() {
        state.objects.insert(id.into());
    }
    state.objects.extend(answer.body["payment_method"].as_str().map(String::from));
    touch_up(&mut answer.body, &state.overrides);
    answer
}

/// What Stripe refuses and localstripe would do.
async fn refuse(account: &Account, call: &ApiCall) -> Option<Answer> {
    let field = |name: &str| call.fields.get(name).map(String::as_str);
    let named = call.path.split('/').nth(3);
    let is_foreign = |id: &str| !account.state.lock().objects.contains(id);
    if named.is_some_and(is_foreign) {
        return Some(Answer::error(404, json!({"code": "resource_missing", "param": "id"})));
    }
    let params = ["customer", "payment_method", "payment_intent"];
    if let Some(param) = params.into_iter().find(|param| field(param).is_some_and(is_foreign)) {
        return Some(Answer::error(400, json!({"code": "resource_missing", "param": param})));
    }
    let amount: i64 = field("amount").map_or(0, |amount| amount.parse().expect("a whole amount"));
    let error = match call.step {
        Step::CreatePayment if amount < account.state.lock().minimum => {
            json!({"code": "amount_too_small", "param": "amount"})
        }
        Step::CreatePayment => {
            let path = format!("/v1/payment_methods/{}", field("payment_method")?);
            let card = local("GET", &path, &[]).await.body;
            let error = json!({"message": "This PaymentMethod was detached"});
            (card["customer"].as_str() != field("customer")).then_some(error)?
        }
        Step::Cancel if account.state.lock().overrides.contains_key(named?) => {
            json!({"code": "payment_intent_unexpected_state"})
        }
        Step::Refund => {
            let intent = field("payment_intent")?;
            let paid = account.read("payment_intents", intent).await["amount"].as_i64()?;
            let refunded: i64 = account.refunds_of(intent).await.iter().sum();
            (amount > paid - refunded).then(|| json!({"code": "charge_already_refunded"}))?
        }
        _ => return None,
    };
    Some(Answer::error(400, error))
}

/// Gives declines their reasons, and objects the fields that a test has set.
pub fn touch_up(body: &mut Value, overrides: &BTreeMap<String, Value>) {
    if body["status"] == "canceled" {
        body["last_payment_error"] = Value::Null;
    }
    for field in ["error", "last_payment_error"] {
        if body[field]["code"] == "card_declined" {
            body[field]["type"] = "card_error".into();
            body[field]["decline_code"] = "insufficient_funds".into();
        }
    }
    if let Some(fields) = body["id"].as_str().and_then(|id| overrides.get(id)) {
        *body = merged(body.take(), fields.clone());
    }
    if let Some(Value::Array(items)) = body.get_mut("data") {
        items.iter_mut().for_each(|item| touch_up(item, overrides));
    }
}
