//! Doubtful calls: a warning by default, and a 400 with `Basalt-Strict: true`.
//!
//! [`watch`] gives each call a [`Doubts`], to which its extractors and its handler add, and turns
//! what they found into the response's headers and the dashboard's count.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::Arc;

use axum::body::{Body, HttpBody};
use axum::extract::{FromRequestParts, MatchedPath, Request, State};
use axum::http::request::Parts;
use axum::http::{Extensions, HeaderMap, HeaderName, HeaderValue, Method};
use axum::middleware::Next;
use axum::response::Response;
use parking_lot::Mutex;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde_json::Value;
use utoipa::openapi::path::{Operation, Parameter, ParameterIn};
use utoipa::openapi::{OpenApi, RefOr};

use super::extract::read_body;
use super::{input, solvapay};
use crate::domain::doubt::{Doubt, DoubtKind};
use crate::domain::ids::MerchantId;
use crate::domain::refusal::Refusal;
use crate::service::App;

const STRICT: HeaderName = HeaderName::from_static("basalt-strict");
const WARNING: HeaderName = HeaderName::from_static("basalt-warning");
const IGNORED_FIELDS: HeaderName = HeaderName::from_static("basalt-ignored-fields");

/// For each header, and each item's warning. nginx fails a response whose headers pass 4 KiB.
const MAX_TEXT_BYTES: usize = 1_024;
/// A larger body on a route that takes none is doubtful without being read.
const MAX_STRAY_BODY_BYTES: usize = 64 << 10;

/// A list's parameters that are not filters.
const PAGING: [&str; 3] = ["limit", "cursor", "offset"];

const IN_TEXT: &AsciiSet = &CONTROLS.add(b'%');
const IN_LIST: &AsciiSet = &IN_TEXT.add(b',').add(b' ');

/// What is doubtful about one call.
#[derive(Clone, Default)]
pub(crate) struct Doubts(Arc<Mutex<Found>>);

#[derive(Default)]
struct Found {
    is_strict: bool,
    caller: Option<MerchantId>,
    of_call: Vec<Doubt>,
    /// Of each doubtful item of a batch, with paths from the top of the body.
    of_items: Vec<Vec<Doubt>>,
}

impl Doubts {
    /// Outside [`watch`] nobody hears of them.
    pub fn of(extensions: &Extensions) -> Self {
        extensions.get().cloned().unwrap_or_default()
    }

    pub fn is_strict(&self) -> bool {
        self.0.lock().is_strict
    }

    /// Notes whose key was accepted. Only then is a strict call refused, so a 401 comes first.
    pub fn admit(&self, caller: Option<MerchantId>) -> Result<(), Refusal> {
        self.0.lock().caller = caller;
        self.raise([])
    }

    /// For doubts that are found before anything has been done.
    pub fn raise(&self, doubts: impl IntoIterator<Item = Doubt>) -> Result<(), Refusal> {
        let mut found = self.0.lock();
        found.of_call.extend(doubts);
        if found.is_strict { Doubt::refuse(&found.of_call) } else { Ok(()) }
    }

    /// For doubts about what has been done, which refuse nothing.
    pub fn warn(&self, doubts: impl IntoIterator<Item = Doubt>) {
        self.0.lock().of_call.extend(doubts);
    }

    /// As [`Self::warn`], for an item of the array `list`. Answers with that item's `warning`.
    pub fn warn_of_item(&self, list: &str, at: usize, doubts: Vec<Doubt>) -> Option<String> {
        let warning = joined(doubts.iter().map(Doubt::to_string), "; ")?;
        let item = format!("{list}.{at}");
        self.0.lock().of_items.push(doubts.into_iter().map(|it| it.under(&item)).collect());
        Some(warning)
    }
}

impl FromRequestParts<App> for Doubts {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &App) -> Result<Self, Infallible> {
        Ok(Self::of(&parts.extensions))
    }
}

