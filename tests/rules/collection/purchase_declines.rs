//! A purchase's declined renewals and usage charges.

use basalt::domain::product::activation::Activation;

use crate::driver::*;

/// A buyer of 100 units for 10.00 whose first renewal has just been declined.
fn declined(shop: &Scenario) -> Customer {
    let pat = shop.buyer_with(shop.plan(hybrid(1000, 100)), TestCard::DeclinesLater);
    shop.go_to("2027-05-01");
    pat
}

#[test]
fn included_units_stay_allowed_and_billable_ones_are_denied_but_billed() {
    let shop = Scenario::starting("2027-04-01");
    let pat = declined(&shop);
    assert!(pat.may_use(100) && !pat.may_use(101));
    pat.uses(160);
    assert!(!pat.allowed());

    pat.save_card(TestCard::Pays).unwrap();
    assert_eq!(pat.paid(), ["10.00", "10.00"]);
    assert_eq!(pat.status(), "active");
    assert!(pat.allowed());
    shop.go_to("2027-06-01");
    assert_eq!(pat.paid(), ["10.00", "10.00", "10.60"]);
}

#[test]
fn a_fee_is_retried_after_1_3_and_7_days_and_then_ends_the_purchase() {
    let shop = Scenario::starting("2027-04-01");
    let pat = declined(&shop);
    for (attempts, next) in [(1, "2027-05-02"), (2, "2027-05-04"), (3, "2027-05-08")] {
        let charge = pat.last_charge();
        assert_eq!(charge.status, "pending");
        assert_eq!(charge.attempts, attempts);
        assert_eq!(charge.next_attempt_at, Some(at(next)));
        assert!(pat.allowed());
        shop.go_to(next);
    }
    assert!(!pat.allowed());
    assert_eq!(pat.purchase().ends_at, Some(at("2027-05-08")));
    shop.go_to("2027-08-01");
    assert_eq!(pat.statement(), ["purchase 10.00 succeeded", "renewal 10.00 failed"]);
}

#[test]
fn no_other_purchase_of_the_product_can_be_made() {
    let shop = Scenario::starting("2027-04-01");
    let pat = declined(&shop);
    let free = shop.plan(monthly(0));
    for plan in [shop.plan(monthly(5000)), shop.plan(one_time(500)), free] {
        pat.buy(plan).refused_as_one_of(&[Reason::Money, Reason::Conflict]);
    }
    assert!(!matches!(pat.activate(free), Ok(Activation::Started(_))));
    assert_eq!(pat.purchases().each(|it| it.status), ["past_due"]);

    let other = shop.another_product();
    let activation = pat.of_product(&other).activate(other.plan(monthly(0)));
    assert!(matches!(activation, Ok(Activation::Started(_))), "{activation:?}");
}

#[test]
fn cancelling_with_an_unpaid_fee_ends_at_once_and_drops_the_fee_but_not_the_usage() {
    let shop = Scenario::starting("2027-04-01");
    let plan = shop.plan(hybrid(1000, 100));
    let pat = shop.buyer_with(plan, TestCard::DeclinesLater);
    pat.uses(300);
    shop.go_to("2027-05-02");
    assert_eq!(pat.cancel_purchase().unwrap().status, "cancelled");
    assert!(!pat.allowed());
    pat.save_card(TestCard::Pays).unwrap();
    shop.settle();
    assert_eq!(
        pat.statement(),
        ["purchase 10.00 succeeded", "renewal 12.00 failed", "overage 2.00 succeeded"]
    );
}

#[test]
fn declined_usage_never_ends_a_purchase_and_can_be_voided() {
    let shop = Scenario::starting("2027-04-01");
    let plan = shop.plan(post_paid(100).free_units(10));
    let pat = shop.buyer_with(plan, TestCard::DeclinesLater);
    pat.uses(110);
    shop.go_to("2027-08-01");
    assert_eq!(pat.status(), "past_due");
    assert!(pat.may_use(10) && !pat.may_use(11));
    assert_eq!(pat.statement(), ["overage 1.00 pending"]);

    pat.void_last_charge().unwrap();
    assert_eq!(pat.status(), "active");
    assert!(pat.may_use(11));
}

#[test]
fn a_debt_outlives_its_purchase_and_bars_a_fresh_start() {
    let shop = Scenario::starting("2027-04-01");
    let free = shop.plan(monthly(0).default_plan());
    let plan = shop.plan(post_paid(100));
    let pat = shop.buyer_with(plan, TestCard::DeclinesLater);
    pat.uses(100);
    pat.cancel_purchase_now().unwrap();
    shop.settle();
    for plan in [plan, free] {
        pat.buy(plan).refused_as_one_of(&[Reason::Money, Reason::Conflict]);
    }
    assert!(!pat.allowed());

    pat.save_card(TestCard::Pays).unwrap();
    assert_eq!(pat.paid(), ["1.00"]);
    pat.buy(plan).unwrap();
}

#[test]
fn a_period_that_begins_unpaid_is_charged_once_the_last_is_paid() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(monthly(700).billing_cycle(BillingCycle::Weekly));
    pat.bank_declines(true);
    shop.wait_days(13);
    assert_eq!(pat.status(), "past_due");
    pat.bank_declines(false);
    shop.wait_days(1);
    assert_eq!(pat.status(), "active");
    assert_eq!(pat.net_paid(), ["7.00", "7.00", "7.00"]);
}

#[test]
fn a_fee_whose_retry_succeeds_after_the_ending_is_given_back() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(monthly(1900));
    pat.bank_declines(true);
    shop.wait_days(30);
    pat.bank_declines(false);
    pat.replace_card(TestCard::Pays);
    pat.cancel_purchase().unwrap();
    assert_eq!(pat.net_paid(), ["19.00", "0.00"]);
}
