//! Proportional changes: the unused share of the old fee comes off the new one.

use crate::driver::*;

fn prorated(price: i64) -> ProductTerms {
    monthly(price).proration(ProrationMethod::Proportional)
}

fn changes_to(shop: &Scenario, buyer: &Customer, price: i64) {
    buyer.buy(shop.plan(prorated(price))).unwrap();
}

#[test]
fn a_second_change_takes_its_share_from_the_plans_price() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(prorated(3000));
    shop.go_to("2027-04-11");
    changes_to(&shop, &pat, 6000);
    assert_eq!(pat.last_charge().lines, ["60.00", "-20.00"]);
    shop.go_to("2027-04-21");
    changes_to(&shop, &pat, 9000);
    shop.go_to("2027-05-21");
    assert_eq!(pat.paid(), ["30.00", "40.00", "50.00", "90.00"]);
}

#[test]
fn the_time_left_is_counted_in_seconds() {
    let shop = Scenario::starting("2027-04-01");
    // A cent for each of April's seconds.
    let pat = shop.buyer_of(prorated(2_592_000));
    shop.go_to("2027-04-01T00:01:07Z");
    changes_to(&shop, &pat, 2_592_000);
    assert_eq!(pat.paid(), ["25920.00", "0.67"]);
}

#[test]
fn a_lower_fee_starts_now_and_what_is_left_over_is_refunded() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(prorated(3000));
    shop.go_to("2027-04-11");
    changes_to(&shop, &pat, 500);
    assert_eq!(pat.payments().each(|it| it.amount), ["30.00"]);
    assert_eq!(pat.payments().each(|it| it.refunded), ["15.00"]);
    shop.go_to("2027-05-11");
    assert_eq!(pat.paid(), ["30.00", "5.00"]);
}

#[test]
fn a_leftover_goes_back_to_the_charges_that_paid_for_it_newest_first() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(prorated(3000));
    shop.go_to("2027-04-11");
    changes_to(&shop, &pat, 6000);
    changes_to(&shop, &pat, 1500);
    assert_eq!(pat.payments().each(|it| it.amount), ["30.00", "40.00"]);
    assert_eq!(pat.payments().each(|it| it.refunded), ["5.00", "40.00"]);
}

#[test]
fn the_share_is_the_lesser_of_the_time_and_the_included_units_left() {
    for (used, charged) in [(100, "40.00"), (900, "57.00"), (1000, "60.00")] {
        let shop = Scenario::starting("2027-04-01");
        let pat = shop.buyer_of(hybrid(3000, 1000).proration(ProrationMethod::Proportional));
        pat.uses(used);
        shop.go_to("2027-04-11");
        changes_to(&shop, &pat, 6000);
        assert_eq!(pat.paid(), ["30.00", charged]);
    }
}

#[test]
fn what_was_refunded_is_not_credited_again() {
    for (refund, charged) in [("15", "55.00"), ("30", "60.00")] {
        let shop = Scenario::starting("2027-04-01");
        let pat = shop.buyer_of(prorated(3000));
        pat.refund_last_charge(refund).unwrap();
        shop.go_to("2027-04-11");
        changes_to(&shop, &pat, 6000);
        assert_eq!(pat.paid(), ["30.00", charged]);
    }
}

#[test]
fn a_setup_fee_is_no_part_of_the_share() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(prorated(3000).setup_fee(900));
    shop.go_to("2027-04-11");
    changes_to(&shop, &pat, 0);
    assert_eq!(pat.payments().each(|it| it.amount), ["39.00"]);
    assert_eq!(pat.payments().each(|it| it.refunded), ["20.00"]);
}

#[test]
fn only_time_that_was_paid_for_is_credited() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(prorated(3100).cancellation_notice_days(10));
    shop.go_to("2027-04-26");
    pat.cancel_purchase().unwrap();
    shop.go_to("2027-05-03");
    changes_to(&shop, &pat, 6000);
    assert_eq!(pat.paid(), ["31.00", "5.00", "57.00"]);
}

#[test]
fn a_leftover_goes_back_through_every_charge_that_paid_for_it() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(prorated(3000));
    shop.wait_days(10);
    changes_to(&shop, &pat, 6000);
    assert_eq!(pat.net_paid(), ["30.00", "40.00"]);
    changes_to(&shop, &pat, 1000);
    assert_eq!(pat.net_paid(), ["20.00", "0.00"]);
}

#[test]
fn a_difference_too_small_for_a_card_joins_the_next_fee() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(prorated(1000));
    changes_to(&shop, &pat, 1030);
    shop.wait_days(30);
    assert_eq!(pat.net_paid(), ["10.00", "10.60"]);
}
