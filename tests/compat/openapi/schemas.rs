//! Whether a program that was written to an old schema works with a new one.

use serde_json::Value;

use super::resolve::{LOWER_BOUNDS, UPPER_BOUNDS, alternatives, entries, items};

/// Constraints that cannot be ordered, so a request's may be dropped but not added or changed.
const OTHER_CONSTRAINTS: [&str; 6] =
    ["pattern", "multipleOf", "uniqueItems", "not", "prefixItems", "dependentRequired"];

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    /// All that the old schema allowed must still be accepted.
    Request,
    /// All that the old schema promised must still be given.
    Response,
}

pub struct Comparison<'a> {
    old_document: &'a Value,
    new_document: &'a Value,
    direction: Direction,
    /// The pairs that are being compared further up, at which a recursive schema ends.
    open: Vec<(Value, Value)>,
}

impl<'a> Comparison<'a> {
    pub fn new(old_document: &'a Value, new_document: &'a Value, direction: Direction) -> Self {
        Self { old_document, new_document, direction, open: Vec::new() }
    }

    pub fn schemas(&mut self, place: &str, old: &Value, new: &Value) -> Vec<String> {
        let pair = (old.clone(), new.clone());
        if self.open.contains(&pair) {
            return Vec::new();
        }
        self.open.push(pair);
        let (old, new) =
            (alternatives(self.old_document, old), alternatives(self.new_document, new));
        let found = match self.direction {
            Direction::Request => self.each_has_a_match(place, &old, &new),
            Direction::Response => self.each_has_a_match(place, &new, &old),
        };
        self.open.pop();
        found
    }

    /// Each form that may be sent must suit one that is understood. The nearest miss is reported.
    fn each_has_a_match(&mut self, place: &str, sent: &[Value], known: &[Value]) -> Vec<String> {
        let (direction, mut found) = (self.direction, Vec::new());
        for form in sent {
            let candidates = known.iter().filter(|it| includes(&it["type"], &form["type"]));
            let misses = candidates.map(|candidate| match direction {
                Direction::Request => self.forms(place, form, candidate),
                Direction::Response => self.forms(place, candidate, form),
            });
            found.extend(misses.min_by_key(Vec::len).unwrap_or_else(|| {
                let kind = form["type"].as_str().unwrap_or("anything");
                match direction {
                    Direction::Request => vec![format!("{place}: no longer accepts {kind}")],
                    Direction::Response => vec![format!("{place}: may now be {kind}")],
                }
            }));
        }
        found
    }

    fn forms(&mut self, place: &str, old: &Value, new: &Value) -> Vec<String> {
        // An object is reported under its own name, and so once however many routes use it.
        let name = old["title"].as_str().filter(|_| old["type"] == "object");
        let place = &name.map_or(place.to_owned(), |name| match self.direction {
            Direction::Request => format!("request {name}"),
            Direction::Response => format!("response {name}"),
        });
        let mut changes = lost_values(old, new);
        changes.extend(match self.direction {
            Direction::Request => tightened(old, new),
            Direction::Response => loosened(old, new),
        });
        let mut found = Vec::from_iter(changes.iter().map(|change| format!("{place}: {change}")));
        for (name, field) in entries(&old["properties"]) {
            let place = format!("{place}.{name}");
            match new["properties"].get(name) {
                Some(today) => found.extend(self.schemas(&place, field, today)),
                None => found.push(format!("{place}: is gone")),
            }
        }
        for inner in ["items", "additionalProperties", "propertyNames"] {
            if old.get(inner).or(new.get(inner)).is_some() {
                found.extend(self.schemas(&format!("{place}.{inner}"), &old[inner], &new[inner]));
            }
        }
        found
    }
}

/// No type at all is any type.
fn includes(wide: &Value, narrow: &Value) -> bool {
    wide.is_null() || wide == narrow || (wide == "number" && narrow == "integer")
}

/// An enum may grow, in a response too: a new kind of charge or of event is an addition.
fn lost_values(old: &Value, new: &Value) -> Vec<String> {
    let Some(today) = new["enum"].as_array() else { return Vec::new() };
    let lost = items(&old["enum"]).iter().filter(|value| !today.contains(value));
    lost.map(|value| format!("the value {value} is gone")).collect()
}

fn tightened(old: &Value, new: &Value) -> Vec<String> {
    let is_tighter = |keyword: &str, was: &Value, is: &Value| match keyword {
        "enum" => was.is_null(),
        "format" => was != is && !(was == "int32" && is == "int64"),
        _ if LOWER_BOUNDS.contains(&keyword) => was.is_null() || is.as_f64() > was.as_f64(),
        _ if UPPER_BOUNDS.contains(&keyword) => was.is_null() || is.as_f64() < was.as_f64(),
        _ => OTHER_CONSTRAINTS.contains(&keyword) && was != is,
    };
    let tighter = entries(new).filter(|(keyword, is)| is_tighter(keyword, &old[keyword], is));
    let mut found = Vec::from_iter(tighter.map(|(keyword, _)| change(keyword, old, new)));
    found.extend(changed("default", old, new));
    found.extend(only_required_by(new, old).map(|name| format!("{name} is now required")));
    found
}

fn loosened(old: &Value, new: &Value) -> Vec<String> {
    let optional = only_required_by(old, new).map(|name| format!("{name} is now optional"));
    optional.chain(changed("format", old, new)).collect()
}

fn only_required_by<'a>(one: &'a Value, other: &'a Value) -> impl Iterator<Item = &'a Value> {
    items(&one["required"]).iter().filter(|name| !items(&other["required"]).contains(name))
}

/// For a keyword that may be added, but must then stay as it is.
fn changed(keyword: &str, old: &Value, new: &Value) -> Option<String> {
    old.get(keyword).filter(|was| **was != new[keyword]).map(|_| change(keyword, old, new))
}

fn change(keyword: &str, old: &Value, new: &Value) -> String {
    format!("{keyword} was {}, is {}", old[keyword], new[keyword])
}
