//! Where Citus sends each statement. They are read from the query cache, so a new one is tried too.

use std::fs;
use std::path::Path;

use sqlx::{AssertSqlSafe, Row};

use crate::need_a_cluster;
use crate::support::*;

/// A piece of each statement that a debit, a hold, a balance read or a limits check can run.
const HOT: [&str; 9] = [
    "SELECT move_balances(",
    "b.version IS DISTINCT FROM",
    "AS \"account!\"",
    "ORDER BY customer_id FOR NO KEY UPDATE",
    "k.hash = $2",
    "FROM merchants m WHERE id = $1",
    "reference_id = ANY(",
    "request_id = wanted",
    "idempotency_key = wanted",
];

/// A piece of each statement that looks at every merchant: the worker's, and the operator's.
const ACROSS_MERCHANTS: [&str; 7] = [
    "AS \"accounts!\", p.due_at IS NOT NULL",
    "AS \"publish!\"",
    "min(d.next_attempt_at) AS delivery",
    "SELECT log.merchant_id FROM event_logs",
    "SELECT w.merchant_id, w.id FROM webhooks",
    "SELECT merchant_id FROM dashboard_overviews",
    "DELETE FROM idempotency_keys",
];
const LIST_OF_MERCHANTS: &str = "FROM merchants m WHERE id < $1";

/// Every uuid is the same, so that each names the one merchant.
fn sample(kind: &str) -> String {
    if let Some(element) = kind.strip_suffix("Array") {
        return format!("array[{}]", sample(element));
    }
    let value = match kind {
        "Uuid" => "00000000-0000-0000-0000-000000000001",
        "Timestamptz" | "Date" => "2027-01-01",
        "Jsonb" | "Json" => "[]",
        _ => "1",
    };
    format!("'{value}'::{kind}")
}

/// Each statement with its white space folded, and the types of its parameters.
fn statements() -> Vec<(String, Vec<String>)> {
    let cache = Path::new(env!("CARGO_MANIFEST_DIR")).join(".sqlx");
    let read = |file: std::io::Result<fs::DirEntry>| {
        let query: Value =
            serde_json::from_slice(&fs::read(file.unwrap().path()).unwrap()).unwrap();
        let sql = query["query"].text().split_whitespace().collect::<Vec<_>>().join(" ");
        (sql, query["describe"]["parameters"]["Left"].items().iter().map(Json::text).collect())
    };
    fs::read_dir(cache).unwrap().map(read).collect()
}

/// The number of tasks in each part of the plan.
async fn tasks(database: &Database, sql: &str, kinds: &[String]) -> Vec<String> {
    let mut sql = sql.to_owned();
    for (at, kind) in kinds.iter().enumerate().rev() {
        sql = sql.replace(&format!("${}", at + 1), &format!("({})", sample(kind)));
    }
    let explain = sqlx::raw_sql(AssertSqlSafe(format!("explain {sql}")));
    let plan = explain.fetch_all(&mut database.connect().await).await;
    let lines = plan.unwrap_or_else(|error| panic!("Citus refuses {sql}: {error}"));
    let count = |line: String| Some(line.split_once("Task Count: ")?.1.to_owned());
    lines.iter().filter_map(|line| count(line.get(0))).collect()
}

#[tokio::test]
async fn every_statement_about_one_merchant_is_one_task() {
    need_a_cluster().await;
    let (database, statements) = (Database::new().await, statements());
    for piece in HOT {
        assert!(statements.iter().any(|(sql, _)| sql.contains(piece)), "no statement has {piece}");
    }
    for (sql, kinds) in &statements {
        let tasks = tasks(&database, sql, kinds).await;
        let is_one_of = |pieces: &[&str]| pieces.iter().any(|piece| sql.contains(piece));
        if is_one_of(&HOT) {
            assert_eq!(tasks, ["1"], "{sql}");
        } else if !is_one_of(&ACROSS_MERCHANTS) && !sql.contains(LIST_OF_MERCHANTS) {
            // Rows that are inserted from a parameter are copied to their shard, with no task.
            assert!(tasks.is_empty() || tasks == ["1"], "{tasks:?} tasks for {sql}");
        }
    }
}

/// `EXPLAIN` does not look inside `move_balances`, so Citus is told to refuse a second task.
#[tokio::test]
async fn no_hot_call_needs_a_second_shard() {
    need_a_cluster().await;
    let database = Database::new().await;
    let refuse = "select run_command_on_all_nodes(format(
        'alter database %I set citus.multi_task_query_log_level = error', current_database()))";
    database.execute(refuse).await.unwrap();
    assert!(database.execute("select count(*) from accounts").await.is_err());

    let server = database.serve(&["--role", "api"]).await;
    let mut customers = Vec::new();
    for _ in 0..6 {
        let shop = Shop::open_on(&server).await;
        customers.push(shop.subscriber(&shop.monthly("25").await).await);
    }
    // All at once, so that groups mix merchants.
    let spending = customers.iter().cycle().take(60).map(async |it| it.spend("1").await.ok());
    join_all(spending).await;
    for balances in join_all(customers.iter().map(Customer::balances)).await {
        assert_eq!(balances, ["15", "0", "0"]);
    }
    assert!(!server.logs().contains("multi-task"), "{}", server.logs());
}
