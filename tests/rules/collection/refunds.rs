//! Refunds, with and without `revoke`.

use basalt::domain::payment::PaymentKind;
use basalt::domain::refund::RefundRequest;

use crate::driver::*;

#[test]
fn a_partial_refund_counts_first_against_what_is_not_the_periods_fee() {
    for (refund, due) in [("20", "40.00"), ("25", "45.00")] {
        let shop = Scenario::starting("2027-04-01");
        let pat =
            shop.buyer_of(monthly(3000).setup_fee(2000).proration(ProrationMethod::Proportional));
        pat.refund_last_charge(refund).unwrap();
        shop.go_to("2027-04-11");
        pat.buy(shop.plan(monthly(6000))).unwrap();
        assert_eq!(pat.last_charge().amount, due);
    }
}

#[test]
fn revoking_takes_back_a_share_of_the_credit_as_far_as_it_is_unspent() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.subscriber_of(credit_plan("25").included_credit("20"));
    let fee = pat.last_charge().id;
    pat.revoke(fee, "5");
    assert_eq!(pat.balances(), ["16", "0", "0"]);
    pat.spend("10").unwrap();
    pat.revoke(fee, "15");
    assert_eq!(pat.balances(), ["0", "0", "0"]);
    assert!(pat.is_subscribed());
    pat.revoke(fee, "5");
    assert!(!pat.is_subscribed());
}

#[test]
fn revoking_a_top_up_takes_its_credit_and_leaves_the_subscription() {
    let pat = Scenario::starting("2027-04-01").subscriber_of(credit_plan("25"));
    pat.top_up("10").unwrap();
    pat.revoke(pat.last_charge().id, "10");
    assert_eq!(pat.balances(), ["25", "0", "0"]);
    assert!(pat.is_subscribed());
}

#[test]
fn revoking_leaves_what_a_hold_counts_on() {
    let pat = Scenario::starting("2027-04-01").subscriber_of(credit_plan("25"));
    pat.top_up("10").unwrap();
    pat.hold("29").unwrap();
    pat.revoke(pat.last_charge().id, "10");
    assert_eq!(pat.balances(), ["25", "4", "0"]);
}

#[test]
fn credit_that_has_expired_is_not_taken_from_a_later_cycle() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.subscriber_of(credit_plan("25").rollover(Rollover::None));
    let april = pat.last_charge().id;
    shop.go_to("2027-05-01");
    pat.revoke(april, "10");
    assert_eq!(pat.balances(), ["25", "0", "0"]);
}

#[test]
fn a_renewals_usage_is_refunded_before_any_credit_is_revoked() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.subscriber_of(credit_plan("25"));
    pat.spend("28").unwrap();
    shop.go_to("2027-05-01");
    pat.revoke(pat.last_charge().id, "8");
    assert_eq!(pat.balances(), ["20", "0", "0"]);
}

#[test]
fn revoking_an_auto_recharge_takes_from_the_wallet() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.customer();
    pat.buy_with(shop.plan(pre_paid(100)), TestCard::Pays).unwrap();
    pat.auto_recharge("1", "10", None);
    pat.check(1);
    shop.settle();
    pat.revoke(pat.last_charge().id, "4");
    assert_eq!(pat.credits(), 60_000);
}

#[test]
fn a_full_refund_with_revoke_ends_a_purchase_and_one_without_does_not() {
    for terms in [monthly(3000), one_time(3000)] {
        let shop = Scenario::starting("2027-04-01");
        let plan = shop.plan(terms);
        let (kept, revoked) = (shop.buyer(plan), shop.buyer(plan));
        kept.refund_last_charge("30").unwrap();
        revoked.revoke(revoked.last_charge().id, "30");
        assert_eq!((kept.status(), revoked.status()), ("active", "cancelled"));
    }
}

#[test]
fn a_refund_that_is_refused_revokes_nothing() {
    let pat = Scenario::starting("2027-04-01").subscriber_of(credit_plan("25"));
    let charge = pat.charge_records().remove(0);
    pat.edit_account(|it| it.charges.push(charge.clone()));
    let request = RefundRequest { revoke: true, ..RefundRequest::default() };
    pat.attempt(|it| it.refund(charge.id, request)).unwrap();
    assert_eq!(pat.balances(), ["25", "0", "0"], "nor does one that is pending");
    assert!(pat.answer_oldest(PaymentKind::Refund, false));
    assert_eq!(pat.balances(), ["25", "0", "0"]);
    assert_eq!(pat.charge_records()[0].refunds[0].status.to_string(), "failed");
}
