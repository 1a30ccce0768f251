//! When a credit plan's cycle ends, and what happens then.

use crate::driver::*;

/// Starts a plan at the first of `times`, and expects its boundaries at the others.
fn boundaries_fall_on(interval: BillingInterval, times: &[&str]) {
    let shop = Scenario::starting(times[0]);
    let pat = shop.subscriber_of(credit_plan("25").every(interval));
    for pair in times.windows(2) {
        assert_eq!(pat.subscription().cycle, [at(pair[0]), at(pair[1])]);
        shop.go_to(pair[1]);
    }
    let charged_at: Vec<_> = times.iter().map(|time| at(time)).collect();
    assert_eq!(pat.charges().each(|it| it.created_at), charged_at);
}

#[test]
fn a_monthly_anchor_is_clamped_to_short_months_and_does_not_drift() {
    let days = ["2028-01-31", "2028-02-29", "2028-03-31", "2028-04-30", "2028-05-31"];
    let times = days.map(|day| format!("{day}T10:00"));
    boundaries_fall_on(BillingInterval::Month, &times.each_ref().map(String::as_str));
}

#[test]
fn days_weeks_and_years_count_from_the_anchor_in_utc() {
    boundaries_fall_on(
        BillingInterval::Day,
        &["2027-03-13T23:30:00.123-08:00", "2027-03-15T07:30:00.123Z"],
    );
    boundaries_fall_on(BillingInterval::Week, &["2027-12-20", "2027-12-27", "2028-01-03"]);
    let years = ["2028-02-29", "2029-02-28", "2030-02-28", "2031-02-28", "2032-02-29"];
    boundaries_fall_on(BillingInterval::Year, &years);
}

#[test]
fn a_cycle_includes_its_start_and_excludes_its_end() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("25"));
    shop.go_to("2027-03-31T23:59:59.999Z");
    pat.spend("10").unwrap();
    assert_eq!(pat.subscription().cycle, [at("2027-03-01"), at("2027-04-01")]);
    shop.go_to("2027-04-01");
    pat.spend("1").unwrap();
    assert_eq!(pat.balances(), ["24", "0", "0"]);
}

#[test]
fn each_pool_follows_its_own_rollover_and_both_default_to_none() {
    let shop = Scenario::starting("2027-03-01");
    let mut customers = Vec::new();
    for (terms, expected) in [
        (credit_plan("25"), ["25", "0", "0"]),
        (credit_plan("25").bundle_rollover(Rollover::Full), ["25", "15", "0"]),
        (credit_plan("25").rollover(Rollover::Full), ["50", "0", "0"]),
        (
            credit_plan("25").rollover(Rollover::Full).bundle_rollover(Rollover::Full),
            ["50", "15", "0"],
        ),
    ] {
        let plan = shop.plan(terms.bundle("10", "15"));
        let customer = shop.subscriber(&plan);
        customer.buy_bundle(plan.bundles[0]).unwrap();
        customers.push((customer, expected));
    }
    shop.go_to("2027-04-01");
    for (customer, expected) in customers {
        assert_eq!(customer.balances(), expected);
    }
}

#[test]
fn full_rollover_adds_up_over_cycles() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("25").included_credit("20").rollover(Rollover::Full));
    pat.spend("15").unwrap();
    shop.go_to("2027-05-01");
    assert_eq!(pat.balances(), ["45", "0", "0"]);
}

#[test]
fn credit_expires_before_the_grant_and_both_at_the_boundarys_own_time() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("25"));
    pat.spend("10").unwrap();
    shop.go_to("2027-04-20");
    assert_eq!(pat.entries()[2..], ["expiry cycle -15", "grant cycle 25"]);
    assert_eq!(pat.ledger().each(|it| it.created_at)[2..], [at("2027-04-01"), at("2027-04-01")]);
}

#[test]
fn a_renewal_is_one_charge_for_the_period_plus_what_is_due() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("25"));
    pat.spend("25.255").unwrap();
    shop.go_to("2027-04-01");
    assert_eq!(pat.statement(), ["subscription 25.00 succeeded", "renewal 25.25 succeeded"]);
    assert_eq!(pat.last_charge().lines, ["25.00", "0.25"]);
    assert_eq!(pat.balances(), ["25", "0", "0.005"]);
}

#[test]
fn a_renewal_leaves_out_what_an_open_charge_covers() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_with(&shop.plan(credit_plan("25")), TestCard::Slow);
    shop.go_to("2027-03-31T23:50");
    pat.spend("37").unwrap();
    shop.settle();
    pat.spend("2").unwrap();
    shop.go_to("2027-04-02");
    assert_eq!(pat.statement()[1..], ["overage 12.00 succeeded", "renewal 27.00 succeeded"]);
    assert_eq!(pat.balances(), ["25", "0", "0"]);
}

#[test]
fn a_free_plan_renews_its_credit_with_no_charge_and_no_card() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.cardless_subscriber(&shop.plan(credit_plan("0").included_credit("1")));
    pat.spend("1").unwrap();
    shop.go_to("2027-04-01");
    assert_eq!(pat.balances(), ["1", "0", "0"]);
    assert_eq!(pat.charges(), []);
}

#[test]
fn a_renewal_in_flight_is_not_unpaid() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_with(&shop.plan(credit_plan("25")), TestCard::Slow);
    shop.go_to("2027-04-01T00:10");
    assert_eq!(pat.statement()[1..], ["renewal 25.00 pending"]);
    assert!(!pat.subscription().past_due);
    pat.spend("26").unwrap();
    pat.cancel().unwrap();
    assert_eq!(pat.subscription().pending_change, Some(PendingChange::Cancellation));
}
