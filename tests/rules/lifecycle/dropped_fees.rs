//! When a purchase ends with a fee unpaid, the share of it that was used is owed.

use crate::driver::*;

/// A customer whose second period's fee has just been declined.
fn past_due(terms: ProductTerms) -> (Scenario, Customer) {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(terms);
    pat.bank_declines(true);
    shop.skip_to(pat.purchase().renews_at.unwrap());
    shop.settle();
    (shop, pat)
}

#[test]
fn a_declined_switch_whose_units_are_all_used_is_owed_in_full() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(monthly(1000));
    let weekly = monthly(50_000).billing_cycle(BillingCycle::Weekly).limit(100_000);
    pat.buy(shop.plan(weekly)).unwrap();
    pat.bank_declines(true);
    shop.go_to("2027-05-01");
    pat.uses(100_000);
    pat.cancel_purchase().unwrap();
    assert_eq!(pat.account().balances.owed, dollars("500"));
    assert_eq!(pat.statement()[1..], ["renewal 500.00 failed", "overage 500.00 pending"]);
}

#[test]
fn the_share_goes_by_the_cap_that_is_most_used_and_never_by_time() {
    for (units, owed) in [(0, "0"), (10, "7.50"), (60, "18")] {
        let (shop, pat) = past_due(monthly(3000).limit(100).max_transactions(4));
        if units > 0 {
            pat.uses(units);
        }
        shop.wait_days(7);
        assert_eq!(pat.running_plans(), []);
        assert_eq!(pat.account().balances.owed, dollars(owed));
    }
}

#[test]
fn periods_that_began_while_it_was_unpaid_count_too() {
    let (shop, pat) = past_due(
        monthly(1000).billing_cycle(BillingCycle::Custom).billing_cycle_days(2).limit(100),
    );
    for units in [50, 100, 20] {
        pat.uses(units);
        shop.wait_days(2);
    }
    pat.cancel_purchase().unwrap();
    assert_eq!(pat.account().balances.owed, dollars("17"));
}

#[test]
fn a_fee_that_is_paid_after_all_leaves_nothing_owed() {
    let (shop, pat) = past_due(monthly(3000).limit(100));
    pat.uses(100);
    pat.bank_declines(false);
    shop.wait_days(1);
    pat.cancel_purchase_now().unwrap();
    assert_eq!(pat.statement(), ["purchase 30.00 succeeded", "renewal 30.00 succeeded"]);
}

#[test]
fn a_retry_that_is_paid_after_the_end_is_refunded_but_for_what_was_used() {
    let (_, pat) = past_due(monthly(3000).limit(100));
    pat.uses(40);
    pat.bank_declines(false);
    pat.replace_card(TestCard::Pays);
    pat.cancel_purchase().unwrap();
    assert_eq!(pat.net_paid(), ["30.00", "12.00"]);
}

#[test]
fn a_first_attempt_that_is_declined_after_the_end_leaves_the_use_owed() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_with(shop.plan(monthly(3000).limit(100)), TestCard::Slow);
    shop.go_to("2027-05-01");
    pat.uses(40);
    pat.cancel_purchase_now().unwrap();
    assert!(pat.answer_oldest_attempt(false));
    assert_eq!(pat.account().balances.owed, dollars("12"));
}

#[test]
fn in_another_currency_it_gets_a_charge_of_its_own() {
    let (_, pat) = past_due(monthly(3000).currency("EUR").limit(100));
    pat.uses(40);
    pat.cancel_purchase().unwrap();
    let last = pat.last_charge();
    assert_eq!((last.kind, last.amount.as_str(), last.currency), ("overage", "12.00", "EUR"));
    assert_eq!(pat.account().balances.owed, dollars("0"));
}

#[test]
fn late_events_add_to_the_used_share() {
    let (shop, pat) = past_due(monthly(3000).limit(100));
    pat.uses(10);
    shop.go_to("2027-05-01T02:00");
    pat.cancel_purchase().unwrap();
    pat.used_at(50, "2027-05-01T01:00");
    assert_eq!(pat.account().balances.owed, dollars("18"));
}
