//! The names that token counts go by, and finding them in an object in snake or camel case.

use serde_json::{Map, Value};

use crate::domain::decimal::Excess;
use crate::domain::doubt::{Doubt, DoubtKind};
use crate::domain::quantity::Quantity;

pub(super) const OUTPUT: [&str; 3] = ["output_tokens", "completion_tokens", "eval_count"];
pub(super) const GEMINI_OUTPUT: [&str; 2] = ["candidates_token_count", "response_token_count"];
pub(super) const TOTAL: [&str; 2] = ["total_tokens", "total_token_count"];
pub(super) const CACHED: [&str; 2] = ["cached_input_tokens", "cached_tokens"];
pub(super) const CACHE_WRITES: [&str; 2] =
    ["cache_creation_input_tokens", "cache_write_input_tokens"];
const WRAPPERS: [&str; 2] = ["usage", "usage_metadata"];

const OTHER_COUNTS: [&str; 9] = [
    "input_tokens",
    "prompt_tokens",
    "prompt_token_count",
    "tool_use_prompt_token_count",
    "prompt_eval_count",
    "cache_read_input_tokens",
    "thoughts_token_count",
    "reasoning_tokens",
    "iterations",
];

/// What providers send beside the counts. It divides them up or describes the call, and adds no token.
const DETAILS: [&str; 34] = [
    "prompt_tokens_details",
    "completion_tokens_details",
    "input_tokens_details",
    "output_tokens_details",
    "input_token_details",
    "output_token_details",
    "candidates_tokens_details",
    "response_tokens_details",
    "cache_tokens_details",
    "tool_use_prompt_tokens_details",
    "cached_content_token_count",
    "cache_creation",
    "cache_details",
    "cache_read_input_token_count",
    "cache_write_input_token_count",
    "prompt_cache_hit_tokens",
    "prompt_cache_miss_tokens",
    "server_tool_use",
    "server_tool_usage",
    "num_sources_used",
    "service_tier",
    "traffic_type",
    "inference_geo",
    "speed",
    "cost",
    "cost_details",
    "cost_in_usd_ticks",
    "is_byok",
    "queue_time",
    "prompt_time",
    "completion_time",
    "total_time",
    "type",
    "raw",
];

/// Whether `key` is the snake-case `name`, in any case.
fn spells(key: &str, name: &str) -> bool {
    let letters = key.bytes().filter(|byte| *byte != b'_').map(|byte| byte.to_ascii_lowercase());
    letters.eq(name.bytes().filter(|byte| *byte != b'_'))
}

/// Whether `key` is a count, one of its details, or the object that holds them.
pub(crate) fn is_known(key: &str) -> bool {
    is_usage_field(key) || WRAPPERS.iter().any(|name| spells(key, name))
}

fn is_usage_field(key: &str) -> bool {
    let lists: [&[&str]; 7] =
        [&OUTPUT, &GEMINI_OUTPUT, &TOTAL, &CACHED, &CACHE_WRITES, &OTHER_COUNTS, &DETAILS];
    lists.into_iter().flatten().any(|name| spells(key, name))
}

/// A number of tokens, and the field that gave it.
#[derive(Debug, Clone)]
pub(super) struct Count {
    pub path: String,
    /// What that field says.
    pub named: i64,
    /// What other fields add to it.
    pub beside: i64,
}

impl Count {
    pub fn value(self) -> i64 {
        self.named + self.beside
    }

    pub fn is(&self, name: &str) -> bool {
        self.path.rsplit('.').next().is_some_and(|key| spells(key, name))
    }

    pub fn sum(main: Option<Self>, more: Option<Self>) -> Option<Self> {
        match (main, more) {
            (Some(main), Some(more)) => Some(Self { beside: main.beside + more.value(), ..main }),
            (main, more) => main.or(more),
        }
    }

