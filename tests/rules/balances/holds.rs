//! Credit reserved for work whose price is not yet known.

use crate::driver::*;

/// A customer with 10 of credit and no overage.
fn blocked_at_ten() -> (Scenario, Customer) {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("10").overage(Overage::Block));
    (shop, pat)
}

#[test]
fn an_open_hold_counts_as_spent_but_moves_no_balance() {
    let (_, pat) = blocked_at_ten();
    let made = pat.hold("6").unwrap();
    assert_eq!(trimmed(made.amount), "6");
    assert_eq!(made.expires_at, at("2027-03-01T00:05"));
    assert_eq!(pat.held(), "6");
    assert_eq!(pat.entries(), ["grant cycle 10"]);

    pat.hold("4.01").refused("insufficient_credits");
    pat.spend("4.01").refused("insufficient_credits");
    pat.spend("4").unwrap();
    assert_eq!(pat.balances(), ["6", "0", "0"]);
}

#[test]
fn a_hold_is_refused_as_a_request_of_its_price_would_be() {
    let shop = Scenario::starting("2027-03-01");
    shop.customer().hold("1").refused("no_active_subscription");
    let cardless = shop.cardless_subscriber(&shop.plan(credit_plan("0")));
    cardless.hold("1").refused("insufficient_credits");

    let pat = shop.subscriber_of(credit_plan("10").overage_limit("5"));
    pat.hold("15.01").refused("overage_limit_reached");
    pat.hold("14").unwrap();
    pat.hold("1.01").refused("overage_limit_reached");
    pat.spend("1.01").refused("overage_limit_reached");
    assert_eq!(drawn(pat.spend("1")), ["1", "0", "0", "0"]);

    let sam = shop.subscriber_with(&shop.plan(credit_plan("0")), TestCard::DeclinesLater);
    sam.spend("10").unwrap();
    shop.settle();
    sam.hold("1").refused("payment_past_due");
}

#[test]
fn held_overage_counts_against_an_unlinked_meters_limit_too() {
    let shop = Scenario::starting("2027-03-01");
    shop.meter("unlinked", RateType::Percentage, TierType::Requests, &[("0", "100")]);
    let pat = shop.subscriber_of(credit_plan("10").overage_limit("5"));
    pat.hold("13").unwrap();
    pat.report(usage_on("unlinked").cost("2.01")).refused("overage_limit_reached");
    pat.report(usage_on("unlinked").cost("2")).unwrap();
}

#[test]
fn a_request_that_names_its_hold_is_judged_without_it_and_closes_it() {
    let (_, pat) = blocked_at_ten();
    let mine = pat.hold("6").unwrap();
    pat.hold("3").unwrap();
    pat.settle_hold(mine, "7.01").refused("insufficient_credits");
    assert_eq!(pat.held(), "9");
    assert_eq!(drawn(pat.settle_hold(mine, "7")), ["7", "0", "0", "0"]);
    assert_eq!(pat.held(), "3");
}

#[test]
fn a_partial_request_draws_on_real_balances_and_a_held_one_is_then_partial_too() {
    let (_, pat) = blocked_at_ten();
    let mine = pat.hold("6").unwrap();
    let taking = pat.spend_partially("8");
    assert_eq!(drawn(taking), ["8", "0", "0", "0"]);

    pat.settle_hold(mine, "6.01").refused("insufficient_credits");
    assert_eq!(drawn(pat.settle_hold(mine, "6")), ["2", "0", "0", "4"]);
    assert_eq!(pat.held(), "0");
}

#[test]
fn a_hold_gives_a_request_on_an_unlinked_meter_no_leniency() {
    let shop = Scenario::starting("2027-03-01");
    shop.meter("unlinked", RateType::Fixed, TierType::Requests, &[("0", "1")]);
    let plan = shop.plan(credit_plan("0").included_credit("5"));
    let pat = shop.cardless_subscriber(&plan);
    let mine = pat.hold("5").unwrap();
    pat.report(usage_on("unlinked").settling(mine)).refused("insufficient_credits");
    assert_eq!(pat.held(), "5");
}

#[test]
fn a_hold_that_expired_or_was_released_or_used_frees_its_amount_and_gives_nothing() {
    let (shop, pat) = blocked_at_ten();
    let (released, used) = (pat.hold("3").unwrap(), pat.hold("3").unwrap());
    let expired = pat.hold("3").unwrap();
    pat.release(released);
    pat.settle_hold(used, "1").unwrap();
    shop.go_to("2027-03-01T00:04:59.999Z");
    assert_eq!(pat.held(), "3");
    shop.go_to("2027-03-01T00:05");
    assert_eq!(pat.held(), "0");

    pat.spend("8").unwrap();
    for closed in [released, used, expired] {
        pat.settle_hold(closed, "2").refused("insufficient_credits");
        pat.settle_hold(closed, "0.25").unwrap();
        pat.release(closed);
    }
}

#[test]
fn another_customers_hold_gives_nothing_and_stays_open() {
    let (shop, pat) = blocked_at_ten();
    let sam = shop.subscriber_of(credit_plan("1").overage(Overage::Block));
    sam.settle_hold(pat.hold("6").unwrap(), "5").refused("insufficient_credits");
    assert_eq!(pat.held(), "6");
}
