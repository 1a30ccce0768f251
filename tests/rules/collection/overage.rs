//! How a credit plan's overage is collected.

use crate::driver::*;

#[test]
fn owed_is_charged_when_it_reaches_the_threshold() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("0"));
    pat.spend("9.999999999999").unwrap();
    shop.settle();
    assert_eq!(pat.charges(), []);
    pat.spend("0.000000000001").unwrap();
    shop.settle();
    assert_eq!(pat.statement(), ["overage 10.00 succeeded"]);
}

#[test]
fn paying_for_overage_buys_no_credit() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("25"));
    pat.spend("38").unwrap();
    shop.settle();
    assert_eq!(pat.balances(), ["0", "0", "0"]);
    assert_eq!(pat.entries(), ["grant cycle 25", "usage cycle -25 owed 13", "payment owed -13"]);
}

#[test]
fn only_whole_cents_are_charged_and_the_fraction_stays_owed() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("0"));
    pat.spend("12.3499").unwrap();
    shop.settle();
    assert_eq!(pat.statement(), ["overage 12.34 succeeded"]);
    assert_eq!(pat.balances(), ["0", "0", "0.0099"]);
}

#[test]
fn owed_falls_only_when_the_charge_is_paid_and_what_came_meanwhile_is_charged_then() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_with(&shop.plan(credit_plan("0")), TestCard::Slow);
    pat.spend("10").unwrap();
    shop.settle();
    pat.spend("15").unwrap();
    shop.settle();
    assert_eq!(pat.statement(), ["overage 10.00 pending"]);
    assert_eq!(pat.balances(), ["0", "0", "25"]);

    shop.go_to("2027-03-01T00:30");
    assert_eq!(pat.statement(), ["overage 10.00 succeeded", "overage 15.00 pending"]);
    assert_eq!(pat.balances(), ["0", "0", "15"]);
    shop.go_to("2027-03-01T01:00");
    assert_eq!(pat.balances(), ["0", "0", "0"]);
}

#[test]
fn one_charge_covers_at_most_ten_thousand() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("0").no_overage_limit());
    pat.spend("25000").unwrap();
    shop.settle();
    assert_eq!(pat.charges().each(|it| it.amount), ["10000.00", "10000.00", "5000.00"]);
    assert_eq!(pat.balances(), ["0", "0", "0"]);
}

#[test]
fn new_credit_does_not_pay_off_what_is_owed() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("5"));
    pat.spend("8").unwrap();
    pat.top_up("20").unwrap();
    pat.subscribe(&shop.plan(credit_plan("50"))).unwrap();
    assert_eq!(pat.balances(), ["50", "20", "3"]);
}

#[test]
fn a_request_that_adds_no_overage_collects_nothing() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("5"));
    pat.adjust("owed", "12").unwrap();
    pat.spend("5").unwrap();
    shop.settle();
    assert_eq!(pat.balances(), ["0", "0", "12"]);
    pat.spend("1").unwrap();
    shop.settle();
    assert_eq!(pat.statement()[1..], ["overage 13.00 succeeded"]);
}

#[test]
fn overage_too_small_to_charge_waits_for_a_later_boundary() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("0"));
    pat.spend("0.18").unwrap();
    shop.go_to("2027-04-01");
    assert_eq!(pat.charges(), []);
    let subscription = pat.subscription();
    assert!(!subscription.past_due);
    assert_eq!(subscription.owed, dollars("0.180000000000"));

    pat.spend("1").unwrap();
    shop.go_to("2027-05-01");
    assert_eq!(pat.statement(), ["overage 1.18 succeeded"]);
    assert_eq!(pat.balances(), ["0", "0", "0"]);
}
