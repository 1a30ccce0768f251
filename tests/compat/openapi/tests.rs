//! The comparison catches each kind of narrowing, and lets additions through.

use serde_json::{Value, json};

use super::operations::breaking_changes;

const POST: &str = "/paths/~1pets/post";
const INPUT: &str = "/components/schemas/NewPet";
const OUTPUT: &str = "/components/schemas/Pet/allOf/1";

fn document() -> Value {
    let named = |name: &str| json!({"$ref": format!("#/components/schemas/{name}")});
    let content = |name| json!({"application/json": {"schema": named(name)}});
    let post = json!({
        "operationId": "create_pet",
        "security": [{"key": []}],
        "parameters": [{"in": "query", "name": "limit", "schema": {"type": "integer", "maximum": 9}}],
        "requestBody": {"content": content("NewPet")},
        "responses": {"200": {"content": content("Pet"), "headers": {"ETag": {}}}, "404": {}},
    });
    let new_pet = json!({"type": "object", "required": ["name"], "properties": {
        "name": {"type": "string", "minLength": 1, "maxLength": 20},
        "price": {"type": ["string", "number"]},
        "age": {"type": "integer", "format": "int64", "default": 0},
        "kind": {"oneOf": [named("Kind"), {"type": "null"}]},
        "tags": {"type": "array", "items": {"type": "string"}},
    }});
    let pet = json!({"allOf": [named("Record"), {"required": ["name"], "properties": {
        "name": {"type": "string"},
        "age": {"type": "integer", "format": "int32"},
        "young": {"type": "array", "items": named("Pet")},
    }}]});
    json!({"paths": {"/pets": {"post": post}}, "components": {"schemas": {
        "NewPet": new_pet,
        "Pet": pet,
        "Record": {"type": "object", "required": ["id"], "properties": {"id": {"type": "string"}}},
        "Kind": {"type": "string", "enum": ["cat", "dog"]},
    }}})
}

/// What is found after setting `path` under `base` to `value`, or removing it if that is `null`.
fn after(base: &str, path: &str, value: Value) -> Vec<String> {
    let (mut new, pointer) = (document(), format!("{base}/{path}"));
    let (parent, key) = pointer.rsplit_once('/').unwrap();
    let key = key.replace("~1", "/");
    let parent = new.pointer_mut(parent).unwrap().as_object_mut().unwrap();
    match value {
        Value::Null => assert!(parent.remove(&key).is_some(), "there is no {pointer}"),
        value => drop(parent.insert(key, value)),
    }
    breaking_changes(&document(), &new)
}

#[track_caller]
fn caught(base: &str, path: &str, value: Value, expected: &str) {
    assert_eq!(after(base, path, value), [expected]);
}

#[test]
fn a_lost_route_method_status_or_header_is_caught() {
    caught("/paths", "~1pets", Value::Null, "POST /pets: is gone");
    caught("/paths", "~1pets/post", Value::Null, "POST /pets: is gone");
    caught(POST, "responses/404", Value::Null, "POST /pets 404: is gone");
    caught(POST, "responses/200/headers", Value::Null, "POST /pets 200 header ETag: is gone");
    caught(POST, "responses/200/content", Value::Null, "POST /pets 200: application/json is gone");
}

#[test]
fn another_name_or_other_credentials_are_caught() {
    caught(
        POST,
        "operationId",
        json!("add"),
        r#"POST /pets: operationId was "create_pet", is "add""#,
    );
    caught(POST, "security", json!([{"token": []}]), "POST /pets: needs other credentials");
}

#[test]
fn a_narrowed_parameter_is_caught() {
    let limit = |change: &str| format!("POST /pets parameter limit: {change}");
    caught(POST, "parameters", json!([]), &limit("is gone"));
    caught(POST, "parameters/0/in", json!("header"), &limit("is gone"));
    caught(POST, "parameters/0/required", json!(true), &limit("is now required"));
    caught(POST, "parameters/0/schema/maximum", json!(8), &limit("maximum was 9, is 8"));
    let shared = json!([{"in": "header", "name": "Version", "required": true}]);
    caught("/paths/~1pets", "parameters", shared, "POST /pets parameter Version: is now required");
}

