//! Bundles that are bought automatically when credit runs low.

use basalt::domain::ids::BundleId;

use crate::driver::*;

/// 10 of credit a month and no overage, topping up by default with 15 for 10.
fn topping_plan(shop: &Scenario, fee: &str) -> CreditPlan {
    let terms = credit_plan(fee).included_credit("10").overage(Overage::Block);
    shop.plan(terms.bundle("10", "15").bundle("1", "1").auto_top_up())
}

fn topping_up(card: TestCard) -> (Scenario, CreditPlan, Customer) {
    let shop = Scenario::starting("2027-03-01");
    let plan = topping_plan(&shop, "10");
    let pat = shop.subscriber_with(&plan, card);
    (shop, plan, pat)
}

/// The status of each auto top-up, once pending work is done.
fn top_ups(shop: &Scenario, customer: &Customer) -> Vec<&'static str> {
    shop.settle();
    let top_ups = customer.charges().into_iter().filter(|charge| charge.kind == "auto_top_up");
    top_ups.map(|charge| charge.status).collect()
}

fn chosen(customer: &Customer) -> Option<BundleId> {
    customer.subscription().auto_top_up_bundle
}

#[test]
fn running_out_buys_one_bundle() {
    let (shop, plan, pat) = topping_up(TestCard::Pays);
    assert_eq!(chosen(&pat), Some(plan.bundles[0]));
    pat.spend("9.99").unwrap();
    assert!(top_ups(&shop, &pat).is_empty());
    pat.spend("0.01").unwrap();
    shop.settle();
    assert_eq!(pat.statement()[1..], ["auto_top_up 10.00 succeeded"]);
    assert_eq!(pat.balances(), ["0", "15", "0"]);
}

#[test]
fn the_threshold_is_compared_with_credit_less_holds() {
    let (shop, _, pat) = topping_up(TestCard::Pays);
    pat.auto_top_up_at("3").unwrap();
    assert_eq!(trimmed(pat.subscription().auto_top_up_threshold), "3");
    pat.hold("4").unwrap();
    pat.spend("2.99").unwrap();
    assert!(top_ups(&shop, &pat).is_empty());
    pat.spend("0.01").unwrap();
    assert_eq!(top_ups(&shop, &pat), ["succeeded"]);
}

#[test]
fn free_requests_unlinked_meters_and_accepted_holds_buy_nothing() {
    let (shop, _, pat) = topping_up(TestCard::Pays);
    shop.meter("unlinked", RateType::Fixed, TierType::Requests, &[("0", "1")]);
    pat.auto_top_up_at("100").unwrap();
    pat.spend("0").unwrap();
    pat.report(usage_on("unlinked")).unwrap();
    pat.hold("10").unwrap();
    assert!(top_ups(&shop, &pat).is_empty());
}

#[test]
fn a_refusal_buys_a_bundle_only_if_one_more_would_have_covered_it() {
    let (shop, plan, pat) = topping_up(TestCard::Pays);
    pat.spend("25.01").refused("insufficient_credits");
    pat.hold("25.01").refused("insufficient_credits");
    assert!(top_ups(&shop, &pat).is_empty());
    pat.spend("25").refused("insufficient_credits");
    assert_eq!(top_ups(&shop, &pat), ["succeeded"]);
    pat.spend("25").unwrap();

    let sam = shop.subscriber(&plan);
    sam.hold("25").refused("insufficient_credits");
    assert_eq!(top_ups(&shop, &sam), ["succeeded"]);
    sam.hold("25").unwrap();
}

#[test]
fn a_storm_of_requests_during_a_pending_top_up_buys_one_bundle() {
    let (shop, _, pat) = topping_up(TestCard::Slow);
    pat.spend("10").unwrap();
    for _ in 0..20 {
        pat.spend("1").refused("insufficient_credits");
    }
    assert_eq!(top_ups(&shop, &pat), ["pending"]);
    shop.go_to("2027-03-01T01:00");
    assert_eq!(top_ups(&shop, &pat), ["succeeded"]);
    assert_eq!(pat.balances(), ["0", "15", "0"]);
}

#[test]
fn it_needs_a_card_and_a_customer_who_is_not_past_due() {
    let shop = Scenario::starting("2027-03-01");
    let plan = topping_plan(&shop, "0");
    let cardless = shop.cardless_subscriber(&plan);
    cardless.spend("10").unwrap();
    assert!(top_ups(&shop, &cardless).is_empty());

    shop.meter("unlinked", RateType::Fixed, TierType::Requests, &[("0", "10")]);
    let late = shop.subscriber_with(&plan, TestCard::DeclinesLater);
    late.report(usage_on("unlinked")).unwrap();
    shop.settle();
    late.spend("10").unwrap();
    assert!(top_ups(&shop, &late).is_empty());
}

