//! Free access that expires does so once for a customer and a plan.

use basalt::domain::product::offer::Item;

use crate::driver::*;

fn enrolled() -> (Scenario, Item, Customer) {
    let shop = Scenario::starting("2027-04-01");
    let free = shop.plan(monthly(0).access_expiry_days(14).default_plan());
    let pat = shop.customer();
    assert!(pat.allowed());
    (shop, free, pat)
}

#[test]
fn cancelling_does_not_reset_it() {
    let (shop, _, pat) = enrolled();
    pat.cancel_purchase().unwrap();
    shop.wait_days(15);
    assert!(!pat.allowed());
}

#[test]
fn coming_back_before_it_expires_gets_the_rest_of_it() {
    let (shop, free, pat) = enrolled();
    shop.wait_days(5);
    pat.buy(shop.plan(monthly(0))).unwrap();
    shop.wait_days(5);
    pat.buy(free).unwrap();
    assert_eq!(pat.purchase().ends_at, Some(at("2027-04-15")));
}

#[test]
fn no_checkout_gives_it_again_and_the_merchants_own_call_does() {
    let (shop, free, pat) = enrolled();
    shop.wait_days(20);
    assert_eq!(pat.buy(free).unwrap_err().code, "access_expired");
    pat.activate(free).unwrap();
    assert_eq!(pat.purchase().ends_at, Some(at("2027-05-05")));
}

#[test]
fn a_change_that_waits_past_the_expiry_gives_none() {
    let (shop, free, pat) = enrolled();
    pat.buy_with(shop.plan(monthly(3000)), TestCard::Pays).unwrap();
    pat.buy(free).unwrap();
    shop.go_to("2027-05-01");
    assert!(!pat.allowed());
}

#[test]
fn a_free_plan_that_does_not_renew_and_a_free_pass_expire_once_too() {
    for terms in [monthly(0).auto_renew(false), one_time(0).repeatable().access_expiry_days(30)] {
        let shop = Scenario::starting("2027-04-01");
        let (plan, pat) = (shop.plan(terms), shop.customer());
        pat.buy(plan).unwrap();
        shop.go_to("2027-05-01");
        assert_eq!(pat.buy(plan).unwrap_err().code, "access_expired");
    }
}

#[test]
fn access_that_is_paid_for_can_be_bought_again() {
    let shop = Scenario::starting("2027-04-01");
    let plan = shop.plan(monthly(3000).access_expiry_days(10));
    let pat = shop.buyer(plan);
    shop.wait_days(20);
    pat.buy(plan).unwrap();
    assert_eq!(pat.purchase().ends_at, Some(at("2027-05-01")));
}
