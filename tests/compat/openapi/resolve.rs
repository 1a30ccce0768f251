//! Puts a schema into one form, however it was written: a list of alternatives, each of one type
//! and with no `$ref`, `oneOf`, `anyOf` or `allOf` at its top.

use serde_json::{Value, json};

pub const LOWER_BOUNDS: [&str; 5] =
    ["minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties"];
pub const UPPER_BOUNDS: [&str; 5] =
    ["maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties"];

/// An array's items; none if it is absent.
pub fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// An object's entries; none if it is absent.
pub fn entries(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten()
}

/// What a `$ref` points at, or else the value itself.
pub fn follow<'a>(document: &'a Value, value: &'a Value) -> &'a Value {
    let Some(reference) = value["$ref"].as_str() else { return value };
    let target = document.pointer(reference.trim_start_matches('#'));
    target.unwrap_or_else(|| panic!("{reference} leads nowhere"))
}

/// An alternative that came from a `$ref` has that schema's name as its `title`.
pub fn alternatives(document: &Value, schema: &Value) -> Vec<Value> {
    if *schema == false {
        return Vec::new();
    }
    let mut found = of_each_type(schema);
    if let Some(reference) = schema["$ref"].as_str() {
        found = both(&found, &alternatives(document, follow(document, schema)));
        found.iter_mut().for_each(|it| it["title"] = reference.rsplit('/').next().into());
    }
    for part in items(&schema["allOf"]) {
        found = both(&found, &alternatives(document, part));
    }
    for choices in ["oneOf", "anyOf"].iter().filter_map(|keyword| schema.get(keyword)) {
        let choices = items(choices).iter().flat_map(|choice| alternatives(document, choice));
        found = both(&found, &Vec::from_iter(choices));
    }
    found
}

fn of_each_type(schema: &Value) -> Vec<Value> {
    let mut own = schema.as_object().cloned().unwrap_or_default();
    own.retain(|keyword, _| !["$ref", "allOf", "oneOf", "anyOf"].contains(&keyword.as_str()));
    if let Some(only) = own.remove("const") {
        own.insert("enum".into(), json!([only]));
    }
    let own = Value::Object(own);
    let Some(types) = schema["type"].as_array() else { return vec![own] };
    let of_type = |name: &Value| {
        // No constraint applies to null.
        let mut one = if name == "null" { json!({}) } else { own.clone() };
        one["type"] = name.clone();
        one
    };
    types.iter().map(of_type).collect()
}

/// The alternatives that satisfy one of `left` and one of `right`.
fn both(left: &[Value], right: &[Value]) -> Vec<Value> {
    left.iter().flat_map(|one| right.iter().filter_map(|other| intersect(one, other))).collect()
}

fn intersect(one: &Value, other: &Value) -> Option<Value> {
    let mut merged = one.clone();
    for (keyword, theirs) in entries(other) {
        merged[keyword] = match one.get(keyword) {
            Some(ours) if ours != theirs => stricter(keyword, ours, theirs)?,
            _ => theirs.clone(),
        };
    }
    Some(merged)
}

/// `None` if no value satisfies both.
fn stricter(keyword: &str, ours: &Value, theirs: &Value) -> Option<Value> {
    let is_less = ours.as_f64() < theirs.as_f64();
    Some(match keyword {
        "type" if [ours, theirs].iter().all(|it| *it == "integer" || *it == "number") => {
            "integer".into()
        }
        "type" => return None,
        "required" => [items(ours), items(theirs)].concat().into(),
        "enum" => items(ours).iter().filter(|it| items(theirs).contains(it)).cloned().collect(),
        "items" => json!({"allOf": [ours, theirs]}),
        "properties" => {
            let mut all = ours.clone();
            for (name, field) in entries(theirs) {
                let twice = ours.get(name).map(|first| json!({"allOf": [first, field]}));
                all[name] = twice.unwrap_or_else(|| field.clone());
            }
            all
        }
        _ if LOWER_BOUNDS.contains(&keyword) => if is_less { theirs } else { ours }.clone(),
        _ if UPPER_BOUNDS.contains(&keyword) => if is_less { ours } else { theirs }.clone(),
        _ => theirs.clone(),
    })
}