#[test]
fn a_narrowed_request_is_caught() {
    caught(POST, "requestBody/required", json!(true), "POST /pets body: is now required");
    caught(POST, "requestBody", Value::Null, "POST /pets body: application/json is gone");
    caught(INPUT, "required", json!(["name", "age"]), r#"request NewPet: "age" is now required"#);
    let closed = "request NewPet.additionalProperties: no longer accepts anything";
    caught(INPUT, "additionalProperties", json!(false), closed);
    let lost = r#"request NewPet.kind: the value "dog" is gone"#;
    caught("/components/schemas", "Kind/enum", json!(["cat"]), lost);
    for (path, value, expected) in [
        ("age", Value::Null, "age: is gone"),
        ("age/minimum", json!(1), "age: minimum was null, is 1"),
        ("age/format", json!("int32"), r#"age: format was "int64", is "int32""#),
        ("age/default", json!(1), "age: default was 0, is 1"),
        ("name/minLength", json!(2), "name: minLength was 1, is 2"),
        ("name/maxLength", json!(19), "name: maxLength was 20, is 19"),
        ("name/allOf", json!([{"maxLength": 5}]), "name: maxLength was 20, is 5"),
        ("name/pattern", json!("^a"), r#"name: pattern was null, is "^a""#),
        ("name/enum", json!(["Rex"]), r#"name: enum was null, is ["Rex"]"#),
        ("price/type", json!("string"), "price: no longer accepts number"),
        ("price/type", json!(["string", "integer"]), "price: no longer accepts number"),
        ("kind", json!({"$ref": "#/components/schemas/Kind"}), "kind: no longer accepts null"),
        ("tags/maxItems", json!(3), "tags: maxItems was null, is 3"),
        ("tags/items/type", json!("integer"), "tags.items: no longer accepts string"),
    ] {
        caught(INPUT, &format!("properties/{path}"), value, &format!("request NewPet.{expected}"));
    }
}

#[test]
fn a_weakened_response_is_caught() {
    caught(OUTPUT, "required", json!([]), r#"response Pet: "name" is now optional"#);
    caught("/components/schemas", "Record/properties/id", Value::Null, "response Pet.id: is gone");
    for (path, value, expected) in [
        ("age", Value::Null, "age: is gone"),
        ("age/type", json!("number"), "age: may now be number"),
        ("age/format", json!("int64"), r#"age: format was "int32", is "int64""#),
        ("name/type", json!(["string", "null"]), "name: may now be null"),
        ("name", json!({"oneOf": [{"type": "string"}, {"type": "null"}]}), "name: may now be null"),
        ("name/type", Value::Null, "name: may now be anything"),
        ("young/items", json!({"type": "string"}), "young.items: may now be string"),
    ] {
        caught(OUTPUT, &format!("properties/{path}"), value, &format!("response Pet.{expected}"));
    }
}

#[test]
fn additions_and_other_ways_to_say_the_same_are_let_through() {
    let inline = json!({"type": ["string", "null"], "enum": ["cat", "dog", null]});
    for (base, path, value) in [
        ("/paths", "~1owners", json!({"get": {}})),
        (POST, "responses/409", json!({})),
        (POST, "security", json!([{"key": []}, {"token": []}])),
        (POST, "parameters/0/schema/maximum", json!(10)),
        (INPUT, "required", json!([])),
        (INPUT, "properties/colour", json!({"type": "string"})),
        (INPUT, "properties/name/maxLength", Value::Null),
        (INPUT, "properties/name/description", json!("What it answers to.")),
        (INPUT, "properties/age/type", json!(["number", "string"])),
        (INPUT, "properties/kind", inline),
        (OUTPUT, "required", json!(["name", "age"])),
        (OUTPUT, "properties/colour", json!({"type": ["string", "null"]})),
        ("/components/schemas", "Kind/enum", json!(["cat", "dog", "eel"])),
    ] {
        assert_eq!(after(base, path, value), [""; 0], "{base}/{path}");
    }
}
