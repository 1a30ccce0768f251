//! A bad plan gets a 400 that names the field, and is not stored.

use super::*;

async fn refuses(cases: Vec<(&str, Value)>) {
    let seller = Seller::open().await;
    for (field, plan) in cases {
        let reply = seller.add_plan(plan.clone()).await;
        assert_eq!(reply.status, 400, "{plan}: {reply:?}");
        reply.names(field);
    }
    assert_eq!(seller.plans().await, json!([]));
}

/// Each field in turn, with each of its bad values, on an otherwise good plan.
fn spoiled<'a>(plan: &Value, fields: &[(&'a str, Value)]) -> Vec<(&'a str, Value)> {
    let mut cases = Vec::new();
    for (field, values) in fields {
        for value in values.items() {
            let nested = field.rsplit('.').fold(value.clone(), |value, key| json!({key: value}));
            cases.push((*field, merged(plan.clone(), nested)));
        }
    }
    cases
}

#[tokio::test]
async fn bad_common_fields() {
    let fields = [
        ("type", json!(["metered", 7])),
        ("name", json!([7, "x".repeat(501), "nul\u{0}"])),
        ("price", json!([-1, 9.99, 49, "cheap", true, 10_000_001, 1e30])),
        ("currency", json!(["", "DOLLARS", "ZZZ", "XAU", 840])),
        ("status", json!(["paused"])),
        ("default", json!(["maybe"])),
        ("maxActiveUsers", json!([-1, 1.5])),
        ("accessExpiryDays", json!([-1, i64::MAX])),
        ("features", json!(["all"])),
        ("metadata", json!([[1], {"long": "x".repeat(17_000)}])),
        ("taxBehavior", json!(["none"])),
    ];
    refuses(spoiled(&monthly(1900, json!({})), &fields)).await;
}

#[tokio::test]
async fn bad_recurring_fields() {
    let tier = |name: &str, price: i64| json!({"name": name, "price": price});
    let fields = [
        ("billingCycle", json!(["daily", 30])),
        ("billingCycleDays", json!([0, -1, i64::MAX])),
        ("setupFee", json!([-1, 49])),
        ("trialDays", json!([-1, 0.5, i64::MAX])),
        ("autoRenew", json!(["sometimes"])),
        ("cancellationNoticeDays", json!([-1, i64::MAX])),
        ("creditsPerUnit", json!([1])),
        ("prorationPolicy", json!(["half", {"method": "half"}])),
        ("limits.maxTransactions", json!([-1, "many"])),
        (
            "pricingTiers",
            json!([
                [{"name": "Pro"}],
                [{"price": 900}],
                [tier("Pro", 49)],
                [tier("Pro", 900), tier("Pro", 1900)],
            ]),
        ),
    ];
    refuses(spoiled(&monthly(1900, json!({"billingCycle": "custom"})), &fields)).await;
}

#[tokio::test]
async fn bad_usage_fields() {
    let fields = [
        ("billingModel", json!(["later"])),
        ("billingCycle", json!([null])),
        ("measures", json!(["litres"])),
        ("creditsPerUnit", json!([-1, 0.5, 1e30])),
        ("limit", json!([-1, 1e30])),
        ("freeUnits", json!([-1])),
        ("rolloverUnusedUnits", json!(["some"])),
        ("limits.maxUsage", json!([-1])),
    ];
    refuses(spoiled(&post_paid(10, json!({})), &fields)).await;
}

#[tokio::test]
async fn bad_hybrid_fields() {
    let tier = |min: i64, max: Option<i64>| {
        merged(json!({"name": "T", "creditsPerUnit": 1}), json!({"minUsage": min, "maxUsage": max}))
    };
    let gap = [tier(0, Some(500)), tier(502, None)];
    let overlap = [tier(0, Some(500)), tier(500, None)];
    let late_start = [tier(10, None)];
    let open_middle = [tier(0, None), tier(501, None)];
    let backwards = [tier(0, Some(500)), tier(501, Some(400)), tier(401, None)];
    let too_many: Vec<Value> = (1..=101).map(|n| tier(n, (n < 101).then_some(n))).collect();
    let no_rate = [json!({"name": "T", "minUsage": 0})];
    let fields = [
        ("basePrice", json!([-1, 49])),
        ("billingModel", json!(["pre-paid"])),
        ("billingStrategy", json!(["never", {"type": "never"}])),
        ("overagePolicy.allowOverage", json!(["often"])),
        ("overagePolicy.overageRate", json!([-1, 0.5])),
        ("overagePolicy.maxOverage", json!([-1])),
        (
            "usageTiers",
            json!([gap, overlap, late_start, open_middle, backwards, too_many, no_rate]),
        ),
    ];
    refuses(spoiled(&hybrid(4900, 1000, json!({})), &fields)).await;
}

#[tokio::test]
async fn bad_one_time_fields() {
    let fields = [
        ("isRecurring", json!(["again"])),
        ("availability.startDate", json!(["soon"])),
        ("availability.maxQuantity", json!([-1])),
        ("availability", json!([{"startDate": at("2027-06-01"), "endDate": at("2027-05-01")}])),
        ("fulfillment.type", json!(["spiritual"])),
        ("warranty.duration", json!([-1])),
        ("returnPolicy.allowed", json!(["perhaps"])),
        ("creditsPerUnit", json!([1])),
    ];
    refuses(spoiled(&one_time(9900, json!({})), &fields)).await;
}

#[tokio::test]
async fn bad_pricing_options() {
    let option = |currency: &str, price: i64| json!({"currency": currency, "price": price});
    let priced = |plan: Value, options: Value| {
        ("pricingOptions", merged(plan, json!({"pricingOptions": options})))
    };
    let plain = || monthly(1900, json!({}));
    refuses(vec![
        priced(plain(), json!([option("EURO", 1700)])),
        priced(plain(), json!([option("SEK", 299)])),
        priced(plain(), json!([option("EUR", 1700), option("eur", 1800)])),
        priced(plain(), json!([{"currency": "EUR"}])),
        priced(monthly(1900, json!({"setupFee": 500})), json!([option("EUR", 1700)])),
    ])
    .await;
}

#[tokio::test]
async fn the_card_minimum_is_that_of_the_plans_currency() {
    let seller = Seller::open().await;
    for (currency, least) in [("USD", 50), ("GBP", 30), ("JPY", 50), ("SEK", 300), ("HUF", 17_500)]
    {
        let plan = |price| monthly(price, json!({"currency": currency}));
        seller.add_plan(plan(least - 1)).await.names("price");
        seller.add_plan(plan(least)).await.is(201);
    }
}

#[tokio::test]
async fn an_edit_is_judged_together_with_the_fields_that_it_leaves() {
    let seller = Seller::open().await;
    let plan = seller.monthly(100).await;
    seller.edit_plan(&plan, json!({"currency": "SEK"})).await.names("price");
    seller.edit_plan(&plan, json!({"creditsPerUnit": 1})).await.names("creditsPerUnit");
}

#[tokio::test]
async fn every_bad_field_is_named_at_once() {
    let seller = Seller::open().await;
    for field in ["currency", "trialDays", "status"] {
        let plan = monthly(900, json!({"currency": "?", "trialDays": -1, "status": "?"}));
        seller.add_plan(plan).await.names(field);
    }
}
