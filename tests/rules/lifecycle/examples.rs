//! The four plans of SolvaPay's documentation, each bought and billed for three periods.

use serde_json::json;

use crate::driver::*;

pub fn hybrid_example() -> ProductTerms {
    hybrid(4900, 1000)
        .credits_per_unit(5)
        .overage_rate(8)
        .max_overage(5000)
        .usage_tier(0, Some(500), 5)
        .usage_tier(501, Some(2000), 3)
        .usage_tier(2001, None, 1)
}

#[test]
fn the_recurring_example_is_billed_monthly_from_the_end_of_its_trial() {
    let shop = Scenario::starting("2027-04-01");
    let features = json!({"api_access": true, "priority_support": true});
    let pat = shop.buyer_of(monthly(1900).trial_days(14).features(features.clone()));
    assert!(pat.allowed());
    assert_eq!(pat.remaining(), -1);
    assert_eq!(pat.features(), Some(features));
    shop.go_to("2027-04-14T23:59:59.999Z");
    assert!(pat.has_no_charge());

    shop.go_to("2027-07-14");
    assert_eq!(pat.payments().each(|it| it.amount), ["19.00"; 3]);
    assert_eq!(
        pat.payments().each(|it| it.created_at),
        ["2027-04-15", "2027-05-15", "2027-06-15"].map(at)
    );
    let purchase = pat.purchase();
    assert_eq!(purchase.status, "active");
    assert_eq!(purchase.renews_at, Some(at("2027-07-15")));
}

#[test]
fn the_usage_example_bills_what_lies_between_the_free_units_and_the_cap() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(post_paid(10).free_units(100).limit(10000));
    pat.uses(5_250);
    assert_eq!(pat.remaining(), 4_750);
    assert!(pat.has_no_charge());

    shop.go_to("2027-05-01");
    pat.overuses(12_000, 2_000, "limit_reached");
    assert!(!pat.allowed());

    shop.go_to("2027-06-01");
    pat.uses(1_337);
    shop.go_to("2027-07-01");
    assert_eq!(pat.paid(), ["5.15", "9.90", "1.23"]);
}

#[test]
fn the_hybrid_example_adds_tiered_overage_to_each_renewal() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(hybrid_example());
    pat.uses(3_500);
    let purchase = pat.purchase();
    assert_eq!(purchase.used, 3_500);
    assert_eq!(purchase.overage_units, 2_500);
    assert_eq!(purchase.overage_credits, 7_500);

    shop.go_to("2027-05-01");
    pat.uses(900);
    shop.go_to("2027-06-01");
    // 5,000 over, the most allowed: 500 × 5 + 1,500 × 3 + 3,000 × 1 credits.
    pat.overuses(7_000, 1_000, "limit_reached");
    shop.go_to("2027-07-01");
    assert_eq!(
        pat.statement(),
        [
            "purchase 49.00 succeeded",
            "renewal 49.75 succeeded",
            "renewal 49.00 succeeded",
            "renewal 50.00 succeeded"
        ]
    );
}

#[test]
fn the_one_time_example_is_charged_once_and_lasts() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(one_time(9900));
    shop.go_to("2027-07-01");
    assert_eq!(pat.statement(), ["purchase 99.00 succeeded"]);
    let purchase = pat.purchase();
    assert_eq!(purchase.status, "active");
    assert_eq!(purchase.offer.currency.minor(purchase.offer.fee), 9900);
    assert!(purchase.offer.terms.is_one_time());
    assert!(pat.allowed());
}
