//! Rewrites the derived schemas into the forms from which generators make readable types.

use serde_json::{Map, Value, json};
use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{Schema, SchemaType, Type};

use crate::domain::decimal::grouped;
use crate::limits;

/// Declares `$name`, the schema of a call that creates a record. Its body is read as `$changes`,
/// like an update's, and is refused without the `$fields`.
macro_rules! requiring {
    ($name:ident, $changes:ty, $fields:expr) => {
        enum $name {}

        impl utoipa::PartialSchema for $name {
            fn schema() -> $crate::api::schemas::Part {
                $crate::api::schemas::require(
                    <$changes as utoipa::PartialSchema>::schema(),
                    &$fields,
                )
            }
        }

        impl utoipa::ToSchema for $name {
            fn schemas(schemas: &mut Vec<(String, $crate::api::schemas::Part)>) {
                <$changes as utoipa::ToSchema>::schemas(schemas);
            }
        }
    };
}
pub(super) use requiring;

pub(super) type Part = RefOr<Schema>;

pub(super) fn require(schema: Part, fields: &[&str]) -> Part {
    let RefOr::T(Schema::Object(mut object)) = schema else { panic!("a body is an object") };
    object.description = None;
    for &name in fields {
        let field = object.properties.get_mut(name).expect("a field of the body");
        if let RefOr::T(Schema::OneOf(nullable)) = field {
            *field = nullable.items.iter().find(|it| !is_null(it)).cloned().expect("a type");
        }
        object.required.push(name.into());
    }
    object.into()
}

/// The document as text, with the figures of the limits. utoipa's attributes take only literals.
pub(super) fn with_limits(mut document: Value) -> String {
    let bound = |schema: &mut Value, max: i64, default: i64| {
        (schema["maximum"], schema["default"]) = (max.into(), default.into());
    };
    let schemas = &mut document["components"]["schemas"];
    let ttl = &mut schemas["NewHold"]["properties"]["ttl_seconds"];
    bound(ttl, limits::MAX_HOLD_SECONDS, limits::DEFAULT_HOLD_SECONDS);
    for (batch, list) in [
        ("NewRequests", "requests"),
        ("SdkUsageBulkInput", "events"),
        ("SdkMeterBulkInput", "events"),
    ] {
        schemas[batch]["properties"][list]["maxItems"] = limits::MAX_BATCH_ITEMS.into();
    }
    let paths = document["paths"].as_object_mut().into_iter().flat_map(Map::values_mut);
    let lists = paths.filter_map(|path| path.pointer_mut("/get/parameters")?.as_array_mut());
    for limit in lists.flatten().filter(|it| it["name"] == "limit" && it["schema"]["minimum"] == 1)
    {
        bound(&mut limit["schema"], limits::MAX_PAGE_SIZE, limits::DEFAULT_PAGE_SIZE);
    }
    limits::ALL.iter().fold(format!("{document:#}\n"), |text, (name, value)| {
        text.replace(&format!("{{{name}}}"), &grouped(&value.to_string()))
    })
}

fn is_null(schema: &Part) -> bool {
    matches!(schema, RefOr::T(Schema::Object(it)) if it.schema_type == SchemaType::Type(Type::Null))
}

pub(super) fn tidy(document: &mut Value) {
    let schemas = &mut document["components"]["schemas"];
    for schema in schemas.as_object_mut().into_iter().flat_map(Map::values_mut) {
        tidy_within(schema);
    }
    schemas["JsonObject"] = json!({"type": "object", "additionalProperties": {}});
}

fn tidy_within(schema: &mut Value) {
    for (keyword, value) in schema.as_object_mut().into_iter().flatten() {
        let inner: Vec<&mut Value> = match (keyword.as_str(), value) {
            ("properties", Value::Object(fields)) => fields.values_mut().collect(),
            ("allOf" | "oneOf", Value::Array(parts)) => parts.iter_mut().collect(),
            ("items" | "additionalProperties", one) => vec![one],
            _ => continue,
        };
        for schema in inner {
            name_free_object(schema);
            lift_description(schema);
            tidy_within(schema);
        }
    }
}

/// Left in place, each object of any fields becomes a class of its own, named for where it stands.
fn name_free_object(schema: &mut Value) {
    if schema["additionalProperties"] != json!({}) || schema.get("properties").is_some() {
        return;
    }
    let description = schema.get("description").cloned();
    let named = json!({"$ref": "#/components/schemas/JsonObject"});
    let is_nullable = schema["type"].is_array();
    *schema = if is_nullable { json!({"oneOf": [named, {"type": "null"}]}) } else { named };
    if let Some(description) = description {
        schema["description"] = description;
    }
}

/// A nullable field's description is derived onto one of its two choices, where nothing shows it.
fn lift_description(schema: &mut Value) {
    let Some(Value::Array(choices)) = schema.get_mut("oneOf") else { return };
    if choices.len() == 2 && choices.contains(&json!({"type": "null"})) {
        let take = |choice: &mut Value| choice.as_object_mut()?.remove("description");
        if let Some(description) = choices.iter_mut().find_map(take) {
            schema["description"] = description;
        }
    }
}
