//! Calls over HTTP, and what to assert about their answers.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use reqwest::header::HeaderMap;
use serde_json::Value;

use super::server::Place;
use super::{Json, PATIENCE};

/// Calls one server, with one bearer token or none. It follows no redirects.
#[derive(Clone)]
pub struct Client {
    http: reqwest::Client,
    place: Arc<Place>,
    key: Option<String>,
}

impl Client {
    pub(super) fn new(place: Arc<Place>) -> Self {
        let http = reqwest::Client::builder()
            .no_proxy()
            .tls_certs_only([]) // loading the system's certificates is slow, and nothing needs them
            .redirect(reqwest::redirect::Policy::none())
            .timeout(PATIENCE)
            .build()
            .expect("an HTTP client");
        Self { http, place, key: None }
    }

    pub fn with_key(&self, key: &str) -> Client {
        Self { key: Some(key.to_owned()), ..self.clone() }
    }

    /// The server's root, without a slash at the end.
    pub fn url(&self) -> String {
        self.place.url.lock().clone()
    }

    pub fn call(&self, method: &str, path: &str) -> Call {
        let url = format!("{}{path}", self.url());
        let mut request = self.http.request(method.parse().expect("a method"), url);
        if let Some(key) = &self.key {
            request = request.bearer_auth(key);
        }
        Call { request, what: format!("{method} {path}"), place: self.place.clone() }
    }

    pub fn get(&self, path: &str) -> Call {
        self.call("GET", path)
    }

    pub fn post(&self, path: &str, body: Value) -> Call {
        self.call("POST", path).json(&body)
    }

    pub fn patch(&self, path: &str, body: Value) -> Call {
        self.call("PATCH", path).json(&body)
    }

    pub fn put(&self, path: &str, body: Value) -> Call {
        self.call("PUT", path).json(&body)
    }

    pub fn delete(&self, path: &str) -> Call {
        self.call("DELETE", path)
    }

    /// Every item of a list, as an array in the list's own order.
    pub async fn list(&self, path: &str) -> Value {
        self.list_by(path, 100).await
    }

    pub async fn list_by(&self, path: &str, limit: usize) -> Value {
        let mut items = Vec::new();
        let first = || self.get(path).query("limit", &limit.to_string());
        let mut call = first();
        loop {
            let page = call.await.ok();
            assert!(page["data"].items().len() <= limit, "{path} gave more than {limit}");
            assert_eq!(page["has_more"], page.get("next_cursor").is_some(), "{path}: {page}");
            items.extend_from_slice(page["data"].items());
            let Some(cursor) = page.get("next_cursor") else { return items.into() };
            call = first().query("cursor", &cursor.text());
        }
    }
}

/// A call that is sent when it is awaited.
#[must_use]
pub struct Call {
    request: reqwest::RequestBuilder,
    what: String,
    place: Arc<Place>,
}

impl Call {
    pub fn json(self, body: &Value) -> Self {
        Self { request: self.request.json(body), ..self }
    }

    /// A body of exactly these bytes, with no content type.
    pub fn bytes(self, body: impl Into<Vec<u8>>) -> Self {
        Self { request: self.request.body(body.into()), ..self }
    }

    pub fn form(self, fields: &[(&str, &str)]) -> Self {
        Self { request: self.request.form(fields), ..self }
    }

    pub fn header(self, name: &str, value: &str) -> Self {
        Self { request: self.request.header(name, value), ..self }
    }

    pub fn query(self, name: &str, value: &str) -> Self {
        let what = format!("{} {name}={value:.80}", self.what);
        Self { request: self.request.query(&[(name, value)]), what, ..self }
    }

    /// For a call that may get no answer, such as one to a server that is being killed.
    pub fn attempt(self) -> BoxFuture<'static, reqwest::Result<Reply>> {
        Box::pin(async move {
            let response = self.request.send().await?;
            let (status, headers) = (response.status().as_u16(), response.headers().clone());
            let text = response.text().await?;
            let body = serde_json::from_str(&text).unwrap_or_default();
            let mut what = format!("{} answered {status}: {text:.2000}", self.what);
            if status >= 500 {
                let logs = self.place.read("stderr");
                let lines: Vec<&str> = logs.lines().collect();
                let last = lines[lines.len().saturating_sub(10)..].join("\n");
                what = format!("{what}\nThe server's last logs:\n{last}");
            }
            Ok(Reply { status, headers, text, body, what })
        })
    }
}

impl IntoFuture for Call {
    type Output = Reply;
    type IntoFuture = BoxFuture<'static, Reply>;

    fn into_future(self) -> Self::IntoFuture {
        let what = self.what.clone();
        Box::pin(async move { self.attempt().await.unwrap_or_else(|e| panic!("{what}: {e:?}")) })
    }
}

#[must_use = "assert something about the answer"]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
    /// `null` if the text is not JSON.
    pub body: Value,
    what: String,
}

impl std::fmt::Debug for Reply {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.what)
    }
}

impl Reply {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).and_then(|value| value.to_str().ok())
    }

    /// Asserts 200, and gives the body.
    #[track_caller]
    pub fn ok(self) -> Value {
        self.is(200)
    }

    /// Asserts the status alone, and gives the body.
    #[track_caller]
    pub fn is(self, status: u16) -> Value {
        assert!(self.status == status, "expected {status}, but {self:?}");
        self.body
    }

    /// Asserts the status and the error envelope, and gives what is inside the envelope.
    #[track_caller]
    pub fn error(self, status: u16) -> Value {
        assert!(self.status == status, "expected {status}, but {self:?}");
        let error = &self.body["error"];
        let said = |field: &str| error[field].as_str().is_some_and(|text| !text.is_empty());
        assert!(said("message") && said("code"), "no error envelope: {self:?}");
        assert!(error["status"] == status, "the envelope has another status: {self:?}");
        assert!(status != 400 || error["issues"].is_array(), "no issues: {self:?}");
        error.clone()
    }

    /// Asserts a 402 with this code.
    #[track_caller]
    pub fn refused(self, code: &str) {
        assert!(self.body["error"]["code"] == code, "expected {code}, but {self:?}");
        self.error(402);
    }

    /// Asserts a 400 that names this field, such as `tiers.0.rate`, or one inside it.
    #[track_caller]
    pub fn invalid(self, field: &str) {
        let what = self.what.clone();
        let error = self.error(400);
        let wanted: Vec<Value> = field.split('.').map(Value::from).collect();
        let names_it = |issue: &Value| {
            issue["path"].items().starts_with(&wanted) && !issue["message"].text().is_empty()
        };
        assert!(error["issues"].items().iter().any(names_it), "{field} is not named: {what}");
    }
}
