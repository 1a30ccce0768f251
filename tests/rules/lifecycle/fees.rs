//! A product plan's fees: when they fall due, what they come to, and when they stop.

use basalt::domain::product::terms::PlanType;

use crate::driver::*;

#[test]
fn cycles_follow_the_calendar_from_the_anchor() {
    for (cycle, days, dates) in [
        (BillingCycle::Weekly, None, ["2028-02-07", "2028-02-14", "2028-02-21"]),
        (BillingCycle::Monthly, None, ["2028-02-29", "2028-03-31", "2028-04-30"]),
        (BillingCycle::Quarterly, None, ["2028-04-30", "2028-07-31", "2028-10-31"]),
        (BillingCycle::Yearly, None, ["2029-01-31", "2030-01-31", "2031-01-31"]),
        (BillingCycle::Custom, None, ["2028-03-01", "2028-03-31", "2028-04-30"]),
        (BillingCycle::Custom, Some(10), ["2028-02-10", "2028-02-20", "2028-03-01"]),
    ] {
        let shop = Scenario::starting("2028-01-31T10:00");
        let terms = monthly(900).billing_cycle(cycle);
        let pat = shop.buyer_of(days.into_iter().fold(terms, ProductTerms::billing_cycle_days));
        let renewals = dates.map(|date| format!("{date}T10:00"));
        shop.go_to(&renewals[2]);
        assert_eq!(pat.payments().each(|it| it.amount), ["9.00"; 4], "{cycle}");
        assert_eq!(
            pat.payments().each(|it| it.created_at)[1..],
            renewals.map(|time| at(&time)),
            "{cycle}"
        );
    }
}

#[test]
fn a_setup_fee_joins_the_first_fee_once_for_a_customer_and_plan() {
    let shop = Scenario::starting("2027-04-01");
    let plan = shop.plan(monthly(1000).setup_fee(2500));
    let other = shop.plan(monthly(2000).setup_fee(100));
    let pat = shop.buyer(plan);
    assert_eq!(pat.last_charge().lines, ["10.00", "25.00"]);
    shop.go_to("2027-05-01");
    pat.cancel_purchase_now().unwrap();
    pat.buy(plan).unwrap();
    pat.buy(other).unwrap();
    assert_eq!(pat.paid(), ["35.00", "10.00", "10.00", "21.00"]);
}

#[test]
fn the_fee_of_a_hybrid_plan_is_its_base_price_or_else_its_price() {
    let shop = Scenario::starting("2027-04-01");
    let both = shop.buyer_of(hybrid(4900, 10).price(900));
    let price_only = shop.buyer_of(ProductTerms::new(PlanType::Hybrid).price(900).limit(10));
    assert_eq!(both.paid(), ["49.00"]);
    assert_eq!(price_only.paid(), ["9.00"]);
}

#[test]
fn a_usage_based_plan_may_have_a_fee_too() {
    let shop = Scenario::starting("2027-04-01");
    let before = shop.buyer_of(pre_paid(100).price(500));
    let after = shop.buyer_of(post_paid(100).price(500));
    before.grant(10_000);
    before.uses(60);
    after.uses(60);
    shop.go_to("2027-05-01");
    assert_eq!(before.paid(), ["5.00", "5.00"]);
    assert_eq!(after.paid(), ["5.00", "5.60"]);
}

#[test]
fn each_product_and_the_credit_plans_are_billed_apart() {
    let shop = Scenario::starting("2027-03-01");
    let (maps, tides) = (shop.another_product(), shop.another_product());
    let pat = maps.buyer(maps.plan(monthly(1000)));
    shop.go_to("2027-03-02");
    pat.of_product(&tides).buy(tides.plan(monthly(2000))).unwrap();
    shop.go_to("2027-03-03");
    pat.subscribe(&shop.plan(credit_plan("25"))).unwrap();
    pat.cancel_purchase().unwrap();
    shop.go_to("2027-04-03");
    assert_eq!(pat.paid(), ["10.00", "20.00", "25.00", "20.00", "25.00"]);
}

#[test]
fn without_auto_renew_a_purchase_expires_with_its_period() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(hybrid(1000, 10).auto_renew(false));
    pat.uses(110);
    shop.go_to("2027-04-30T23:59:59.999Z");
    assert!(pat.allowed());
    shop.go_to("2027-05-01");
    assert!(!pat.allowed());
    shop.go_to("2027-07-01");
    let purchase = pat.purchase();
    assert_eq!(purchase.status, "expired");
    assert_eq!(purchase.ends_at, Some(at("2027-05-01")));
    assert_eq!(pat.statement(), ["purchase 10.00 succeeded", "overage 1.00 succeeded"]);
}

#[test]
fn access_expiry_cuts_the_last_period_short_and_its_fee_with_it() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(monthly(3100).access_expiry_days(40));
    let brief = shop.buyer_of(monthly(3000).access_expiry_days(10));
    shop.go_to("2027-05-10T23:59:59.999Z");
    assert!(pat.allowed());
    shop.go_to("2027-07-01");
    assert!(!pat.allowed());
    let purchase = pat.purchase();
    assert_eq!(purchase.status, "expired");
    assert_eq!(purchase.ends_at, Some(at("2027-05-11")));
    assert_eq!(pat.paid(), ["31.00", "10.00"]);
    assert_eq!(brief.paid(), ["10.00"]);
}

#[test]
fn a_one_time_purchase_with_access_expiry_costs_its_whole_price() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(one_time(900).access_expiry_days(7));
    shop.go_to("2027-04-08");
    assert_eq!(pat.status(), "expired");
    assert!(!pat.allowed());
    assert_eq!(pat.paid(), ["9.00"]);
}
