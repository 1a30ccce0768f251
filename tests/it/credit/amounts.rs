//! Amounts are exact: read from their digits, never rounded on the way in, and bounded.

use crate::support::*;

fn plan(period_amount: Value, fields: Value) -> Value {
    merged(
        json!({"name": "Pro", "billing_interval": "month", "period_amount": period_amount}),
        fields,
    )
}

fn number(digits: &str) -> Value {
    serde_json::from_str(digits).expect("a JSON number")
}

#[tokio::test]
async fn an_amount_is_a_string_or_a_number_read_from_its_digits() {
    let shop = Merchant::new().await;
    for (given, written) in [
        (json!("49"), "49.00"),
        (json!(" 49.00 "), "49.00"),
        (json!(49), "49.00"),
        (json!(".5"), "0.50"),
        (json!("1e-7"), "0.0000001"),
        (json!("1.250"), "1.25"),
        (json!("0.1000000000000000"), "0.10"),
        (number("0.1"), "0.10"),
        (number("1E2"), "100.00"),
        (number("123456789012.123456789012"), "123456789012.123456789012"),
    ] {
        let made =
            shop.post("/v1/plans", plan(json!("0"), json!({"included_credit": given}))).await;
        assert_eq!(made.ok()["included_credit"], written);
    }
}

#[tokio::test]
async fn anything_else_is_refused_and_nothing_is_rounded() {
    let shop = Merchant::new().await;
    let texts = [
        "1,000",
        "1_000",
        "$5",
        "NaN",
        "Infinity",
        "-1",
        "",
        " ",
        ".",
        "1e",
        "1.2.3",
        "0x10",
        "５",
        "0.0000000000001",
        "1e-13",
        "1000000000000",
        "1e12",
        "1e999999999999",
        "1e-999999999999",
    ];
    let others = [json!(true), json!([]), json!({}), json!(-1), number("1e-13"), number("1e400")];
    for given in texts.map(Value::from).into_iter().chain(others) {
        let body = plan(json!("0"), json!({"included_credit": given}));
        shop.post("/v1/plans", body).await.invalid("included_credit");
    }
    assert_eq!(shop.list("/v1/plans").await, json!([]));
}

#[tokio::test]
async fn balances_prices_and_entries_have_twelve_places_and_the_rest_at_least_two() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    pat.spend("1.5").await.ok().has(json!({
        "charge": {"amount": "1.500000000000"},
        "drawn": {"cycle": "1.500000000000", "bundle": "0.000000000000"},
    }));
    pat.subscription().await.has(json!({
        "period_amount": "25.00",
        "included_credit": "25.00",
        "owed": "0.000000000000",
        "credits": {"total_remaining": "23.500000000000", "bundle_remaining": "0.000000000000"},
    }));
    pat.ledger().await[1].has(json!({"cycle": "-1.500000000000", "owed": "0.000000000000"}));
    pat.last_charge().await.has(json!({"amount": "25.00", "refunded": "0.00"}));
}

#[tokio::test]
async fn a_period_amount_is_zero_or_whole_cents_from_fifty_cents_to_ten_thousand() {
    let shop = Merchant::new().await;
    for amount in ["0.00", "0.50", "10000.00"] {
        let made = shop.post("/v1/plans", plan(json!(amount), json!({}))).await.ok();
        assert_eq!(made["period_amount"], amount);
    }
    for amount in ["0.01", "0.49", "9.999", "10000.01"] {
        shop.post("/v1/plans", plan(json!(amount), json!({}))).await.invalid("period_amount");
    }
}

#[tokio::test]
async fn a_bundle_costs_whole_cents_in_the_same_range_and_gives_some_credit() {
    let shop = Merchant::new().await;
    let selling = |cost, credit| {
        let bundles = json!({"credit_bundles": [bundle("1", "1"), bundle(cost, credit)]});
        shop.post("/v1/plans", plan(json!("5"), bundles))
    };
    selling("0.50", "0.000000000001").await.ok();
    selling("10000", "50000").await.ok();
    for cost in ["0", "0.49", "1.005", "10000.01"] {
        selling(cost, "1").await.invalid("credit_bundles.1.cost");
    }
    selling("1", "0").await.invalid("credit_bundles.1.credit_amount");
}

#[tokio::test]
async fn included_credit_defaults_to_the_price_and_exceeds_it_only_on_a_free_plan() {
    let shop = Merchant::new().await;
    let including = |price: &str, credit: Value| {
        shop.post("/v1/plans", plan(json!(price), json!({"included_credit": credit})))
    };
    assert_eq!(including("25", Value::Null).await.ok()["included_credit"], "25.00");
    assert_eq!(including("0", json!("1")).await.ok()["included_credit"], "1.00");
    including("25", json!("25.000000000001")).await.invalid("included_credit");

    let id = including("25", json!("0")).await.ok()["plan_id"].text();
    let raise = json!({"included_credit": "26"});
    shop.patch(&format!("/v1/plans/{id}"), raise).await.invalid("included_credit");
}

#[tokio::test]
async fn a_price_too_large_to_hold_is_a_400() {
    let shop = Shop::open().await;
    shop.meter("dear", "fixed", "tokens_1m", &[("0", "999999999999")]).await;
    let pat = shop.subscriber(&shop.plan("25", json!({"overage_limit": null})).await).await;
    for partial in [false, true] {
        let usage = json!({"input_tokens": 1_000_000_000_000_000_u64, "allow_partial": partial});
        pat.report("dear", usage).await.error(400);
    }
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
}
