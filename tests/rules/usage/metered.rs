//! Usage that is billed at the end of a period: post-paid and hybrid plans.

use basalt::domain::product::activation::Activation;

use crate::driver::*;
use crate::lifecycle::examples::hybrid_example;

#[test]
fn a_plan_that_bills_afterwards_needs_a_saved_card() {
    let shop = Scenario::starting("2027-04-01");
    for terms in [post_paid(10), hybrid(0, 10)] {
        let (plan, pat) = (shop.plan(terms), shop.customer());
        assert_eq!(pat.activate(plan), Ok(Activation::NeedsCheckout));
        pat.buy(plan).refused("card_required");
        assert_eq!(pat.purchases(), []);
        pat.buy_with(plan, TestCard::Pays).unwrap();
        assert!(pat.allowed() && pat.has_no_charge());
    }
}

#[test]
fn usage_in_the_last_millisecond_gets_its_last_charge() {
    let shop = Scenario::starting("2027-04-01");
    shop.go_to("2027-04-01T15:00");
    let plan = shop.plan(post_paid(1_000));
    let (leaving, staying) = (shop.buyer(plan), shop.buyer(plan));
    leaving.cancel_purchase().unwrap();
    shop.go_to("2027-05-01T14:59:59.999Z");
    leaving.uses(10);
    staying.uses(10);

    shop.go_to("2027-05-01T15:00");
    staying.uses(1);
    assert_eq!(leaving.statement(), ["overage 1.00 succeeded"]);
    assert_eq!(leaving.status(), "cancelled");
    assert_eq!(staying.paid(), ["1.00"]);
    assert_eq!(staying.purchase().used, 1);
    assert_eq!(staying.purchase().period.unwrap()[0], at("2027-05-01T15:00"));
}

#[test]
fn tiers_cost_the_same_however_usage_is_grouped() {
    let shop = Scenario::starting("2027-04-01");
    let plan = shop.plan(hybrid_example());
    let (pat, sam) = (shop.buyer(plan), shop.buyer(plan));
    for (units, credits) in [(1_000, 0), (499, 2_495), (2, 2_503), (1_500, 7_001)] {
        pat.uses(units);
        assert_eq!(pat.purchase().overage_credits, credits);
    }
    sam.uses(1_000 + 2_001);
    assert_eq!(sam.purchase().overage_credits, 7_001);
}

#[test]
fn overage_is_priced_by_tiers_or_the_overage_rate_or_the_unit_rate() {
    let shop = Scenario::starting("2027-04-01");
    let plain = || hybrid(1000, 10);
    for (terms, credits) in [
        (plain(), 100),
        (plain().overage_rate(300), 300),
        (plain().overage_rate(300).usage_tier(0, None, 700), 700),
    ] {
        let pat = shop.buyer_of(terms);
        pat.uses(11);
        assert_eq!(pat.purchase().overage_credits, credits);
    }
}

#[test]
fn a_hybrid_plans_free_units_add_to_those_included() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(hybrid(1000, 100).free_units(20));
    pat.uses(125);
    assert_eq!(pat.remaining(), -1);
    shop.go_to("2027-05-01");
    assert_eq!(pat.paid(), ["10.00", "10.05"]);
}

#[test]
fn the_overage_policy_caps_what_is_allowed_and_billed() {
    for (terms, cap, renewal) in [
        (hybrid(1000, 100).no_overage(), 100, "10.00"),
        (hybrid(1000, 100).max_overage(30), 130, "10.30"),
    ] {
        let shop = Scenario::starting("2027-04-01");
        let pat = shop.buyer_of(terms);
        assert_eq!(pat.remaining(), cap);
        pat.overuses(200, 200 - cap, "limit_reached");
        assert!(!pat.allowed());
        shop.go_to("2027-05-01");
        assert_eq!(pat.paid(), ["10.00", renewal]);
        assert_eq!(pat.remaining(), cap);
    }
}

