//! A hold outlives whatever happens to its subscription, and so does the credit that it counts on.

use basalt::domain::credit::holds::Hold;
use chrono::Duration;

use crate::driver::*;

const LAST_MINUTE: &str = "2027-03-31T23:59";
const JUST_AFTER: &str = "2027-04-01T00:01";

fn hold_for_a_day(customer: &Customer, amount: &str) -> Hold {
    customer.hold_for(amount, Duration::days(1)).unwrap()
}

/// A subscriber who holds `amount` across the start of April.
fn across_the_boundary(
    terms: CreditTerms,
    card: TestCard,
    amount: &str,
) -> (Scenario, Customer, Hold) {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_with(&shop.plan(terms), card);
    shop.go_to(LAST_MINUTE);
    let held = hold_for_a_day(&pat, amount);
    shop.go_to(JUST_AFTER);
    (shop, pat, held)
}

#[test]
fn a_settlement_after_the_boundary_draws_on_the_credit_that_would_have_expired() {
    for settled in ["20", "12", "0"] {
        let (_, pat, held) = across_the_boundary(credit_plan("25"), TestCard::Pays, "20");
        assert_eq!(drawn(pat.settle_hold(held, settled)), [settled, "0", "0", "0"]);
        assert_eq!(pat.balances(), ["25", "0", "0"], "after {settled}");
    }
}

#[test]
fn a_price_above_the_hold_takes_the_rest_from_the_new_cycle() {
    let (_, pat, held) = across_the_boundary(credit_plan("25"), TestCard::Pays, "20");
    pat.settle_hold(held, "23").unwrap();
    assert_eq!(pat.balances(), ["22", "0", "0"]);
}

#[test]
fn no_other_request_can_spend_what_is_kept() {
    let (_, pat, held) =
        across_the_boundary(credit_plan("25").overage(Overage::Block), TestCard::Pays, "20");
    pat.spend("25.01").refused("insufficient_credits");
    let partial = pat.spend_partially("30");
    assert_eq!(drawn(partial), ["25", "0", "0", "5"]);
    pat.adjust("cycle", "-1").conflicts();
    assert_eq!(drawn(pat.settle_hold(held, "20")), ["20", "0", "0", "0"]);
}

#[test]
fn what_is_kept_expires_when_its_hold_is_released_or_runs_out() {
    let (_, pat, held) = across_the_boundary(credit_plan("25"), TestCard::Pays, "20");
    pat.release(held);
    let expected = ["grant cycle 25", "expiry cycle -5", "grant cycle 25", "expiry cycle -20"];
    assert_eq!(pat.entries(), expected);

    let (shop, pat, _) = across_the_boundary(credit_plan("25"), TestCard::Pays, "20");
    shop.go_to("2027-04-10");
    assert_eq!(pat.entries(), expected);
    assert_eq!(pat.ledger()[3].created_at, at("2027-04-01T23:59"));
}

#[test]
fn a_hold_keeps_only_the_credit_that_there_was() {
    let (_, pat, held) = across_the_boundary(credit_plan("25"), TestCard::Pays, "40");
    pat.settle_hold(held, "40").unwrap();
    assert_eq!(pat.balances(), ["10", "0", "0"]);
}

#[test]
fn credit_that_rolls_over_is_not_lost_with_the_hold() {
    let (_, pat, held) =
        across_the_boundary(credit_plan("25").rollover(Rollover::Full), TestCard::Pays, "20");
    pat.settle_hold(held, "12").unwrap();
    assert_eq!(pat.balances(), ["38", "0", "0"]);
}

#[test]
fn bundle_credit_is_kept_too() {
    let shop = Scenario::starting("2027-03-01");
    let plan = shop.plan(credit_plan("25").bundle("10", "10"));
    let pat = shop.subscriber(&plan);
    pat.buy_bundle(plan.bundles[0]).unwrap();
    shop.go_to(LAST_MINUTE);
    let held = hold_for_a_day(&pat, "30");
    shop.go_to(JUST_AFTER);
    assert_eq!(drawn(pat.settle_hold(held, "28")), ["25", "3", "0", "0"]);
    assert_eq!(pat.balances(), ["25", "0", "0"]);
}