/// What a route reads.
struct Inputs {
    method: Method,
    query: Vec<String>,
    has_body: bool,
}

/// Every route's inputs, as the OpenAPI document declares them. A handler's extractors could not
/// tell: it may have several for its query, or none.
pub(super) struct Watch {
    app: App,
    routes: HashMap<String, Vec<Inputs>>,
}

impl Watch {
    pub fn new(app: &App, document: &OpenApi) -> Arc<Self> {
        let mut routes = HashMap::new();
        let takes_a_key = |path: &str| path.starts_with("/v1/") || path.starts_with("/admin/");
        for (path, item) in document.paths.paths.iter().filter(|(path, _)| takes_a_key(path)) {
            let [documented, again] = solvapay::PREFIXES;
            let twin = path.strip_prefix(documented).map(|rest| format!("{again}{rest}"));
            for path in twin.into_iter().chain([path.clone()]) {
                let operations = [
                    (Method::GET, &item.get),
                    (Method::POST, &item.post),
                    (Method::PUT, &item.put),
                    (Method::PATCH, &item.patch),
                    (Method::DELETE, &item.delete),
                ];
                let declared =
                    |(method, it): (_, &Option<_>)| Some(Inputs::of(method, it.as_ref()?));
                routes.insert(path, operations.into_iter().filter_map(declared).collect());
            }
        }
        Arc::new(Self { app: app.clone(), routes })
    }

    fn inputs(&self, route: &MatchedPath, method: &Method) -> Option<&Inputs> {
        self.routes.get(route.as_str())?.iter().find(|inputs| inputs.method == method)
    }
}

impl Inputs {
    fn of(method: Method, operation: &Operation) -> Self {
        let in_query = |parameter: &RefOr<Parameter>| match parameter {
            RefOr::T(it) if it.parameter_in == ParameterIn::Query => Some(it.name.clone()),
            _ => None,
        };
        let query = operation.parameters.iter().flatten().filter_map(in_query).collect();
        Self { method, query, has_body: operation.request_body.is_some() }
    }

    fn unknown_in_query(&self, query: &str) -> Vec<Doubt> {
        let names = url::form_urlencoded::parse(query.as_bytes()).map(|(name, _)| name);
        let mut unknown: Vec<_> =
            names.filter(|name| !self.query.iter().any(|it| it == name)).collect();
        unknown.dedup();
        unknown.iter().take(input::MAX_DOUBTS).map(|name| Doubt::unknown_field(name)).collect()
    }

    /// A filter with no value is ignored, so the caller gets records that they did not ask for.
    fn empty_filters(&self, query: &str) -> Vec<Doubt> {
        // Every list and report takes a `start`.
        if !self.query.iter().any(|name| name == "start") {
            return Vec::new();
        }
        let is_empty = |filter: &&String| {
            let mut fields = url::form_urlencoded::parse(query.as_bytes());
            fields.any(|(name, value)| name == filter.as_str() && value.is_empty())
        };
        let filters = self.query.iter().filter(|name| !PAGING.contains(&name.as_str()));
        let cause = "is empty, so it filters nothing: give it a value, or leave it out";
        filters.filter(is_empty).map(|it| Doubt::new(DoubtKind::UnusedFilter, it, cause)).collect()
    }
}

pub(super) async fn watch(
    State(watch): State<Arc<Watch>>,
    mut request: Request,
    next: Next,
) -> Response {
    let Some(route) = request.extensions().get::<MatchedPath>().cloned() else {
        return next.run(request).await;
    };
    let (doubts, method) = (strictness(request.headers()), request.method().clone());
    if let Some(inputs) = watch.inputs(&route, &method) {
        if let Some(query) = request.uri().query() {
            doubts.warn(inputs.unknown_in_query(query));
            doubts.warn(inputs.empty_filters(query));
        }
        if !inputs.has_body && !request.body().is_end_stream() {
            doubts.warn(Box::pin(stray_fields(&watch.app, request.body_mut())).await);
        }
    }
    request.extensions_mut().insert(doubts.clone());
    let mut response = next.run(request).await;
    let found = std::mem::take(&mut *doubts.0.lock());
    if !(found.of_call.is_empty() && found.of_items.is_empty()) {
        found.write_headers(response.headers_mut());
        if let Some(merchant) = found.caller.filter(|_| response.status().is_success()) {
            found.count(&watch.app, merchant, &format!("{method} {}", route.as_str()));
        }
    }
    response
}

