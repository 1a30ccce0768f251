//! Buying credit at a checkout.

use crate::driver::*;

fn selling_a_bundle() -> (Scenario, CreditPlan, Customer) {
    let shop = Scenario::starting("2027-03-01");
    let plan = shop.plan(credit_plan("25").bundle("10", "15"));
    let pat = shop.subscriber(&plan);
    (shop, plan, pat)
}

#[test]
fn a_bundle_charges_its_cost_and_adds_its_credit() {
    let (_, plan, pat) = selling_a_bundle();
    pat.buy_bundle(plan.bundles[0]).unwrap();
    pat.buy_bundle(plan.bundles[0]).unwrap();
    assert_eq!(pat.balances(), ["25", "30", "0"]);
    assert_eq!(pat.subscription().credits.total(), dollars("55.000000000000"));
    assert_eq!(pat.statement()[1..], ["bundle 10.00 succeeded"; 2]);
}

#[test]
fn a_bundle_needs_a_running_subscription_to_its_own_plan() {
    let (shop, plan, _) = selling_a_bundle();
    let elsewhere = shop.subscriber_of(credit_plan("50"));
    elsewhere.subscribe(&plan).unwrap(); // only pending
    for customer in [shop.customer(), elsewhere] {
        customer.buy_bundle(plan.bundles[0]).conflicts();
    }
}

#[test]
fn a_checkout_gone_stale_is_409_and_charges_nothing() {
    let (shop, plan, ended) = selling_a_bundle();
    let (moved, stayed) = (shop.subscriber(&plan), shop.subscriber(&plan));
    let mut sessions = Vec::new();
    for customer in [&ended, &moved, &stayed] {
        sessions.push(customer.bundle_checkout(plan.bundles[0]));
    }
    ended.cancel_now().unwrap();
    sessions[0].complete().conflicts();
    moved.subscribe(&shop.plan(credit_plan("50"))).unwrap();
    sessions[1].complete().conflicts();
    shop.edit_credit_plan(&plan, |it| it.delete_bundle(plan.bundles[0]));
    sessions[2].complete().conflicts();
    for customer in [ended, moved, stayed] {
        assert!(!customer.charges().each(|it| it.kind).contains(&"bundle"));
    }
}

#[test]
fn cost_and_credit_are_fixed_when_the_checkout_is_created() {
    let (shop, plan, pat) = selling_a_bundle();
    let session = pat.bundle_checkout(plan.bundles[0]);
    shop.edit_credit_plan(&plan, |it| it.reprice_bundle(plan.bundles[0], "20", "21"));
    session.complete().unwrap();
    assert_eq!(pat.balances(), ["25", "15", "0"]);
    pat.buy_bundle(plan.bundles[0]).unwrap();
    assert_eq!(pat.balances(), ["25", "36", "0"]);
    assert_eq!(pat.charges().each(|it| it.amount)[1..], ["10.00", "20.00"]);
}

#[test]
fn credit_arrives_only_once_it_is_paid() {
    let (_, plan, pat) = selling_a_bundle();
    let session = pat.bundle_checkout(plan.bundles[0]);
    session.card(TestCard::Declines).complete().refused("card_declined");
    assert_eq!(pat.balances(), ["25", "0", "0"]);
    assert!(!pat.subscription().past_due);
    session.complete().unwrap();
    assert_eq!(pat.balances(), ["25", "15", "0"]);
}

#[test]
fn a_topup_checkout_buys_the_amount_that_the_customer_picks_one_for_one() {
    let (shop, _, pat) = selling_a_bundle();
    for amount in ["0.49", "1.001", "10000.01", "-5"] {
        pat.top_up(amount).invalid("amount");
    }
    pat.top_up_checkout().complete().invalid("amount");
    pat.top_up("12.34").unwrap();
    assert_eq!(pat.balances(), ["25", "12.34", "0"]);
    assert_eq!(pat.statement()[1..], ["top_up 12.34 succeeded"]);
    shop.customer().top_up("12.34").conflicts();
}
