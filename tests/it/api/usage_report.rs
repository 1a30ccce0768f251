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

#[tokio::test]
async fn a_timezone_decides_where_days_begin_and_follows_daylight_saving() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    // New York's March 14 has 23 hours, from 05:00 to 04:00 UTC.
    for (time, price) in [
        ("2027-03-14T04:59:59.999Z", "1"),
        ("2027-03-14T05:00", "2"),
        ("2027-03-15T03:59:59.999Z", "4"),
        ("2027-03-15T04:00", "8"),
    ] {
        shop.go_to(time).await;
        pat.spend(price).await.ok();
    }
    let day = |date: &str, start: &str, end: &str, price: u8| {
        let total = format!("{price}.000000000000");
        json!({"date": date, "start": at(start), "end": end, "total_charge": total})
    };
    let days = json!([
        day("2027-03-13", "2027-03-13T05:00", "2027-03-14T04:59:59.999Z", 1),
        day("2027-03-14", "2027-03-14T05:00", "2027-03-15T03:59:59.999Z", 6),
        day("2027-03-15", "2027-03-15T04:00", "2027-03-16T03:59:59.999Z", 8),
    ]);
    let in_new_york =
        |query: &str| shop.get(&format!("/v1/usage?timezone=America/New_York&{query}"));
    for query in [
        "start=2027-03-13&end=2027-03-15",
        "start=2027-03-14T02:00:00%2B01:00",
        &format!("start=2027-03-13&customer_id={}", pat.id),
    ] {
        in_new_york(query).await.ok()["items"].has(days.clone());
    }
    in_new_york("start=2027-03-14&end=2027-03-14").await.ok()["items"].has(json!([days[1]]));
}

#[tokio::test]
async fn a_day_begins_at_its_first_instant_in_any_zone() {
    let shop = Shop::open().await;
    for (zone, range, starts) in [
        ("+05:45", "2027-03-01&end=2027-03-01", &["2027-02-28T18:15"][..]),
        ("utc", "2027-03-01&end=2027-03-01", &["2027-03-01"]),
        // Its clocks went from 00:00 to 01:00.
        (
            "America/Sao_Paulo",
            "2018-11-04&end=2018-11-05",
            &["2018-11-04T03:00", "2018-11-05T02:00"],
        ),
        // It had no December 30.
        ("Pacific/Apia", "2011-12-29&end=2011-12-31", &["2011-12-29T10:00", "2011-12-30T10:00"]),
    ] {
        let report = shop.get(&format!("/v1/usage?timezone={zone}&start={range}")).await.ok();
        assert_eq!(report["items"].each("start"), Vec::from_iter(starts.iter().map(|it| at(it))));
    }
}

#[tokio::test]
async fn an_unknown_timezone_is_doubtful() {
    let shop = Shop::open().await;
    for zone in ["Mars/Olympus", "5", "+25:00"] {
        let call = || shop.get("/v1/usage?start=2027-03-01").query("timezone", zone);
        call().header("Basalt-Strict", "true").await.invalid("timezone");
        let reply = call().await;
        assert!(reply.header("basalt-warning").is_some_and(|it| it.starts_with("timezone must")));
        assert_eq!(reply.ok()["items"][0]["start"], at("2027-03-01"));
    }
}
