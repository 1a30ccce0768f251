//! How a subscription ends, and what becomes of its money.

use crate::driver::*;

#[test]
fn a_scheduled_cancellation_serves_to_the_boundary_and_charges_no_more() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("25"));
    pat.cancel().unwrap();
    shop.go_to("2027-03-31T23:59:59.999Z");
    assert!(pat.is_subscribed());
    pat.spend("5").unwrap();

    shop.go_to("2027-07-01");
    assert!(!pat.is_subscribed());
    let ended = pat.last_subscription();
    assert_eq!(ended.ended_at, Some(at("2027-04-01")));
    assert_eq!(ended.pending_change, None);
    assert_eq!(ended.credits.total(), dollars("0.000000000000"));
    assert_eq!(pat.statement(), ["subscription 25.00 succeeded"]);
}

#[test]
fn all_credit_expires_whatever_the_rollover_and_nothing_is_refunded() {
    let shop = Scenario::starting("2027-03-01");
    let plan =
        shop.plan(credit_plan("25").rollover(Rollover::Full).bundle_rollover(Rollover::Full));
    let pat = shop.subscriber(&plan);
    pat.top_up("5").unwrap();
    let first = pat.subscription();
    shop.go_to("2027-03-10");
    pat.cancel_now().unwrap();
    assert!(!pat.is_subscribed());
    assert_eq!(pat.entries()[2..], ["expiry cycle -25 bundle -5"]);
    assert_eq!(pat.charges().each(|it| it.refunded), ["0.00", "0.00"]);

    pat.subscribe(&plan).unwrap();
    let second = pat.subscription();
    assert_ne!(second.id, first.id);
    assert_eq!(second.started_at, at("2027-03-10"));
    assert_eq!(second.cycle[1], at("2027-04-10"));
    assert_eq!(pat.balances(), ["25", "0", "0"]);
}

#[test]
fn what_is_due_gets_a_last_charge_and_the_fraction_is_written_off() {
    let shop = Scenario::starting("2027-03-01");
    let plan = shop.plan(credit_plan("5"));
    let (pat, sam) = (shop.subscriber(&plan), shop.subscriber(&plan));
    pat.spend("5.504").unwrap();
    sam.spend("5.504").unwrap();
    pat.cancel_now().unwrap();
    sam.cancel().unwrap();
    shop.go_to("2027-04-01");
    for customer in [pat, sam] {
        assert_eq!(customer.statement()[1..], ["overage 0.50 succeeded"]);
        assert_eq!(customer.entries()[2..], ["write_off owed -0.004", "payment owed -0.5"]);
    }
}

#[test]
fn less_than_fifty_cents_is_written_off() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("0"));
    pat.spend("0.499").unwrap();
    pat.cancel_now().unwrap();
    shop.settle();
    assert_eq!(pat.charges(), []);
    assert_eq!(pat.entries().last().unwrap(), "write_off owed -0.499");
}

#[test]
fn a_large_debt_gets_as_many_last_charges_as_it_needs() {
    let shop = Scenario::starting("2027-03-01");
    let plan = shop.plan(credit_plan("0").no_overage_limit());
    let pat = shop.subscriber_with(&plan, TestCard::Slow);
    pat.spend("35000").unwrap();
    pat.cancel_now().unwrap();
    shop.go_to("2027-03-02");
    assert_eq!(pat.charges().each(|it| it.amount), ["10000.00", "10000.00", "10000.00", "5000.00"]);
    assert_eq!(pat.charges().each(|it| it.status), ["succeeded"; 4]);
}

#[test]
fn cancelling_with_a_renewal_unpaid_ends_it_at_once_and_drops_the_fee() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_with(&shop.plan(credit_plan("25")), TestCard::DeclinesLater);
    pat.spend("28").unwrap();
    shop.go_to("2027-04-01T12:00");
    pat.cancel().unwrap();
    assert!(!pat.is_subscribed());

    pat.save_card(TestCard::Pays).unwrap();
    shop.go_to("2027-04-03");
    assert_eq!(pat.statement()[1..], ["renewal 28.00 failed", "overage 3.00 succeeded"]);
}

#[test]
fn an_unpaid_renewal_whose_retry_succeeds_after_the_ending_has_its_fee_refunded() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_with(&shop.plan(credit_plan("25")), TestCard::DeclinesLater);
    pat.spend("28").unwrap();
    shop.go_to("2027-04-01T12:00");
    pat.save_card(TestCard::Slow).unwrap();
    pat.cancel().unwrap();
    shop.go_to("2027-04-03");
    let charge = pat.last_charge();
    assert_eq!(charge.amount, "28.00");
    assert_eq!(charge.status, "succeeded");
    assert_eq!(charge.refunded, "25.00");
}

#[test]
fn a_deleted_customer_is_not_billed_again() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("25"));
    let subscription = pat.subscription().id;
    pat.spend("27").unwrap();
    shop.go_to("2027-03-10");
    pat.delete();
    pat.spend("1").not_found();

    shop.go_to("2027-04-02");
    assert_eq!(pat.statement(), ["subscription 25.00 succeeded", "overage 2.00 succeeded"]);
    assert!(!pat.is_subscribed());
    let ended = pat.last_subscription();
    assert_eq!(ended.id, subscription);
    assert_eq!(ended.ended_at, Some(at("2027-03-10")));
}

#[test]
fn a_renewal_in_flight_at_an_ending_is_still_collected() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_with(&shop.plan(credit_plan("25")), TestCard::Slow);
    shop.go_to("2027-04-01T00:10");
    pat.spend("20").unwrap();
    pat.cancel_now().unwrap();
    shop.go_to("2027-04-02");
    // Its credit was granted and used, and nothing is refunded unasked.
    assert_eq!(pat.statement()[1..], ["renewal 25.00 succeeded"]);
    assert_eq!(pat.last_charge().refunded, "0.00");
}
