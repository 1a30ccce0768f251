//! Disputes that are open, won and lost.

use crate::driver::DisputeStatus::{Lost, Open, Won};
use crate::driver::*;

fn yearly(price: i64) -> ProductTerms {
    monthly(price).billing_cycle(BillingCycle::Yearly).proration(ProrationMethod::Proportional)
}

#[test]
fn disputed_money_is_not_credited_unless_the_dispute_is_won() {
    for (status, due) in [(Open, "1300.00"), (Lost, "1300.00"), (Won, "100.00")] {
        let shop = Scenario::starting("2027-04-01");
        let pat = shop.buyer_of(yearly(120_000));
        pat.dispute(pat.last_charge().id, status);
        pat.buy(shop.plan(yearly(130_000))).unwrap();
        assert_eq!(pat.last_charge().amount, due, "{status}");
    }
}

#[test]
fn after_a_lost_dispute_the_plan_has_ended_and_the_card_pays_nothing_more() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.subscriber_of(credit_plan("25").bundle("10", "10").auto_top_up());
    pat.dispute(pat.last_charge().id, Lost);
    assert!(!pat.is_subscribed());
    assert_eq!(pat.account().balances.credit(), dollars("0"));
    shop.go_to("2027-06-01");
    assert_eq!(pat.statement(), ["subscription 25.00 succeeded"]);
}

#[test]
fn an_open_dispute_acts_as_a_decline_and_winning_it_collects() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.subscriber_of(credit_plan("25"));
    let first = pat.last_charge().id;
    pat.dispute(first, Open);
    shop.go_to("2027-05-02");
    assert_eq!(pat.last_charge().failure_code.as_deref(), Some("card_disputed"));
    assert_eq!(pat.balances(), ["0", "0", "0"]);
    pat.dispute(first, Won);
    assert_eq!(pat.paid(), ["25.00", "25.00"]);
    assert_eq!(pat.balances(), ["25", "0", "0"]);
}

#[test]
fn the_block_holds_for_every_plan_of_the_customers() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.subscriber_of(credit_plan("25"));
    let first = pat.last_charge().id;
    pat.buy(shop.plan(monthly(3000))).unwrap();
    pat.dispute(first, Lost);
    shop.go_to("2027-06-01");
    assert_eq!(pat.paid(), ["25.00", "30.00"]);
    assert_eq!(pat.status(), "cancelled");
}

#[test]
fn another_card_is_charged_and_the_same_one_saved_again_is_not_while_it_is_open() {
    for (card, paid) in [(TestCard::Slow, 2), (TestCard::Pays, 1)] {
        let shop = Scenario::starting("2027-04-01");
        let pat = shop.subscriber_of(credit_plan("25"));
        pat.dispute(pat.last_charge().id, Open);
        pat.replace_card(card);
        shop.go_to("2027-05-02");
        assert_eq!(pat.paid().len(), paid);
    }
}

#[test]
fn paying_with_the_card_again_after_a_loss_lets_the_new_plan_renew() {
    let shop = Scenario::starting("2027-04-01");
    let plan = shop.plan(monthly(3000));
    let pat = shop.buyer(plan);
    pat.dispute(pat.last_charge().id, Lost);
    pat.buy(plan).unwrap();
    shop.go_to("2027-05-01");
    assert_eq!(pat.paid(), ["30.00", "30.00", "30.00"]);
}

#[test]
fn disputed_money_is_not_refunded_until_the_dispute_is_won() {
    let pat = Scenario::starting("2027-04-01").subscriber_of(credit_plan("25"));
    pat.dispute(pat.last_charge().id, Open);
    assert_eq!(pat.refund_last_charge("1").unwrap_err().code, "charge_disputed");
    pat.dispute(pat.last_charge().id, Won);
    assert_eq!(pat.refund_last_charge("25").unwrap().refunded, "25.00");
}

#[test]
fn a_loss_ends_the_purchase_that_took_over_the_charges_unused_share() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(yearly(120_000));
    let first = pat.last_charge().id;
    pat.buy(shop.plan(yearly(130_000))).unwrap();
    pat.dispute(first, Lost);
    assert_eq!(pat.running_plans(), []);
}

#[test]
fn news_that_comes_twice_or_out_of_order_changes_nothing() {
    let pat = Scenario::starting("2027-04-01").subscriber_of(credit_plan("25"));
    for status in [Won, Open, Lost, Won] {
        pat.dispute(pat.last_charge().id, status);
    }
    assert_eq!(pat.charge_records()[0].dispute_status(), Some(Won));
    assert_eq!([pat.events("charge.disputed"), pat.events("charge.dispute_closed")], [1, 1]);
    assert!(pat.is_subscribed());
}
