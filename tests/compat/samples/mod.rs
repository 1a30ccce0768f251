//! Values as release 1 stored them, by column. Each must open, and be written back with nothing lost.
//!
//! A variant that is added later needs a sample too. Put a stored value that has it into
//! `tests/fixtures/unreleased-samples.json`, as `{"table.column": [value]}`.

mod columns;
mod variants;

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::RELEASE_1;
use crate::capture::files;
use crate::databases::lost;

/// Each sample with its column.
fn samples() -> Vec<(String, Value)> {
    let paths =
        [files::fixture(RELEASE_1).join("samples.json"), files::fixture("unreleased-samples.json")];
    let columns = paths.iter().flat_map(|it| files::read_json::<BTreeMap<String, Vec<Value>>>(it));
    columns
        .flat_map(|(name, values)| values.into_iter().map(move |it| (name.clone(), it)))
        .collect()
}

#[test]
fn each_stored_value_opens_and_is_written_back_whole() {
    let mut found = Vec::new();
    for (column, sample) in samples() {
        match columns::rewrite(&column, &sample) {
            Ok(written) => found.extend(lost(&format!("{column} "), &sample, Some(&written))),
            Err(error) => found.push(format!("{column} does not open ({error}): {sample}")),
        }
    }
    assert!(found.is_empty(), "{}", found.join("\n"));
}

#[test]
fn each_variant_of_each_stored_enum_has_a_sample() {
    let (samples, mut missing) = (samples(), Vec::new());
    for (place, variants) in variants::stored() {
        let (column, path) = place.split_once('/').unwrap_or((place, ""));
        let steps = Vec::from_iter(path.split_terminator('/'));
        let values = samples.iter().filter(|(name, _)| name == column);
        let seen = BTreeSet::from_iter(values.flat_map(|(_, value)| tags(value, &steps)));
        let unseen = variants.iter().filter(|variant| !seen.contains(*variant));
        missing.extend(unseen.map(|variant| format!("{variant} in {place}")));
    }
    assert!(missing.is_empty(), "add to tests/fixtures/unreleased-samples.json: {missing:#?}");
}

/// The variants' names at the end of a path, in which `*` is each item of an array.
fn tags<'a>(value: &'a Value, steps: &[&str]) -> Vec<&'a str> {
    match (steps, value) {
        ([], Value::String(word)) => vec![word],
        ([], Value::Object(tagged)) => tagged.keys().map(String::as_str).collect(),
        (["*", rest @ ..], Value::Array(items)) => {
            items.iter().flat_map(|item| tags(item, rest)).collect()
        }
        ([field, rest @ ..], _) => tags(&value[field], rest),
        ([], _) => Vec::new(),
    }
}
