//! No sequence of changes of plan gives service away.

use crate::driver::*;

fn prorated(terms: ProductTerms) -> ProductTerms {
    terms.proration(ProrationMethod::Proportional)
}

fn yearly(price: i64) -> ProductTerms {
    prorated(monthly(price).billing_cycle(BillingCycle::Yearly))
}

#[test]
fn using_up_any_cap_leaves_nothing_to_give_back() {
    for capped in [
        monthly(3000).max_transactions(20),
        monthly(3000).limit(20),
        pre_paid(1).price(3000).limit(20),
    ] {
        let shop = Scenario::starting("2027-04-01");
        let (paid, free) = (shop.plan(prorated(capped)), shop.plan(monthly(0)));
        let pat = shop.buyer(paid);
        pat.grant(100);
        for round in 0..3 {
            (0..20).for_each(|_| drop(pat.uses(1)));
            pat.buy(free).unwrap();
            if round < 2 {
                pat.buy(paid).unwrap();
            }
        }
        assert_eq!(pat.kept(), dollars("90"));
    }
}

#[test]
fn a_cap_on_all_usage_counts_for_what_this_period_took_of_it() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(prorated(monthly(3000).max_usage(100)));
    pat.uses(30);
    shop.go_to("2027-05-01");
    pat.uses(50);
    pat.buy(shop.plan(monthly(0))).unwrap();
    assert_eq!(pat.net_paid(), ["30.00", "15.00"]);
}

#[test]
fn what_is_too_small_to_charge_carries_over_from_change_to_change() {
    let shop = Scenario::starting("2027-04-01");
    let plans = [shop.plan(yearly(12_000)), shop.plan(yearly(12_000))];
    let pat = shop.buyer(plans[0]);
    for day in 1..60 {
        shop.wait_days(1);
        pat.buy(plans[day % 2]).unwrap();
    }
    shop.wait_days(1);
    pat.buy(shop.plan(monthly(0))).unwrap();
    // A day is 120 / 366, which is 0.33 in whole cents.
    assert_eq!(pat.kept(), dollars("19.80"));
}

#[test]
fn changing_back_at_once_does_not_charge_the_deferred_fee_twice() {
    let shop = Scenario::starting("2027-04-01");
    let plans = [shop.plan(yearly(12_000)), shop.plan(yearly(12_000))];
    let pat = shop.buyer(plans[0]);
    shop.wait_days(1);
    for plan in [plans[1], plans[0], plans[1], shop.plan(monthly(0))] {
        pat.buy(plan).unwrap();
    }
    assert_eq!(pat.kept(), dollars("0.33"));
}

#[test]
fn a_few_minutes_on_a_plan_do_not_round_to_nothing() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(yearly(12_000));
    shop.go_to("2027-04-01T00:10:00Z");
    pat.buy(shop.plan(monthly(0))).unwrap();
    assert_eq!(pat.kept(), dollars("0.01"));
}

#[test]
fn usage_that_is_too_small_to_charge_carries_over_and_is_written_off_only_at_the_end() {
    let shop = Scenario::starting("2027-04-01");
    let plans = [shop.plan(post_paid(1_000)), shop.plan(post_paid(1_000))];
    let pat = shop.buyer(plans[0]);
    for change in 1..=5 {
        pat.uses(3);
        pat.buy(plans[change % 2]).unwrap();
    }
    assert_eq!(pat.paid(), ["0.60", "0.60"]);
    assert_eq!(pat.account().balances.owed, dollars("0.30"));
    pat.cancel_purchase_now().unwrap();
    assert_eq!(pat.entries().last().unwrap(), "write_off owed -0.3");
}

#[test]
fn a_remainder_waits_with_a_one_time_purchase_of_the_product() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(post_paid(1_000));
    let metered = pat.purchase().id;
    pat.uses(3);
    pat.buy(shop.plan(one_time(900))).unwrap();
    pat.attempt(|it| it.cancel_purchase(metered, true, None)).unwrap();
    assert_eq!(pat.account().balances.owed, dollars("0.30"));
}

