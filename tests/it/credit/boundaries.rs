//! When a cycle ends, and what happens then.

use crate::support::*;

pub async fn cycle(customer: &Customer) -> [String; 2] {
    let subscription = customer.subscription().await;
    ["cycle_start_at", "cycle_end_at"].map(|field| subscription[field].text())
}

/// Starts a plan at the first of `times`, and expects its boundaries at the others.
async fn boundaries_fall_on(interval: &str, times: &[&str]) {
    let shop = Shop::open().await;
    shop.go_to(times[0]).await;
    let pat = shop.subscriber(&shop.plan("25", json!({"billing_interval": interval})).await).await;
    for pair in times.windows(2) {
        assert_eq!(cycle(&pat).await, [at(pair[0]), at(pair[1])]);
        shop.go_to(pair[1]).await;
    }
    let charged_at: Vec<String> = times.iter().map(|time| at(time)).collect();
    assert_eq!(pat.charges().await.each("created_at"), charged_at);
}

#[tokio::test]
async fn a_monthly_anchor_is_clamped_to_short_months_and_does_not_drift() {
    let days = ["2028-01-31", "2028-02-29", "2028-03-31", "2028-04-30", "2028-05-31"];
    let times = days.map(|day| format!("{day}T10:00"));
    boundaries_fall_on("month", &times.each_ref().map(String::as_str)).await;
}

#[tokio::test]
async fn days_weeks_and_years_count_from_the_anchor_in_utc() {
    boundaries_fall_on("day", &["2027-03-13T23:30:00.123-08:00", "2027-03-15T07:30:00.123Z"]).await;
    boundaries_fall_on("week", &["2027-12-20", "2027-12-27", "2028-01-03"]).await;
    let years = ["2028-02-29", "2029-02-28", "2030-02-28", "2031-02-28", "2032-02-29"];
    boundaries_fall_on("year", &years).await;
}

#[tokio::test]
async fn a_cycle_includes_its_start_and_excludes_its_end() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    shop.go_to("2027-03-31T23:59:59.999Z").await;
    pat.spend("10").await.ok();
    assert_eq!(cycle(&pat).await, [at("2027-03-01"), at("2027-04-01")]);
    shop.go_to("2027-04-01").await;
    pat.spend("1").await.ok();
    assert_eq!(pat.balances().await, ["24", "0", "0"]);
}

#[tokio::test]
async fn each_pool_follows_its_own_rollover_and_both_default_to_none() {
    let shop = Shop::open().await;
    let mut customers = Vec::new();
    for (rollover, expected) in [
        (json!({}), ["25", "0", "0"]),
        (json!({"bundle_rollover_type": "full"}), ["25", "15", "0"]),
        (json!({"rollover_type": "full"}), ["50", "0", "0"]),
        (json!({"rollover_type": "full", "bundle_rollover_type": "full"}), ["50", "15", "0"]),
    ] {
        let fields = merged(rollover, json!({"credit_bundles": [bundle("10", "15")]}));
        let plan = shop.plan("25", fields).await;
        let customer = shop.subscriber(&plan).await;
        customer.buy(&plan.bundles[0]).await.ok();
        customers.push((customer, expected));
    }
    shop.go_to("2027-04-01").await;
    for (customer, expected) in customers {
        assert_eq!(customer.balances().await, expected);
    }
}

#[tokio::test]
async fn full_rollover_adds_up_over_cycles() {
    let shop = Shop::open().await;
    let fields = json!({"included_credit": "20", "rollover_type": "full"});
    let pat = shop.subscriber(&shop.plan("25", fields).await).await;
    pat.spend("15").await.ok();
    shop.go_to("2027-05-01").await;
    assert_eq!(pat.balances().await, ["45", "0", "0"]);
}

#[tokio::test]
async fn credit_expires_before_the_grant_and_both_at_the_boundarys_own_time() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    pat.spend("10").await.ok();
    shop.go_to("2027-04-20").await;
    assert_eq!(pat.entries().await[2..], ["expiry cycle -15", "grant cycle 25"]);
    assert_eq!(pat.ledger().await.each("created_at")[2..], [at("2027-04-01"), at("2027-04-01")]);
}

#[tokio::test]
async fn a_renewal_is_one_charge_for_the_period_plus_what_is_due() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    pat.spend("25.255").await.ok();
    shop.go_to("2027-04-01").await;
    assert_eq!(pat.statement().await, ["subscription 25.00 succeeded", "renewal 25.25 succeeded"]);
    assert_eq!(pat.last_charge().await["lines"].each("amount"), ["25.00", "0.25"]);
    assert_eq!(pat.balances().await, ["25", "0", "0.005"]);
}

#[tokio::test]
async fn a_renewal_leaves_out_what_an_open_charge_covers() {
    let shop = Shop::open().await;
    let pat = shop.subscriber_with(&shop.monthly("25").await, card::SLOW).await;
    shop.go_to("2027-03-31T23:50").await;
    pat.spend("37").await.ok();
    shop.settle().await;
    pat.spend("2").await.ok();
    shop.go_to("2027-04-02").await;
    assert_eq!(pat.statement().await[1..], ["overage 12.00 succeeded", "renewal 27.00 succeeded"]);
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
}

#[tokio::test]
async fn a_free_plan_renews_its_credit_with_no_charge_and_no_card() {
    let shop = Shop::open().await;
    let pat =
        shop.cardless_subscriber(&shop.plan("0", json!({"included_credit": "1"})).await).await;
    pat.spend("1").await.ok();
    shop.go_to("2027-04-01").await;
    assert_eq!(pat.balances().await, ["1", "0", "0"]);
    assert_eq!(pat.charges().await, json!([]));
}

#[tokio::test]
async fn a_renewal_in_flight_is_not_unpaid() {
    let shop = Shop::open().await;
    let pat = shop.subscriber_with(&shop.monthly("25").await, card::SLOW).await;
    shop.go_to("2027-04-01T00:10").await;
    assert_eq!(pat.statement().await[1..], ["renewal 25.00 pending"]);
    assert_eq!(pat.subscription().await["payment_status"], "ok");
    pat.spend("26").await.ok();
    pat.cancel().await.ok();
    assert_eq!(pat.subscription().await["pending_change"]["type"], "cancellation");
}
