//! Databases and backups of earlier builds open whole, answer as they did, and bill as they did.

use std::collections::BTreeMap;
use std::path::Path;

use crate::capture::calls::{Exchange, Post, Recording};
use crate::capture::database::{books, copy, empty_tables, serve_without_worker};
use crate::capture::files;
use crate::support::*;
use crate::{RELEASE_1, corrections};

#[tokio::test]
async fn release_1s_database_is_migrated_in_place_and_goes_on_as_it_did() {
    let (folder, database) = (files::fixture(RELEASE_1), Database::empty().await);
    database.execute(&files::read(&folder.join("database.sql.gz"))).await.expect("the dump loads");
    // Before migrating, so these are release 1's tables and no later ones.
    assert_eq!(empty_tables(&database).await, [""; 0], "the dump must have a row in every table");
    corrections::assert_declared(RELEASE_1, differences(&folder, &database).await);
}

#[tokio::test]
async fn release_1s_backup_is_restored_and_goes_on_as_it_did() {
    let (folder, database) = (files::fixture(RELEASE_1), Database::empty().await);
    copy(this_build(), "restore", &folder, &database).await;
    corrections::assert_declared(RELEASE_1, differences(&folder, &database).await);
}

/// Only answers were recorded with this one.
#[tokio::test]
async fn a_backup_of_schema_5_is_restored_answers_as_it_did_and_goes_on_billing() {
    let (folder, database) = (files::fixture("schema-5"), Database::empty().await);
    copy(this_build(), "restore", &folder, &database).await;
    let (merchants, mut found) = (open(&folder, &database).await, Vec::new());
    for (client, recording) in &merchants.recorded {
        found.extend(read_back(client, recording).await);
        let repeat = Post::new("/v1/customers", json!({"name": "Zoë"})).keyed("kept");
        repeat.send(client).await.has(json!({"status": 200, "replayed": true}));
    }
    corrections::assert_declared("schema-5", found);

    // The other merchant's cards were at a Stripe that is gone.
    let (sandbox, _) = &merchants.recorded[0];
    let renewals = "select count(*) from charges where kind = 'renewal'";
    let before = database.count(renewals).await;
    sandbox.post("/v1/test_clock", json!({"now": at("2027-06-15")})).await.ok();
    assert!(database.count(renewals).await > before);
    database.verify().await.ok();
}

struct Merchants {
    recorded: Vec<(Client, Recording)>,
    _server: Server,
}

/// Starts this build, which migrates the database, and verifies it.
async fn open(folder: &Path, database: &Database) -> Merchants {
    database.distribute_if_on_citus().await;
    let server = serve_without_worker(database, this_build()).await;
    database.verify().await.ok();
    let recordings: Vec<Recording> = files::read_json(&folder.join("answers.json.gz"));
    let recorded = recordings.into_iter().map(|it| (server.anonymous().with_key(&it.key), it));
    Merchants { recorded: recorded.collect(), _server: server }
}

/// Takes this build through all that was recorded, and gives a line for each difference.
async fn differences(folder: &Path, database: &Database) -> Vec<String> {
    let (merchants, mut found) = (open(folder, database).await, Vec::new());
    let usage = "select count(*) from usage_events";
    let before = (books(database).await, database.count(usage).await);
    for (client, recording) in &merchants.recorded {
        found.extend(read_back(client, recording).await);
        found.extend(replay(client, "repeat", &recording.repeats).await);
    }
    found.extend(compare_books("by a read or a repeat", &before.0, &books(database).await));
    assert_eq!(database.count(usage).await, before.1, "a repeated usage event was stored again");

    for (client, recording) in &merchants.recorded {
        found.extend(replay(client, "year", &recording.year).await);
    }
    let frozen = files::read(&folder.join("books.txt.gz"));
    let frozen = Vec::from_iter(frozen.lines().map(String::from));
    found.extend(compare_books("after a year", &frozen, &books(database).await));
    database.verify().await.ok();
    found
}

async fn read_back(client: &Client, recording: &Recording) -> Vec<String> {
    let mut found = Vec::new();
    for (path, answer) in &recording.answers {
        let today = client.get(path).await.ok();
        found.extend(lost(&format!("GET {path} "), answer, Some(&today)));
    }
    for link in &recording.links {
        let page = client.get(link).await;
        assert_eq!(page.status, 200, "a link that was given out no longer opens: {page:?}");
    }
    found
}

async fn replay(client: &Client, part: &str, exchanges: &[Exchange]) -> Vec<String> {
    let mut found = Vec::new();
    for (number, Exchange { request, response }) in exchanges.iter().enumerate() {
        let place = format!("{part} call {number}, POST {} ", request.path);
        found.extend(lost(&place, response, Some(&request.send(client).await)));
    }
    found
}

/// Each part of `recorded` that `today` lacks or has changed. An object may have gained fields.
pub fn lost(place: &str, recorded: &Value, today: Option<&Value>) -> Vec<String> {
    match (recorded, today) {
        (Value::Object(fields), Some(Value::Object(today))) => fields
            .iter()
            .flat_map(|(name, field)| lost(&format!("{place}.{name}"), field, today.get(name)))
            .collect(),
        (Value::Array(items), Some(Value::Array(today))) if items.len() == today.len() => (0..)
            .zip(items)
            .flat_map(|(at, item)| lost(&format!("{place}.{at}"), item, today.get(at)))
            .collect(),
        (Value::Array(items), Some(Value::Array(today))) => {
            vec![format!("{place}: had {} items, has {}", items.len(), today.len())]
        }
        (_, Some(today)) if today == recorded => Vec::new(),
        (_, Some(today)) => vec![format!("{place}: was {recorded}, is {today}")],
        (_, None) => vec![format!("{place}: was {recorded}, is gone")],
    }
}

/// Lines are counted, as two that are alike are two charges.
fn compare_books(when: &str, expected: &[String], today: &[String]) -> Vec<String> {
    let mut surplus: BTreeMap<&str, isize> = BTreeMap::new();
    for (lines, sign) in [(expected, -1), (today, 1)] {
        lines.iter().for_each(|line| *surplus.entry(line).or_default() += sign);
    }
    let difference = |(line, count): (&str, isize)| {
        let what = if count > 0 { "added" } else { "lost" };
        vec![format!("{what} {when}: {line}"); count.unsigned_abs()]
    };
    surplus.into_iter().flat_map(difference).collect()
}

#[test]
fn an_answer_may_gain_fields_and_nothing_else() {
    let recorded = json!({"a": [{"b": 1}], "c": null});
    let check = |today: Value| lost("", &recorded, Some(&today));
    assert!(check(json!({"a": [{"b": 1, "new": 2}], "c": null, "new": 3})).is_empty());
    assert_eq!(check(json!({"a": [{"b": "1"}], "c": null})), [r#".a.0.b: was 1, is "1""#]);
    assert_eq!(check(json!({"a": [{"b": 1}]})), [".c: was null, is gone"]);
    assert_eq!(check(json!({"a": [{"b": 1}, {"b": 1}], "c": null})), [".a: had 1 items, has 2"]);
}

#[test]
fn a_charge_that_is_made_twice_or_not_at_all_is_a_difference() {
    let (expected, today) = (["a", "b"].map(String::from), ["a", "a"].map(String::from));
    assert_eq!(compare_books("now", &expected, &today), ["added now: a", "lost now: b"]);
}