#[test]
fn the_billing_strategy_joins_or_orders_fee_and_usage() {
    for (strategy, lines) in [
        (None, vec![vec!["10.00", "2.00"]]),
        (Some(BillingStrategy::Combined), vec![vec!["10.00", "2.00"]]),
        (Some(BillingStrategy::RecurringFirst), vec![vec!["10.00"], vec!["2.00"]]),
        (Some(BillingStrategy::UsageFirst), vec![vec!["2.00"], vec!["10.00"]]),
    ] {
        let shop = Scenario::starting("2027-04-01");
        let pat = shop
            .buyer_of(strategy.into_iter().fold(hybrid(1000, 100), ProductTerms::billing_strategy));
        pat.uses(300);
        shop.go_to("2027-05-01");
        assert_eq!(pat.payments().each(|it| it.lines)[1..], lines, "{strategy:?}");
    }
}

#[test]
fn a_charge_below_the_card_minimum_waits_for_the_next_period() {
    let shop = Scenario::starting("2027-04-01");
    let alone = shop.buyer_of(post_paid(100));
    let apart = shop.buyer_of(hybrid(1000, 0).billing_strategy(BillingStrategy::UsageFirst));
    for (units, then) in [(49, "2027-05-01"), (1, "2027-06-01")] {
        alone.uses(units);
        apart.uses(units);
        shop.go_to(then);
        assert_eq!(alone.status(), "active");
    }
    assert_eq!(alone.charges().each(|it| it.amount), ["0.50"]);
    assert_eq!(alone.charges().each(|it| it.created_at), [at("2027-06-01")]);
    assert_eq!(apart.paid(), ["10.00", "10.00", "0.50", "10.00"]);
}

#[test]
fn parts_of_a_cent_are_carried_and_never_rounded() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(post_paid(1));
    for then in ["2027-05-01", "2027-06-01", "2027-07-01"] {
        pat.uses(10_060);
        shop.go_to(then);
    }
    assert_eq!(pat.paid(), ["1.00", "1.01", "1.00"]);
}

#[test]
fn usage_too_small_for_a_last_charge_is_written_off() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(post_paid(100));
    pat.uses(49);
    pat.cancel_purchase_now().unwrap();
    assert!(pat.has_no_charge());
    assert_eq!(pat.entries(), ["usage owed 0.49", "write_off owed -0.49"]);
}

#[test]
fn usage_billed_afterwards_leaves_the_wallet_alone() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(post_paid(100));
    pat.grant(50_000);
    let recorded = pat.uses(200);
    assert_eq!((recorded.event.credits, recorded.units_remaining), (0, None));
    shop.go_to("2027-05-01");
    assert_eq!(pat.paid(), ["2.00"]);
    assert_eq!(pat.credits(), 50_000);
}

#[test]
fn unused_free_units_roll_over_into_the_allowance_and_the_cap() {
    let shop = Scenario::starting("2027-04-01");
    let terms =
        |rollover: bool| post_paid(100).free_units(100).limit(500).rollover_unused_units(rollover);
    let (pat, sam) = (shop.buyer_of(terms(true)), shop.buyer_of(terms(false)));
    pat.uses(30);
    sam.uses(30);
    shop.go_to("2027-06-01");
    assert_eq!((pat.remaining(), sam.remaining()), (500 + 70 + 100, 500));
    pat.uses(400);
    sam.uses(400);
    shop.go_to("2027-07-01");
    assert_eq!(pat.paid(), ["1.30"]);
    assert_eq!(sam.paid(), ["3.00"]);
    assert_eq!(pat.remaining(), 500);
}

#[test]
fn unused_included_units_roll_over_and_end_with_the_purchase() {
    let shop = Scenario::starting("2027-04-01");
    let plan = shop.plan(hybrid(1000, 100).rollover_unused_units(true).no_overage());
    let pat = shop.buyer(plan);
    pat.uses(40);
    shop.go_to("2027-05-01");
    assert_eq!(pat.remaining(), 160);
    pat.cancel_purchase_now().unwrap();
    pat.buy(plan).unwrap();
    assert_eq!(pat.remaining(), 100);
}
