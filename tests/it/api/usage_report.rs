//! Usage by day.

use crate::support::*;

/// Requests of 1, 2, 4 and 8 around two midnights.
async fn four_requests() -> Shop {
    let shop = Shop::open().await;
    let meter = shop.meter("half", "percentage", "requests", &[("0", "50")]).await;
    let pat = shop.subscriber(&shop.plan("25", json!({"meter_ids": [meter]})).await).await;
    for (time, price) in [
        ("2027-03-01T18:29:59.999Z", 1),
        ("2027-03-01T18:30", 2),
        ("2027-03-01T23:59:59.999Z", 4),
        ("2027-03-03T00:00", 8),
    ] {
        shop.go_to(time).await;
        pat.report("half", json!({"cost": price * 2, "input_tokens": 10, "output_tokens": 1}))
            .await
            .ok();
    }
    shop
}

async fn report(shop: &Shop, start: &str, end: &str) -> Value {
    shop.get("/v1/usage").query("start", start).query("end", end).await.ok()
}

/// Each day as its date and what was charged.
async fn days(shop: &Shop, start: &str, end: &str) -> Vec<String> {
    let line = |day: &Value| format!("{} {}", day["date"].text(), day["total_charge"].amount());
    report(shop, start, end).await["items"].items().iter().map(line).collect()
}

#[tokio::test]
async fn days_ascend_empty_ones_too_with_totals_in_both_spellings() {
    let shop = four_requests().await;
    let by_day = ["2027-03-01 7", "2027-03-02 0", "2027-03-03 8"];
    assert_eq!(days(&shop, "2027-03-01", "2027-03-03").await, by_day);

    let report = shop.get("/v1/usage?start=2027-03-01").await.ok();
    let (charged, cost) = ("15.000000000000", "30.000000000000");
    report["totals"].has(json!({
        "total_requests": 4, "total_usage_tokens": 44,
        "total_charge": charged, "total_fee_amount": charged, "total_wallet_cost": charged,
        "total_cost": cost, "total_usage_cost": cost,
    }));
    report["items"].has(json!([
        {"start": at("2027-03-01"), "end": "2027-03-01T23:59:59.999Z", "total_requests": 3},
        {"total_requests": 0, "total_usage_tokens": 0},
        {"total_requests": 1, "total_usage_tokens": 11},
    ]));
}

#[tokio::test]
async fn the_offset_of_start_decides_where_days_begin() {
    let shop = four_requests().await;
    let india = days(&shop, "2027-03-01T00:00:00+05:30", "2027-03-03T00:00:00Z").await;
    assert_eq!(india, ["2027-03-01 1", "2027-03-02 6", "2027-03-03 8"]);
    let pacific = days(&shop, "2027-03-01T00:00:00-08:00", "2027-03-03T00:00:00Z").await;
    assert_eq!(pacific, ["2027-03-01 7", "2027-03-02 8"]);
}

#[tokio::test]
async fn both_ends_are_inclusive_and_a_date_as_the_end_means_all_of_that_day() {
    let shop = four_requests().await;
    for (start, end, total) in [
        ("2027-03-01T18:30:00Z", "2027-03-01T18:30:00Z", "2"),
        ("2027-03-01T18:29:59.999Z", "2027-03-01T23:59:59.998Z", "3"),
        ("2027-03-01T18:30:00.001Z", "2027-03-03T00:00:00Z", "12"),
        ("2027-03-01", "2027-03-01", "7"),
    ] {
        let report = report(&shop, start, end).await;
        assert_eq!(report["totals"]["total_charge"].amount(), total, "from {start} to {end}");
    }
}

#[tokio::test]
async fn the_range_must_be_given_in_order_and_of_a_bounded_length() {
    let shop = Shop::open().await;
    shop.get("/v1/usage").await.invalid("start");
    shop.get("/v1/usage?start=yesterday").await.invalid("start");
    shop.get("/v1/usage?start=2027-03-01&end=2027-02-30").await.invalid("end");
    shop.get("/v1/usage?start=2027-03-02&end=2027-03-01").await.error(400);
    shop.get("/v1/usage?start=0001-01-01&end=9999-12-31").await.error(400);
    assert_eq!(days(&shop, "2028-01-01", "2028-12-31").await.len(), 366);
}
