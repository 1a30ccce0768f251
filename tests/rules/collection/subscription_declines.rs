//! A credit plan's declined renewals and overage charges: retries, being past due, and recovery.

use basalt::domain::ledger::{Cause, EntryKind};

use crate::driver::*;

/// A customer whose card declines every charge after the first checkout.
fn declining(terms: CreditTerms) -> (Scenario, Customer) {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_with(&shop.plan(terms), TestCard::DeclinesLater);
    (shop, pat)
}

/// The same, past due since 03-01 with an overage charge of 12.
fn owing_twelve() -> (Scenario, Customer) {
    let (shop, pat) = declining(credit_plan("0"));
    pat.spend("12").unwrap();
    shop.settle();
    (shop, pat)
}

#[track_caller]
fn waits(customer: &Customer, attempts: u32, next: &str) {
    let charge = customer.last_charge();
    assert_eq!((charge.status, charge.attempts), ("pending", attempts));
    assert_eq!(charge.next_attempt_at, Some(at(next)));
}

#[test]
fn a_renewal_is_tried_again_after_one_three_and_seven_days_and_then_ends_it() {
    let (shop, pat) = declining(credit_plan("25"));
    let tries = ["2027-04-01", "2027-04-02", "2027-04-04", "2027-04-08"];
    for (attempts, pair) in (1..).zip(tries.windows(2)) {
        shop.go_to(pair[0]);
        waits(&pat, attempts, pair[1]);
        assert!(pat.subscription().past_due);
    }
    shop.go_to("2027-06-01");
    assert_eq!(pat.statement()[1..], ["renewal 25.00 failed"]);
    let charge = pat.last_charge();
    assert_eq!(charge.attempts, 4);
    assert_eq!(charge.next_attempt_at, None);
    assert_eq!(charge.failure_code.as_deref(), Some("card_declined"));
    assert_eq!(pat.last_subscription().ended_at, Some(at("2027-04-08")));
}

#[test]
fn a_declined_renewals_grant_is_withheld_and_returns_when_it_is_paid() {
    let (shop, pat) = declining(credit_plan("25").rollover(Rollover::Full));
    pat.spend("15").unwrap();
    shop.go_to("2027-04-03");
    assert_eq!(pat.balances(), ["10", "0", "0"]);

    pat.save_card(TestCard::Pays).unwrap();
    shop.settle();
    assert_eq!(pat.statement()[1..], ["renewal 25.00 succeeded"]);
    assert_eq!(pat.entries()[2..], ["grant cycle 25", "withheld cycle -25", "released cycle 25"]);
    assert!(!pat.subscription().past_due);
    assert_eq!(pat.subscription().cycle, [at("2027-04-01"), at("2027-05-01")]);
}

#[test]
fn a_past_due_customer_spends_credit_but_takes_no_overage() {
    let (shop, pat) = declining(credit_plan("25").bundle_rollover(Rollover::Full));
    pat.top_up("5").unwrap();
    shop.go_to("2027-04-01");
    pat.spend("5.01").refused("payment_past_due");
    pat.spend("5").unwrap();
}

#[test]
fn a_new_card_that_also_declines_leaves_the_schedule_as_it_was() {
    let (shop, pat) = declining(credit_plan("25"));
    shop.go_to("2027-04-02T12:00");
    for attempts in 3..6 {
        pat.save_card(TestCard::DeclinesLater).unwrap();
        shop.settle();
        waits(&pat, attempts, "2027-04-04");
    }
    assert!(pat.is_subscribed());
}

#[test]
fn boundaries_under_an_unpaid_renewal_grant_charge_and_downgrade_nothing() {
    let (shop, pat) = declining(credit_plan("5").every(BillingInterval::Day));
    let cheaper = shop.plan(credit_plan("1").every(BillingInterval::Day));
    shop.go_to("2027-03-02");
    pat.subscribe(&cheaper).unwrap();
    shop.go_to("2027-03-04T12:00");
    assert_eq!(pat.statement()[1..], ["renewal 5.00 pending"]);
    assert_eq!(pat.balances(), ["0", "0", "0"]);
    assert_eq!(pat.subscription().cycle, [at("2027-03-04"), at("2027-03-05")]);
    assert_eq!(pat.subscription().pending_change, Some(PendingChange::Downgrade(cheaper.id)));

    pat.save_card(TestCard::Pays).unwrap();
    shop.settle();
    assert_eq!(pat.balances(), ["5", "0", "0"]);
    shop.go_to("2027-03-05");
    assert_eq!(pat.statement()[1..], ["renewal 5.00 succeeded", "renewal 1.00 succeeded"]);
}

