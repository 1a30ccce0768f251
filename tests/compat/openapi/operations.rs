//! Compares two documents route by route.

use std::collections::BTreeSet;

use serde_json::Value;

use super::resolve::{entries, follow, items};
use super::schemas::{Comparison, Direction};

const METHODS: [&str; 7] = ["get", "post", "put", "patch", "delete", "head", "options"];

/// A line for each change that could break a program that was written to `old`.
pub fn breaking_changes(old: &Value, new: &Value) -> Vec<String> {
    let mut found = BTreeSet::new();
    for (path, route) in entries(&old["paths"]) {
        for method in METHODS.into_iter().filter(|method| route.get(method).is_some()) {
            let place = format!("{} {path}", method.to_uppercase());
            let [was, is] = [old, new].map(|document| Operation::of(document, path, method));
            if is.own.is_null() {
                found.insert(format!("{place}: is gone"));
                continue;
            }
            for compare in [identity, parameters, request_body, responses] {
                found.extend(compare(&place, &was, &is));
            }
        }
    }
    found.into_iter().collect()
}

struct Operation<'a> {
    document: &'a Value,
    route: &'a Value,
    own: &'a Value,
}

impl<'a> Operation<'a> {
    fn of(document: &'a Value, path: &str, method: &str) -> Self {
        let route = &document["paths"][path];
        Self { document, route, own: &route[method] }
    }

    /// Its own, and then those that it shares with its route.
    fn parameters(&self) -> impl Iterator<Item = &'a Value> {
        let all = items(&self.own["parameters"]).iter().chain(items(&self.route["parameters"]));
        all.map(|parameter| follow(self.document, parameter))
    }

    fn parameter_like(&self, other: &Value) -> Option<&'a Value> {
        self.parameters().find(|it| it["name"] == other["name"] && it["in"] == other["in"])
    }

    /// The ways to authenticate, of which any one will do.
    fn security(&self) -> &'a [Value] {
        items(self.own.get("security").unwrap_or(&self.document["security"]))
    }
}

/// Generated clients name their methods after the `operationId`.
fn identity(place: &str, old: &Operation, new: &Operation) -> Vec<String> {
    let mut found = Vec::new();
    let (was, is) = (&old.own["operationId"], &new.own["operationId"]);
    if was != is {
        found.push(format!("{place}: operationId was {was}, is {is}"));
    }
    let (was, is) = (old.security(), new.security());
    if !is.is_empty() && (was.is_empty() || was.iter().any(|way| !is.contains(way))) {
        found.push(format!("{place}: needs other credentials"));
    }
    found
}

fn parameters(place: &str, old: &Operation, new: &Operation) -> Vec<String> {
    let name = |it: &Value| format!("{place} parameter {}", it["name"].as_str().unwrap_or("?"));
    let mut comparison = Comparison::new(old.document, new.document, Direction::Request);
    let mut found = Vec::new();
    for was in old.parameters() {
        match new.parameter_like(was) {
            Some(is) => found.extend(comparison.schemas(&name(was), &was["schema"], &is["schema"])),
            None => found.push(format!("{}: is gone", name(was))),
        }
    }
    for is in new.parameters().filter(|it| it["required"] == true) {
        if old.parameter_like(is).is_none_or(|was| was["required"] != true) {
            found.push(format!("{}: is now required", name(is)));
        }
    }
    found
}

fn request_body(place: &str, old: &Operation, new: &Operation) -> Vec<String> {
    let [was, is] = [old, new].map(|it| follow(it.document, &it.own["requestBody"]));
    let comparison = Comparison::new(old.document, new.document, Direction::Request);
    let mut found = content(&format!("{place} body"), comparison, was, is);
    if is["required"] == true && was["required"] != true {
        found.push(format!("{place} body: is now required"));
    }
    found
}

fn responses(place: &str, old: &Operation, new: &Operation) -> Vec<String> {
    let mut found = Vec::new();
    for (status, was) in entries(&old.own["responses"]) {
        let place = format!("{place} {status}");
        let Some(is) = new.own["responses"].get(status) else {
            found.push(format!("{place}: is gone"));
            continue;
        };
        let (was, is) = (follow(old.document, was), follow(new.document, is));
        let lost = entries(&was["headers"]).filter(|(name, _)| is["headers"].get(name).is_none());
        found.extend(lost.map(|(name, _)| format!("{place} header {name}: is gone")));
        let comparison = Comparison::new(old.document, new.document, Direction::Response);
        found.extend(content(&place, comparison, was, is));
    }
    found
}

fn content(place: &str, mut comparison: Comparison, old: &Value, new: &Value) -> Vec<String> {
    let compare = |(media_type, was): (&String, &Value)| match new["content"].get(media_type) {
        Some(is) => comparison.schemas(place, &was["schema"], &is["schema"]),
        None => vec![format!("{place}: {media_type} is gone")],
    };
    entries(&old["content"]).flat_map(compare).collect()
}
