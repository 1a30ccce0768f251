//! The core names a field in snake case. The product dialect and its forms spell it in camel case.

use heck::ToLowerCamelCase;

use crate::domain::refusal::Refusal;

/// The fields of more than one word that a rule about products may name.
const FIELDS: &str = "base_price billing_cycle billing_model credits_per_unit customer_ref end_date \
    external_ref idempotency_key max_overage max_usage min_usage overage_policy plan_keys \
    plan_ref pricing_options pricing_tier pricing_tiers product_ref purchase_ref setup_fee \
    start_date trial_days usage_tiers";

pub(crate) fn in_camel_case(refusal: Refusal) -> Refusal {
    let spell = |refusal, field: &str| respell(refusal, field, &field.to_lower_camel_case());
    FIELDS.split(' ').fold(refusal, spell)
}

/// Renames a field in a refusal's paths, and wherever its messages have it as a whole word.
pub(crate) fn respell(mut refusal: Refusal, from: &str, to: &str) -> Refusal {
    if refusal.issues.is_empty() {
        return refusal;
    }
    let issues =
        refusal.issues.iter_mut().flat_map(|it| it.path.iter_mut().chain([&mut it.message]));
    for text in issues.chain([&mut refusal.message]) {
        let ends_word = |c: char| !c.is_alphanumeric() && c != '_';
        let word = |it: &str| match it.trim_end_matches(ends_word) == from {
            true => it.replacen(from, to, 1),
            false => it.to_owned(),
        };
        *text = text.split_inclusive(ends_word).map(word).collect();
    }
    refusal
}