#[test]
fn a_deferred_fee_and_usage_are_charged_together_at_the_end() {
    let shop = Scenario::starting("2027-04-01");
    let metered = || prorated(post_paid(1_000).price(12_000).billing_cycle(BillingCycle::Yearly));
    let pat = shop.buyer_of(metered());
    shop.wait_days(1);
    pat.buy(shop.plan(metered())).unwrap();
    pat.uses(3);
    pat.cancel_purchase_now().unwrap();
    assert_eq!(pat.paid(), ["120.00", "0.63"]);
}

#[test]
fn an_intent_is_refused_once_use_has_raised_its_total_and_says_the_new_one() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(prorated(monthly(3000).limit(100)));
    let intent = pat.intent(shop.plan(monthly(6000)));
    pat.uses(50);
    let refusal = intent.complete().unwrap_err();
    assert_eq!(refusal.code, "price_changed");
    assert!(refusal.message.contains("45.00 USD"), "{refusal}");
    assert_eq!(pat.paid(), ["30.00"]);
}

#[test]
fn an_intent_keeps_its_share_of_time() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(prorated(monthly(300_000)));
    let intent = pat.intent(shop.plan(monthly(600_000)));
    shop.go_to("2027-04-01T00:30:00Z");
    intent.complete().unwrap();
    assert_eq!(pat.paid(), ["3000.00", "3000.00"]);
}

#[test]
fn an_intent_for_a_free_plan_refunds_only_what_is_unused_when_it_completes() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(prorated(monthly(3000).limit(100)));
    let intent = pat.intent(shop.plan(monthly(0)));
    pat.uses(80);
    intent.complete().unwrap();
    assert_eq!(pat.kept(), dollars("24"));
}

#[test]
fn a_period_that_is_cut_short_has_its_share_of_the_events() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(monthly(3000).max_transactions(30).access_expiry_days(10));
    assert_eq!(pat.paid(), ["10.00"]);
    assert_eq!(pat.remaining(), 10);
}

#[test]
fn late_events_take_back_what_a_cap_on_events_would_have_kept() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(prorated(monthly(3000).max_transactions(2)));
    shop.go_to("2027-04-04");
    pat.buy(shop.plan(monthly(0))).unwrap();
    pat.used_at(1, "2027-04-03");
    assert_eq!(pat.kept(), dollars("15"));
}

#[test]
fn coming_back_to_a_plan_is_no_new_sale() {
    let shop = Scenario::starting("2027-04-01");
    let plan = shop.plan(monthly(3000));
    let pat = shop.buyer(plan);
    assert!(pat.account().purchases[0].is_sale);
    pat.cancel_purchase_now().unwrap();
    pat.buy(plan).unwrap();
    assert!(!pat.account().purchases[0].is_sale);
}

#[test]
fn late_units_take_back_what_any_cap_on_units_would_have_kept() {
    for capped in [monthly(3000).max_usage(100), post_paid(0).price(3000).limit(100)] {
        let shop = Scenario::starting("2027-04-01");
        let pat = shop.buyer_of(prorated(capped));
        shop.go_to("2027-04-04");
        pat.buy(shop.plan(monthly(0))).unwrap();
        pat.used_at(100, "2027-04-03");
        assert_eq!(pat.kept(), dollars("30"));
    }
}

#[test]
fn in_a_period_that_is_cut_short_a_unit_is_worth_what_it_is_in_a_whole_one() {
    let shop = Scenario::starting("2027-04-01");
    // Eleven of thirty days cost 11.00, and include 3.67 units, which is rounded to 4.
    let pat = shop.buyer_of(prorated(monthly(3000).limit(10).access_expiry_days(11)));
    pat.uses(2);
    pat.buy(shop.plan(monthly(0))).unwrap();
    assert_eq!(pat.kept(), dollars("6"));
}
