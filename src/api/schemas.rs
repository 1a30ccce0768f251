//! Rewrites the derived schemas into the forms from which generators make readable types.

use serde_json::{Map, Value, json};
use utoipa::openapi::schema::{ObjectBuilder, Schema, SchemaType, Type};
use utoipa::openapi::{KnownFormat, RefOr, SchemaFormat};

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

/// A whole number from 1 to `max`.
pub(super) fn up_to(max: i64, default: i64) -> ObjectBuilder {
    let format = SchemaFormat::KnownFormat(KnownFormat::Int64);
    let integer = ObjectBuilder::new().schema_type(Type::Integer).format(Some(format));
    integer.minimum(Some(1)).maximum(Some(max)).default(Some(default.into()))
}

/// Puts in the figures of the limits that descriptions name.
pub(super) fn with_limits(document: String) -> String {
    limits::ALL.iter().fold(document, |text, (name, value)| {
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
    for (batch, list) in [
        ("NewRequests", "requests"),
        ("SdkUsageBulkInput", "events"),
        ("SdkMeterBulkInput", "events"),
    ] {
        schemas[batch]["properties"][list]["maxItems"] = limits::MAX_BATCH_ITEMS.into();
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