fn strictness(headers: &HeaderMap) -> Doubts {
    let mut found = Found::default();
    if let Some(value) = headers.get(STRICT) {
        let said = value.to_str().unwrap_or_default().trim().to_ascii_lowercase();
        found.is_strict = !matches!(said.as_str(), "false" | "0" | "");
        if found.is_strict && !matches!(said.as_str(), "true" | "1") {
            let cause = "must be true or false";
            found.of_call.push(Doubt::new(DoubtKind::UnknownField, "Basalt-Strict", cause));
        }
    }
    Doubts(Arc::new(Mutex::new(found)))
}

/// The fields of a body on a route that takes none. The body stays, for an `Idempotency-Key`.
async fn stray_fields(app: &App, body: &mut Body) -> Vec<Doubt> {
    let as_a_whole = || vec![Doubt::new(DoubtKind::UnknownField, "", "is not read on this route")];
    match body.size_hint().upper() {
        Some(size) if size > MAX_STRAY_BODY_BYTES as u64 => return as_a_whole(),
        Some(_) => {}
        // A chunked body may be empty, or endless.
        None => return Vec::new(),
    }
    let bytes =
        read_body(app, std::mem::take(body), MAX_STRAY_BODY_BYTES).await.unwrap_or_default();
    *body = bytes.clone().into();
    match input::parse_parts(&bytes) {
        Ok(Value::Object(fields)) => {
            fields.keys().take(input::MAX_DOUBTS).map(|key| Doubt::unknown_field(key)).collect()
        }
        Ok(Value::Null) => Vec::new(),
        _ => as_a_whole(),
    }
}

impl Found {
    fn write_headers(&self, headers: &mut HeaderMap) {
        let encoded = |text: &str, set| utf8_percent_encode(text, set).to_string();
        let causes = self.of_call.iter().map(|doubt| encoded(&doubt.to_string(), IN_TEXT));
        let all = self.of_call.iter().chain(self.of_items.iter().flatten());
        let ignored = all.filter(|it| it.kind == DoubtKind::UnknownField && !it.path.is_empty());
        let paths = ignored.map(|doubt| encoded(&doubt.path, IN_LIST));
        for (name, text) in [(WARNING, joined(causes, "; ")), (IGNORED_FIELDS, joined(paths, ","))]
        {
            if let Some(value) = text.and_then(|text| HeaderValue::try_from(text).ok()) {
                headers.insert(name, value);
            }
        }
    }

    /// The call counts once, and so does each item of a batch, by its gravest doubt.
    fn count(&self, app: &App, merchant: MerchantId, route: &str) {
        let each = self.of_items.iter().chain([&self.of_call]);
        for doubt in each.filter_map(|doubts| doubts.iter().rev().max_by_key(|it| it.kind)) {
            app.doubtful_calls.add(merchant, route, doubt);
        }
    }
}

/// As many of `parts` as fit, and the start of the first if none does.
fn joined(mut parts: impl Iterator<Item = String>, separator: &str) -> Option<String> {
    let mut text = parts.next()?;
    text.truncate(text.floor_char_boundary(MAX_TEXT_BYTES));
    for part in parts {
        if text.len() + separator.len() + part.len() > MAX_TEXT_BYTES {
            break;
        }
        text.extend([separator, &part]);
    }
    Some(text)
}