#[test]
fn it_buys_at_most_twenty_bundles_in_a_utc_day() {
    let (shop, plan, pat) = topping_up(TestCard::Pays);
    pat.auto_top_up_with(Some(plan.bundles[1])).unwrap();
    shop.go_to("2027-03-01T23:59");
    pat.spend("10").unwrap();
    for _ in 0..20 {
        shop.settle();
        pat.spend("1").unwrap();
    }
    pat.spend("1").refused("insufficient_credits");
    assert_eq!(top_ups(&shop, &pat).len(), 20);

    shop.go_to("2027-03-02");
    pat.spend("1").refused("insufficient_credits");
    assert_eq!(top_ups(&shop, &pat).len(), 21);
}

#[test]
fn a_declined_top_up_fails_for_good_and_rests_until_a_new_cycle_or_card() {
    let shop = Scenario::starting("2027-03-01");
    let pat = shop.subscriber_with(&topping_plan(&shop, "0"), TestCard::DeclinesLater);
    pat.spend("10").unwrap();
    shop.go_to("2027-03-20");
    pat.spend("1").refused("insufficient_credits");
    assert_eq!(top_ups(&shop, &pat), ["failed"]);
    let charge = pat.last_charge();
    assert_eq!(charge.attempts, 1);
    assert_eq!(charge.next_attempt_at, None);
    assert!(!pat.subscription().past_due);

    shop.go_to("2027-04-01");
    pat.spend("10").unwrap();
    assert_eq!(top_ups(&shop, &pat), ["failed", "failed"]);
    pat.save_card(TestCard::Pays).unwrap();
    pat.spend("1").refused("insufficient_credits");
    assert_eq!(top_ups(&shop, &pat), ["failed", "failed", "succeeded"]);
}

#[test]
fn a_top_up_that_is_paid_after_the_ending_is_refunded() {
    let (shop, plan, pat) = topping_up(TestCard::Slow);
    pat.spend("10").unwrap();
    shop.settle();
    pat.cancel_now().unwrap();
    pat.subscribe(&plan).unwrap();
    shop.go_to("2027-03-02");
    let top_up = &pat.charges()[1];
    assert_eq!(top_up.kind, "auto_top_up");
    assert_eq!(top_up.refunded, "10.00");
    assert_eq!(pat.balances(), ["10", "0", "0"]);
}

#[test]
fn on_a_change_of_plan_it_stays_off_or_takes_the_new_default() {
    let (shop, plan, on) = topping_up(TestCard::Pays);
    let (off, down) = (shop.subscriber(&plan), shop.subscriber(&plan));
    off.auto_top_up_with(None).unwrap();
    let (dearer, cheaper) = (topping_plan(&shop, "20"), topping_plan(&shop, "0"));
    on.subscribe(&dearer).unwrap();
    off.subscribe(&dearer).unwrap();
    down.subscribe(&cheaper).unwrap();
    assert_eq!(chosen(&on), Some(dearer.bundles[0]));
    assert_eq!(chosen(&off), None);
    assert_eq!(chosen(&down), Some(plan.bundles[0]));

    shop.go_to("2027-04-01");
    assert_eq!(chosen(&down), Some(cheaper.bundles[0]));
    on.subscribe(&shop.plan(credit_plan("30"))).unwrap();
    assert_eq!(chosen(&on), None);
}

#[test]
fn a_plans_new_default_is_for_later_subscriptions() {
    let (shop, plan, pat) = topping_up(TestCard::Pays);
    shop.edit_credit_plan(&plan, |it| it.auto_top_up_with(plan.bundles[1]));
    assert_eq!(chosen(&pat), Some(plan.bundles[0]));
    assert_eq!(chosen(&shop.subscriber(&plan)), Some(plan.bundles[1]));
}

#[test]
fn a_deleted_bundle_stops_being_anyones_auto_top_up() {
    let (shop, plan, pat) = topping_up(TestCard::Pays);
    shop.edit_credit_plan(&plan, |it| it.delete_bundle(plan.bundles[0]));
    assert_eq!(shop.stored_plan(&plan).default_auto_top_up_bundle_id, None);
    assert_eq!(chosen(&pat), None);
    pat.spend("10").unwrap();
    assert!(top_ups(&shop, &pat).is_empty());
    pat.subscribe(&topping_plan(&shop, "20")).unwrap();
    assert_eq!(chosen(&pat), None);
}

#[test]
fn a_late_decline_of_a_top_up_does_not_rest_the_next_cycle() {
    let shop = Scenario::starting("2027-03-01");
    let plan = shop.plan(credit_plan("0").included_credit("1").bundle("10", "15").auto_top_up());
    let pat = shop.subscriber_with(&plan, TestCard::DeclinesLater);
    pat.spend("1").unwrap();
    shop.skip_to(at("2027-04-01"));
    shop.settle();
    pat.spend("1").unwrap();
    assert_eq!(pat.statement(), ["auto_top_up 10.00 failed", "auto_top_up 10.00 pending"]);
}
