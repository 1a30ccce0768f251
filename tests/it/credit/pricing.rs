//! What a request costs.

use crate::support::*;

/// A customer with ample credit, on a plan that links one meter, `m`.
async fn metered(rate: &str, unit: &str, tiers: &[(&str, &str)]) -> (Shop, Customer) {
    let shop = Shop::open().await;
    let meter = shop.meter("m", rate, unit, tiers).await;
    let plan = shop.plan("10000", json!({"meter_ids": [meter], "overage": "block"})).await;
    let pat = shop.subscriber(&plan).await;
    (shop, pat)
}

async fn price(customer: &Customer, usage: Value) -> String {
    customer.report("m", usage).await.ok()["charge"]["amount"].amount()
}

fn tokens(count: u64) -> Value {
    json!({"input_tokens": count})
}

const FALLING: [(&str, &str); 3] = [("0", "5"), ("1000000", "3"), ("10000000", "1")];

#[tokio::test]
async fn each_kind_of_meter_prices_input_plus_output_of_its_own_unit() {
    let usage = json!({
        "input_tokens": 500, "output_tokens": 200,
        "input_characters": 5000, "output_characters": 2500,
        "input_seconds": 2, "output_seconds": 5,
    });
    for (unit, rate, expected) in [
        ("tokens_1m", "2", "0.0014"),
        ("characters_1m", "15", "0.1125"),
        ("minutes", "0.10", "0.011666666667"),
        ("requests", "0.01", "0.01"),
    ] {
        let (_, pat) = metered("fixed", unit, &[("0", rate)]).await;
        assert_eq!(price(&pat, usage.clone()).await, expected, "{unit}");
    }
}

#[tokio::test]
async fn tiers_are_graduated_over_the_cycles_running_quantity() {
    let (_, pat) = metered("fixed", "tokens_1m", &FALLING).await;
    assert_eq!(price(&pat, tokens(900_000)).await, "4.5");
    pat.report("m", tokens(300_000)).await.ok()["charge"].has(json!({
        "amount": "1.100000000000",
        "rate_type": "fixed",
        "breakdown": [
            {"tier": {"start": 0, "type": "tokens_1m"}, "tokens": 100_000, "cost": "0.500000000000"},
            {"tier": {"start": 1_000_000, "rate": "3.00"}, "tokens": 200_000, "cost": "0.600000000000"},
        ],
    }));
    assert_eq!(price(&pat, tokens(10_800_000)).await, "28.4");
    assert_eq!(pat.balances().await, ["9966", "0", "0"]);
}

#[tokio::test]
async fn a_minutes_meter_counts_seconds_and_they_may_be_fractional() {
    let (_, pat) = metered("fixed", "minutes", &[("0", "60"), ("1.5", "6")]).await;
    assert_eq!(price(&pat, json!({"input_seconds": 0.25})).await, "0.25");
    assert_eq!(price(&pat, json!({"output_seconds": "2.25"})).await, "1.35");
}

#[tokio::test]
async fn a_quantity_is_a_whole_number_however_it_is_written() {
    let (_, pat) = metered("fixed", "tokens_1m", &[("0", "1000000")]).await;
    for field in ["input_tokens", "output_tokens", "input_characters", "output_characters"] {
        let too_many = json!(1_000_000_000_000_001_u64);
        for odd in [json!("NaN"), json!(""), json!(-1), json!(1.5), json!(true), too_many] {
            pat.report("m", json!({field: odd})).await.invalid(field);
        }
    }
    pat.report("m", json!({"input_seconds": -0.5})).await.invalid("input_seconds");
    for two in [json!("2"), json!(2.0)] {
        let request = pat.report("m", json!({"input_tokens": two})).await.ok();
        request.has(json!({"model_usage": {"input_tokens": 2, "total_tokens": 2}}));
    }
    assert_eq!(pat.balances().await[0], "9996");
}

#[tokio::test]
async fn a_percentage_meter_takes_the_share_of_the_tier_reached_before_the_request() {
    let (_, pat) = metered("percentage", "tokens_1m", &[("0", "10"), ("1000", "5")]).await;
    pat.report("m", tokens(1)).await.invalid("cost");
    assert_eq!(price(&pat, json!({"input_tokens": 999, "cost": "0.0581"})).await, "0.00581");
    assert_eq!(price(&pat, json!({"input_tokens": 1, "cost": "2"})).await, "0.2");
    let request = pat.report("m", json!({"input_tokens": 1, "cost": "2"})).await.ok();
    assert_eq!(request["charge"]["amount"].amount(), "0.1");
    assert_eq!(request["cost"].amount(), "2");
    assert_eq!(request["charge"]["rate_type"], "percentage");
}
