//! Picks a few stored values of each column, which between them have every form that it holds.

use std::collections::BTreeSet;

use crate::support::*;

/// The columns that hold JSON, and those that hold an enum's word.
const COLUMNS: &str = "
    select table_name || '.' || column_name from information_schema.columns
    where table_schema = 'public' and (data_type in ('json', 'jsonb') or column_name in (
        'kind', 'status', 'mode', 'format', 'rate_type', 'tier_type', 'billing_interval',
        'rollover_type', 'bundle_rollover_type', 'overage', 'upgrade_cycle', 'tax_behavior',
        'action_type', 'outcome') and data_type = 'text')
    order by 1";

/// An object of arrays by column, with one sample a line.
pub async fn json(database: &Database) -> String {
    let mut columns = Vec::new();
    for column in database.texts(COLUMNS).await {
        let samples = of_column(database, &column).await;
        assert!(!samples.is_empty(), "no row has a value in {column}");
        columns.push(format!("  \"{column}\": [\n    {}\n  ]", samples.join(",\n    ")));
    }
    format!("{{\n{}\n}}\n", columns.join(",\n"))
}

async fn of_column(database: &Database, column: &str) -> Vec<String> {
    let (table, name) = column.split_once('.').unwrap();
    let sql = format!(
        r#"select distinct to_json("{name}")::text from {table} where "{name}" is not null order by 1"#
    );
    let texts = database.texts(&sql).await;
    let mut values = Vec::from_iter(texts.iter().map(|it| serde_json::from_str(it).unwrap()));
    // The richest first, so that fewer are needed.
    values.sort_by_cached_key(|value| std::cmp::Reverse(features("", value).len()));
    let mut seen = BTreeSet::new();
    values.retain(|value| {
        let before = seen.len();
        seen.extend(features("", value));
        seen.len() > before
    });
    values.iter().map(Value::to_string).collect()
}

/// Each path in a value with what is there: its type, or a word that may be a variant's name.
fn features(path: &str, value: &Value) -> Vec<String> {
    let inner = |(name, field): (&String, &Value)| {
        let name = if name.parse::<uuid::Uuid>().is_ok() { "id" } else { name };
        features(&format!("{path}/{name}"), field)
    };
    let leaf = match value {
        Value::Object(fields) if !fields.is_empty() => {
            return fields.iter().flat_map(inner).collect();
        }
        Value::Array(items) if !items.is_empty() => {
            return items.iter().flat_map(|item| features(path, item)).collect();
        }
        Value::String(text) if !is_word(text) => "text".into(),
        Value::Number(number) => if number.is_i64() { "integer" } else { "number" }.into(),
        other => other.to_string(),
    };
    vec![format!("{path} {leaf}")]
}

/// Ids have more digits than any word.
fn is_word(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_lowercase())
        && text.chars().all(|it| it.is_ascii_lowercase() || "_-.1".contains(it))
}