#[test]
fn a_boundary_comes_before_a_retry_of_the_same_instant() {
    let (shop, pat) = declining(credit_plan("5").every(BillingInterval::Week));
    shop.go_to("2027-03-10");
    pat.adjust("bundle", "1").unwrap();
    shop.go_to("2027-03-20");
    // The last retry and the next boundary both fall on 03-15. The boundary expires the credit and
    // finds the renewal unpaid, so it charges nothing; then the retry ends the subscription.
    let last = pat.ledger().pop().unwrap();
    assert_eq!((last.kind, last.cause), (EntryKind::Expiry, Cause::reason("The cycle ended")));
    assert_eq!(pat.last_subscription().ended_at, Some(at("2027-03-15")));
    assert_eq!(pat.statement()[1..], ["renewal 5.00 failed"]);
}

#[test]
fn an_overage_charge_never_ends_a_subscription_and_is_then_tried_every_thirty_days() {
    let (shop, pat) = owing_twelve();
    shop.go_to("2027-03-08");
    waits(&pat, 4, "2027-04-07");
    shop.go_to("2027-05-07");
    waits(&pat, 6, "2027-06-06");
    assert_eq!(pat.statement(), ["overage 12.00 pending"]);
    assert_eq!(pat.balances(), ["0", "0", "12"]);

    pat.save_card(TestCard::Pays).unwrap();
    shop.settle();
    assert_eq!(pat.balances(), ["0", "0", "0"]);
    pat.spend("1").unwrap();
}

#[test]
fn voiding_a_declined_overage_charge_writes_off_what_it_covered() {
    let (shop, pat) = owing_twelve();
    let charge = pat.void_last_charge().unwrap();
    assert_eq!(charge.status, "failed");
    assert_eq!(charge.next_attempt_at, None);
    assert_eq!(pat.entries().last().unwrap(), "write_off owed -12");
    let subscription = pat.subscription();
    assert!(!subscription.past_due);
    assert_eq!(subscription.owed, dollars("0.000000000000"));
    pat.save_card(TestCard::Pays).unwrap();
    shop.go_to("2027-06-01");
    assert_eq!(pat.statement(), ["overage 12.00 failed"]);
}

#[test]
fn a_debt_from_an_earlier_subscription_keeps_the_customer_past_due() {
    let (shop, pat) = owing_twelve();
    pat.cancel_now().unwrap();
    pat.assign(&shop.plan(credit_plan("0"))).unwrap();
    let subscription = pat.subscription();
    assert!(subscription.past_due);
    assert_eq!(subscription.owed, dollars("0.000000000000"));
    pat.spend("1").refused("payment_past_due");
}

#[test]
fn a_checkout_that_takes_money_collects_declined_charges_first() {
    let (shop, pat) = owing_twelve();
    pat.cancel_now().unwrap();
    let plan = shop.plan(credit_plan("25"));
    pat.subscribe_with(&plan, TestCard::Declines).refused("card_declined");
    assert!(!pat.is_subscribed());
    assert_eq!(pat.statement()[0], "overage 12.00 pending");

    // This card pays only while its holder is at the checkout.
    pat.subscribe(&plan).unwrap();
    let statement = pat.statement();
    assert_eq!(statement[0], "overage 12.00 succeeded");
    assert_eq!(statement.last().unwrap(), "subscription 25.00 succeeded");
    assert!(!pat.subscription().past_due);
    let entries = pat.entries();
    assert_eq!(entries[entries.len() - 2..], ["payment owed -12", "grant cycle 25"]);
}

#[test]
fn an_upgrade_pays_the_unpaid_renewal_first() {
    let (shop, pat) = declining(credit_plan("25"));
    shop.go_to("2027-04-03");
    pat.subscribe(&shop.plan(credit_plan("50"))).unwrap();
    assert_eq!(pat.statement()[1..], ["renewal 25.00 succeeded", "upgrade 50.00 succeeded"]);
    assert_eq!(pat.balances(), ["75", "0", "0"]);
}

#[test]
fn a_deleted_customers_charges_are_tried_once_more_and_then_written_off() {
    let (shop, pat) = owing_twelve();
    pat.delete();
    shop.go_to("2027-09-01");
    assert_eq!(pat.charges().each(|it| it.status), ["failed"]);
    assert_eq!(pat.charges().each(|it| it.attempts), [2]);
    assert_eq!(pat.charges().each(|it| it.next_attempt_at), [None]);
    assert_eq!(trimmed(pat.last_subscription().owed), "0");
}

#[test]
fn renewals_in_flight_together_each_withhold_what_is_left_and_the_rest_is_owed() {
    let shop = Scenario::starting("2027-03-01");
    let plan = shop.plan(credit_plan("5").every(BillingInterval::Day).rollover(Rollover::Full));
    let pat = shop.subscriber_with(&plan, TestCard::DeclinesLater);
    shop.skip_to(at("2027-03-03"));

    // With no worker, the request itself crosses both boundaries.
    pat.spend("8").unwrap();
    assert_eq!(pat.balances(), ["7", "0", "0"]);
    shop.settle();
    assert_eq!(pat.entries()[4..], ["withheld cycle -5", "withheld cycle -2"]);

    pat.cancel().unwrap();
    let charges = ["renewal 5.00 failed", "renewal 5.00 failed", "overage 3.00 pending"];
    assert_eq!(pat.statement()[1..], charges);
}
