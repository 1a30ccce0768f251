//! What a checkout sells of a product, and for how long.

use serde_json::json;

use crate::driver::*;

fn tiered() -> ProductTerms {
    monthly(0).pricing_tier("Basic", 900, None).pricing_tier(
        "Pro",
        2900,
        Some(json!({"sso": true})),
    )
}

#[test]
fn a_plan_with_pricing_tiers_is_billed_at_the_tier_chosen() {
    let shop = Scenario::starting("2027-04-01");
    let (plan, pat) = (shop.plan(tiered()), shop.customer());
    let checkout = pat.product_checkout(plan).card(TestCard::Pays);
    checkout.complete().invalid("pricing_tier");
    checkout.tier("Gold").complete().invalid("pricing_tier");
    checkout.tier("Pro").complete().unwrap();
    shop.go_to("2027-05-01");
    assert_eq!(pat.paid(), ["29.00", "29.00"]);
    assert_eq!(pat.features().unwrap()["sso"], true);
}

#[test]
fn another_tier_of_the_same_plan_is_a_change_of_plan() {
    let shop = Scenario::starting("2027-04-01");
    let (plan, pat) = (shop.plan(tiered()), shop.customer());
    let buy = |tier| pat.product_checkout(plan).card(TestCard::Pays).tier(tier).complete();
    buy("Basic").unwrap();
    buy("Basic").conflicts();
    buy("Pro").unwrap();
    buy("Basic").unwrap();
    shop.go_to("2027-05-01");
    assert_eq!(pat.paid(), ["9.00", "29.00", "9.00"]);
}

#[test]
fn a_one_time_plan_is_sold_again_only_if_it_is_repeatable() {
    let shop = Scenario::starting("2027-04-01");
    let once = shop.plan(one_time(900));
    let often = shop.plan(one_time(500).repeatable());
    let pat = shop.buyer(once);
    pat.buy(once).conflicts();
    pat.buy(often).unwrap();
    pat.buy(often).unwrap();
    shop.go_to("2028-04-01");
    assert_eq!(pat.paid(), ["9.00", "5.00", "5.00"]);
    assert_eq!(pat.purchases().each(|it| it.status), ["active"; 3]);
}

#[test]
fn a_session_expires_after_an_hour() {
    let shop = Scenario::starting("2027-04-01");
    let pat = shop.customer();
    let session = pat.product_checkout(shop.plan(monthly(1900)));
    shop.go_to("2027-04-01T01:00");
    session.card(TestCard::Pays).complete().conflicts();
    assert!(pat.has_no_charge());
}

#[test]
fn a_session_without_a_plan_sells_the_one_that_the_customer_picks() {
    let shop = Scenario::starting("2027-04-01");
    let (plan, pat) = (shop.plan(monthly(1900)), shop.customer());
    shop.plan(monthly(900));
    let session = pat.any_plan_checkout();
    session.card(TestCard::Pays).complete().invalid("plan_ref");
    session.card(TestCard::Pays).plan(plan).complete().unwrap();
    assert_eq!(pat.paid(), ["19.00"]);
}

#[test]
fn a_session_for_one_plan_sells_no_other() {
    let shop = Scenario::starting("2027-04-01");
    let (plan, cheaper) = (shop.plan(monthly(1900)), shop.plan(monthly(900)));
    let pat = shop.customer();
    pat.product_checkout(plan).card(TestCard::Pays).plan(cheaper).complete().not_found();
    assert!(pat.has_no_charge());
}

#[test]
fn a_plan_is_sold_only_between_its_dates() {
    let shop = Scenario::starting("2027-04-01");
    let plan = shop.plan(one_time(900).on_sale_between("2027-04-10", "2027-04-20"));
    let sam = shop.customer();
    sam.buy_with(plan, TestCard::Pays).conflicts();
    shop.go_to("2027-04-10");
    let pat = shop.buyer(plan);

    shop.go_to("2027-04-19T23:50");
    let session = sam.product_checkout(plan);
    shop.go_to("2027-04-20T00:01");
    session.card(TestCard::Pays).complete().conflicts();
    assert!(sam.has_no_charge() && pat.allowed());
}