    /// For a part that is usually inside this count. One that is larger cannot be, and is added.
    pub fn including(self, part: i64) -> Self {
        let is_outside = part > self.named + self.beside;
        Self { beside: self.beside + if is_outside { part } else { 0 }, ..self }
    }

    /// The first of several spellings of one count. Each that says otherwise is a doubt.
    pub fn first_of(counts: Vec<Self>, doubts: &mut Vec<Doubt>) -> Option<Self> {
        let mut counts = counts.into_iter();
        let first = counts.next()?;
        let billed = first.named + first.beside;
        for Self { path, named, beside } in counts.filter(|it| it.named + it.beside != billed) {
            let cause =
                format!("gives {} tokens, but {} gives {billed}", named + beside, first.path);
            doubts.push(Doubt::new(DoubtKind::TokenCounts, &path, cause));
        }
        Some(first)
    }
}

/// An object that may have counts, and where it is.
pub(super) struct Fields<'a> {
    /// Empty, or ending in a dot.
    prefix: String,
    values: &'a Map<String, Value>,
}

impl<'a> Fields<'a> {
    /// The body itself, and then each object of usage in it.
    pub fn sources(body: &'a Map<String, Value>, doubts: &mut Vec<Doubt>) -> Vec<Self> {
        let top = Self { prefix: String::new(), values: body };
        let mut nested = Vec::new();
        for (key, value) in WRAPPERS.into_iter().flat_map(|name| top.spelling(name)) {
            let Value::Object(values) = value else {
                doubts.push(Doubt::new(DoubtKind::TokenCounts, key, "is not a JSON object"));
                continue;
            };
            let unknown = values.keys().filter(|inner| !is_usage_field(inner));
            doubts.extend(unknown.map(|inner| Doubt::unknown_field(&format!("{key}.{inner}"))));
            nested.push(Self { prefix: format!("{key}."), values });
        }
        [top].into_iter().chain(nested).collect()
    }

    /// The fields that spell `name` and are not null, the one in snake case first.
    fn spelling(&self, name: &'static str) -> impl Iterator<Item = (&'a String, &'a Value)> {
        let others = self.values.iter().filter(move |(key, _)| *key != name && spells(key, name));
        self.values.get_key_value(name).into_iter().chain(others).filter(|(_, it)| !it.is_null())
    }

    pub fn count(&self, name: &'static str, doubts: &mut Vec<Doubt>) -> Option<Count> {
        Count::first_of(self.counts(&[name], doubts), doubts)
    }

    pub fn counts(&self, names: &[&'static str], doubts: &mut Vec<Doubt>) -> Vec<Count> {
        let mut counts = Vec::new();
        for (key, value) in names.iter().flat_map(|name| self.spelling(name)) {
            let path = format!("{}{key}", self.prefix);
            match whole_number(value) {
                Some(named) => counts.push(Count { path, named, beside: 0 }),
                None => {
                    let cause = "is not a whole number from 0 to 10^15";
                    doubts.push(Doubt::new(DoubtKind::TokenCounts, &path, cause));
                }
            }
        }
        counts
    }

    pub fn compactions(&self) -> Vec<Self> {
        let steps = self.values.get("iterations").and_then(Value::as_array).into_iter().flatten();
        let compaction = |(at, step): (usize, &'a Value)| {
            let values = step.as_object().filter(|_| step["type"] == "compaction")?;
            Some(Self { prefix: format!("{}iterations.{at}.", self.prefix), values })
        };
        steps.enumerate().filter_map(compaction).collect()
    }
}

/// A JSON number, its digits as a string, or an object that has one as its `total`.
fn whole_number(value: &Value) -> Option<i64> {
    let digits = match value.get("total").unwrap_or(value) {
        Value::Number(number) => number.as_str(),
        Value::String(text) => text,
        _ => return None,
    };
    let count = Quantity::parse(digits, Excess::Refuse).ok()?;
    count.to_whole().filter(|_| (Quantity::ZERO..=Quantity::MAX).contains(&count))
}
