//! Where a request's price comes from, and when it is refused.

use crate::driver::*;

#[test]
fn usage_needs_a_running_subscription() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.customer();
    pat.spend("0").refused("no_active_subscription");
    pat.spend_partially("1").refused("no_active_subscription");
    pat.subscribe_with(&shop.plan(credit_plan("25")), TestCard::Pays).unwrap();
    pat.spend("1").unwrap();
    pat.cancel_now().unwrap();
    pat.spend("1").refused("no_active_subscription");
}

#[test]
fn a_linked_meter_draws_cycle_credit_then_bundle_credit_then_owes() {
    let shop = Scenario::starting("2027-03-01");
    let plan = shop.plan(credit_plan("25").bundle("10", "15"));
    let pat = shop.subscriber(&plan);
    pat.buy_bundle(plan.bundles[0]).unwrap();

    assert_eq!(drawn(pat.spend("20")), ["20", "0", "0", "0"]);
    let request = pat.spend("8");
    let credits = request.as_ref().unwrap().bill.credits;
    assert_eq!(credits.total(), dollars("12.000000000000"));
    assert_eq!(credits.cycle, dollars("0.000000000000"));
    assert_eq!(credits.bundle, dollars("12.000000000000"));
    assert_eq!(drawn(request), ["5", "3", "0", "0"]);
    assert_eq!(drawn(pat.spend("14")), ["0", "12", "2", "0"]);
    assert_eq!(pat.balances(), ["0", "0", "2"]);
}

#[test]
fn all_of_an_unlinked_meters_price_is_overage_even_on_a_block_plan() {
    let shop = Scenario::starting("2027-03-01");
    for overage in [Overage::Charge, Overage::Block] {
        let plan = shop.plan(credit_plan("25").meters(&[]).overage(overage));
        let pat = shop.subscriber(&plan);
        assert_eq!(drawn(pat.spend("3")), ["0", "0", "3", "0"]);
        assert_eq!(pat.balances(), ["25", "0", "3"]);
    }
}

#[test]
fn linked_meters_share_one_balance() {
    let shop = Scenario::starting("2027-03-01");
    let calls = shop.meter("calls", RateType::Fixed, TierType::Requests, &[("0", "2")]);
    let plan = shop.plan(credit_plan("25").meters(&[shop.dollars_meter(), calls]));
    let pat = shop.subscriber(&plan);
    pat.spend("1").unwrap();
    pat.report(usage_on("calls")).unwrap();
    assert_eq!(pat.balances(), ["22", "0", "0"]);
}

#[test]
fn a_block_plan_refuses_whole_a_request_that_credit_does_not_cover() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("10").overage(Overage::Block));
    pat.spend("10.000000000001").refused("insufficient_credits");
    assert_eq!(pat.entries(), ["grant cycle 10"]);
    pat.spend("10").unwrap();
    pat.spend("0").unwrap();
}

#[test]
fn a_customer_with_no_card_takes_no_overage_until_they_save_one() {
    let shop = Scenario::starting("2027-03-01");
    shop.meter("unlinked", RateType::Fixed, TierType::Requests, &[("0", "1")]);
    let pat = shop.cardless_subscriber(&shop.plan(credit_plan("0").included_credit("1")));
    pat.spend("2").refused("insufficient_credits");
    pat.report(usage_on("unlinked")).refused("insufficient_credits");
    pat.save_card(TestCard::Pays).unwrap();
    pat.spend("2").unwrap();
    assert_eq!(pat.balances(), ["0", "0", "1"]);
}

#[test]
fn the_overage_limit_bounds_a_cycles_overage_paid_or_not() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("5").overage_limit("20"));
    pat.spend("20").unwrap();
    shop.settle();
    assert_eq!(pat.balances(), ["0", "0", "0"]);
    pat.spend("5.01").refused("overage_limit_reached");
    pat.spend("5").unwrap();
    pat.spend("0.01").refused("overage_limit_reached");

    shop.go_to("2027-04-01");
    pat.spend("25").unwrap();
}

#[test]
fn the_overage_limit_is_ten_thousand_unless_it_is_null() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("0"));
    pat.spend("10000.01").refused("overage_limit_reached");
    pat.spend("10000").unwrap();
    let sam = shop.subscriber_of(credit_plan("0").no_overage_limit());
    sam.spend("10000.01").unwrap();
}

#[test]
fn refusals_are_checked_in_order_credit_then_past_due_then_limit() {
    let shop = Scenario::starting("2027-03-01");
    let plan = shop.plan(credit_plan("5").overage_limit("10"));
    let pat = shop.subscriber_with(&plan, TestCard::DeclinesLater);
    pat.spend("15").unwrap();
    shop.settle();

    shop.edit_credit_plan(&plan, |it| it.overage(Overage::Block));
    pat.spend("1").refused("insufficient_credits");
    shop.edit_credit_plan(&plan, |it| it.overage(Overage::Charge));
    pat.spend("1").refused("payment_past_due");
    pat.save_card(TestCard::Pays).unwrap();
    shop.settle();
    pat.spend("1").refused("overage_limit_reached");
}

#[test]
fn a_partial_request_draws_what_there_is_and_leaves_the_rest_unbilled() {
    let shop = Scenario::starting("2027-03-01");
    let blocked = shop.subscriber_of(credit_plan("10").overage(Overage::Block));
    let free = shop.plan(credit_plan("0").included_credit("10"));
    for customer in [blocked, shop.cardless_subscriber(&free)] {
        assert_eq!(drawn(customer.spend_partially("13")), ["10", "0", "0", "3"]);
        assert_eq!(drawn(customer.spend_partially("2")), ["0", "0", "0", "2"]);
        assert_eq!(customer.balances(), ["0", "0", "0"]);
    }
}

#[test]
fn a_partial_request_owes_up_to_the_limit_and_nothing_when_past_due() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_of(credit_plan("10").overage_limit("4"));
    assert_eq!(drawn(pat.spend_partially("20")), ["10", "0", "4", "6"]);

    let sam = shop.subscriber_with(&shop.plan(credit_plan("10")), TestCard::DeclinesLater);
    sam.spend("20").unwrap();
    shop.settle();
    assert_eq!(drawn(sam.spend_partially("5")), ["0", "0", "0", "5"]);
    assert_eq!(sam.balances(), ["0", "0", "10"]);
}
