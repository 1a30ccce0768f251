//! The one reader of token counts, as model providers and AI SDKs spell them.
//!
//! Each token counts once. Providers differ on whether cached tokens are inside the input count,
//! and reasoning tokens inside the output count; the spelling says which.

mod fields;
#[cfg(test)]
mod tests;

use serde_json::{Map, Value};

pub(crate) use self::fields::is_known;
use self::fields::{Count, Fields};
use super::doubt::{Doubt, DoubtKind};
use super::quantity::Quantity;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct TokenCounts {
    /// Cached ones included.
    pub input: Quantity,
    /// Reasoning included.
    pub output: Quantity,
}

/// Reads the counts at the top level of `body` and under its `usage`. It never fails: what it
/// cannot use becomes a doubt. Where two spellings disagree the first wins, and `input_tokens` and
/// `output_tokens` at the top level come first.
pub(crate) fn read(body: &Map<String, Value>) -> (TokenCounts, Vec<Doubt>) {
    let mut doubts = Vec::new();
    let sources = Fields::sources(body, &mut doubts);
    let (mut input, mut output) = read_sources(&sources, &mut doubts);
    // Anthropic leaves what a compaction cost out of the other counts.
    for compaction in sources.iter().flat_map(Fields::compactions) {
        let (more_input, more_output) = read_sources(&[compaction], &mut doubts);
        (input, output) = (input.saturating_add(more_input), output.saturating_add(more_output));
    }
    let [input, output] = [input, output].map(|count| Quantity::whole(count).min(Quantity::MAX));
    (TokenCounts { input, output }, doubts)
}

fn read_sources(sources: &[Fields<'_>], doubts: &mut Vec<Doubt>) -> (i64, i64) {
    let mut agreed = |spellings: fn(&Fields<'_>, &mut Vec<Doubt>) -> Vec<Count>| {
        let counts = sources.iter().flat_map(|source| spellings(source, doubts)).collect();
        Count::first_of(counts, doubts)
    };
    let cached = agreed(|it, doubts| it.counts(&fields::CACHED, doubts)).map_or(0, Count::value);
    let reasoning = agreed(|it, doubts| it.counts(&["reasoning_tokens"], doubts));
    let reasoning = reasoning.map_or(0, Count::value);
    let input = agreed(inputs).map(|input| input.including(cached));
    let output = agreed(outputs).map(|output| output.including(reasoning));
    let total = agreed(|it, doubts| it.counts(&fields::TOTAL, doubts));
    let sides = Sides { input, output, cached, reasoning };
    match total.filter(|total| total.named > 0) {
        Some(total) => sides.adding_up_to(&total, doubts),
        None => sides.values_or_parts(),
    }
}

fn inputs(fields: &Fields<'_>, doubts: &mut Vec<Doubt>) -> Vec<Count> {
    let (plain, chat) =
        (fields.count("input_tokens", doubts), fields.count("prompt_tokens", doubts));
    let written = Count::first_of(fields.counts(&fields::CACHE_WRITES, doubts), doubts);
    let cache = Count::sum(fields.count("cache_read_input_tokens", doubts), written);
    let cache = cache.filter(|cache| cache.named + cache.beside > 0);
    // Proxies put Anthropic's cache counts beside a `prompt_tokens` that has them already.
    let plain = match (plain, &chat) {
        (None, Some(_)) => None,
        (Some(plain), Some(chat)) if plain.named == chat.named => None,
        (plain, _) => Count::sum(plain, cache.clone()),
    };
    let chat = chat.map(|chat| chat.including(cache.map_or(0, Count::value)));
    let prompt = fields.count("prompt_token_count", doubts);
    let gemini = Count::sum(prompt, fields.count("tool_use_prompt_token_count", doubts));
    [plain, chat, gemini, fields.count("prompt_eval_count", doubts)].into_iter().flatten().collect()
}

fn outputs(fields: &Fields<'_>, doubts: &mut Vec<Doubt>) -> Vec<Count> {
    let mut counts = fields.counts(&fields::OUTPUT, doubts);
    let answer = Count::first_of(fields.counts(&fields::GEMINI_OUTPUT, doubts), doubts);
    counts.extend(Count::sum(answer, fields.count("thoughts_token_count", doubts)));
    counts
}

/// Input and output as they were given, and the parts of them that were given too.
struct Sides {
    input: Option<Count>,
    output: Option<Count>,
    cached: i64,
    reasoning: i64,
}

impl Sides {
    fn values(&self) -> (i64, i64) {
        let value = |side: &Option<Count>| side.clone().map_or(0, Count::value);
        (value(&self.input), value(&self.output))
    }

    /// A part that is given without its whole is all that is known of that.
    fn values_or_parts(&self) -> (i64, i64) {
        let (input, output) = self.values();
        (input.max(self.cached), output.max(self.reasoning))
    }

    /// A total can have tokens that neither side has: some providers leave reasoning out of the
    /// output, and an embedding has only a total.
    fn adding_up_to(&self, total: &Count, doubts: &mut Vec<Doubt>) -> (i64, i64) {
        let (input, output) = self.values();
        let named: i64 = self.input.iter().chain(&self.output).map(|side| side.named).sum();
        let rest = total.named - input - output;
        let may_lack_reasoning = self.output.as_ref().is_none_or(|it| !it.is("output_tokens"));
        if rest <= 0 && total.named >= named {
            (input, output)
        } else if rest > 0 && (self.input.is_none() || rest == self.cached) {
            (input + rest, output)
        } else if rest > 0 && (may_lack_reasoning || rest == self.reasoning) {
            (input, output + rest)
        } else {
            let cause =
                format!("is {}, but input and output come to {}", total.named, input + output);
            doubts.push(Doubt::new(DoubtKind::TokenCounts, &total.path, cause));
            (input, output)
        }
    }
}
