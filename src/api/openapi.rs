//! The OpenAPI document: the handlers' own declarations, and what holds for all of them.

use std::sync::LazyLock;

use axum::http::header;
use axum::response::IntoResponse;
use serde_json::{Map, Value, json};
use utoipa::OpenApi;

use super::error::ErrorEnvelope;
use super::input::{Email, Key, Moment};
use super::{lava, solvapay};

#[derive(OpenApi)]
#[openapi(
    info(
        title = "basalt",
        description = "Billing for subscriptions and usage. When a call returns, the money is right and on disk. \
            Send `Basalt-Strict: true` with each call, so that a doubtful one gets a 400 and not just a warning.",
        license(name = "Apache-2.0", identifier = "Apache-2.0"),
    ),
    components(schemas(
        ErrorEnvelope,
        solvapay::error::Failure,
        solvapay::purchases::StatusFilter,
        Key,
        Email,
        Moment,
        lava::subscriptions::StatusFilter
    ))
)]
struct Base;

/// The failures that any call can meet, and what each means.
const FAILURES: [(&str, &str); 9] = [
    ("400", "A field is wrong; the answer names each one."),
    ("401", "The key is missing, unknown or revoked."),
    ("403", "The merchant is suspended, or this is for sandboxes only."),
    ("404", "There is no such record, or it is another merchant's."),
    ("408", "The body took too long to arrive."),
    ("409", "It conflicts with the present state."),
    ("413", "The body is too large."),
    ("429", "Too many calls. Nothing was done; see `Retry-After`."),
    ("503", "The database or the payment provider is away; see `Retry-After`."),
];

static DOCUMENT: LazyLock<String> = LazyLock::new(|| {
    let generated = Base::openapi().merge_from(super::documented(None).into_openapi());
    let mut document = serde_json::to_value(generated).expect("the document is plain JSON");
    document["components"]["securitySchemes"] = json!({
        "secretKey": {"type": "http", "scheme": "bearer", "description": "A merchant's secret key."},
        "adminToken": {"type": "http", "scheme": "bearer", "description": "The operator's token."},
    });
    for (path, item) in members(&mut document["paths"]) {
        for (method, operation) in members(item) {
            complete(path, method, operation);
        }
    }
    super::schemas::tidy(&mut document);
    super::schemas::with_limits(document)
});

pub fn document() -> &'static str {
    &DOCUMENT
}

pub(super) async fn serve() -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "application/json")], document())
}

fn members(object: &mut Value) -> impl Iterator<Item = (&String, &mut Value)> {
    object.as_object_mut().into_iter().flat_map(Map::iter_mut)
}

fn complete(path: &str, method: &str, operation: &mut Value) {
    let scheme = match path.split('/').nth(1) {
        Some("v1") => Some("secretKey"),
        Some("admin") => Some("adminToken"),
        _ => None,
    };
    operation["security"] = scheme.map_or(json!([]), |scheme| json!([{ scheme: [] }]));
    for (status, meaning) in FAILURES {
        let about_a_body = matches!(status, "408" | "413");
        let applies = scheme.is_some() && (!about_a_body || !matches!(method, "get" | "delete"));
        if (applies || status == "503") && operation["responses"].get(status).is_none() {
            operation["responses"][status] = json!({ "description": meaning });
        }
    }
    for (status, response) in members(&mut operation["responses"]) {
        if status.starts_with('2') {
            if response["description"].as_str().is_none_or(str::is_empty) {
                response["description"] = "Done.".into();
            }
        } else if response.get("content").is_none() {
            response["content"] =
                json!({"application/json": {"schema": {"$ref": error_schema(path)}}});
        }
    }
    if method == "post" && scheme == Some("secretKey") {
        add_idempotency_key(operation);
    }
    if lava::LEGACY_PATHS.iter().any(|legacy| path.starts_with(legacy)) {
        let id = operation["operationId"].as_str().unwrap_or_default();
        operation["operationId"] = format!("{id}_legacy").into();
        operation["tags"] = json!(["Legacy spellings"]);
    }
}

fn error_schema(path: &str) -> &'static str {
    match solvapay::owns(path) {
        true => "#/components/schemas/SdkError",
        false => "#/components/schemas/ErrorEnvelope",
    }
}

fn add_idempotency_key(operation: &mut Value) {
    let mut parameters = operation["parameters"].as_array().cloned().unwrap_or_default();
    if parameters.iter().all(|parameter| parameter["name"] != "Idempotency-Key") {
        parameters.push(json!({
            "name": "Idempotency-Key",
            "in": "header",
            "required": false,
            "description": "Sent again with the same body, the call gets its first answer and changes nothing.",
            "schema": {"type": "string", "minLength": 1, "maxLength": 255},
        }));
    }
    operation["parameters"] = parameters.into();
}
