//! An event belongs to the period of its timestamp, if that ended less than 72 hours ago.

use crate::driver::*;

const END_OF_APRIL: &str = "2027-04-30T23:59";
/// Ten cents, in credits.
const DIME: i64 = 1_000;

/// 49 a month with 1,000 units included, and 0.10 for each beyond.
fn included_thousand() -> ProductTerms {
    hybrid(4900, 1000).credits_per_unit(DIME)
}

fn ended_with_april(shop: &Scenario) -> Customer {
    let pat = shop.buyer_of(post_paid(DIME));
    pat.cancel_purchase().unwrap();
    shop.go_to("2027-05-01T00:00:05Z");
    assert_eq!(pat.status(), "cancelled");
    pat
}

#[test]
fn late_units_use_their_own_periods_allowance() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(included_thousand());
    shop.go_to("2027-05-01T00:05");
    assert_eq!(pat.used_at(900, END_OF_APRIL).event.unbilled_units, 0);
    pat.uses(900);
    shop.go_to("2027-06-01");
    assert_eq!(pat.paid(), ["49.00", "49.00", "49.00"]);
}

#[test]
fn what_late_units_add_is_collected_with_the_next_charge() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(included_thousand());
    pat.uses(950);
    shop.go_to("2027-05-01T00:05");
    pat.used_at(150, END_OF_APRIL);
    pat.used_at(20, END_OF_APRIL);
    shop.go_to("2027-05-31");
    assert_eq!(pat.paid(), ["49.00", "49.00"]);
    shop.go_to("2027-06-01");
    assert_eq!(pat.paid(), ["49.00", "49.00", "61.00"]);
}

#[test]
fn late_sums_too_small_for_a_card_add_up_and_the_rest_is_written_off() {
    let shop = Scenario::starting("2027-04-01");
    let pat = ended_with_april(&shop);
    for units in [3, 3, 2] {
        pat.used_at(units, END_OF_APRIL);
        shop.settle();
    }
    shop.go_to("2027-05-05");
    assert_eq!(pat.paid(), ["0.60"]);
    assert_eq!(pat.entries().last().unwrap(), "write_off owed -0.2");
}

#[test]
fn a_period_takes_events_for_72_hours_and_only_its_own() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(monthly(900).limit(100));
    shop.go_to("2027-05-03T23:59:59.999Z");
    pat.used_at(1, "2027-04-05");
    pat.used_at(2, "2027-04-30T23:59:59.999Z");
    assert_eq!(pat.remaining(), 100);
    pat.used_at(4, "2027-05-01");
    pat.uses(8);
    assert_eq!(pat.remaining(), 88);
    shop.go_to("2027-05-04");
    pat.used_at(16, END_OF_APRIL);
    assert_eq!(pat.remaining(), 72);
}

#[test]
fn late_units_meet_their_own_periods_cap() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(monthly(900).limit(100));
    pat.uses(90);
    shop.go_to("2027-05-02");
    let recorded = pat.used_at(25, END_OF_APRIL);
    assert_eq!(
        (recorded.event.unbilled_units, recorded.shortfall),
        (15, Some(Denial::LimitReached))
    );
    assert_eq!(pat.remaining(), 100);
}

#[test]
fn units_of_a_trial_stay_free_when_they_come_late() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(post_paid(DIME).trial_days(14));
    shop.go_to("2027-04-15T00:05");
    pat.used_at(500, "2027-04-14T23:59");
    pat.uses(10);
    shop.go_to("2027-05-15");
    assert_eq!(pat.paid(), ["1.00"]);
}

#[test]
fn late_units_are_priced_on_the_plan_that_was_left() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(post_paid(DIME));
    shop.go_to("2027-04-10");
    pat.buy(shop.plan(included_thousand())).unwrap();
    pat.used_at(200, "2027-04-09T23:59");
    pat.uses(1000);
    shop.go_to("2027-05-10");
    assert_eq!(pat.paid(), ["49.00", "20.00", "49.00"]);
}

#[test]
fn late_units_correct_the_unused_share_that_a_change_gave_back() {
    // A tenth of April has passed, so 44.10 goes back. With 500 units used it would be 24.50.
    for (units, owed) in [(100, None), (500, Some("19.60")), (1100, Some("54.10"))] {
        let shop = Scenario::starting("2027-04-01");
        let terms = included_thousand().proration(ProrationMethod::Proportional);
        let pat = shop.buyer_of(terms);
        shop.go_to("2027-04-04");
        pat.buy(shop.plan(monthly(0))).unwrap();
        pat.used_at(units, "2027-04-03");
        assert_eq!(pat.payments()[0].refunded, "44.10");
        assert_eq!(pat.paid()[1..], *owed.as_slice(), "{units} units");
    }
}

#[test]
fn late_units_take_back_what_had_rolled_over() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(included_thousand().rollover_unused_units(true));
    shop.go_to("2027-05-01T00:05");
    pat.used_at(900, END_OF_APRIL);
    pat.uses(1200);
    shop.go_to("2027-06-01");
    assert_eq!(pat.paid(), ["49.00", "49.00", "59.00"]);
}

#[test]
fn a_pre_paid_plans_late_units_come_from_the_wallet_after_its_end() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(pre_paid(100));
    pat.grant(1_000);
    shop.go_to("2027-04-10");
    pat.cancel_purchase_now().unwrap();
    assert_eq!(pat.used_at(4, "2027-04-09").event.credits, 400);
    assert_eq!(pat.credits(), 600);
}
