use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

use super::*;

/// Input, output, and the fields in doubt.
fn reading(body: &Value) -> (i64, i64, Vec<String>) {
    let (counts, doubts) = read(body.as_object().unwrap());
    let paths = doubts.into_iter().map(|doubt| doubt.path).collect();
    (counts.input.to_whole().unwrap(), counts.output.to_whole().unwrap(), paths)
}

fn in_camel_case(value: &Value) -> Value {
    let Value::Object(fields) = value else { return value.clone() };
    let camel = |(key, value): (&String, _)| {
        let mut words = key.split('_');
        let first = words.next().unwrap().to_owned();
        (words.fold(first, |key, word| key + &word[..1].to_uppercase() + &word[1..]), value)
    };
    fields.iter().map(camel).map(|(key, value)| (key, in_camel_case(value))).collect()
}

#[test]
fn parts_that_come_without_their_whole_are_billed() {
    let usage = json!({"usage": {"cached_tokens": 500, "reasoning_tokens": 300}});
    assert_eq!(reading(&usage), (500, 300, vec![]));
}

/// One call, as each provider reports it.
fn reports(fresh: i64, read: i64, written: i64, answer: i64, reasoning: i64) -> Vec<Value> {
    let (input, output) = (fresh + read + written, answer + reasoning);
    let total = input + output;
    vec![
        // OpenAI's chat completions, and its responses.
        json!({"prompt_tokens": input, "completion_tokens": output, "total_tokens": total,
            "prompt_tokens_details": {"cached_tokens": read, "audio_tokens": 0},
            "completion_tokens_details": {"reasoning_tokens": reasoning}}),
        json!({"input_tokens": input, "output_tokens": output, "total_tokens": total,
            "input_tokens_details": {"cached_tokens": read, "cache_write_tokens": written},
            "output_tokens_details": {"reasoning_tokens": reasoning}}),
        // xAI leaves reasoning out of the completion.
        json!({"prompt_tokens": input, "completion_tokens": answer, "total_tokens": total,
            "completion_tokens_details": {"reasoning_tokens": reasoning}, "num_sources_used": 0}),
        // Anthropic, Bedrock, and a proxy that gives Anthropic's counts in OpenAI's form.
        json!({"input_tokens": fresh, "cache_read_input_tokens": read, "output_tokens": output,
            "cache_creation_input_tokens": written, "service_tier": "standard",
            "cache_creation": {"ephemeral_5m_input_tokens": written}, "server_tool_use": null}),
        json!({"input_tokens": fresh, "cache_read_input_tokens": read, "output_tokens": output,
            "cache_write_input_tokens": written, "total_tokens": total}),
        json!({"prompt_tokens": input, "completion_tokens": output, "total_tokens": total,
            "cache_read_input_tokens": read, "cache_creation_input_tokens": written}),
        // Gemini.
        json!({"prompt_token_count": fresh + read, "tool_use_prompt_token_count": written,
            "cached_content_token_count": read, "candidates_token_count": answer,
            "thoughts_token_count": reasoning, "total_token_count": total}),
        // Vercel's AI SDK, whose output may or may not have the reasoning.
        json!({"input_tokens": input, "output_tokens": output, "total_tokens": total,
            "reasoning_tokens": reasoning, "cached_input_tokens": 0}),
        json!({"input_tokens": input, "output_tokens": answer, "total_tokens": total,
            "reasoning_tokens": reasoning}),
        json!({"input_tokens": {"total": input, "cache_read": read}, "output_tokens": {"total": output}}),
        // Ollama.
        json!({"prompt_eval_count": input, "eval_count": output}),
    ]
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn every_spelling_counts_each_token_once(
        parts in prop::array::uniform5(prop_oneof![Just(0), 0..5i64, 0..200_000i64]),
    ) {
        let [fresh, read, written, answer, reasoning] = parts;
        let expected = (fresh + read + written, answer + reasoning, Vec::new());
        for report in reports(fresh, read, written, answer, reasoning) {
            for usage in [in_camel_case(&report), report] {
                assert_eq!(reading(&json!({"usage": usage})), expected, "{usage}");
                assert_eq!(reading(&json!({"usageMetadata": usage})), expected, "{usage}");
                assert_eq!(reading(&usage), expected, "{usage}");
            }
        }
    }
}

#[test]
fn a_side_that_is_missing_comes_from_the_total() {
    assert_eq!(reading(&json!({"usage": {"total_tokens": 8}})), (8, 0, vec![]));
    assert_eq!(reading(&json!({"prompt_tokens": 8, "total_tokens": 8})), (8, 0, vec![]));
    assert_eq!(reading(&json!({"input_tokens": 5, "total_tokens": 8})), (5, 3, vec![]));
}

#[test]
fn a_part_that_is_larger_than_its_whole_is_beside_it() {
    let usage =
        json!({"inputTokens": 3, "cachedInputTokens": 900, "outputTokens": 7, "totalTokens": 10});
    assert_eq!(reading(&usage), (903, 7, vec![]));
}

#[test]
fn a_compaction_is_added() {
    let steps = json!([
        {"type": "compaction", "input_tokens": 1000, "output_tokens": 50},
        {"type": "message", "input_tokens": 70, "output_tokens": 5},
    ]);
    let usage = json!({"input_tokens": 70, "output_tokens": 5, "iterations": steps});
    assert_eq!(reading(&json!({"usage": usage})), (1070, 55, vec![]));
}

#[test]
fn spellings_that_agree_count_once() {
    let body = json!({
        "input_tokens": 10, "inputTokens": "10", "prompt_tokens": 10.0, "cache_read_input_tokens": 4,
        "output_tokens": 2, "usage": {"prompt_tokens": 10, "completion_tokens": 2},
    });
    assert_eq!(reading(&body), (10, 2, vec![]));
}

#[test]
fn of_spellings_that_disagree_input_tokens_and_output_tokens_win() {
    let cases = [
        (json!({"input_tokens": 5, "prompt_tokens": 9}), 5, 0, "prompt_tokens"),
        (json!({"input_tokens": 5, "inputTokens": 9}), 5, 0, "inputTokens"),
        (json!({"input_tokens": 0, "usage": {"input_tokens": 9}}), 0, 0, "usage.input_tokens"),
        (json!({"output_tokens": 2, "completion_tokens": 3}), 0, 2, "completion_tokens"),
        (json!({"input_tokens": 5, "output_tokens": 2, "total_tokens": 9}), 5, 2, "total_tokens"),
        (json!({"promptTokens": 5, "completionTokens": 2, "totalTokens": 6}), 5, 2, "totalTokens"),
    ];
    for (body, input, output, doubted) in cases {
        assert_eq!(reading(&body), (input, output, vec![doubted.into()]), "{body}");
    }
}

#[test]
fn what_is_no_count_is_a_doubt_and_the_rest_is_read() {
    for bad in [json!(-1), json!(1.5), json!("many"), json!([]), json!(true), json!(1e16)] {
        let body = json!({"usage": {"prompt_tokens": bad, "completion_tokens": 3}});
        assert_eq!(reading(&body), (0, 3, vec!["usage.prompt_tokens".into()]), "{bad}");
    }
    assert_eq!(reading(&json!({"usage": 12, "input_tokens": 1})), (1, 0, vec!["usage".into()]));
    assert_eq!(reading(&json!({"usage": {"tokenz": 4}})), (0, 0, vec!["usage.tokenz".into()]));
    assert_eq!(reading(&json!({"usage": null, "prompt_tokens": null})), (0, 0, vec![]));
}