#[test]
fn a_hold_that_is_settled_after_the_end_is_charged() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("5"));
    pat.spend("5").unwrap();
    pat.cancel().unwrap();
    shop.go_to(LAST_MINUTE);
    let held = hold_for_a_day(&pat, "40");
    shop.go_to(JUST_AFTER);
    assert!(!pat.is_subscribed());
    pat.spend("1").refused("no_active_subscription");

    assert_eq!(drawn(pat.settle_hold(held, "40")), ["0", "0", "40", "0"]);
    shop.settle();
    assert_eq!(pat.statement()[1..], ["overage 40.00 succeeded"]);
    pat.settle_hold(held, "1").refused("no_active_subscription");
}

#[test]
fn after_an_ending_a_hold_has_its_own_credit_and_leaves_a_new_subscription_alone() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("10").overage(Overage::Block));
    let held = hold_for_a_day(&pat, "8");
    pat.cancel_now().unwrap();
    pat.subscribe(&shop.plan(credit_plan("1").overage(Overage::Block))).unwrap();
    assert_eq!(pat.held(), "0");
    assert_eq!(pat.balances(), ["1", "0", "0"]);

    pat.spend("1.01").refused("insufficient_credits");
    pat.settle_hold(held, "8.01").refused("insufficient_credits");
    assert_eq!(drawn(pat.settle_hold(held, "6")), ["6", "0", "0", "0"]);
    assert_eq!(pat.balances(), ["1", "0", "0"]);
    assert_eq!(pat.entries()[3..], ["usage cycle -6", "expiry cycle -2"]);
}

#[test]
fn an_ended_subscriptions_overage_does_not_count_towards_the_next_ones_limit() {
    let shop = Scenario::starting("2027-03-01");
    let plan = shop.plan(credit_plan("5").overage_limit("35"));
    let pat = shop.subscriber(&plan);
    let held = hold_for_a_day(&pat, "40");
    pat.cancel_now().unwrap();
    pat.subscribe(&plan).unwrap();
    assert_eq!(drawn(pat.settle_hold(held, "40")), ["5", "0", "35", "0"]);
    assert_eq!(drawn(pat.spend("40")), ["5", "0", "35", "0"]);
}

#[test]
fn a_hold_settles_on_the_plan_that_admitted_it_after_a_downgrade() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("25"));
    pat.subscribe(&shop.plan(credit_plan("5").overage(Overage::Block).meters(&[]))).unwrap();
    shop.go_to(LAST_MINUTE);
    let held = hold_for_a_day(&pat, "25");
    shop.go_to(JUST_AFTER);
    assert_eq!(drawn(pat.settle_hold(held, "25")), ["25", "0", "0", "0"]);
    assert_eq!(pat.balances(), ["5", "0", "0"]);
}

#[test]
fn a_declined_renewal_withholds_its_grant_and_not_what_was_kept() {
    let (shop, pat, held) = across_the_boundary(credit_plan("25"), TestCard::DeclinesLater, "20");
    assert!(pat.subscription().past_due);
    assert_eq!(drawn(pat.settle_hold(held, "20")), ["20", "0", "0", "0"]);
    assert_eq!(pat.balances(), ["0", "0", "0"]);
    pat.save_card(TestCard::Pays).unwrap();
    shop.settle();
    assert_eq!(pat.balances(), ["25", "0", "0"]);
}

#[test]
fn overage_that_a_hold_was_promised_is_owed_though_a_payment_has_been_declined_since() {
    let (_, pat, held) = across_the_boundary(credit_plan("25"), TestCard::DeclinesLater, "55");
    // March's credit and then April's, which it counted on too, and so was not withheld.
    assert_eq!(drawn(pat.settle_hold(held, "55")), ["50", "0", "5", "0"]);
}

#[test]
fn a_customers_deletion_closes_their_holds() {
    let (_, pat, held) = across_the_boundary(credit_plan("25"), TestCard::Pays, "20");
    pat.delete();
    pat.settle_hold(held, "20").not_found();
    assert_eq!(trimmed(pat.account().balances.cycle), "0");
}
