//! Trials: free until they end, and one for each customer and product.

use basalt::domain::product::activation::Activation;

use crate::driver::*;

fn trial(price: i64) -> ProductTerms {
    monthly(price).trial_days(14)
}

#[test]
fn a_trial_charges_nothing_for_usage_or_setup_until_it_ends() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(hybrid(1000, 10).trial_days(14).setup_fee(500));
    pat.uses(500);
    let purchase = pat.purchase();
    assert_eq!(purchase.status, "trialing");
    assert_eq!(purchase.renews_at, Some(at("2027-04-15")));

    shop.go_to("2027-05-15");
    assert_eq!(pat.paid(), ["15.00", "10.00"]);
    assert_eq!(pat.status(), "active");
}

#[test]
fn a_trial_of_a_pre_paid_plan_leaves_the_wallet_alone() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(pre_paid(100).trial_days(14));
    assert!(pat.allowed());
    pat.grant(1_000);
    pat.uses(3);
    assert_eq!(pat.credits(), 1_000);
    shop.go_to("2027-04-15");
    pat.uses(3);
    assert_eq!(pat.credits(), 700);
}

#[test]
fn a_paid_plans_trial_starts_only_through_a_checkout() {
    let shop = Scenario::starting("2027-04-01");
    let plan = shop.plan(trial(1900).default_plan());
    let pat = shop.customer();
    assert!(!pat.allowed());
    assert_eq!(pat.activate(plan), Ok(Activation::NeedsCheckout));
    assert_eq!(pat.purchases(), []);
    pat.buy(plan).unwrap();
    assert_eq!(pat.status(), "trialing");
}

#[test]
fn a_customer_gets_one_trial_for_each_product() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(trial(1900));
    pat.cancel_purchase_now().unwrap();
    pat.buy(shop.plan(trial(900))).unwrap();
    assert_eq!(pat.status(), "active");

    let other = shop.another_product();
    let there = pat.of_product(&other);
    there.buy(other.plan(trial(2900))).unwrap();
    assert_eq!(there.status(), "trialing");
    assert_eq!(pat.paid(), ["9.00"]);
}

#[test]
fn having_paid_for_a_product_forfeits_its_trial_but_a_free_plan_does_not() {
    let shop = Scenario::starting("2027-04-01");
    let plan = shop.plan(trial(1900));
    for (price, status) in [(500, "active"), (0, "trialing")] {
        let pat = shop.buyer_of(monthly(price));
        pat.cancel_purchase_now().unwrap();
        pat.buy(plan).unwrap();
        assert_eq!(pat.status(), status);
    }
}

#[test]
fn without_a_card_a_trial_ends_suspended_until_one_is_saved() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.customer();
    pat.buy(shop.plan(trial(1900))).unwrap();
    shop.go_to("2027-06-20");
    assert_eq!(pat.status(), "suspended");
    assert!(!pat.allowed() && pat.has_no_charge());

    pat.save_card(TestCard::Pays).unwrap();
    assert_eq!(pat.paid(), ["19.00"]);
    let purchase = pat.purchase();
    assert_eq!(purchase.status, "active");
    assert_eq!(purchase.renews_at, Some(at("2027-07-20")));
    assert!(pat.allowed());
}

#[test]
fn a_free_plans_trial_needs_no_card() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.customer();
    assert!(matches!(pat.activate(shop.plan(trial(0))), Ok(Activation::Started(_))));
    shop.go_to("2027-04-15");
    assert_eq!(pat.status(), "active");
}

#[test]
fn a_trial_ended_at_once_stops_access_and_is_never_charged() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(hybrid(1900, 10).trial_days(14));
    shop.go_to("2027-04-05");
    pat.uses(900);
    pat.cancel_purchase_now().unwrap();
    assert!(!pat.allowed());
    let purchase = pat.purchase();
    assert_eq!(purchase.status, "cancelled");
    assert_eq!(purchase.ends_at, Some(at("2027-04-05")));
    shop.go_to("2028-04-01");
    assert!(pat.has_no_charge());
}

#[test]
fn a_trial_is_cancelled_without_notice() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(trial(1900).cancellation_notice_days(30));
    shop.go_to("2027-04-14T23:59");
    pat.cancel_purchase().unwrap();
    assert!(pat.allowed());
    shop.go_to("2027-06-01");
    let purchase = pat.purchase();
    assert_eq!(purchase.status, "cancelled");
    assert_eq!(purchase.ends_at, Some(at("2027-04-15")));
    assert!(pat.has_no_charge());
}

#[test]
fn leaving_a_trial_for_another_plan_is_immediate() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.buyer_of(trial(1900).proration(ProrationMethod::None));
    let cheaper = shop.plan(trial(900));
    shop.go_to("2027-04-05");
    pat.buy(cheaper).unwrap();
    assert_eq!(pat.purchase().plan, cheaper);
    shop.go_to("2027-05-04");
    assert_eq!(pat.paid(), ["9.00"]);
}

#[test]
fn a_suspended_customer_who_checks_out_pays_for_that_plan_alone() {
    let shop = Scenario::starting("2027-04-01");
    let (tried, other) = (shop.plan(trial(1900)), shop.plan(monthly(900)));
    let (pat, sam) = (shop.customer(), shop.customer());
    pat.buy(tried).unwrap();
    sam.buy(tried).unwrap();
    shop.go_to("2027-04-20");
    for (buyer, plan, fee) in [(pat, tried, "19.00"), (sam, other, "9.00")] {
        buyer.buy_with(plan, TestCard::Pays).unwrap();
        assert_eq!(buyer.paid(), [fee]);
        let purchase = buyer.purchase();
        assert_eq!(purchase.status, "active");
        assert_eq!(purchase.plan, plan);
    }
}

#[test]
fn a_suspended_plan_is_not_charged_when_its_customer_buys_another() {
    let shop = Scenario::starting("2027-04-01");
    let (tried, other) = (shop.plan(trial(1900)), shop.plan(trial(900)));
    let (pat, faithful) = (shop.customer(), shop.customer());
    pat.buy(tried).unwrap();
    faithful.buy(tried).unwrap();
    shop.wait_days(20);
    assert_eq!(pat.check(1).denial, Some(Denial::Suspended));
    pat.buy_with(other, TestCard::Pays).unwrap();
    assert_eq!(pat.net_paid(), ["9.00"]);
    faithful.replace_card(TestCard::Pays);
    assert_eq!(faithful.net_paid(), ["19.00"]);
}
