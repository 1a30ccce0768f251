//! The pre-paid wallet: debits and auto-recharge.

use crate::driver::*;

/// Units cost a dollar, the wallet holds three, and five more are bought when one is left.
fn recharging(shop: &Scenario, card: TestCard, monthly_limit: Option<&str>) -> Customer {
    let pat = shop.buyer_with(shop.plan(pre_paid(10_000)), card);
    pat.grant(30_000);
    pat.auto_recharge("1", "5", monthly_limit);
    pat
}

#[test]
fn only_the_whole_units_that_the_wallet_covers_are_debited() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(pre_paid(100).free_units(5));
    pat.grant(350);
    let verdict = pat.check(1);
    assert_eq!((verdict.denial, verdict.remaining, verdict.credits), (None, Some(3), 350));
    assert_eq!(verdict.purchase.unwrap().wallet_rate(), Some(100));
    assert!(!pat.may_use(4));
    pat.overuses(5, 2, "insufficient_credits");
    assert_eq!(pat.credits(), 50);
    assert!(!pat.allowed());
    shop.go_to("2027-06-01");
    assert!(pat.has_no_charge());
    assert_eq!(pat.entries(), ["grant wallet 0.035", "usage wallet -0.03"]);
}

#[test]
fn a_limit_caps_a_pre_paid_plan_however_full_the_wallet() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(pre_paid(100).limit(5));
    pat.grant(700);
    assert_eq!(pat.remaining(), 5);
    pat.overuses(6, 1, "limit_reached");
    shop.go_to("2027-05-01");
    assert_eq!(pat.remaining(), 2);
}

#[test]
fn one_wallet_serves_every_product_and_outlives_purchases() {
    let shop = Scenario::starting("2027-04-01");
    let other = shop.another_product();
    let pat = shop.buyer_of(pre_paid(100));
    let there = pat.of_product(&other);
    there.activate(other.plan(pre_paid(30))).unwrap();
    pat.grant(1_000);
    pat.uses(4);
    assert_eq!(there.remaining(), 20);
    there.uses(10);
    pat.cancel_purchase_now().unwrap();
    shop.go_to("2028-04-01");
    assert_eq!(pat.credits(), 300);
}

#[test]
fn a_denied_check_triggers_auto_recharge() {
    let shop = Scenario::starting("2027-04-01");
    let pat = recharging(&shop, TestCard::Pays, None);
    assert!(pat.may_use(3) && pat.has_no_charge());
    assert!(!pat.may_use(4));
    assert_eq!(pat.paid(), ["5.00"]);
    assert!(pat.may_use(4));
}

#[test]
fn one_recharge_is_in_flight_at_a_time() {
    let shop = Scenario::starting("2027-04-01");
    let pat = recharging(&shop, TestCard::Slow, None);
    for _ in 0..20 {
        pat.uses(1);
    }
    for _ in 0..20 {
        pat.check(1);
    }
    shop.settle();
    assert_eq!(pat.credits(), 0);
    shop.go_to("2027-04-01T01:00");
    assert_eq!(pat.statement(), ["auto_top_up 5.00 succeeded"]);
    assert_eq!(pat.credits(), 50_000);
}

#[test]
fn recharges_stop_at_the_monthly_cap_and_at_twenty_a_day() {
    for (monthly_limit, most, later) in [(Some("12"), 2, "2027-05-01"), (None, 20, "2027-04-02")] {
        let shop = Scenario::starting("2027-04-01");
        let pat = recharging(&shop, TestCard::Pays, monthly_limit);
        for _ in 0..most + 2 {
            pat.uses(5);
            shop.settle();
        }
        assert_eq!(pat.paid().len(), most);
        shop.go_to(later);
        assert!(!pat.allowed());
        assert_eq!(pat.paid().len(), most + 1);
    }
}

#[test]
fn a_declined_recharge_rests_until_a_new_card_and_makes_nobody_past_due() {
    let shop = Scenario::starting("2027-04-01");
    let pat = recharging(&shop, TestCard::DeclinesLater, None);
    pat.uses(3);
    shop.go_to("2027-04-10");
    assert!(!pat.allowed());
    shop.settle();
    assert_eq!(pat.statement(), ["auto_top_up 5.00 failed"]);
    assert_eq!(pat.status(), "active");
    let recharge = pat.account().buyer.auto_recharge.unwrap();
    assert_eq!((recharge.resting, recharge.failures), (true, 1));

    pat.save_card(TestCard::Pays).unwrap();
    pat.allowed();
    assert_eq!(pat.paid(), ["5.00"]);
}
