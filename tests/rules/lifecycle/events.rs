//! Changes and warnings that make an event. The simulation checks that no change makes none.

use crate::driver::*;

const TRIAL_ENDING: &str = "purchase.trial_ending";

#[test]
fn a_trial_too_short_for_its_warning_is_warned_of_as_it_starts() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(monthly(3000).trial_days(3));
    assert_eq!(pat.events(TRIAL_ENDING), 1);
    pat.cancel_purchase().unwrap();
    pat.reactivate().unwrap();
    shop.wait_days(5);
    assert_eq!(pat.events(TRIAL_ENDING), 1);
}

#[test]
fn a_trial_that_is_resumed_after_its_warning_was_due_gets_it_once() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(monthly(3000).trial_days(14));
    pat.cancel_purchase().unwrap();
    shop.wait_days(12);
    assert_eq!(pat.events(TRIAL_ENDING), 0);
    for _ in 0..2 {
        pat.reactivate().unwrap();
        assert_eq!(pat.events(TRIAL_ENDING), 1);
        pat.cancel_purchase().unwrap();
    }
}

#[test]
fn a_new_card_and_new_settings_each_make_one_event() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.subscriber_of(credit_plan("25"));
    let before = pat.events("customer.updated");
    for _ in 0..2 {
        pat.replace_card(TestCard::Slow);
        pat.auto_recharge("1", "10", None);
        pat.auto_top_up_at("5").unwrap();
    }
    assert_eq!(pat.events("customer.updated") - before, 2);
    assert_eq!(pat.events("subscription.updated"), 1);
}

#[test]
fn credit_that_an_adjustment_makes_low_is_warned_of() {
    let pat = Scenario::starting("2027-04-01").subscriber_of(credit_plan("25"));
    pat.adjust("cycle", "-21").unwrap();
    pat.spend("1").unwrap();
    assert_eq!(pat.events("credits.low"), 1);
}
