//! The layers that `docs/architecture.md` describes, checked against the source.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

/// The code of each file under `folder`, without its comments and its tests.
fn sources(folder: &str) -> BTreeMap<String, String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut files, mut pending) = (BTreeMap::new(), vec![root.join(folder)]);
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|it| it == "rs") && !path.ends_with("tests.rs") {
            let text = fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let lines: Vec<_> = code.lines().filter(|it| !it.trim().starts_with("//")).collect();
            files.insert(path.strip_prefix(&root).unwrap().display().to_string(), lines.join("\n"));
        }
    }
    assert!(!files.is_empty(), "src/{folder} has no code");
    files
}

fn files_where(folder: &str, is_wrong: impl Fn(&str, &str) -> bool) -> Vec<String> {
    sources(folder).into_iter().filter(|(path, code)| is_wrong(path, code)).map(|it| it.0).collect()
}

fn words(code: &str) -> impl Iterator<Item = &str> {
    code.split(|c: char| !c.is_alphanumeric() && c != '_')
}

const NONE: [&str; 0] = [];

#[test]
fn each_layer_imports_only_what_is_below_it() {
    let above = [
        ("domain", "api compat http pages payments service store worker"),
        ("store", "api http pages payments service worker"),
        ("payments", "api http pages service worker"),
        ("service", "api http pages worker"),
        ("http", "api pages worker"),
        ("api", "pages worker"),
        ("pages", "api worker"),
    ];
    for (layer, others) in above {
        let names = |code: &str, other| {
            let mut lists = code.split("crate::{").skip(1).filter_map(|it| it.split(';').next());
            code.contains(&format!("crate::{other}::"))
                || lists.any(|it| words(it).any(|it| it == other))
        };
        assert_eq!(files_where(layer, |_, code| others.split(' ').any(|it| names(code, it))), NONE);
    }
}

#[test]
fn no_record_knows_of_decision_and_every_rule_is_under_rules() {
    let is_rule = |path: &str| path.starts_with("domain/rules/") || path == "domain/decision.rs";
    let knows = |code: &str| words(code).any(|word| word == "Decision");
    assert_eq!(files_where("domain", |path, code| knows(code) && !is_rule(path)), NONE);

    let extends = |line: &str| line.starts_with("impl") && knows(line);
    let is_allowed = |path: &str| is_rule(path) || path == "compat.rs";
    assert_eq!(files_where("", |path, code| code.lines().any(extends) && !is_allowed(path)), NONE);
}

/// The product dialect's fields are in camel case, and nothing else in Rust is.
#[test]
fn the_core_names_no_field_of_a_vendor() {
    let is_camel = |word: &str| {
        word.starts_with(char::is_lowercase)
            && word.contains(char::is_uppercase)
            && !word.contains('_')
    };
    assert_eq!(files_where("domain", |_, code| words(code).any(is_camel)), NONE);
}

#[test]
fn a_limit_on_input_is_declared_once() {
    let declared = sources("limits.rs").into_values().collect::<String>();
    let own_values = declared.lines().filter(|line| !line.contains("::"));
    let names: Vec<_> =
        own_values.flat_map(words).filter(|word| word.starts_with("MAX_")).collect();
    assert!(names.contains(&"MAX_NAME_LENGTH"));
    let declares = |code: &str| names.iter().any(|name| code.contains(&format!("const {name}:")));
    assert_eq!(files_where("", |_, code| declares(code)), NONE);

    // A figure in a schema, a form or a check of a length would be a second declaration.
    let leads =
        ["maximum = ", "max_items = ", "max_length = ", "maxlength=\"", "count() <= ", "len() <= "];
    let has_figure = |code: &str| {
        let mut rests = leads.iter().flat_map(|lead| code.split(lead).skip(1));
        rests.any(|rest| rest.chars().take_while(char::is_ascii_digit).count() > 1)
    };
    for layer in ["api", "pages"] {
        assert_eq!(files_where(layer, |_, code| has_figure(code)), NONE);
    }
    assert!(
        !include_str!("../../openapi.json").contains("{MAX_"),
        "a description names no known limit"
    );
}
